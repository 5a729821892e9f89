"""One column of the signal beside its linear estimate, by a filter that bad rows do not sway."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.inspection.paths import SAMPLE, best_path, change_penalty
from mixent.recordings.rows import listed, runs_in, sample_of, spread_over, take
from mixent.recordings.significance import energy
from mixent.recordings.symbols import RecordedSymbols

WILD = 8  # times the usual noise; Gaussian noise tops that a few times in 10^6
_TRIMMINGS = 5
_MOST_WINDOWS, _SHORTEST_WINDOW = 32, 48
_LEAST_SCORE = -3.0  # of one row, so that a few wild ones make no stretch


def harmless_noise(data: RecordedSymbols) -> float:
    """A share of the signal's power, in noise, at which no constellation here makes errors."""
    most = max(len(c) ** (1 if c.points.imag.any() else 2) for c in data.constellations)
    return 1 / (30 * most)


def usual_noise(energies: Array) -> Array:
    """What 90% of the tame rows stay below, along the last axis. Nearly half may be wild.

    For real Gaussian noise that is six times the median, and for complex noise less.
    """
    median, most = np.quantile(energies, [0.5, 0.9], axis=-1, keepdims=True)
    return np.asarray(np.minimum(most, 6 * median))


@dataclass(frozen=True, eq=False)
class Filter:
    """`received @ weights + offset` is `gain` times the signal, plus noise."""

    weights: Array
    offset: Array
    gain: Array
    noise: Array  # its power
    power: Array  # of the signal


def fit_filters(signal: Array, received: Array) -> Filter:
    """One for each window of `signal`, (windows, rows), by least squares without the wild rows."""
    # Rows that are far too loud go first, or the filter would shun their receiver for good.
    energies = energy(received - received.mean(axis=1, keepdims=True)).mT
    loudness = (energies / (usual_noise(energies) + 1e-100)).max(axis=1)
    is_kept = loudness <= np.maximum(np.median(loudness, axis=1, keepdims=True), WILD)
    for _ in range(_TRIMMINGS):
        shares = (is_kept / is_kept.sum(axis=1, keepdims=True))[:, None]
        x_mean, y_mean = (shares @ signal[..., None])[:, 0], shares @ received
        x, y = signal - x_mean, received - y_mean
        weighted = y.conj().mT * shares
        gram, cross = weighted @ y, weighted @ x[..., None]
        spread = np.sqrt(gram.diagonal(0, 1, 2).real)[..., None] + 1e-150
        ridged = gram / spread / spread.mT + 1e-10 * np.eye(y.shape[2])
        weights = np.linalg.solve(ridged, cross / spread) / spread
        power = (shares[:, 0] * energy(x)).sum(axis=1) + 1e-150
        gain = ((cross.conj() * weights).sum(axis=(1, 2)).real / power).clip(0, 1)
        noise = energy((y @ weights)[..., 0] - gain[:, None] * x)
        was_kept, is_kept = is_kept, noise <= WILD * usual_noise(noise)
        if (is_kept == was_kept).all():
            break
    offset = gain * x_mean[:, 0] - (y_mean @ weights)[:, 0, 0]
    return Filter(weights[..., 0], offset, gain, (shares[:, 0] * noise).sum(axis=1), power)


def _chosen(filters: Filter, index: int) -> Filter:
    return Filter(*(each[index] for each in vars(filters).values()))


def filter_of_best_window(signal: Array, received: Array) -> Filter:
    """From the stretch that is surest to be good: a short one at high SNR, a long one at low."""
    count, receivers = received.shape
    width, found = min(max(_SHORTEST_WINDOW, 8 * receivers), count), []
    while width <= min(count, SAMPLE):
        windows = min(_MOST_WINDOWS, 2 * count // width, max(SAMPLE // width, 3))
        rows = np.linspace(0, count - width, windows).astype(int)[:, None] + np.arange(width)
        filters = fit_filters(signal[rows], received[rows])
        amplitude = np.sqrt(filters.gain / (1 - filters.gain + 1e-12))
        sure = amplitude - (receivers**0.5 + 3) * np.sqrt((1 + amplitude**2 / 2) / width)
        found.append((sure.max(), _chosen(filters, int(sure.argmax()))))
        width *= 6
    return max(found, key=lambda each: each[0])[1]


def filter_of_rows(signal: Array, received: Array, is_good: Array) -> Filter:
    rows = sample_of(is_good, SAMPLE)
    return _chosen(fit_filters(signal[None, rows], received[None, rows]), 0)


def centred_signal(data: RecordedSymbols) -> Array:
    """Its columns, (columns, n), less their means under the constellations' probabilities."""
    signal = np.ascontiguousarray(data.signal(range(len(data))).T)
    if data.H is None:
        means = np.concatenate([np.ravel(c.probabilities @ c.points) for c in data.constellations])
        signal -= (means if data.is_complex else means.real)[:, None]
    return signal


@dataclass(frozen=True, eq=False)
class Estimated:
    """`estimate` is `filter.gain` times `signal`, plus noise."""

    signal: Array
    estimate: Array
    filter: Filter

    @classmethod
    def by(cls, filter: Filter, signal: Array, received: Array) -> "Estimated":
        estimate = received.dot(filter.weights)
        estimate += filter.offset
        return cls(signal, estimate, filter)

    @cached_property
    def error(self) -> Array:
        return np.asarray(self.estimate - self.filter.gain * self.signal)

    @cached_property
    def noise(self) -> Array:
        """The energy of each row's error."""
        return energy(self.error)

    @property
    def power(self) -> float:
        """Of the signal's part in the estimate."""
        return float(self.filter.gain**2 * self.filter.power)

    def change_penalty(self, is_good: Array, columns: int) -> float:
        """Bursts hardly sway the correlation of the errors themselves, so all rows measure it."""
        rows = listed(spread_over(range(len(is_good) - 1), SAMPLE))
        limit = 4 * np.quantile(self.noise[sample_of(is_good, SAMPLE)], 0.9) + 1e-150
        first, second = (
            self.error[own] / np.sqrt(np.maximum(self.noise[own], limit))
            for own in (rows, rows + 1)
        )
        correlation = abs(np.vdot(first, second)) ** 2 / (
            energy(first).sum() * energy(second).sum() or 1
        )
        return change_penalty(self.noise, is_good, columns, float(correlation))

    def turns(self, order: int, least_noise: float, penalty: float) -> Array:
        """By how many steps of a circle in `order` each row is turned, or -1 if it holds no signal.

        Each turn scores the row's information density, for noise of at least `least_noise` times
        the signal's power. Having no signal scores 0.
        """
        noise = max(float(self.filter.noise), least_noise * self.power, 1e-150)
        total, gain = noise + self.power, float(self.filter.gain)
        values = np.empty((3, len(self.signal)))
        for rows in runs_in(range(len(self.signal))):
            x, z = take(self.signal, rows), take(self.estimate, rows)
            product, own = z * x.conj(), take(values.T, rows).T
            own[0] = np.log(total / noise) + energy(z) * (1 / total - 1 / noise)
            own[0] -= energy(x) * (gain**2 / noise)
            own[1], own[2] = product.real, product.imag
        steps = 2 * gain / noise * np.exp(2j * np.pi * np.arange(order) / order)
        weights = np.vstack([np.zeros(3), np.c_[np.ones(order), steps.real, steps.imag]])
        weights /= 1 if np.iscomplexobj(self.estimate) else 2
        return best_path(values, weights, penalty, _LEAST_SCORE) - 1
