"""The one result type."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixent.base.arrays import Array
from mixent.base.tables import aligned_lines, html_table
from mixent.results.columns import columns_of, flat_columns
from mixent.results.display import draw, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats: TypeAlias = float | NDArray[np.float64]
Counts: TypeAlias = int | NDArray[np.int64]
Flags: TypeAlias = bool | NDArray[np.bool_]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A value with a two-sided interval, as every estimated quantity returns it.

    One matrix at one SNR gives plain numbers. Otherwise they are arrays, with the leading axes of
    H first and the axes of the SNRs or rates after them: 5 matrices at 3 SNRs give the shape
    (5, 3).

    An estimate prints as a table, with only the digits that the interval supports and with its
    ends rounded outwards. The attributes keep every digit, and are read-only.

    Attributes
    ----------
    value : float or ndarray
        The best estimate, which lies inside the interval.
    lower, upper : float or ndarray
        The interval. It allows for the search error and the sampling error together.
    confidence : float
        The probability that the interval holds the true value.
    quantity, unit : str
        What was estimated, such as "mutual information", and its unit, such as "bits".
    converged : bool or ndarray
        Whether half the interval's width is within `tol` or `rtol`. The interval holds either way.
    stderr : float or ndarray
        The standard error of `value`, from sampling alone.
    raw : mapping of str to float or ndarray
        The method's own averages by name. Unlike `value`, they are not clipped to the simple
        bounds that always hold, such as 0 and the source entropy.
    samples : int or ndarray
        The number of Monte Carlo samples in the answer.
    nodes : float or ndarray
        The work per sample, as the mean number of nodes that the search visited.
    method : str
        The method that ran. Pass it as `method=`, and `seed` as `rng=`, to repeat the result.
    seed : int
        The seed of the samples.
    snr_db, rate, prior : float, ndarray or None
        The SNRs, rates or priors that were asked for, where the quantity takes them.
    streams : int or None
        The number of streams that `value` is summed over.
    by_stream, by_bit : ndarray or None
        Where a rate is a sum over streams or bits, its terms. They have no interval.
    paths : mapping of str to str
        For each way that mixent has to compute this quantity, whether it answered, or why not.
        `explain` prints them.
    error_matrix : ndarray or None
        From `mmse`, the covariance of the error, on two more axes. It has no interval.

    Examples
    --------
    >>> import mixent as mx
    >>> result = mx.mutual_information(mx.Channel([[1, 0], [0, 1]], "bpsk"), [0, 5])
    >>> result.quantity, result.value.round(3), result.per_stream.round(3)
    ('mutual information', array([1.443, 1.952]), array([0.721, 0.976]))
    >>> result.to_dict()["snr_db"]
    [0.0, 5.0]
    """

    value: Floats
    lower: Floats
    upper: Floats
    stderr: Floats
    raw: Mapping[str, Floats]
    converged: Flags
    samples: Counts
    nodes: Floats
    method: str
    unit: str
    seed: int
    confidence: float
    snr_db: Floats | None = None
    streams: int | None = None
    error_matrix: Array | None = None
    # Older pickles lack these six, and so read the defaults.
    quantity: str = "estimate"
    rate: Floats | None = None
    by_stream: Array | None = None
    by_bit: Array | None = None
    paths: Mapping[str, str] | None = None
    prior: Floats | None = None

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *self.raw.values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def per_stream(self) -> Floats | None:
        """`value` divided by `streams`, or None if the quantity is not a sum over streams."""
        return self.value / self.streams if self.streams else None

    def explain(self) -> str:
        """Which of mixent's ways to compute the quantity answered, and why the others did not.

        Returns
        -------
        str
            One line for each way, in the order in which they are considered.

        Examples
        --------
        >>> import mixent as mx
        >>> result = mx.mutual_information(mx.Channel([[2, 1], [1, 1]], "qam16"), 10, rng=1)
        >>> print(result.explain().splitlines()[0])
        Quadrature: not used, since it needs streams that do not interfere.
        """
        lines = [f"{name}: {note}." for name, note in (self.paths or {}).items()]
        return "\n".join(lines) or f"{self.method} was the only way considered."

    def to_dict(self) -> dict[str, list[Any]]:
        """The results as columns of one length, so `pandas.DataFrame(r.to_dict())` is the table.

        Returns
        -------
        dict of str to list
            One entry per result in each column, with every digit. The names are those of the
            command line's CSV: `index_0` and so on number the matrices of a stack.
        """
        return flat_columns(columns_of(self, self.streams))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        label: str | None = None,
        per_stream: bool = False,
        **style: Any,
    ) -> Axes:
        """Draw the curve against SNR, rate or prior, with its interval as a band.

        Each matrix of a stack gets a curve. For more than six, the plot shows their median and
        spread.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on, which several estimates may share. By default, a new figure.
        label : str, optional
            The curve's name in the legend. By default, the quantity.
        per_stream : bool, default False
            Whether to divide by the number of streams.
        **style
            Properties of the line, such as `color` and `linestyle`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw(self, ax, label, per_stream, style)

    def __float__(self) -> float:
        if np.ndim(self.value):
            raise TypeError("This estimate holds an array. Use its .value.")
        return float(self.value)

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else repr(self)

    def __repr__(self) -> str:
        title, rows, columns = table_of(self)
        return "\n".join([title, *aligned_lines(rows, columns)])

    def _repr_html_(self) -> str:
        return html_table(*table_of(self))
