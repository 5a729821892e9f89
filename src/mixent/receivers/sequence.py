"""Any linear receiver on an endless sequence, as its limit on ever longer circular windows.

A window of the convolution is a matrix, for which the receiver designs its filter as for any
other. Most receivers treat each frequency of a circular window on its own. That is checked, and
it makes long windows cheap.
"""

from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.real_form import real_matrices
from mixent.receivers.detectors import FilterDetector
from mixent.receivers.equalizers import Equalizer
from mixent.receivers.linear import Linear
from mixent.receivers.outputs import Outputs, scaled_outputs
from mixent.search.filters import FilterSet
from mixent.search.levels import Levels
from mixent.search.spectrum import weakest_gain

_SHORTEST, _WINDOWS_IN_TAPS = 64, 4  # a first window is no shorter, and holds the taps this often
_LONGEST, _MOST_COLUMNS = 2**17, 2**10  # by frequency, and as one real matrix
_TRIAL = 12  # symbols in the window on which both ways must agree
_SAME = 1e-7
_ROUNDING = 1e-13  # of the signal's amplitude, in what leaks
_FREQUENCY_WORK, _MATRIX_WORK = 1500, 0.1  # for one frequency, and for the cube of the columns


Filtering: TypeAlias = Linear | FilterDetector


class Response(NamedTuple):
    """For centred real inputs d and white noise n, the output for symbol t is

        gain @ d[t] + sum over k of (leaks[k] @ d[t - k] + filter[k] @ n[t - k]),

    where k counts around the window. The demapper takes the sum to have the covariance `gain`.
    """

    gain: Array  # (rows, rows)
    filter: Array  # (window, rows, rows)
    leaks: Array  # (window, rows, rows), less what the feedback cancels
    feedback: Array  # (window, rows, rows) what it subtracts for each earlier decision

    @property
    def amplitude(self) -> float:
        """Of the signal, in deviations of the assumed noise."""
        return float(np.sqrt(np.trace(self.gain) / len(self.gain)))

    def outputs(self, levels: Levels) -> list[Outputs]:
        """For the levels of one symbol: one for each kind, with a row for each of its levels."""
        basis, found = levels.expand(np.eye(levels.columns)), []
        leaks = basis @ self.leaks[np.abs(self.leaks).max(axis=(1, 2)) > 0] @ basis.T
        gain, filters = basis @ self.gain @ basis.T, np.hstack(list(basis @ self.filter))
        columns = [levels.columns_of_kind(kind) for kind in range(len(levels.alphabets))]
        for alphabet, own in zip(levels.alphabets, columns, strict=True):
            by_kind = [
                (other, _by_interferer(leaks[:, own][..., theirs]))
                for other, theirs in zip(levels.alphabets, columns, strict=True)
            ]
            own_gain = gain[own[:, :, None], own[:, None]]
            found.append(scaled_outputs(alphabet, own_gain, filters[own], by_kind))
        return found


class Limit(NamedTuple):
    """The response on the last window."""

    response: Response
    distance: float  # from the limit, in deviations of the assumed noise; infinite if unknown
    work: float


def equalized(receiver: Filtering, sequence: FilterSet, tol: float, most_work: float) -> Limit:
    """Double the window until its response is within `tol` of the limit, or the work runs out.

    Once a doubling moves it at most half as far as the last did, all later ones together are
    taken to move it no further than that.
    """
    windows = _Windows(receiver, sequence)
    length = max(_SHORTEST, 1 << (_WINDOWS_IN_TAPS * len(windows.taps) - 1).bit_length())
    if not windows.is_within_reach(length):
        raise InputError(
            f"The {receiver.title} needs a window of the convolution as one matrix, and "
            f"{len(windows.taps)} taps are too many for that. Drop the weakest taps."
        )
    response, work, move, distance = windows.response(length), windows.work(length), 0.0, np.inf
    while distance > tol and windows.is_within_reach(length := 2 * length):
        if (work := work + windows.work(length)) > most_work:
            break
        shorter, response, last_move = response, windows.response(length), move
        move = _distance(shorter, response)
        distance = move if move <= max(last_move / 2, _ROUNDING) else np.inf
    return Limit(response, distance, min(work, most_work))


