"""Channels in the one form that every method takes: real, whitened, and at a set SNR."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.inputs.constellation import Constellation
from mixent.inputs.noise import Noise
from mixent.search.alphabets import Form
from mixent.search.level_gains import LevelGains
from mixent.search.levels import Levels, levels_of

_RESOLVABLE_GAIN = 1e13


@dataclass(frozen=True, eq=False)
class Batch:
    """Problems `z = matrices[p] @ d + w`, with d the real form of the input and w ~ N(0, I)."""

    matrices: Array  # (problems, rows, inputs), with sqrt(rho) folded in
    rho: Array  # (problems,) the linear SNR that was asked for
    constellations: tuple[Constellation, ...]
    noise: Noise

    def __len__(self) -> int:
        return len(self.matrices)

    def levels(self, form: Form) -> Levels:
        return levels_of(self.constellations, self.noise.is_complex, form)

    def gains(self, levels: Levels) -> LevelGains:
        """The SNRs that simple receivers see at these levels."""
        if levels not in self._gains:
            gain = levels.gain(self.matrices)
            self._gains[levels] = LevelGains(gain, levels, len(levels) == 1 or self.is_one_column)
        return self._gains[levels]

    @cached_property
    def _gains(self) -> dict[Levels, LevelGains]:
        return {}

    @property
    def is_one_column(self) -> bool:
        """Whether H is one column, whose two real axes the noise leaves at right angles."""
        return self.matrices.shape[2] == 1 + self.noise.is_complex and self.noise.is_proper

    def subset(self, chosen: Array) -> "Batch":
        """The problems for which `chosen` is true."""
        if chosen.all():
            return self
        return replace(self, matrices=self.matrices[chosen], rho=self.rho[chosen])

    def scaled(self, factor: Array) -> "Batch":
        """The same channels with each SNR multiplied by `factor`."""
        matrices = self.matrices * np.sqrt(factor)[:, None, None]
        return replace(self, matrices=matrices, rho=self.rho * factor)

    @property
    def source_entropy(self) -> float:
        """In nats."""
        return math.log(2) * sum(c.entropy for c in self.constellations)

    @property
    def stand_in_levels(self) -> Levels:
        """Those of the Gaussian inputs that stand in for the symbols.

        A stand-in is circular where the noise is, which gives the textbook log det.
        """
        levels = self.levels("whole")
        return levels.circular if self.noise.is_complex and self.noise.is_proper else levels

    @cached_property
    def gaussian_gain(self) -> Array:
        """The channels as they act on white stand-ins."""
        return self.stand_in_levels.gain(self.matrices)

    @cached_property
    def gaussian_bound(self) -> Array:
        """The information that Gaussian inputs would carry, in nats."""
        return gaussian_information(self.gaussian_gain)

    @cached_property
    def ceiling(self) -> Array:
        """The smaller of the two trivial bounds, in nats."""
        return np.asarray(np.minimum(self.gaussian_bound, self.source_entropy))

    @cached_property
    def resolvable_share(self) -> Array:
        """1, or the factor on the SNR that keeps the rounding of H well below the noise.

        It matters only where a huge column is nearly a combination of the others.
        """
        levels, share = self.levels("split"), np.ones(len(self))
        huge = (self.matrices**2).sum(axis=(1, 2)) * levels.variances.max() > _RESOLVABLE_GAIN**2
        if huge.any():
            gain = levels.gain(self.matrices)
            norm = np.sqrt((gain**2).sum(axis=1))
            own = np.einsum("pii->pi", np.linalg.qr(_over_identity(gain[huge]), mode="r"))
            blurred = np.where(norm[huge] > _RESOLVABLE_GAIN * np.abs(own), norm[huge], 0)
            share[huge] = (
                _RESOLVABLE_GAIN / np.maximum(blurred.max(axis=1), _RESOLVABLE_GAIN)
            ) ** 2
        return share


def _over_identity(gain: Array) -> Array:
    count, _, size = gain.shape
    return np.concatenate([gain, np.broadcast_to(np.eye(size), (count, size, size))], axis=1)


def gaussian_information(gain: Array) -> Array:
    """Half the log det of I + A^T A, to full relative accuracy at any scale."""
    if gain.shape[-1] > gain.shape[-2]:
        gain = gain.mT
    singular = np.linalg.svd(gain, compute_uv=False)
    return np.asarray(np.log1p(singular**2).sum(axis=-1) / 2)
