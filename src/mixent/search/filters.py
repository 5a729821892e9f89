"""A channel with memory in the one form that methods take: whitened, and at a set SNR."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from mixent.base.arrays import Array, over_peak
from mixent.base.real_form import real_matrices
from mixent.inputs.constellation import Constellation
from mixent.inputs.noise import Noise
from mixent.search.alphabets import Alphabet, Form, alphabets_of
from mixent.search.batch import Batch
from mixent.search.edges import tail_information
from mixent.search.levels import Levels, levels_of
from mixent.search.spectrum import Powers, minimum_phase, powers, spectral_mean

_ADDED_SNRS = 1e-4, 1e-3  # that are tried, to lift a spectrum's nulls before it is factored
_SHORT = 16  # memory up to which the minimum-phase taps gain too little to be worth finding
_SAME = 1e-13  # the relative difference within which two axes have the same points
_REAL = 1e-15  # of the strongest tap; a smaller imaginary part is rounding
_LABELLED: dict[str, Form] = {"whole": "labelled whole", "split": "labelled split"}


@dataclass(frozen=True, eq=False)
class Filter:
    """z = taps * d + w, where each real dimension of w is N(0, 1)."""

    taps: Array  # neither end is zero
    constellation: Constellation
    is_complex: bool
    label_columns: Array  # (copies, bits) which bits of the channel's label each copy carries

    @property
    def copies(self) -> int:
        """How often it occurs in the channel."""
        return len(self.label_columns)

    def scaled(self, factor: float) -> "Filter":
        return replace(self, taps=self.taps * factor)

    @property
    def memory(self) -> int:
        return len(self.taps) - 1

    @property
    def rows(self) -> int:
        """Real dimensions of one output."""
        return 1 + self.is_complex

    def levels(self, form: Literal["whole", "split"]) -> Levels:
        """Those of one symbol."""
        named = _LABELLED[form] if self.label_columns.size else form
        return levels_of((self.constellation,), self.is_complex, named)

    @property
    def alphabet(self) -> Alphabet:
        return self.levels("whole").alphabets[0]

    @property
    def entropy(self) -> float:
        """Of one symbol, in nats."""
        return self.levels("whole").entropy

    @property
    def is_shaped(self) -> bool:
        """Whether some points are likelier than others."""
        return bool(np.ptp(self.alphabet.probabilities) > _SAME)

    @property
    def power(self) -> float:
        """A symbol's variance per real dimension."""
        return float(self.levels("whole").variances.sum()) / self.rows

    @property
    def radius(self) -> float:
        """How far the outermost point lies from the mean."""
        return float(np.linalg.norm(self.alphabet.points @ self.alphabet.basis.T, axis=1).max())

    @property
    def loudest_echo(self) -> float:
        """The most that one tap makes of one symbol."""
        return float(np.abs(self.taps).max()) * self.radius

    @cached_property
    def powers(self) -> Powers:
        return powers(self.taps)

    @cached_property
    def gaussian_bound(self) -> float:
        """The information of Gaussian symbols with this power, in nats."""
        return self.rows / 2 * spectral_mean(self.taps, lambda gain: np.log1p(self.power * gain))

    @property
    def linear_error(self) -> float:
        """Of the best linear equalizer."""
        power = self.power
        return self.rows * power * spectral_mean(self.taps, lambda gain: 1 / (1 + power * gain))

    def flat(self, powers: Array) -> Batch:
        """Channels with the same symbols and noise, and with no memory, at these powers."""
        matrices = np.sqrt(powers)[:, None, None] * np.eye(self.rows)
        return Batch(matrices, powers, (self.constellation,), Noise(self.is_complex, 1))

    def gains(self, form: Literal["whole", "split"]) -> Array:
        """How each tap acts on the levels of one symbol: (taps, rows, columns)."""
        taps = self.taps[:, None, None]
        return self.levels(form).gain(real_matrices(taps) if self.is_complex else taps)

    @cached_property
    def echoes(self) -> Array:
        """What each tap makes of each centred symbol: (taps, rows, symbols)."""
        return np.asarray(self.gains("whole") @ self.alphabet.points.T)

    @cached_property
    def edge(self) -> float:
        """The most by which the information of a lone block exceeds its length times the rate.

        Reversing the taps changes neither information, so the better direction serves.
        """
        gains = self.gains("whole")
        return min(tail_information(each, self.entropy) for each in (gains, gains[::-1]))

    @cached_property
    def edges(self) -> list[tuple[float, float]]:
        """Pairs (a, b) such that a lone block of n symbols exceeds n times the rate by a + b n.

        Any taps with the same spectrum serve, and the minimum-phase ones have the shortest tail.
        They are only found approximately, and a change of spectrum moves the information per
        symbol by at most half of its mean size times the symbols' variance.
        """
        found = [(self.edge, 0.0)]
        for added in _ADDED_SNRS if self.memory > _SHORT and self.power else ():
            taps, apart = minimum_phase(self.taps, added / self.power)
            tail = tail_information(replace(self, taps=taps).gains("whole"), self.entropy)
            found.append((tail, apart * self.power * self.rows / 2))
        return found

    def edge_of(self, length: int) -> float:
        """The best of `edges` for a block of this length."""
        return min(fixed + each * length for fixed, each in self.edges)


