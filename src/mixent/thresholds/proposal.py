"""The law from which rare outages are drawn: a mixture of the ways in which a model can fade."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances
from mixent.inputs.constellation import Constellation
from mixent.models.fading_channel import FadingChannel, gaussian_model_of
from mixent.models.scattering import scattering_of
from mixent.thresholds.fades import Entries, Fades, LostRank, WeakDirections, WeakMatrix

PLAIN_SHARE = 0.05
"""Of the draws, from the model's own law. No weight can pass its inverse."""

LEAST_WEIGHT = 1e-130
"""A smaller weight is raised to about this, so that its square is still a double."""

_EVEN_SHARE = 0.15  # of the draws, spread over all laws whatever the fit says
_OVERALL = np.arange(8) / 6  # powers of the margin
_MILD, _DEEP = np.array([1, 2]) / 3, np.array([1, 2, 4, 12, 50, 400, 5000])  # powers; multiples
_MOST_SIDE, _MOST_ENTRIES = 512, 2**13  # of a model's matrix
_MOST_SETS, _MOST_DOUBLES = 384, 2**17  # of one kind; and for their covariances at each row
_MOST_POINTS, _MOST_STEPS = 128, 24  # of a stream: the central points, and their likeliest steps
_FITS = 60


class Basis(NamedTuple):
    """Where a model's entries are independent, with a mean variance of 1."""

    entries: Entries
    inputs: Array  # unitary: from an input vector to that basis
    matrices: Callable[[Array], Array]  # back to H
    constellations: tuple[Constellation, ...] = ()  # of the columns, if they are those of H


def basis_of(channel: FadingChannel) -> Basis | None:
    """Of a catalogue model that is not too large."""
    if (model := gaussian_model_of(channel)) is None:
        return None
    if max(model.scatter_shape) > _MOST_SIDE or math.prod(model.scatter_shape) > _MOST_ENTRIES:
        return None
    if (scattering := scattering_of(channel, 0)) is None:
        if (unit := model.faded_rows) is None:
            return None
        size = len(unit)  # the rows' gains are taken as one row
        gains = Entries(np.zeros((1, size), complex), np.ones((1, size)))
        return Basis(gains, np.eye(size), lambda drawn: drawn.mT * unit)
    white = scattering.whitened(np.eye(len(scattering.mean)))
    whiten = np.linalg.cholesky(complex_covariances(white.T @ white)).conj().T
    outputs, rows, _ = np.linalg.svd(whiten @ scattering.left)
    _, columns, inputs = np.linalg.svd(scattering.right)
    rows, columns = (
        np.pad(x, (0, size - len(x)))
        for x, size in zip((rows, columns), scattering.mean.shape, strict=True)
    )
    scale = math.sqrt(np.mean(rows**2) * np.mean(columns**2))
    back = np.linalg.solve(whiten, outputs) * scale
    mean = np.linalg.solve(back, scattering.mean) @ inputs.conj().T
    entries = Entries(mean, np.maximum(np.outer(rows, columns) / scale, 1e-20) ** 2)
    return Basis(entries, inputs, lambda drawn: back @ drawn @ inputs, channel.constellations)


class Proposal:
    """`margin` is the factor by which a typical matrix's energy must fall for an outage."""

    def __init__(self, basis: Basis, margin: float) -> None:
        self.families = list(_families(basis, margin))
        self.starts = np.cumsum([0, *map(len, self.families)])
        even = np.concatenate([np.full(len(each), 1 / len(each)) for each in self.families])
        self.even = even / even.sum()
        self.shares = self._hedged(self.even)
        self.deviation = np.sqrt(basis.entries.variance)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Matrices in the basis."""
        laws = rng.choice(len(self.shares), count, p=self.shares)
        drawn = np.empty((count, *self.deviation.shape), complex)
        for family, start in zip(self.families, self.starts, strict=False):
            if (here := (start <= laws) & (laws < start + len(family))).any():
                drawn[here] = family.draw(laws[here] - start, rng)
        return drawn

    def densities(self, drawn: Array) -> Array:
        """Of every law, over the model's: (matrices, laws)."""
        powers = np.linalg.svdvals(drawn / self.deviation) ** 2
        logs = [each.log_densities(drawn, powers).reshape(len(drawn), -1) for each in self.families]
        return np.asarray(np.exp(np.hstack(logs).clip(-200, -math.log(LEAST_WEIGHT))))

    def fit(self, densities: Array, weights: Array) -> None:
        """Choose the shares for the least variance on the region where these matrices lie."""
        fitted = self.even
        densities = densities * weights[:, None]  # near 1, however rare the region is
        weights = (weights / weights.max()) ** 3
        for _ in range(_FITS):
            fitted = fitted * np.sqrt(weights / (densities @ self._hedged(fitted)) ** 2 @ densities)
            fitted /= fitted.sum()
        self.shares = self._hedged(fitted)

    def _hedged(self, fitted: Array) -> Array:
        shares = (1 - PLAIN_SHARE - _EVEN_SHARE) * fitted + _EVEN_SHARE * self.even
        shares[0] += PLAIN_SHARE
        return np.asarray(shares)