class _Windows:
    def __init__(self, receiver: Filtering, sequence: FilterSet) -> None:
        self.receiver, self.peak, self.taps = receiver, sequence.peak, sequence.filters[0].taps
        self.rows, self.scale = self.peak.noise.rows, float(np.linalg.norm(self.taps))
        self.power = float(self.peak.levels("whole").variances.sum()) / self.rows
        self.is_by_frequency = True
        if self.scale * self.power > 0:
            self._refuse_nulls()
            trial = self._dense(_TRIAL, False), self._by_frequency(_TRIAL, False)
            self.is_by_frequency = _distance(*trial) < _SAME

    def is_within_reach(self, length: int) -> bool:
        return length <= (_LONGEST if self.is_by_frequency else _MOST_COLUMNS // self.rows)

    def work(self, length: int) -> float:
        dense = _MATRIX_WORK * (self.rows * length) ** 3
        return _FREQUENCY_WORK * length if self.is_by_frequency else dense

    def response(self, length: int) -> Response:
        if self.scale * self.power == 0:
            nothing = np.zeros((length, self.rows, self.rows))
            return Response(nothing[0], nothing, nothing, nothing)
        way = self._by_frequency if self.is_by_frequency else self._dense
        return way(length, self.receiver.feeds_back)

    def _refuse_nulls(self) -> None:
        """A window's frequencies may miss a null, which a receiver that inverts H cannot bear."""
        try:
            self._weights(np.array([weakest_gain(self.taps)]))
        except InputError as error:
            raise InputError(
                f"The {self.receiver.title} does not exist, since the taps pass nothing at some "
                "frequency, and a filter that undoes them has infinite noise. Use a receiver that "
                "allows for the noise, such as lmmse or sic."
            ) from error

    def _design(self, matrices: Array) -> Equalizer:
        """For the first symbol of complex or real matrices, (count, outputs, symbols)."""
        count, outputs, symbols = matrices.shape
        batch = replace(
            self.peak,
            matrices=self._real(matrices),
            rho=self.peak.rho.repeat(count),
            constellations=self.peak.constellations * symbols,
            noise=replace(self.peak.noise, receivers=outputs),
        )
        return self.receiver.design(batch, (0,))

    def _real(self, matrices: Array) -> Array:
        return real_matrices(matrices) if self.rows == 2 else matrices.real

    def _wrapped(self, length: int) -> Array:
        return np.asarray(
            np.pad(self.taps, (0, -len(self.taps) % length)).reshape(-1, length).sum(0)
        )

    def _dense(self, length: int, feeds_back: bool) -> Response:
        """From the window as one matrix. Feedback takes the earlier half of its symbols out."""
        rows, times = self.rows, np.arange(length)
        circulant = self._wrapped(length)[(times[:, None] - times) % length]
        unknown = length // 2 + 1 if feeds_back else length
        found = self._design(circulant[None, :, :unknown])
        filters = found.filter[0, :rows]
        leaks = np.pad(found.leak[0, :rows], ((0, 0), (0, (length - unknown) * rows)))
        feedback = filters @ self._real(circulant) * (times >= unknown).repeat(rows)
        by_lag = (
            x.reshape(rows, length, rows).swapaxes(0, 1)[-times] for x in (filters, leaks, feedback)
        )
        return Response(found.gain[0, :rows, :rows], *by_lag)

    def _weights(self, gains: Array) -> Array:
        """How the receiver weighs a frequency of each gain, against one of the mean power.

        A window of two symbols has two frequencies, so its filter shows the ratio.
        """
        pairs = np.stack([gains, np.full(len(gains), self.scale)], axis=1)
        filters = self._design(pairs[:, :, None] * np.array([[1, 1], [1, -1]]) / 2**0.5).filter
        own, reference = filters[:, 0, 0], filters[:, 0, self.rows]
        return np.asarray(own / np.where(reference == 0, 1, reference))

    def _by_frequency(self, length: int, feeds_back: bool) -> Response:
        spectrum, power = np.fft.fft(self._wrapped(length)), self.power
        gains = np.abs(spectrum)
        chunks = np.array_split(gains, -(-length // 4096))  # so that Ctrl-C is answered
        weights = np.concatenate([self._weights(chunk) for chunk in chunks])
        filters = weights * np.exp(-1j * np.angle(spectrum))
        if feeds_back:
            filters *= _error_whitener(weights, gains, power)
        taps, whole = np.fft.ifft(filters), np.fft.ifft(filters * spectrum)
        lags = np.arange(length)
        is_fed_back = feeds_back & (lags > 0) & (lags < length // 2)
        leaks, feedback = whole * (lags > 0) * ~is_fed_back, whole * is_fed_back
        leaks *= np.abs(leaks) > _ROUNDING / 100 * abs(whole[0])
        variance = np.vdot(taps, taps).real + power * np.vdot(leaks, leaks).real
        scale = whole[0].conj() / max(variance, 1e-300)
        blocks = (self._real(scale * x[:, None, None]) for x in (taps, leaks, feedback))
        return Response((scale * whole[0]).real * np.eye(self.rows), *blocks)


def _error_whitener(weights: Array, gains: Array, power: float) -> Array:
    """At each frequency, the causal filter that takes out what past errors foretell of the next.

    After the LMMSE filter, this is the best decision-feedback equalizer.
    """
    response = weights * gains
    scale = power * response.mean() / max((power * response**2 + weights**2).mean(), 1e-300)
    error = power * (scale * response - 1) ** 2 + (scale * weights) ** 2
    cepstrum = np.fft.ifft(np.log(error + 1e-300))
    cepstrum[0], cepstrum[len(error) // 2 :] = 0, 0
    return np.asarray(np.exp(-np.fft.fft(cepstrum)))


def _distance(shorter: Response, longer: Response) -> float:
    """Between their outputs, for inputs and noise of unit variance, and between their gains."""
    amplitudes = np.array([shorter.amplitude, longer.amplitude]) + 1e-150
    half, added = len(shorter.filter) // 2, len(longer.filter) - len(shorter.filter)
    square = (np.ptp(amplitudes) / amplitudes.max()) ** 2
    for before, after in ((shorter.filter, longer.filter), (shorter.leaks, longer.leaks)):
        padded = np.concatenate(
            [before[:half], np.zeros((added, *before.shape[1:])), before[half:]]
        )
        square += ((padded / amplitudes[0] - after / amplitudes[1]) ** 2).sum()
    return max(float(np.sqrt(square) - _ROUNDING * amplitudes.max()), 0.0)


def _by_interferer(leaks: Array) -> Array:
    """(lags, levels, axes, their levels, their axes) as (levels, interferers, axes, their axes)."""
    lags, levels, axes, others, width = leaks.shape
    return leaks.transpose(1, 0, 3, 2, 4).reshape(levels, lags * others, axes, width)