@dataclass(frozen=True, eq=False)
class FilterSet:
    """Independent filters whose rates add up to the channel's."""

    filters: tuple[Filter, ...]
    peak: Batch  # the strongest tap alone

    @property
    def edge(self) -> float:
        return sum(part.copies * part.edge for part in self.filters)

    @property
    def stand_in_power(self) -> float:
        """The SNR of Gaussian symbols through the strongest tap alone."""
        return float((self.peak.gaussian_gain**2).sum()) / self.peak.noise.rows

    @cached_property
    def gaussian_bound(self) -> float:
        """The spectral integral, in nats."""
        power, taps, rows = self.stand_in_power, self.filters[0].taps, self.peak.noise.rows
        shape = over_peak(taps)
        return rows / 2 * spectral_mean(shape, lambda spectrum: np.log1p(power * spectrum))

    @property
    def ceiling(self) -> float:
        """The smaller of the two trivial bounds, in nats."""
        return min(self.gaussian_bound, self.peak.source_entropy)


def independent_filters(
    taps: Array, constellation: Constellation, is_complex: bool, form: Form = "split"
) -> tuple[Filter, ...]:
    """The smallest filters with the same rate, scaled so that the strongest tap is 1.

    Delays and interleaved copies are dropped. Real taps keep the two axes of square QAM apart.
    """
    used = np.flatnonzero(taps)
    taps = over_peak(taps[used[0] : used[-1] + 1 : max(int(np.gcd.reduce(used - used[0])), 1)])
    taps = taps / taps[np.abs(taps).argmax()]
    axes, is_labelled = alphabets_of(constellation, is_complex, form), form.startswith("labelled")
    is_split = form.endswith("split") and axes[0].points.shape[1] == 1
    if not (is_complex and is_split and np.abs(taps.imag).max() <= _REAL):
        bits = np.arange(sum(len(axis.label_columns) for axis in axes))[None]
        taps = taps.astype(complex) if is_complex else taps.real
        return (Filter(taps, constellation, is_complex, bits),)
    halves = [_as_constellation(axis, is_labelled) for axis in axes]
    alike = [axes] if _are_alike(halves[0], halves[-1]) else [[axis] for axis in axes]
    places = [np.array([axis.label_columns for axis in group]) for group in alike]
    return tuple(
        Filter(taps.real, half, False, columns)
        for half, columns in zip(halves, places, strict=False)
    )


@lru_cache(maxsize=64)  # so that every SNR shares its tables
def _as_constellation(axis: Alphabet, is_labelled: bool) -> Constellation:
    """One real axis, with its points in rising order."""
    order = axis.points[:, 0].argsort(kind="stable")
    return Constellation(
        axis.points[order, 0] * np.linalg.norm(axis.basis),
        probabilities=axis.probabilities[order],
        labels=axis.labels[order] if is_labelled else None,
        normalize=False,
    )


def _are_alike(first: Constellation, second: Constellation) -> bool:
    """Whether they have the same points, probabilities and labels."""
    a, b = (np.array([each.points, each.probabilities]) for each in (first, second))
    has_same_labels = np.array_equal(np.asarray(first.labels), np.asarray(second.labels))
    return has_same_labels and a.shape == b.shape and np.allclose(a, b, _SAME, 0)
