"""What each level's decision sees behind a linear filter."""

from typing import NamedTuple, Self

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.error_rate import ErrorRate
from mixent.receivers.detectors import FilterDetector
from mixent.receivers.equalizers import Equalizer
from mixent.search.batch import Batch
from mixent.search.decisions import Decisions
from mixent.search.levels import Levels

_UNCOUPLED = 1e-12  # a cosine that is only rounding
_ROUNDING = 1e-9


class Filters(NamedTuple):
    """On the levels' coordinates: u = (gain + leak) x + noise @ n + feedback (x - decided).

    Without feedback, `leak` may go on over further copies of the levels, which only interfere.
    """

    gain: Array  # (channels, columns, columns) with one block for each level
    leak: Array
    noise: Array  # (channels, columns, rows)
    feedback: Array | None

    @classmethod
    def of(cls, detector: FilterDetector, batch: Batch) -> Self:
        levels = detector.decisions(batch).levels
        found = cls.on(levels, detector.equalizer(batch))
        if not detector.feeds_back:
            return found
        stream = levels.stream[levels.level_of_column]
        whole = found.noise @ levels.gain(batch.matrices)
        return found._replace(feedback=(whole - found.leak) * (stream[:, None] != stream))

    @classmethod
    def on(cls, levels: Levels, equalizer: Equalizer) -> Self:
        made, own = equalizer.on(levels), levels.level_of_column[:, None] == levels.level_of_column
        return cls(made.gain * own, made.leak, made.filter, None)


def between(levels: Levels, matrices: Array) -> Array:
    """Matrices from real inputs to real inputs, as from levels to levels."""
    return levels.gain(levels.gain(matrices).mT).mT


class Lines(NamedTuple):
    """Each level sees u = amplitude x + leak @ x' + noise, in units of the noise that is assumed.

    The interferers x' are copies of the levels, side by side.
    """

    amplitude: Array  # (channels, levels)
    leak: Array  # (channels, levels, interferers)
    covariance: Array  # of the noise
    is_fed_back: Array  # (channels,) whether one error can cause another

    @classmethod
    def of(cls, quantity: ErrorRate, batch: Batch) -> Self:
        """A receiver with no filter of its own sees the matched one."""
        gain = quantity.decisions(batch).levels.gain(batch.matrices)
        if isinstance(quantity, FilterDetector):
            filters = Filters.of(quantity, batch)
        else:
            gram, own = gain.mT @ gain, np.eye(gain.shape[2])
            filters = Filters(gram * own, gram * (1 - own), gain.mT, None)
        return cls.behind(filters, np.linalg.norm(gain, axis=1)[:, None])

    @classmethod
    def behind(cls, filters: Filters, loudness: Array | float) -> Self:
        """`loudness` is that of each interferer, whose leak may be only rounding."""
        amplitude = np.sqrt(np.einsum("pii->pi", filters.gain).clip(0))
        scale = np.where(amplitude > 0, amplitude, np.inf)[:, :, None]

        def heard(leak: Array) -> Array:
            return np.where(np.abs(leak / scale) > _UNCOUPLED * loudness, leak / scale, 0)

        noise = filters.noise / scale
        covariance = noise @ noise.mT + (amplitude == 0)[:, None] * np.eye(amplitude.shape[1])
        fed = heard(0 * filters.leak if filters.feedback is None else filters.feedback)
        return cls(amplitude, heard(filters.leak), covariance, np.asarray(fed.any(axis=(1, 2))))

    @property
    def variance(self) -> Array:
        return np.asarray(np.einsum("pii->pi", self.covariance))

    def are_apart(self, decisions: Decisions) -> Array:
        """Whether no error causes another, and the levels of one decision err independently."""
        group, is_heard = decisions.group, (self.leak != 0).astype(float)
        is_shared = (group[:, None] == group) & ~np.eye(len(group), dtype=bool)
        is_tied = (np.abs(self.covariance) > _ROUNDING) | (is_heard @ is_heard.mT > 0)
        is_tied |= is_heard[:, :, : len(group)] > 0
        return np.asarray(~(is_tied & is_shared).any(axis=(1, 2)) & ~self.is_fed_back)

    def are_plain(self, decisions: Decisions) -> Array:
        """Whether, besides, every level has just the noise that it assumes."""
        is_white = (np.abs(self.variance - 1) < _ROUNDING).all(axis=1)
        return np.asarray(is_white & ~self.leak.any(axis=(1, 2)) & self.are_apart(decisions))