def _families(basis: Basis, margin: float) -> Iterator[Fades]:
    entries, (rows, columns) = basis.entries, basis.entries.mean.shape
    overall, strengths = margin**_OVERALL, np.append(margin**_MILD, margin * _DEEP)
    yield WeakMatrix(entries, np.append(overall, margin * np.array([2, 4, 12, 50])))
    overall = overall[:-2]
    for size in range(1, columns):
        count = math.comb(columns, size)
        if count <= _MOST_SETS and count * size**2 * max(rows, columns) <= _MOST_DOUBLES:
            chosen = np.array(list(itertools.combinations(range(columns), size)))
            sets = basis.inputs[:, chosen].transpose(1, 0, 2)
            yield WeakDirections(entries, overall, strengths, sets + 0j, np.ones(count))
    if len(basis.constellations) > 1:
        most = min(_MOST_SETS, _MOST_DOUBLES // (rows * columns))
        steps, mass, streams = _differences(basis.constellations, rows, most)
        for count in np.unique(streams):
            sets = (steps[streams == count] @ basis.inputs.T)[:, :, None]
            yield WeakDirections(entries, overall, strengths, sets, mass[streams == count])
    for lost in (1, 2, 3, 4, 6, 8, 16):
        if lost < min(rows, columns):
            yield LostRank(entries, overall, strengths, lost)


def _differences(
    constellations: tuple[Constellation, ...], rows: int, most: int
) -> tuple[Array, Array, Array]:
    """The differences of two inputs that vanish most often, apart from those of one stream.

    They come in units of the shortest step, with the chance that an input has such a neighbour,
    and the number of streams that differ, up to 4.
    """
    each = {c: _steps(c, rows) for c in set(constellations)}
    mass: Array
    vectors, mass, streams = np.zeros((1, 0), complex), np.ones(1), np.zeros(1, int)
    for steps, chances in map(each.__getitem__, constellations):
        energy = np.add.outer(_energy(vectors), _energy(steps))
        joint = np.outer(mass, chances)
        best = _likeliest(energy.ravel(), joint.ravel(), rows, 4 * most)
        old, new = np.divmod(best, len(steps))
        vectors, mass = np.hstack([vectors[old], steps[new]]), joint.ravel()[best]
        streams = streams[old] + steps[new].any(axis=1)
    unit = math.sqrt(_energy(vectors)[streams > 0].min(initial=np.inf))
    vectors, mass, streams = vectors[streams > 1] / unit, mass[streams > 1], streams[streams > 1]
    lead = vectors[np.arange(len(vectors)), (vectors != 0).argmax(axis=1)]
    turned = np.round(vectors * (np.abs(lead) / lead)[:, None], 9) + 0.0
    _, first, same = np.unique(turned, axis=0, return_index=True, return_inverse=True)
    mass = np.bincount(same.ravel(), mass)
    best = _likeliest(_energy(vectors[first]), mass, rows, most)
    return vectors[first[best]], mass[best], streams[first[best]].clip(None, 4)


def _steps(constellation: Constellation, rows: int) -> tuple[Array, Array]:
    """The same for one stream, with the step 0."""
    points, chances = (
        constellation.points.reshape(len(constellation), -1),
        constellation.probabilities,
    )
    central = np.argsort(_energy(points - chances @ points), kind="stable")[:_MOST_POINTS]
    points, chances = points[central] + 0j, chances[central] / chances[central].sum()
    steps = (points[:, None] - points).reshape(-1, points.shape[1])
    rounded = np.round(steps / (np.abs(steps).max() or 1), 9) + 0.0
    _, first, same = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    mass = np.bincount(same.ravel(), np.sqrt(np.outer(chances, chances)).ravel()) + 1e-30
    steps = steps[first] * rounded[first].any(axis=1, keepdims=True)
    best = _likeliest(_energy(steps), mass, rows, _MOST_STEPS + 1)
    return steps[best], mass[best]


def _likeliest(energy: Array, mass: Array, rows: int, count: int) -> Array:
    """A difference vanishes with a chance that falls as its energy to the power of the rows."""
    rarity = rows * np.log(np.maximum(energy, 1e-300)) - np.log(np.maximum(mass, 1e-300))
    return np.argsort(rarity.round(9), kind="stable")[:count]


def _energy(vectors: Array) -> Array:
    return np.asarray((np.abs(vectors) ** 2).sum(axis=1))
