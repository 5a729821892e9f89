"""The figure of a rate against SNR."""

import numpy as np
import pytest

from mixent.plots.curve import Curve, draw_curve
from mixent.plots.style import render


def curve(matrices=1, points=3):
    snr_db = 10.0 * np.arange(points)
    value = np.linspace(1, 3, points)[:, None] + 0.1 * np.arange(matrices)
    return Curve(snr_db, value, value - 0.2, value + 0.3, value + 1, 4, "GMI", "bits", 0.9, 2)


def test_the_curve_its_band_its_bounds_and_the_axis_per_stream():
    figure = draw_curve(curve(), "title")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    lines = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
    assert lines == {"GMI": [1, 2, 3], "Gaussian bound": [2, 3, 4], "Source entropy": [4, 4]}
    (band,) = axes.collections
    heights = band.get_paths()[0].vertices[:, 1]
    assert (band.get_label(), heights.min(), heights.max()) == ("90% interval", 0.8, 3.3)
    assert axes.child_axes[0].get_ylim()[1] == pytest.approx(axes.get_ylim()[1] / 2)


def test_a_large_stack_shows_its_median():
    median = draw_curve(curve(matrices=11), "title").axes[0].lines[0]
    np.testing.assert_allclose(median.get_ydata(), [1.5, 2.5, 3.5])


def test_a_name_is_not_read_as_mathematics():
    figure = draw_curve(curve(matrices=2, points=1), r"$\nonsense{$.mat")
    assert render(figure, "png").startswith(b"\x89PNG")
