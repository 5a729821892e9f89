"""Sampling the losses of demappers that follow a linear filter."""

from typing import cast

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array, row_by_row
from mixent.methods.linear_sampler import LinearSampler
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem
from mixent.metrics.terms import decisions
from mixent.receivers.linear import Linear
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.alphabets import Alphabet
from mixent.search.batch import Batch
from mixent.search.search_trees import runs_of

_FAINTEST = 700.0  # nats below the best score
_RARE_EVENT, _VARIANCE = 5.0, 0.1  # usual for a sample, and for each of its levels


class SampledDemapper(Path[MatrixProblem]):
    """The demapper sums over one stream's points, which leaves nothing to prune."""

    name = "Sampled demapper"
    kind = MatrixProblem
    methods = ("exact", "sandwich")
    names_result = False

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield isinstance(problem.quantity, Linear), "it is for linear receivers"

    def cost(self, problem: MatrixProblem) -> Array:
        levels, receiver = problem.quantity.levels(problem.batch), cast(Linear, problem.quantity)
        samples = problem.samples
        if not (problem.is_drawn or problem.settings.samples):
            samples = 4 * (_RARE_EVENT / problem.goal + _VARIANCE * len(levels) / problem.goal**2)
        return samples * _sample_work(problem.batch, receiver)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return Demapper(problem.batch, cast(Linear, problem.quantity), problem.settings)


class Demapper(LinearSampler):
    """In the coordinates x of the levels, an output is `gain @ x + w`. The demapper scores the
    point at the distance e from the sent one by `e @ w - e @ gain @ e / 2`, plus its log prior."""

    advice = RAISE_TOL

    def __init__(self, batch: Batch, receiver: Linear, settings: Settings) -> None:
        levels, outputs = receiver.levels(batch), receiver.outputs(batch)
        super().__init__(batch, levels, settings, receiver)
        self.terms, (self.gain, self.mixing) = receiver.terms(batch), outputs
        self.snr, self.variance = outputs.snr, outputs.variance
        self.nodes = float(sum(len(a.points) * len(here) for a, here in self.terms.kinds))
        self.footprint += 6 * int(self.nodes) * int(levels.widths.max()) + 8 * len(
            self.terms.stream
        )
        self.costs = np.array([[_sample_work(batch, receiver)]])

    def __call__(self, draws: Draws) -> Samples:
        points, noise = self.draw(draws)
        symbols = self.levels.symbols(points)
        sources = np.hstack([noise, self.levels.coordinates(symbols)])
        errors = np.empty((len(noise), self.levels.columns))
        for start, end in runs_of(draws.problem):
            errors[start:end] = row_by_row(sources[start:end], self.mixing[draws.problem[start]].T)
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


def _sample_work(batch: Batch, receiver: Linear) -> float:
    levels, kinds = receiver.levels(batch), receiver.terms(batch).kinds
    scores = sum(len(here) * len(a.points) * len(decisions(a)) for a, here in kinds)
    mixing = levels.columns * (levels.columns + batch.noise.rows)
    return 20.0 * len(levels) + 4 * scores + mixing / 16


def _losses(alphabet: Alphabet, sent: Array, errors: Array, gain: Array) -> Array:
    """Minus the log of the probability that the demapper gives to each sent symbol or bit."""
    apart = alphabet.points[:, None, None] - alphabet.points[sent]  # (M, samples, levels, width)
    pull = errors - sum(gain[..., j] * apart[..., j, None] for j in range(gain.shape[-1])) / 2
    scores = sum(apart[..., j] * pull[..., j] for j in range(gain.shape[-1]))
    log_prior = np.log(alphabet.probabilities)
    scores += log_prior[:, None, None]
    top = scores.max(axis=0)
    # The clip keeps exp away from its slow path near underflow.
    weights, right = np.exp(np.maximum(scores - top, -_FAINTEST)), log_prior[sent] - top
    if alphabet.labels.size:
        sums = (
            np.where(bit[sent], sum(weights[bit == 1]), sum(weights[bit == 0]))
            for bit in alphabet.labels.T
        )
        right = np.log(list(sums))
        for bit, *at in np.argwhere(right < 50 - _FAINTEST):  # where the clip would show
            is_right = alphabet.labels[:, bit] == alphabet.labels[sent[*at], bit]
            right[bit, *at] = np.logaddexp.reduce(scores[is_right, *at]) - top[*at]
    losses = np.log(sum(weights)) - right.reshape(-1, *sent.shape)
    return np.asarray(losses.transpose(1, 2, 0).reshape(len(sent), -1))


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
