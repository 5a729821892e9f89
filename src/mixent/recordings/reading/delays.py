"""Looking for the delay and the conjugation with which each sent column arrived."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.recordings.rows import period_of, spread_over, take

# Where each window lies, as a share of the rows, and its width. They are tried in turn. A wide one
# finds a stream at -25 dB, and a narrow one fits between slips.
_WINDOWS = [(0.3, 4096), (0.7, 1024), (0.55, 32768), (0.1, 256), (0.9, 64)]
_SURE = 12  # nats by which a peak must top the highest that chance would give
_RIVAL = 0.5  # of the best peak's height: another this high leaves the delay in doubt
_CLEARLY_BETTER = 3  # than the alignment given, which a filter's side taps are not
_LEVELLED = 128  # rows that share one gain
_LIMIT = 1.5  # times the size that 90% of a column stay below, to which bursts are cut


class Match(NamedTuple):
    """Row t + `delay` of one received column goes with row t of one sent column."""

    delay: int
    is_conjugate: bool
    share: float  # of the sent power that the received column then predicts
    row: int  # of received, where they were compared
    is_clear: bool  # beyond chance
    rival: "Match | None" = None

    def __str__(self) -> str:
        return describe(self.delay, self.is_conjugate) or "no delay"


def describe(delay: int, is_conjugate: bool) -> str:
    """A delay and a conjugation in words, or "" for neither."""
    kind = "a delay" if delay > 0 else "an advance"
    found = [f"{kind} of {_symbols(delay)}"] * bool(delay)
    return " and ".join(found + ["a conjugation (or I and Q swapped)"] * is_conjugate)


def _symbols(delay: int) -> str:
    return f"{abs(delay):,} symbol{'s' * (abs(delay) > 1)}"


def standardised(column: Array) -> Array:
    """A column with mean 0 and variance 1, in which no burst is large enough to make a peak."""
    sample = take(column, spread_over(range(len(column)), 4096))
    sample = sample[np.isfinite(sample)] if np.isfinite(sample).any() else np.zeros(1)
    middle = np.median(sample.real) + 1j * np.median(sample.imag)
    sizes = np.abs(sample - middle)
    limit = _LIMIT * float(np.quantile(sizes[sizes > 0], 0.9)) if sizes.any() else 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        values = ((column - middle) / limit).astype(np.complex64)
        values[~np.isfinite(values)] = 0
        values *= 1 / np.maximum(np.abs(values), 1)
    values -= values.mean(dtype=complex)
    values *= 1 / (np.sqrt(np.vdot(values, values).real / len(values)) or 1)
    return np.asarray(values)


def find_matches(sent: Array, received: list[Array]) -> list[Match]:
    """The best match of a sent column in each received one. All are `standardised`.

    Every delay is tried. Delays wrap round, as a pattern that repeats does.
    """
    period, received = period_of(sent), list(map(_levelled, received))
    for place, width in _WINDOWS:
        width = min(width, period, len(received[0]))
        matches = [_best_match(sent, own, period, place, width, len(received)) for own in received]
        if any(match.is_clear for match in matches):
            break
    return matches


def _levelled(column: Array) -> Array:
    """With the same power all along, since chance peaks are higher where a column is stronger."""
    blocks = np.pad(column, (0, -len(column) % _LEVELLED), "reflect").reshape(-1, _LEVELLED)
    blocks -= blocks.mean(axis=1, keepdims=True)
    blocks *= (np.vecdot(blocks, blocks).real[:, None] / _LEVELLED + 1e-30) ** -0.5
    return blocks.ravel()[: len(column)]


def _best_match(
    sent: Array, received: Array, period: int, place: float, width: int, receivers: int
) -> Match:
    """Slide a window of the shorter array along the longer one."""
    sign = 1 if len(sent) <= len(received) else -1
    short, long = (sent, received)[::sign]
    first = int(place * (len(short) - width))
    window, sample = short[first : first + width], sent[:4096]
    # Symbols on one line are their own conjugates, up to a rotation.
    is_flat = abs(sample @ sample) > 0.9 * np.vdot(sample, sample).real
    lead = width * bool(len(long) % period)  # only whole periods may wrap round
    long = np.r_[np.zeros(lead, long.dtype), long] if lead else long
    shares = np.array(list(_correlations([window, window.conj()][: 2 - is_flat], long)))
    chance = (np.log(shares.size * receivers) + _SURE) * (1 + is_flat) / width

    def highest() -> Match:
        is_conjugate, at = map(int, np.unravel_index(shares.argmax(), shares.shape))
        share, delay = min(float(shares[is_conjugate, at]), 1.0), sign * (at - lead - first)
        if period < len(sent):
            delay = (delay + period // 2) % period - period // 2
        shares[is_conjugate, at % period :: period] = 0
        row = (at - lead if sign > 0 else first) + width // 2
        row = min(max(row, 0), len(received) - 1) if lead else row % len(received)
        return Match(delay, bool(is_conjugate), share, row, share > chance)

    best, second = highest(), highest()
    return best._replace(rival=second) if second.share > max(chance, _RIVAL * best.share) else best


def _correlations(windows: list[Array], column: Array) -> Iterator[Array]:
    """The squared correlation of each window with the column, from each of its rows on."""
    from scipy import fft

    width = len(windows[0])
    size = fft.next_fast_len(min(max(8 * width, 4096), len(column) + width))
    step = size - width
    padded = np.resize(column, -(-len(column) // step) * step + width)
    spectra = fft.fft(np.lib.stride_tricks.sliding_window_view(padded, size)[::step])
    for window in windows:
        centred = window - window.mean()
        own = fft.fft(centred / (np.linalg.norm(centred) * width**0.5 or 1), size).conj()
        sums = fft.ifft(spectra * own.astype(spectra.dtype), overwrite_x=True)[:, :step]
        yield (sums.real**2 + sums.imag**2).ravel()[: len(column)]


def misalignment(sent: Array, received: Array, share: float, names: tuple[str, str]) -> str | None:
    """What to say if a delay or a conjugation explains far more of one column than `share`."""
    matches = find_matches(standardised(sent), [standardised(own) for own in received.T])
    best = max(matches, key=lambda match: match.share)
    delay = (best.delay + len(sent) // 2) % len(sent) - len(sent) // 2
    if not (
        best.is_clear and best.share > _CLEARLY_BETTER * share and (delay or best.is_conjugate)
    ):
        return None
    early, late = names if delay > 0 else names[::-1]
    size = _symbols(delay)
    remedies = [f"drop the first {size} of {late} and the last {size} of {early}"] * bool(delay)
    by_hand = ", and ".join(remedies + [f"conjugate {names[1]}"] * best.is_conjugate)
    by_option = "use " + option("align", True) + ", or " if names[1] == "received" else ""
    return (
        f"As given, {names[1]} explains almost nothing of {names[0]}. It shows "
        f"{describe(delay, best.is_conjugate)}: with that undone, it explains {best.share:.0%}. "
        "To align them, " + by_option + f"{by_hand}."
    )
