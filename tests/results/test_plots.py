"""`plot` draws the numbers of an estimate, on its own axes or on shared ones."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mixent as mx
from mixent.results.comparison import Comparison

CHANNEL = mx.Channel(np.eye(2), "qam16")


@pytest.fixture
def axes():
    return Figure().add_subplot()


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_curve_in_order_with_its_band_on_a_figure_that_pyplot_shows():
    result = mx.mutual_information(CHANNEL, [10, 0, 5])
    result = replace(result, lower=result.value - 0.25, upper=result.value + 0.5)
    axes = result.plot(per_stream=True, c="red")
    assert axes.figure.number in pyplot.get_fignums()
    pyplot.close(axes.figure)
    (line,), (band,) = axes.lines, axes.collections
    assert line.get_xydata().T.tolist() == [[0, 5, 10], sorted(result.per_stream)]
    heights = band.get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == (result.lower.min() / 2, result.upper.max() / 2)
    assert band.get_facecolor()[0, :3].tolist() == [1, 0, 0]
    assert axes.get_ylabel() == "Mutual information (bits per stream)"


def test_estimates_share_axes(axes):
    information, rate = mx.mutual_information(CHANNEL, [0, 5]), mx.gmi(CHANNEL, [0, 5])
    for result in (information, rate, information):
        assert result.plot(axes) is axes
    assert legend(axes) == ["Mutual information", "GMI", "Mutual information, Quadrature()"]
    assert len({line.get_color() for line in axes.lines}) == 3
    assert axes.get_ylabel() == "Bits"


@pytest.mark.parametrize(("count", "lines"), [(3, 3), (7, 1)])
def test_a_stack_gets_a_line_each_or_its_median(axes, count, lines):
    gains = np.linspace(1, 2, count).reshape(-1, 1, 1)
    result = mx.mutual_information(mx.Channel(gains, "bpsk"), [-5, 0])
    assert len(result.plot(axes).lines) == lines
    assert axes.lines[lines // 2].get_ydata().tolist() == result.value[count // 2].tolist()


def test_required_snr_is_drawn_against_the_rate(axes):
    result = mx.required_snr(CHANNEL, [2, 4])
    assert result.plot(axes).lines[0].get_xdata().tolist() == [2, 4]
    assert axes.get_ylabel() == "Required SNR (dB)"
    with pytest.raises(mx.InputError, match="not a sum over streams"):
        replace(result, streams=None).plot(axes, per_stream=True)


def test_an_outage_has_a_logarithmic_axis(axes):
    channel = mx.FadingChannel([[[0.1]], [[1]], [[2]], [[3]]], "qpsk")
    assert mx.outage_probability(channel, [0, 5], 1).plot(axes).get_yscale() == "log"


def test_a_file_name_in_place_of_axes_gets_its_remedy():
    with pytest.raises(mx.InputError, match="savefig"):
        mx.mutual_information(CHANNEL, 0).plot("curve.png")


@dataclass(frozen=True, repr=False)
class Pair(Comparison):
    after: mx.Estimate
    before: mx.Estimate

    def _estimates(self):
        return {"After": self.after, "Before": self.before}


def test_a_comparison_at_one_snr_stands_side_by_side(axes):
    pair = Pair(mx.mutual_information(CHANNEL, 5), mx.gmi(CHANNEL, 5))
    pair.plot(axes).figure.draw_without_rendering()
    assert [label.get_text() for label in axes.get_xticklabels()] == ["After", "Before"]
    assert list(axes.lines[3].get_ydata()) == [pair.before.lower, pair.before.upper]
    assert pair.to_dict()["value"] == [pair.after.value, pair.before.value]
    assert [line.split()[0] for line in repr(pair).splitlines()[1:]] == ["name", "After", "Before"]
