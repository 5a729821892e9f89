"""What a demapper sees behind a linear filter, in units of the noise that it assumes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixent.base.arrays import Array
from mixent.receivers.equalizers import Equalizer
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels
from mixent.search.streams import Streams

_BLIND = 1e-14  # of a level's strongest gain; a weaker direction is rounding


@dataclass(frozen=True, eq=False)
class Outputs:
    """Each row is one level's output `u = amplitude @ x + t`, with x from `alphabet`.

    The disturbance t is Gaussian noise plus `leak[row, j] @ x_j` for independent x_j. The demapper
    takes it to be N(0, I), and so scores a point by `log p(x) - |u - amplitude @ x|^2 / 2`.
    """

    alphabet: Alphabet
    amplitude: Array  # (rows, axes, axes)
    noise: Array  # (rows, axes, axes) the covariance of the Gaussian part
    leaks: list[tuple[Alphabet, Array]]  # (rows, interferers, axes, their axes) for each alphabet

    def __len__(self) -> int:
        return len(self.amplitude)

    def subset(self, rows: Array) -> "Outputs":
        leaks = [(alphabet, leak[rows]) for alphabet, leak in self.leaks]
        return Outputs(self.alphabet, self.amplitude[rows], self.noise[rows], leaks)

    @cached_property
    def variance_proxy(self) -> Array:
        """No direction of t has heavier tails than a Gaussian with this variance."""
        proxy = self.noise
        for alphabet, leak in self.leaks:
            proxy = proxy + alphabet.variance_proxy * np.einsum("rjik,rjlk->ril", leak, leak)
        return np.asarray(np.abs(proxy).sum(axis=2).max(axis=1))  # Gershgorin's bound


def outputs_of(levels: Levels, equalizer: Equalizer, of: Streams) -> list[Outputs]:
    """One for each kind of level in the streams `of`. Rows go by problem, and then by level."""
    (filters, leaks, gains), found = equalizer.on(levels), []
    for kind, alphabet in enumerate(levels.alphabets):
        own = levels.columns_of_kind(kind)[np.isin(levels.stream[levels.kind == kind], of)]
        if len(own):
            gain, filter_, leak = (
                part.reshape(-1, *part.shape[2:])
                for part in (
                    gains[:, own[:, :, None], own[:, None]],
                    filters[:, own],
                    leaks[:, own],
                )
            )
            by_kind = [
                (other, leak[:, :, levels.columns_of_kind(number)].swapaxes(1, 2))
                for number, other in enumerate(levels.alphabets)
            ]
            found.append(scaled_outputs(alphabet, gain, filter_, by_kind))
    return found


def scaled_outputs(
    alphabet: Alphabet, gain: Array, filters: Array, leaks: list[tuple[Alphabet, Array]]
) -> Outputs:
    """From `gain @ x + filters @ n` and its leaks, whose assumed covariance is `gain`."""
    power, directions = np.linalg.eigh(gain)
    is_seen = power > np.maximum(_BLIND * power[:, -1:], 1e-300)
    root = np.sqrt(np.where(is_seen, power, 1))
    amplitude, whitener = (
        directions * (scale * is_seen)[:, None] @ directions.mT for scale in (root, 1 / root)
    )
    filters = whitener @ filters
    leaks = [(other, whitener[:, None] @ leak) for other, leak in leaks]
    return Outputs(alphabet, amplitude, filters @ filters.mT, leaks)
