"""EXIT curves, on the unit square in which they meet a decoder's."""

from typing import Any

from matplotlib.axes import Axes

from mixent.base.arrays import Array
from mixent.plots.estimates import Labels, draw_estimate

_ROOM = 1.02  # keeps a curve at 1 clear of the frame


def draw_exit_curves(
    axes: Axes | None,
    snr_db: Array,
    prior: Array,
    table: Array,
    label: str | None,
    style: dict[str, Any],
) -> Axes:
    """`table` is value, lower and upper, of shape (3, matrices, SNRs, priors)."""
    for number, point in enumerate(snr_db):
        name = label if label and len(snr_db) == 1 else f"{label}, " * bool(label) + f"{point:g} dB"
        x, y = (
            "A priori information (bits per label bit)",
            "Extrinsic information (bits per label bit)",
        )
        labels = Labels(name, "", "", x, y, "bits per label bit")
        axes = draw_estimate(
            axes, prior, table[:, :, number], labels, {"clip_on": False, **style}, False
        )
    assert axes is not None
    axes.set(xlim=(0, 1), ylim=(0, _ROOM))
    return axes
