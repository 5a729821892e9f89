"""Running moments of each problem's samples, in memory that does not grow with their number."""

from typing import NamedTuple

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES, aligned_zeros
from mixent.sampling.sampler import Samples

_TILE = 16 * LANES  # samples whose products are taken together, within the first cache


class Moments(NamedTuple):
    """One row for each segment of a chunk."""

    problem: Array
    groups: Array
    mean: Array  # (segments, series): the bounds, then the controls
    products: Array  # (segments, series, series), centred
    nodes: Array
    work: Array
    totals: dict[str, Array]  # sums of what gets no interval, by name


def measure(samples: Samples, problem: Array, count: Array, group: int) -> Moments:
    """Reduce a chunk's samples to the moments of their group means."""
    series = [*samples.bounds, *samples.controls]
    values = np.zeros((len(series), count.sum() + LANES))
    if group == 1:
        np.stack(series, out=values[:, :-LANES])
    else:
        values[:, :-LANES] = np.einsum("sng->sn", np.reshape(series, (len(series), -1, group)))
        values /= group
    mean = np.empty((len(count), len(series)))
    products = np.zeros((len(count), len(series), len(series)))
    tile = aligned_zeros(len(series) + 3, _TILE)
    kernels.moments.measure(values, count, tile, mean, products)
    if not np.isfinite(products).all():
        raise FloatingPointError(
            "A sample is too large for double precision. Rescale the model, or lower the SNR."
        )
    starts = (np.cumsum(count) - count) * group
    nodes, work = (
        np.add.reduceat(x, starts) if isinstance(x, np.ndarray) else x * count * group
        for x in (samples.nodes, samples.work)
    )
    totals = {name: np.add.reduceat(x, starts) for name, x in (samples.terms or {}).items()}
    if samples.errors is not None:
        parts = [part.reshape(-1, part.shape[-1]) for part in np.split(samples.errors, starts[1:])]
        totals["error_matrix"] = np.array([part.T @ part.conj() for part in parts])
    return Moments(problem, count, mean, products, nodes, work, totals)


class Tally:
    """The pooled moments of each problem's current attempt, and the work of all its attempts."""

    def __init__(self, problems: int, series: int) -> None:
        self.count = np.zeros(problems, np.int64)
        self.mean = np.zeros((problems, series))
        self.products = np.zeros((problems, series, series))
        self.nodes = np.zeros(problems)
        self.work = np.zeros(problems)
        self.spent = np.zeros(problems)
        self.totals: dict[str, Array] = {}

    def add(self, moments: Moments) -> None:
        problem = moments.problem
        if moments.mean.shape[1] != self.mean.shape[1]:  # the first chunk shows the controls
            self.mean = np.zeros((len(self.count), moments.mean.shape[1]))
            self.products = np.zeros((len(self.count), *moments.products.shape[1:]))
        # A problem's segments lie side by side, and must be pooled in order.
        turn = np.arange(len(problem)) - np.searchsorted(problem, problem)
        for number in range(turn.max() + 1):
            self._pool(*(np.compress(turn == number, field, axis=0) for field in moments[:4]))
        np.add.at(self.nodes, problem, moments.nodes)
        np.add.at(self.work, problem, moments.work)
        np.add.at(self.spent, problem, moments.work)
        for name, total in moments.totals.items():
            if name not in self.totals:
                self.totals[name] = np.zeros((len(self.count), *total.shape[1:]), total.dtype)
            np.add.at(self.totals[name], problem, total)

    def _pool(self, problem: Array, groups: Array, mean: Array, products: Array) -> None:
        """One segment of each of these problems, by the update of Chan, Golub and LeVeque."""
        before, apart = self.count[problem], mean - self.mean[problem]
        step = apart * (groups / (before + groups))[:, None]
        products += (step * before[:, None])[:, :, None] * apart[:, None, :]
        self.products[problem] += products
        self.mean[problem] += step
        self.count[problem] += groups

    def discard(self, problems: Array) -> None:
        """Forget these problems' samples, but not what they cost."""
        moments = self.count, self.mean, self.products
        for array in (*moments, self.nodes, self.work, *self.totals.values()):
            array[problems] = 0
