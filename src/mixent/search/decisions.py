"""What an error rate counts: a decision on each label bit, or on each stream's symbol."""

from functools import lru_cache

import numpy as np

from mixent.base.arrays import Array
from mixent.search.alphabets import Alphabet
from mixent.search.bits import bits_of
from mixent.search.levels import Levels


class Decisions:
    """The decisions on these levels, in the order of `by_bit` or of `by_stream`.

    A posterior comes as one table for each group of levels that is decided together: a level for
    bits, and a stream for symbols. With `scored`, only that stream's decisions count in the rate.
    `is_round` says that each stream is decided on its own, as if in round noise.
    """

    def __init__(
        self, levels: Levels, counts_bits: bool, scored: int | None = None, is_round: bool = False
    ) -> None:
        self.levels, self.counts_bits, self.is_round = levels, counts_bits, is_round
        self.group = np.arange(len(levels)) if counts_bits else levels.stream
        self.stride, sizes = np.ones(len(levels), np.int64), np.ones(self.group[-1] + 1, np.int64)
        for level, group in enumerate(self.group):
            self.stride[level] = sizes[group]
            sizes[group] *= levels.sizes[level]
        self.table_shape = len(sizes), int(sizes.max())
        bits = np.array([len(alphabet.label_columns) for alphabet in levels.alphabets])
        counts = np.bincount(levels.stream, bits[levels.kind]).astype(int)
        self._counts = counts if counts_bits else np.ones_like(counts)
        self._stream = np.repeat(np.arange(len(counts)), self._counts)
        self._is_scored = np.full(len(self._stream), True)
        if scored is not None:
            self._is_scored = self._stream == scored
        self.level_share = np.isin(levels.stream, self._stream[self._is_scored]) / len(self)
        """What one wrong decision on each level adds to the rate."""

    def __len__(self) -> int:
        return int(self._is_scored.sum())

    def wrong_between(self, alphabet: Alphabet) -> Array:
        """How many decisions of one level are wrong, for each sent and decided symbol."""
        if not self.counts_bits:
            return 1 - np.eye(len(alphabet.points))
        ones = alphabet.labels.astype(float)
        return np.asarray(ones @ (1 - ones).T + (1 - ones) @ ones.T)

    def values(self, symbols: Array) -> Array:
        """The value that symbols (n, levels) give each decision: (n, decisions)."""
        levels = self.levels
        if not self.counts_bits:
            first = np.flatnonzero(np.diff(self.group, prepend=-1))
            return np.add.reduceat(symbols * self.stride, first, axis=1)
        each = [a.labels[symbols[:, levels.kind == k]] for k, a in enumerate(levels.alphabets)]
        return bits_of(levels).gather(each).astype(np.int64)

    def masses(self, tables: Array) -> Array:
        """From a posterior's tables, the mass of each decision's values: (n, decisions, values).

        Each is a sum of its own, so that a tiny mass keeps its digits.
        """
        if not self.counts_bits:
            return tables
        levels = self.levels
        own = [tables[:, levels.kind == k, : len(a.points)] for k, a in enumerate(levels.alphabets)]
        sides = [
            [law @ (a.labels == value) for law, a in zip(own, levels.alphabets, strict=True)]
            for value in (0, 1)
        ]
        return np.stack([bits_of(levels).gather(side) for side in sides], axis=2)

    def of_levels(self, by_kind: list[Array]) -> Array:
        """The decisions' error rates, from those of levels that err independently.

        `by_kind` holds (n, levels, bits) for each kind of level, or (n, levels, 1) for symbols.
        """
        if self.counts_bits:
            return bits_of(self.levels).gather(by_kind)
        rates = np.zeros((len(by_kind[0]), len(self._stream)))
        for kind, own in enumerate(by_kind):
            for place, stream in enumerate(self.levels.stream[self.levels.kind == kind]):
                rates[:, stream] += (1 - rates[:, stream]) * own[:, place, 0]
        return rates

    def rate(self, errors: Array) -> Array:
        """The mean of errors (n, decisions)."""
        return np.asarray(errors[:, self._is_scored].mean(axis=1))

    def terms(self, errors: Array) -> dict[str, Array]:
        """Each scored stream's own rate, and each of its bits'."""
        errors, stream = errors[:, self._is_scored], self._stream[self._is_scored]
        if not self.counts_bits:
            return {"by_stream": errors}
        first = np.flatnonzero(np.diff(stream, prepend=-1))
        by_stream = np.add.reduceat(errors, first, axis=1) / self._counts[stream[first]]
        return {"by_stream": by_stream, "by_bit": errors}


decisions_of = lru_cache(maxsize=64)(Decisions)
