"""Checking the arguments of `Recording.from_llrs`, and finding the entropy of the bits."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array, frozen, real_number, whole_number
from mixent.base.errors import InputError
from mixent.recordings.bits import CERTAIN, RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.reading import arrays
from mixent.recordings.reading.delays import misalignment
from mixent.recordings.rows import FEWEST_ROWS, Rows, period_of, runs_in, take
from mixent.recordings.significance import contradicts, counts_of, dependence, is_significant

_ROWS_PER_WORD = 4  # that it takes to count how often each word of bits was sent
_SURE = 5  # standard deviations by which signs must agree, or disagree, to be more than chance
_MOST_BITS = 24  # per symbol, that flat bits are searched for
_SEARCHED_BITS = 2**18
_NEIGHBOURS = 3  # bits in a row whose patterns are counted


def read_bits(
    bits: ArrayLike | str,
    llrs: ArrayLike,
    positive: int,
    entropy: float | None,
    bits_per_symbol: int | None,
    rows: ArrayLike | slice | None,
) -> Capture:
    if np.ndim(positive) or positive not in (0, 1):
        raise InputError(
            option("positive") + " is the bit that a positive LLR favours, so it must be 0 or 1, "
            f"not {positive!r}."
        )
    given = arrays.as_numbers(_digits(bits), "bits")
    sent, ratios = _as_tables(given, llrs, bits_per_symbol)
    times: Rows = range(len(sent))
    if rows is not None:
        times = arrays.rows_of(arrays.row_mask(rows, (len(sent),)))
    arrays.check_enough(len(times))
    sent, ratios = take(sent, times), take(ratios, times)
    arrays.check_finite(ratios, "llrs", times, allow_infinity=True)
    margins = np.empty(ratios.shape)
    for run in runs_in(range(len(sent))):
        own = take(sent, run)
        if (strays := own[(own != 0) & (own != 1)]).size:
            raise InputError(
                f"bits must be 0s and 1s, but holds {strays[0]:g}. Convert the values to 0 and 1."
            )
        signed = take(ratios, run) * np.where(own == positive, 1.0, -1.0)
        take(margins, run)[:] = signed.clip(-CERTAIN, CERTAIN)
    _check_signs(sent, ratios, margins, int(positive))
    size, ones = sent.shape[1], sent.mean(axis=0, dtype=float)
    uniform = RecordedBits(frozen(margins), ones, float(size * np.log(2)))
    if entropy is None:
        if given.size == len(given):
            _check_flat_bits(sent.ravel(), size)
        return Capture(_with_counted_entropy(uniform, sent), times)
    if not 0 < real_number(entropy, "entropy") <= size:
        flat = " For flat arrays, give " + option("bits_per_symbol") + "." if size == 1 else ""
        raise InputError(
            option("entropy") + f" is in bits per symbol, so it must be above 0 and at most "
            f"{size}, not {entropy:g}." + flat
        )
    return Capture(replace(uniform, entropy=float(entropy * np.log(2))), times)


def _digits(bits: ArrayLike | str) -> ArrayLike:
    """Bits as numbers, from one string of digits or from one string for each symbol."""
    if isinstance(bits, str):
        return np.frombuffer("".join(bits.split()).encode(), np.uint8) - float(ord("0"))
    if isinstance(bits, list | tuple | np.ndarray) and np.iterable(bits):
        words = [word for word in bits[:1] if isinstance(word, str)] and list(map(str, bits))
        if len({len(word) for word in words}) == 1:
            return np.reshape(_digits("".join(words)), (len(words), -1))
    return bits


def _as_tables(bits: ArrayLike, llrs: ArrayLike, size: int | None) -> tuple[Array, Array]:
    """Both with one row for each symbol. A flat array takes the columns of the other, or `size`."""
    tables = {"bits": arrays.as_numbers(bits, "bits"), "llrs": arrays.as_numbers(llrs, "llrs")}
    for name, array in tables.items():
        if not arrays.is_real(array):
            raise InputError(f"{name} must be real, but has imaginary parts. Pass real numbers.")
        tables[name] = arrays.as_rows(array.real, name)
    if size is not None:
        size = whole_number(size, option("bits_per_symbol"))
        for name, array in tables.items():
            if array.shape[1] not in (1, size) or array.size % size:
                raise InputError(
                    f"{name} has shape {array.shape}, which is not a whole number of symbols of "
                    f"{size} bits. Check " + option("bits_per_symbol") + ", and cut any padding."
                )
            tables[name] = array.reshape(-1, size)
    sent, ratios = tables.values()
    if sent.shape != ratios.shape and (len(sent) == len(ratios) or sent.size == ratios.size):
        raise InputError(
            f"bits has shape {sent.shape} and llrs has shape {ratios.shape}. Give both one row for "
            "each symbol and one column for each of its bits, or give "
            + option("bits_per_symbol")
            + " for a flat array."
        )
    arrays.check_same_length("bits and llrs", len(sent), len(ratios))
    return sent, ratios


def _check_flat_bits(bits: Array, given: int) -> None:
    """Refuse flat bits of shaped symbols, unless `given` bits in a row make whole symbols.

    They show as patterns of neighbouring bits whose frequencies depend on the place in a symbol.
    """
    bits = bits[: max(period_of(bits), FEWEST_ROWS)].astype(np.uint8)
    count = len(bits) - _NEIGHBOURS + 1
    patterns = np.convolve(bits, 1 << np.arange(_NEIGHBOURS, dtype=np.uint8), "valid")
    first = patterns[:_SEARCHED_BITS]
    places = np.arange(len(first))
    sizes = sorted({*range(1, _MOST_BITS + 1), given})
    gains = {size: _dependence(first, places % size) for size in sizes}
    if (most := max(gains.values())) > 2 * gains[given]:
        size = next(size for size, gain in gains.items() if gain > 0.8 * most)
        remedy = f"They look like shaped symbols of {size} bits, or of a multiple of that: give "
        remedy += option("bits_per_symbol", size) + "."
    elif _dependence(patterns, np.arange(count) * _MOST_BITS // count):
        remedy = "They change along the array. Give one column for each bit of a symbol."
    else:
        return
    raise InputError(
        "The bits are in one flat array, but are not all alike, so taking "
        f"{'each' if given == 1 else given} as a symbol would overstate the rate. " + remedy
    )


def _dependence(patterns: Array, places: Array) -> float:
    """The log-likelihood gained by giving each place its own frequencies, or 0 if it is chance."""
    gain, freedom = dependence(patterns, places), int(places.max()) * 2 ** (_NEIGHBOURS - 1)
    # Patterns overlap, so each bit is counted several times, which at most multiplies chance so.
    return gain * is_significant(gain / _NEIGHBOURS, freedom, 1e-6)


def _with_counted_entropy(uniform: RecordedBits, bits: Array) -> RecordedBits:
    """Equally likely words, unless the counts say otherwise."""
    count, size = bits.shape
    if _ROWS_PER_WORD << size > count:
        if np.abs(2 * uniform.ones - 1).max() > _SURE / np.sqrt(count):
            raise InputError(
                f"The bits are not equally likely, and {count:,} symbols are too few to measure "
                f"the entropy of {size} bits together. Give it in bits per symbol, with "
                + Advice("entropy=.", "--entropy.")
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
            f"that was sent. If a positive LLR means {other}, pass "
            + option("positive", other)
            + "."
        )
    if wrong.size:
        raise InputError(
            f"The LLRs have the wrong sign in column {', '.join(map(str, wrong))}, counted from "
            "0, but not in the others. Check that the bits and the demapper use the same labels, "
            "and that the phase did not slip."
        )
    if (agreement - bit_bias * llr_bias > chance).any():
        return
    column = int(np.abs(bit_bias).argmin())
    sent, signs = 1.0 - 2 * bits[:, column], np.sign(llrs[:, [column]])
    if found := misalignment(sent, signs, 0, ("bits", "llrs")):
        raise InputError(found)
    warnings.warn(
        "The signs of the LLRs say almost nothing of the bits, and no delay does better. Check "
        "that both are from one run, with their columns in the same order.",
        stacklevel=4,
    )
