"""Sent bits and the log-likelihood ratios (LLRs) that a demapper gave them."""

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.rows import FEWEST_ROWS, Rows, spread_over, take

CERTAIN = 1e100  # LLRs are cut to this size, so that their squares can be summed
_TYPICAL_ROWS = 4096


@dataclass(frozen=True, eq=False)
class RecordedBits:
    """The entropy is that of one row of bits, in nats. Each column counts as a stream."""

    margins: Array  # (n, bits): each LLR, positive where it favours the bit that was sent
    ones: Array  # the share of each bit that was 1
    entropy: float
    words: Array | None = None  # each row as a number, where the entropy was measured
    frequencies: Array | None = None  # of each word

    fewest_rows = FEWEST_ROWS

    def __len__(self) -> int:
        return len(self.margins)

    @property
    def label_bits(self) -> int:
        return int(self.margins.shape[1])

    streams = label_bits

    @property
    def bit_entropies(self) -> Array:
        """Of each bit alone, in nats."""
        from scipy.special import entr

        ones = np.where(np.isclose(self.entropy, self.label_bits * np.log(2)), 0.5, self.ones)
        return np.asarray(entr(ones) + entr(1 - ones))

    @property
    def is_measured(self) -> bool:
        return self.words is not None

    def typical_size(self, rows: range) -> float:
        """The median size of the LLRs that are neither 0 nor infinite."""
        sizes = np.abs(take(self.margins, spread_over(rows, _TYPICAL_ROWS)))
        sizes = sizes[(sizes > 0) & (sizes < CERTAIN)]
        return max(float(np.median(sizes)), 1 / CERTAIN) if sizes.size else 1.0

    def losses(self, rows: range, scale: float) -> Array:
        """Minus the log of each sent bit's probability, with the LLRs scaled: (bits, rows)."""
        margins = np.multiply(take(self.margins, rows).T, scale, order="C")
        return np.asarray(np.maximum(-margins, 0) + np.log1p(np.exp(-np.abs(margins).clip(0, 60))))

    def disturbance(self, rows: range) -> Array:
        """What follows each row's noise, whose slow changes show how long a burst may last."""
        return np.asarray(take(self.margins, rows) @ np.ones(self.label_bits))

    def surprise(self, rows: range) -> Array:
        """Minus the log of each row's probability, or its mean where no more is known."""
        if self.words is None or self.frequencies is None:
            return np.full(len(rows), self.entropy)
        return np.asarray(-np.log(self.frequencies.take(take(self.words, rows))))

    def part(self, rows: Rows, streams: Array) -> "RecordedBits":
        """Some rows, with the LLRs of the other columns set to 0."""
        margins = take(self.margins, rows) * np.isin(np.arange(self.label_bits), streams)
        words = None if self.words is None else take(self.words, rows)
        return replace(self, margins=margins, words=words)
