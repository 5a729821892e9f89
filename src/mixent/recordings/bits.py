"""Sent bits and the log-likelihood ratios (LLRs) that a demapper gave them."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array, frozen, real_number
from mixent.base.errors import InputError
from mixent.recordings.alignment import find_alignment
from mixent.recordings.frequencies import contradicts, counts_of
from mixent.recordings.rows import as_rows, check_lengths, runs_in, take

_LARGEST = 1e100  # LLRs are cut to this size, so that their squares can be summed
_ROWS_PER_WORD = 4  # that it takes to count how often each word of bits was sent
_SURE = 5  # standard deviations by which signs must agree, or disagree, to be more than chance


@dataclass(frozen=True, eq=False)
class RecordedBits:
    """The entropy is that of one row of bits, in nats."""

    margins: Array  # (n, bits): each LLR, positive where it favours the bit that was sent
    ones: Array  # the share of each bit that was 1
    entropy: float
    words: Array | None = None  # each row as a number, where the entropy was measured
    frequencies: Array | None = None  # of each word

    def __len__(self) -> int:
        return len(self.margins)

    @property
    def label_bits(self) -> int:
        return int(self.margins.shape[1])

    @property
    def bit_entropies(self) -> Array:
        """Of each bit alone, in nats."""
        from scipy.special import entr

        ones = np.where(np.isclose(self.entropy, self.label_bits * np.log(2)), 0.5, self.ones)
        return np.asarray(entr(ones) + entr(1 - ones))

    @property
    def is_measured(self) -> bool:
        return self.words is not None

    def disturbance(self, rows: range) -> Array:
        """What follows each row's noise, whose slow changes show how long a burst may last."""
        return np.asarray(take(self.margins, rows) @ np.ones(self.label_bits))

    def surprise(self, rows: range) -> Array:
        """Minus the log of each row's probability, or its mean where no more is known."""
        if self.words is None or self.frequencies is None:
            return np.full(len(rows), self.entropy)
        return np.asarray(-np.log(self.frequencies.take(take(self.words, rows))))


def read_bits(
    bits: ArrayLike, llrs: ArrayLike, positive: int, entropy: float | None
) -> RecordedBits:
    """Check the arguments of `Recording.from_llrs`."""
    if np.ndim(positive) or positive not in (0, 1):
        raise InputError(
            "positive is the bit that a positive LLR favours, so it must be 0 or 1, not "
            f"{positive!r}."
        )
    bits = as_rows(bits, "bits", copy=False, real=True)
    llrs = as_rows(llrs, "llrs", copy=False, real=True)
    if bits.shape != llrs.shape and (len(bits) == len(llrs) or bits.size == llrs.size):
        raise InputError(
            f"bits has shape {bits.shape} and llrs has shape {llrs.shape}. Give both one row for "
            "each symbol and one column for each of its bits."
        )
    check_lengths("bits and llrs", len(bits), len(llrs))
    margins = np.empty(llrs.shape)
    for rows in runs_in(range(len(bits))):
        own = take(bits, rows)
        if (strays := own[(own != 0) & (own != 1)]).size:
            raise InputError(
                f"bits must be 0s and 1s, but holds {strays[0]:g}. Convert the values to 0 and 1."
            )
        signed = take(llrs, rows) * np.where(own == positive, 1.0, -1.0)
        take(margins, rows)[:] = signed.clip(-_LARGEST, _LARGEST)
    _check_signs(bits, llrs, margins, int(positive))
    ones = bits.mean(axis=0, dtype=float)
    uniform = RecordedBits(frozen(margins), ones, float(bits.shape[1] * np.log(2)))
    if entropy is None:
        return _with_counted_entropy(uniform, bits)
    if not 0 < real_number(entropy, "entropy") <= bits.shape[1]:
        raise InputError(
            f"entropy is in bits per symbol, so it must be above 0 and at most {bits.shape[1]}, "
            f"not {entropy:g}."
        )
    return replace(uniform, entropy=float(entropy * np.log(2)))


def _with_counted_entropy(uniform: RecordedBits, bits: Array) -> RecordedBits:
    """Equally likely words, unless the counts say otherwise."""
    count, size = bits.shape
    if _ROWS_PER_WORD << size > count:
        if np.abs(2 * uniform.ones - 1).max() > _SURE / np.sqrt(count):
            raise InputError(
                f"The bits are not equally likely, and {count:,} symbols are too few to measure "
                f"the entropy of {size} bits together. Give it in bits per symbol, with --entropy "
                "(entropy= in Python)."
            )
        return uniform
    words = np.empty(count, np.min_scalar_type(2**size - 1))
    for rows in runs_in(range(count)):
        take(words, rows)[:] = take(bits, rows) @ 2.0 ** np.arange(size)
    counts = counts_of(words, 2**size)
    if not contradicts(counts, np.full(2**size, 0.5**size)):
        return uniform
    seen = counts[counts > 0] / count
    entropy = float(-seen @ np.log(seen))
    return replace(uniform, entropy=entropy, words=frozen(words), frequencies=counts / count)


def _check_signs(bits: Array, llrs: Array, margins: Array, positive: int) -> None:
    """A sign that says something of its bit is right more often than its own bias makes it."""
    count, size = bits.shape
    agreement, bit_bias, llr_bias = np.zeros((3, size))
    for rows in runs_in(range(count)):
        agreement += np.sign(take(margins, rows)).sum(axis=0) / count
        bit_bias += np.where(take(bits, rows) == positive, 1, -1).sum(axis=0) / count
        llr_bias += np.sign(take(llrs, rows)).sum(axis=0) / count
    chance = _SURE / np.sqrt(count)
    wrong, other = np.flatnonzero(agreement < -chance), 1 - positive
    if wrong.size and (agreement < chance).all():
        raise InputError(
            f"The LLRs have the wrong sign: only {(1 + agreement.mean()) / 2:.0%} favour the bit "
            f"that was sent. If a positive LLR means {other}, pass --positive {other} "
            f"(positive={other} in Python)."
        )
    if wrong.size:
        raise InputError(
            f"The LLRs have the wrong sign in column {', '.join(map(str, wrong))}, counted from "
            "0, but not in the others. Check that the bits and the demapper use the same labels."
        )
    if (agreement - bit_bias * llr_bias > chance).any():
        return
    column = int(np.abs(bit_bias).argmin())
    sent = bits[:, column].astype(np.uint8)
    found = find_alignment(np.array([1.0, -1.0]), sent, llrs[:, [column]], 0)
    if found:
        raise InputError(found.describe("bits", "llrs"))
    warnings.warn(
        "The signs of the LLRs say almost nothing of the bits, and no delay does better. Check "
        "that both are from one run, with their columns in the same order.",
        stacklevel=4,
    )
