"""Sampling the losses of demappers that follow a linear filter."""

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.linear_sampler import LinearSampler
from mixent.metrics.terms import decisions, terms_of
from mixent.receivers.equalizers import Equalizer
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.alphabets import Alphabet
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.search_trees import runs_of
from mixent.search.streams import Streams

_MOST_SURPRISE = 15.0  # nats; a point that is rarer adds too little to the mean to matter


class Demapper(LinearSampler):
    """In the coordinates x of the levels, an output is `gain @ x + w`. The demapper scores the
    point at the distance e from the sent one by `e @ w - e @ gain @ e / 2`, plus its log prior."""

    advice = "Raise tol."

    def __init__(
        self, batch: Batch, levels: Levels, equalizer: Equalizer, of: Streams, settings: Settings
    ) -> None:
        super().__init__(batch, levels, settings)
        self.terms = terms_of(levels, batch.constellations, of)
        basis = levels.expand(np.eye(levels.columns))
        leak, self.gain = basis @ equalizer.leak @ basis.T, basis @ equalizer.gain @ basis.T
        self.mixing = np.concatenate([basis @ equalizer.filter, leak], axis=2)  # [n, x] to w
        self.variance = (self.mixing**2).sum(axis=2)
        self.snr = np.einsum("pii->pi", self.gain).clip(0)
        self.rare_event_size = self._tail(np.isin(levels.stream, of)[levels.level_of_column])
        self.nodes = float(sum(len(a.points) * len(here) for a, here in self.terms.kinds))
        scores = sum(len(here) * len(a.points) * len(decisions(a)) for a, here in self.terms.kinds)
        self.footprint += 6 * int(self.nodes) * int(levels.widths.max()) + 8 * len(
            self.terms.stream
        )
        self.costs = np.array([[20.0 * len(levels) + 4 * scores + self.mixing[0].size / 16]])

    def __call__(self, draws: Draws) -> Samples:
        points, noise = self.draw(draws)
        symbols = self.levels.symbols(points)
        sources = np.hstack([noise, self.levels.coordinates(symbols)])
        errors = np.empty((len(noise), self.levels.columns))
        for start, end in runs_of(draws.problem):
            errors[start:end] = sources[start:end] @ self.mixing[draws.problem[start]].T
        each_loss, each_control = [], []
        for alphabet, here in self.terms.kinds:
            columns = self.levels.first_column[here, None] + np.arange(alphabet.points.shape[1])
            parts = alphabet, symbols[:, here], errors[:, columns]
            gain = self.gain[:, columns[:, :, None], columns[:, None]][draws.problem]
            each_loss.append(_losses(*parts, gain))
            snr, variance = (x[:, columns][draws.problem] for x in (self.snr, self.variance))
            each_control.append(_controls(*parts, snr, variance, self.levels.spacings[here[0]]))
        control = np.hstack(each_control) * self.levels.has_light_tails
        losses = np.hstack(each_loss) + control
        rate, work = self.terms.rate(losses), float(self.costs[0, 0])
        terms = self.terms.split(losses)
        return Samples([rate, rate], [control.sum(axis=1)], self.nodes, work, terms=terms)

    def _tail(self, counts: Array) -> Array:
        """The loss at a level is at most its surprise plus w^2 / (2 snr). Summed over the levels,
        the tail of that has the scale of the largest eigenvalue of the covariance of w / sqrt(snr).
        To this add what one stream's farthest point can cause. A weak signal scales it all down."""
        levels = self.levels
        scale = np.sqrt(np.maximum(np.maximum(self.snr, self.variance / 2), 1e-300))
        mixing = (self.mixing / scale[:, :, None])[:, counts]
        eigenvalue = np.abs(mixing @ mixing.mT).sum(axis=2).max(axis=1)  # Gershgorin's bound
        peak = (
            (levels.tables.points**2).sum(axis=2).max(axis=1)[levels.kind][levels.level_of_column]
        )
        outlier = ((mixing[:, :, self.rows :] ** 2).sum(axis=1) * peak).max(axis=1) / 2
        surprise = max(float(np.ptp(np.log(a.probabilities))) for a, _ in self.terms.kinds)
        size = 2 * eigenvalue + outlier + min(surprise, _MOST_SURPRISE)
        return np.asarray(size * np.minimum((self.snr * peak)[:, counts].sum(axis=1), 1))


def _losses(alphabet: Alphabet, sent: Array, errors: Array, gain: Array) -> Array:
    """Minus the log of the probability that the demapper gives to each sent symbol or bit."""
    apart = alphabet.points[:, None, None] - alphabet.points[sent]  # (M, samples, levels, width)
    pull = errors - np.einsum("nlij,mnlj->mnli", gain, apart) / 2
    scores = np.einsum("mnli,mnli->mnl", apart, pull)
    scores += np.log(alphabet.probabilities)[:, None, None]
    if alphabet.labels.size:
        is_right = (bit[:, None, None] == bit[sent] for bit in alphabet.labels.T)
        right = np.stack([_log_sum(np.where(mask, scores, -np.inf)) for mask in is_right], axis=2)
    else:
        right = np.log(alphabet.probabilities)[sent, None]
    return np.asarray((_log_sum(scores)[:, :, None] - right).reshape(len(sent), -1))


def _controls(
    alphabet: Alphabet, sent: Array, errors: Array, snr: Array, variance: Array, spacing: float
) -> Array:
    """For each decision, the information density of a Gaussian input, less its exact mean.

    The symbol is replaced by its mean given the decision. The weight falls as the points separate.
    """
    weight, mass, each = np.exp(-snr * spacing**2 / 8) / (1 + snr), alphabet.probabilities, []
    for value in decisions(alphabet):
        sums = np.stack([np.bincount(value, mass * axis) for axis in alphabet.points.T], axis=1)
        means = sums[value] / np.bincount(value, mass)[value, None]
        power, mean = mass @ means**2, means[sent]
        density = mean * errors + (snr * (mean**2 - power) - power * (errors**2 - variance)) / 2
        each.append((weight * density).sum(axis=2))
    return np.stack(each, axis=2).reshape(len(sent), -1)


def _log_sum(scores: Array) -> Array:
    """Over the first axis. Clipping keeps exp away from its slow path near underflow."""
    top = scores.max(axis=0)
    return np.asarray(top + np.log(np.exp(np.maximum(scores - top, -60)).sum(axis=0)))
