"""One long circular block, which is looked at again and again while an equalizer follows it."""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys, distribution_functions, draw_choices, draw_normals
from mixent.methods.isi.equalizer import Belief, Posteriors, axes_of
from mixent.search.filters import Filter

_SYMBOLS = 2**40  # the first child of the block's key that draws symbols; looks count from 0
_NO_LOOK = 1e12  # a variance at which a belief says nothing
_MARGIN = 3.0  # standard errors by which a measured variance must pass the predicted one
_LEAST_VARIANCE = 1e-6  # of the noise after the matched filter; single precision needs some


class Circle:
    """The looks so far add up to the filter's own output at the linear SNR `gain`.

    The equalizer sees only those looks. It is written in terms of its errors, which keeps single
    precision accurate, and its symbols are scaled to a variance of 1 per real axis.
    """

    def __init__(self, part: Filter, length: int, key: Array) -> None:
        self.groups, self.key, self.looks, self.gain = axes_of(part), key, 0, 0.0
        keys = child_keys(key, _SYMBOLS, len(self.groups))[:, None]
        every = np.zeros(length, np.int64)
        self.sent = [
            draw_choices(own, distribution_functions([axes.prior]), every)[0]
            for axes, own in zip(self.groups, keys, strict=True)
        ]
        points = [axes.points[sent] for axes, sent in zip(self.groups, self.sent, strict=True)]
        self.x = np.hstack(points).astype(np.float32)
        self.axes = int(self.x.shape[1])
        shape = part.taps / (np.linalg.norm(part.taps) or 1)
        power = np.abs(np.fft.fft(shape, length)) ** 2 * (part.rows / self.axes)
        shares = np.full(length, 1 / length)  # means over frequency are taken in double precision
        if self.axes == 1:  # real symbols cannot tell a frequency from its mirror
            power = (power + np.roll(power[::-1], 1))[: length // 2 + 1] / 2
            shares = 2 * shares[: len(power)]
            shares[[0, -1]] /= 2
        self.power, self.shares = power.astype(np.float32), shares
        self.noise = np.zeros(len(power), np.complex64)  # after the matched filter
        self.miss, self.variance = self._spectrum(-self.x), 1.0  # of the belief that is passed on
        self.entropy = part.entropy
        self.posteriors = Posteriors(self.groups, Belief(np.zeros_like(self.x), _NO_LOOK))

    def look_again(self, gain: float) -> float:
        """Raise the gain, and return a bound on what that tells per symbol."""
        added = np.float32(gain - self.gain) * self.power
        error, retained = self._filter()
        spread = added * retained * np.float32(self.variance)
        surplus = added * (error.real**2 + error.imag**2) / self.axes - spread
        each = np.log1p(spread, dtype=float) + surplus / (1 + spread)
        self.noise += np.sqrt(added) * self._white_spectrum()
        self.gain, self.looks = gain, self.looks + 1
        self._iterate()
        return self.axes / 2 * float(self.shares @ each)

    def surprise(self) -> float:
        """A bound on the entropy per symbol that the looks have left."""
        return self.posteriors.surprise(self.sent)

    def _filter(self) -> tuple[Array, Array]:
        """The linear estimate's error at each frequency, and the share of the miss that is left."""
        retained = 1 / (1 + np.float32(self.variance * self.gain) * self.power)
        return (self.miss + np.float32(self.variance) * self.noise) * retained, retained

    def _iterate(self) -> None:
        error, retained = self._filter()
        precision = self.gain * float(self.shares @ (self.power * retained))
        kept = float(self.shares @ retained)
        fresh = self._signal(error - np.float32(kept) * self.miss)
        mean = self.x + fresh * np.float32(1 / (self.variance * precision))
        self.posteriors = Posteriors(self.groups, Belief(mean, kept / precision))
        passed, self.entropy = self.posteriors.passed_on()
        self.miss = self._spectrum(passed.mean - self.x)
        least = _LEAST_VARIANCE * kept / precision
        self.variance = max(passed.variance, self._seen_variance(retained), least)

    def _seen_variance(self, retained: Array) -> float:
        """That of the miss as the outputs show it, less a margin. It checks overconfidence."""
        power = np.float32(self.gain) * self.power
        unexplained, weights = self.noise - power * self.miss, retained**2
        excess = (unexplained.real**2 + unexplained.imag**2) / self.axes - power
        heard = self.shares * (weights * power)
        margin = _MARGIN * math.sqrt(float(heard @ heard))
        return (float(self.shares @ (weights * excess)) - margin) / float(heard @ power)

    def _white_spectrum(self) -> Array:
        """That of white noise with a variance of 1 per real axis."""
        key = child_keys(self.key, self.looks)
        white = draw_normals(key, 2 * len(self.power))[0].astype(np.float32)
        if self.axes == 1:  # the first and last frequencies are real, and the others are shared
            white[2:-2] *= 0.5**0.5
            white[[1, -1]] = 0
        return np.asarray(white.view(np.complex64))

    def _spectrum(self, signal: Array) -> Array:
        from scipy import fft

        if self.axes == 1:
            return np.asarray(fft.rfft(signal[:, 0], norm="ortho"))
        return np.asarray(fft.fft(signal.view(np.complex64)[:, 0], norm="ortho"))

    def _signal(self, spectrum: Array) -> Array:
        from scipy import fft

        back = fft.irfft if self.axes == 1 else fft.ifft
        return np.asarray(back(spectrum, norm="ortho").view(np.float32).reshape(self.x.shape))
