"""Looking for the delay or the conjugation that hides a sent stream from the fit."""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array

_WINDOW = 2**13  # received rows that are compared: enough to find a stream at -20 dB
_TRANSFORM = 2**16  # sent rows that they are slid along at once
_CLEARLY_BETTER = 3  # than the alignment given, which a filter's side taps are not
_TIE = 0.9  # a pattern that repeats has many peaks this close to the best, and the nearest is told


class Alignment(NamedTuple):
    """Received row t + `delay` goes with sent row t."""

    delay: int
    is_conjugate: bool
    share: float  # of the sent power that the received rows then predict

    def describe(self, name: str, received: str) -> str:
        """What was found, and what to do about it."""
        found, remedies = [], []
        if self.delay:
            size = f"{abs(self.delay):,} symbol{'s' * (abs(self.delay) > 1)}"
            found.append(f"a delay of {size}" if self.delay > 0 else f"an advance of {size}")
            early, late = (name, received) if self.delay > 0 else (received, name)
            remedies.append(f"drop the first {size} of {late} and the last {size} of {early}")
        if self.is_conjugate:
            found.append("a conjugation (or I and Q swapped)")
            remedies.append(f"conjugate {received}")
        return (
            f"As given, {received} explains almost nothing of {name}. It shows "
            f"{' and '.join(found)}: with that undone, it explains {self.share:.0%}. "
            f"To align them, {', and '.join(remedies)}."
        )


def chance_share(receivers: int, rows: int) -> float:
    """A share of the sent power that unrelated receivers do not reach, at any of 10^9 delays."""
    return float((receivers + 10 * np.sqrt(receivers) + 40) / rows)


def find_alignment(
    points: Array, numbers: Array, received: Array, share: float
) -> Alignment | None:
    """The alignment that explains far more of one sent column than `share`, if there is one.

    The column is `points[numbers]`. Delays wrap round, as a repeated pattern does.
    """
    count = len(received)
    width = min(count, _WINDOW)
    first = (count - width) // 2
    window = _orthonormal(received[first : first + width])
    size = min(_TRANSFORM, 1 << (count + width).bit_length())
    spectra = np.fft.fft(window.T, size).conj()
    found = []
    for start in range(-(count // 2), count - count // 2, size - width):
        delays = -np.arange(start, min(start + size - width, count - count // 2))
        sent = points[numbers[(first + start + np.arange(size)) % count]]
        sent = (sent - sent.mean()) / (sent.std() or 1)
        for is_conjugate in (False, True)[: 1 + bool(sent.imag.any())]:
            spectrum = np.fft.fft(sent.conj() if is_conjugate else sent)
            shares = sum(np.abs(np.fft.ifft(spectrum * own)[: len(delays)]) ** 2 for own in spectra)
            peaks = np.flatnonzero(shares >= _TIE * np.max(shares))
            peak = peaks[np.abs(delays[peaks]).argmin()]
            explained = min(float(np.take(shares, peak)) / width, 1.0)
            found.append(Alignment(int(delays[peak]), is_conjugate, explained))
    most = max(each.share for each in found)
    best = min((each for each in found if each.share >= _TIE * most), key=lambda a: abs(a.delay))
    is_clear = best.share > max(_CLEARLY_BETTER * share, chance_share(len(spectra), width))
    return best if is_clear and (best.delay or best.is_conjugate) else None


def _orthonormal(columns: Array) -> Array:
    """A basis of what varies in the columns."""
    centred = columns - columns.mean(axis=0)
    peak = np.abs(centred).max(axis=0)
    basis, spread, _ = np.linalg.svd(centred / np.where(peak > 0, peak, 1), full_matrices=False)
    return np.asarray(basis * (spread > 1e-8 * spread[0]))
