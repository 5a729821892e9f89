"""A figure as plain data, to be drawn or written out. Importing this loads no Matplotlib."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Line:
    """`colour` is a place in the palette. The truth is black, and a limit grey."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: int | Literal["truth", "limit"]
    dashes: str = "-"
    band: tuple[ArrayLike, ArrayLike] | None = None
    marked: bool = True

    def less(self, base: ArrayLike) -> "Line":
        """The line and its band, measured from `base`."""
        band = self.band and (np.subtract(self.band[0], base), np.subtract(self.band[1], base))
        return replace(self, y=np.subtract(self.y, base), band=band)


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    y_range: tuple[float, float] | None = None
    log: str = ""  # the logarithmic axes: "x", "y" or "xy"


def rows_of(panels: Sequence[Panel]) -> Iterator[dict[str, Any]]:
    """One row for each point of each line."""
    for panel in panels:
        for line in panel.lines:
            columns = np.broadcast_arrays(line.x, line.y, *(line.band or ()))
            for point in np.column_stack(columns).tolist():
                numbers = dict(zip(("x", "y", "lower", "upper"), point, strict=False))
                yield {"panel": panel.title, "curve": line.label, **numbers}
