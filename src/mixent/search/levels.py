"""The alphabets of all streams, packed into the tables that kernels read."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances, real_covariances
from mixent.inputs.constellation import Constellation
from mixent.kernels.layout import Tables
from mixent.search.alphabets import Alphabet, Form, alphabets_of, real_points


@dataclass(frozen=True, eq=False)
class Levels:
    """The input as independent levels: its real form is `mean + expand(x)`."""

    alphabets: tuple[Alphabet, ...]  # by kind
    kind: Array  # (levels,)
    stream: Array  # (levels,)
    first_input: Array  # (levels,) where the level's stream starts in the real input
    mean: Array  # (real inputs,)

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def tables(self) -> Tables:
        size, width = np.array([alphabet.points.shape for alphabet in self.alphabets]).T.copy()
        points = np.zeros((len(size), size.max(), width.max()))
        log_prior = np.zeros(points.shape[:2])
        for kind, alphabet in enumerate(self.alphabets):
            points[kind, : size[kind], : width[kind]] = alphabet.points
            log_prior[kind, : size[kind]] = np.log(alphabet.probabilities)
        return Tables(size, width, points, log_prior)

    @cached_property
    def sizes(self) -> Array:
        """Symbols at each level."""
        return np.asarray(self.tables.size[self.kind])

    @cached_property
    def widths(self) -> Array:
        """Columns of each level."""
        return np.asarray(self.tables.width[self.kind])

    @cached_property
    def spacings(self) -> Array:
        """Roughly how far apart each level's points are: as on a grid of unit variance."""
        return np.asarray(np.sqrt(12 / np.maximum(self.sizes ** (2 / self.widths) - 1, 1e-6)))

    @cached_property
    def variances(self) -> Array:
        """The input variance that each column carries, in forms other than plain."""
        each = [(alphabet.basis**2).sum(axis=0) for alphabet in self.alphabets]
        return np.concatenate([each[kind] for kind in self.kind])

    @cached_property
    def first_column(self) -> Array:
        return np.asarray(np.cumsum(self.widths) - self.widths)

    @cached_property
    def level_of_column(self) -> Array:
        return np.repeat(np.arange(len(self)), self.widths)

    @property
    def columns(self) -> int:
        return len(self.level_of_column)

    @cached_property
    def leaves(self) -> int:
        """How many input vectors there are."""
        return math.prod(self.sizes.tolist())

    @cached_property
    def entropy(self) -> float:
        """Entropy of the symbols at all levels, in nats."""
        return float(np.array([a.entropy for a in self.alphabets])[self.kind].sum())

    @cached_property
    def metric(self) -> Array:
        """x^T metric x is the squared length of the real input, (columns, columns)."""
        basis = self.expand(np.eye(self.columns))
        return np.asarray(basis @ basis.T)

    @cached_property
    def column_points(self) -> Array:
        """Each symbol's coordinate along each column: (columns, symbols)."""
        level = self.level_of_column
        axis = np.arange(self.columns) - self.first_column[level]
        return np.asarray(self.tables.points[self.kind[level], :, axis])

    @cached_property
    def is_shaped(self) -> bool:
        """Whether any level's points are not equally likely."""
        return any(np.ptp(a.probabilities) > 1e-12 for a in self.alphabets)

    @cached_property
    def has_light_tails(self) -> bool:
        """Whether no rare point holds much of the energy.

        If one does, a run that never draws it is dragged far off by a control that is quadratic
        in the input.
        """
        return all(
            ((a.points**2).sum(axis=1) <= 4 * a.points.shape[1] - 3 * np.log(a.probabilities)).all()
            for a in self.alphabets
        )

    @cached_property
    def circular(self) -> "Levels":
        """Whole complex levels with each basis replaced by that of a circular Gaussian."""
        alphabets = []
        for alphabet in self.alphabets:
            covariance = real_covariances(complex_covariances(alphabet.basis @ alphabet.basis.T))
            power, directions = np.linalg.eigh(covariance)
            basis = directions * np.sqrt(np.maximum(power, 0))
            points = np.zeros((len(alphabet.points), len(basis)))
            alphabets.append(replace(alphabet, basis=basis, points=points))
        return replace(self, alphabets=tuple(alphabets))

    @cached_property
    def _groups(self) -> list[tuple[Array, Array, Array]]:
        """For each kind: its basis, and the inputs and columns of each of its levels."""
        return [
            (
                alphabet.basis,
                self.first_input[self.kind == kind, None] + np.arange(alphabet.basis.shape[0]),
                self.columns_of_kind(kind),
            )
            for kind, alphabet in enumerate(self.alphabets)
        ]

    @cached_property
    def _small_basis(self) -> Array | None:
        """All the bases as one matrix, where one product beats going kind by kind."""
        return self.expand(np.eye(self.columns)).T.copy() if self.columns <= 32 else None

    @cached_property
    def _scales(self) -> Array | None:
        """If each column is one input times a number, as for QAM, those numbers."""
        if self.columns != len(self.mean):
            return None
        scales = np.empty(self.columns)
        for basis, inputs, columns in self._groups:
            if np.count_nonzero(basis) != basis.shape[1]:
                return None
            places = np.abs(basis).argmax(axis=0)
            if (inputs[:, places] != columns).any():
                return None
            scales[columns] = basis.sum(axis=0)
        return scales

    def columns_of_kind(self, kind: int) -> Array:
        """The columns of each level of one kind: (levels, width)."""
        width = self.tables.width[kind]
        return np.asarray(self.first_column[self.kind == kind, None] + np.arange(width))

    def gain(self, channel: Array) -> Array:
        """Real channels (..., rows, inputs) as they act on the levels: (..., rows, columns)."""
        if self._scales is not None:
            return np.asarray(channel * self._scales)
        if self._small_basis is not None:
            return np.asarray(channel @ self._small_basis)
        out = np.empty((*channel.shape[:-1], self.columns))
        for basis, inputs, columns in self._groups:
            out[..., columns] = np.einsum("...li,ij->...lj", channel[..., inputs], basis)
        return out

    def expand(self, x: Array) -> Array:
        """Level coordinates (..., columns) as real inputs (..., inputs), less their mean."""
        out = np.zeros((*x.shape[:-1], len(self.mean)))
        for basis, inputs, columns in self._groups:
            out[..., inputs] += np.einsum("...lj,ij->...li", x[..., columns], basis)
        return out

    def symbols(self, points: Array) -> Array:
        """Point numbers (n, streams) as symbol numbers (n, levels)."""
        return np.asarray(self.symbol_table[self.kind, points[:, self.stream]])

    @cached_property
    def symbol_table(self) -> Array:
        """The symbol of each constellation point: (kinds, points)."""
        size = max(len(alphabet.symbol_of_point) for alphabet in self.alphabets)
        return np.array([np.resize(a.symbol_of_point, size) for a in self.alphabets])

    def coordinates(self, symbols: Array) -> Array:
        """Symbol numbers (n, levels) as level coordinates (n, columns)."""
        chosen = symbols[:, self.level_of_column]
        return np.asarray(self.column_points[np.arange(self.columns), chosen])

    def columns_in(self, order: Array) -> Array:
        """The columns (n, columns) of levels taken in the orders (n, levels)."""
        width = self.widths[order]
        start = self.first_column[order] - (np.cumsum(width, axis=1) - width)
        spread = np.repeat(start.ravel(), width.ravel()).reshape(len(order), -1)
        return np.asarray(spread + np.arange(self.columns))


@lru_cache(maxsize=64)
def levels_of(constellations: tuple[Constellation, ...], is_complex: bool, form: Form) -> Levels:
    """Lay the streams' alphabets side by side."""
    # Asked once each, since threads that fill the cache together may be given different copies.
    alphabets = {c: alphabets_of(c, is_complex, form) for c in set(constellations)}
    kinds: dict[Alphabet, int] = {}
    rows = []
    mean: list[float] = []
    for stream, constellation in enumerate(constellations):
        for alphabet in alphabets[constellation]:
            rows.append((kinds.setdefault(alphabet, len(kinds)), stream, len(mean)))
        centre = constellation.probabilities @ real_points(constellation, is_complex)
        mean.extend(centre * (form != "plain"))
    kind, streams, first_input = np.array(rows).T.copy()
    return Levels(tuple(kinds), kind, streams, first_input, np.array(mean))
