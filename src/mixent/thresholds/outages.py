"""Choosing the way to an outage at each SNR: an integral, a count, or a weighted count."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.options import problem_keys
from mixent.evaluation.rates import Rate
from mixent.metrics.quantity import Quantity
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of
from mixent.sampling.sampler import Averages, Outcome
from mixent.thresholds.decisions import Question
from mixent.thresholds.outage_count import OutageCount, Share
from mixent.thresholds.outage_integral import OutageIntegral, gains_of
from mixent.thresholds.plain_counts import FixedDraws, PlainDraws, WholeStack
from mixent.thresholds.proposal import LEAST_WEIGHT, Basis, basis_of
from mixent.thresholds.weighted_count import BEYOND_USE, WeightedDraws

_MATRIX_STREAM = 2**62  # the problem number that keys the draws of H, clear of all others
_ROUGH = 0.01  # the half-width to which every outage is counted before any is weighted
_RARE = 0.08  # a commoner outage gains little from weights
_WORTH_WEIGHTS = 3000  # plain draws, which take about as long as a weighted count
_IN_VAIN = 1 / 12  # of the work limit, after which a count that cannot reach its aim ends
_LEAST_SEEN = 4  # outages, which show that the aim is within reach at that point
_LARGE = 128  # entries of H, from which weights take seconds and cannot reach the rarest outages
_UNSATURATED = 0.85  # of the entropy
_FEW, _DROPS, _DROP = 32, 40, 2.0  # matrices, steps, and the least dB of each, to get below that
_INTEGRAL, _COUNT, _WEIGHTS = "Law of the gains", OutageCount.name, WeightedDraws.name


class Outages:
    """`metric` is the joint receiver's, and `control` this receiver's rate of Gaussian inputs.

    The work goes on towards a half-width of `aim` times the value, if that is finer than `tol`.
    """

    def __init__(
        self, job: Job, rate: Rate, target: float, metric: Quantity, control: Quantity, aim: float
    ) -> None:
        assert isinstance(rate.channel, FadingChannel)
        self.job, self.channel, self.rate, self.target = job, rate.channel, rate, target
        self.settings, self.aim = replace(job.request.settings, scale=0.0), aim
        self.control = control if gaussian_model_of(self.channel) else None
        self.key = problem_keys(job.request.seed, np.array([_MATRIX_STREAM]))
        self.notes = dict.fromkeys((_INTEGRAL, _COUNT, _WEIGHTS), "")
        self.integral, method = None, job.request.method
        if self.settings.samples or not (method.is_automatic or method.name == "quadrature"):
            self._pass_over(_INTEGRAL, "samples or another method were asked for")
        elif gains := gains_of(self.channel, rate):
            self.integral = OutageIntegral(gains, metric, target)
        else:
            self._pass_over(_INTEGRAL, "it needs streams that fade apart, by a known law")

    @property
    def paths(self) -> dict[str, str]:
        """For `Estimate.paths`."""
        return {
            name: note or "not used, since it was not needed" for name, note in self.notes.items()
        }

    def at(self, snr: float, span: tuple[float, float]) -> Averages:
        """`span` is the start and the length of this SNR's part of the progress."""
        evaluator, asked = Evaluator(self.job), (self.target, self.job.request.method)
        question = Question(
            example_of(self.channel),
            snr,
            self.rate.quantity,
            *asked,
            evaluator,
            self.settings.budget,
        )
        self._span = span
        if self.target >= self.rate.entropy:  # no finite SNR carries the whole source entropy
            return self._row(Share(1, 1, 1))
        found = self._integrated(snr)
        if found is None or found.width > 2 * self._goal(found.value):
            count, counted = self._counted(question)
            if found is None or counted.width < found.width:
                self._pass_over(_INTEGRAL, "its bounds were too far apart")
                self.notes[count.name] = "answered"
                self._report(1)
                return self._row(counted, count)
        self.notes[_INTEGRAL] = "answered"
        self._report(1)
        return self._row(found)

    def _report(self, done: float) -> None:
        if self.job.report:
            self.job.report(self._span[0] + self._span[1] * done)

    def _goal(self, value: float) -> float:
        accepted = float(self.settings.accepted(value))
        return min(accepted, self.aim * value) if self.aim else accepted

    def _integrated(self, snr: float) -> Share | None:
        found = None
        for steps in self.integral.grids if self.integral else ():
            assert self.integral is not None
            lower, upper = self.integral.bounds(snr, steps)
            found = Share(lower, upper, (lower + upper) / 2)
            if found.width <= 2 * self._goal(found.value):
                break
        return found

    def _counted(self, question: Question) -> tuple[OutageCount, Share]:
        asked = question, self.settings.confidence, self._goal
        count: OutageCount
        if self.settings.samples:
            self._pass_over(_WEIGHTS, "a number of samples was asked for")
            count = FixedDraws(*asked, self.channel, self.key)
            count.first = self.settings.samples
        elif callable(self.channel.source):
            return self._drawn(PlainDraws(*asked, self.channel, self.key, self.control))
        else:
            self._pass_over(_WEIGHTS, "a stack is counted whole")
            count = WholeStack(*asked)
        return count, count.run(self._goal, self._report)

    def _drawn(self, plain: PlainDraws) -> tuple[OutageCount, Share]:
        """The rough count comes first, so that there is an answer even if the weights fail."""
        question = plain.question
        found = plain.run(lambda value: max(self._goal(value), _ROUGH), lambda _: None)
        more = len(plain.decisions) * ((found.width / 2 / self._goal(found.value)) ** 2 - 1)
        is_rare = found.value < _RARE and more > _WORTH_WEIGHTS
        if is_rare and self._basis and self.aim and (guess := self._beyond_use(plain)):
            self._pass_over(_WEIGHTS, "the outage seems too rare for them, and no rtol was given")
            return plain, found._replace(value=guess)
        if is_rare and self._basis and question.left > question.budget / 2:
            rng = np.random.default_rng(self.key)
            weighted = WeightedDraws(question, plain.confidence, self._goal, self._basis, rng)
            better = weighted.run(
                lambda value: 1 if self.aim and weighted.is_in_vain else self._goal(value),
                self._report,
            )
            if better.width < found.width:
                return weighted, better
            self._pass_over(_WEIGHTS, "too few of its draws held the weight")
            is_guide = found.lower <= better.value < found.value
            return plain, found._replace(value=better.value) if is_guide else found
        if is_rare and not self._basis:
            self._pass_over(_WEIGHTS, "it needs a catalogue model of up to 8,192 entries")

        def goal(value: float) -> float:
            is_in_vain = question.evaluator.spent > _IN_VAIN * question.budget
            is_in_vain &= plain.decisions.is_short.sum() < _LEAST_SEEN
            return float(self.settings.accepted(value)) if is_in_vain else self._goal(value)

        return plain, plain.run(goal, self._report)

    def _beyond_use(self, plain: PlainDraws) -> float:
        """A guess at the outage of a large channel, if that is too rare to seek, or else 0.

        Its rate is nearly normal until it saturates, and an outage only gets rarer with the SNR.
        """
        question, rates = plain.question, plain.decisions.rates
        if math.prod(question.channel.H.shape) < _LARGE or plain.decisions.sides()[2].any():
            return 0.0
        matrices = plain.matrices(0, _FEW)
        most, work = min(_UNSATURATED * self.rate.entropy, 2 * self.target), question.budget / 200
        for _ in range(_DROPS):
            if rates.mean() < most:
                deviations = (rates.mean() - self.target) / max(rates.std(), 1e-9)
                guess = max(math.erfc(deviations / math.sqrt(2)) / 2, LEAST_WEIGHT)
                return guess * (guess < BEYOND_USE)
            drop = max(10 * math.log10(rates.mean() / most), 0) + _DROP
            question = replace(question, snr=question.snr - drop)
            rates = question.guesses(matrices, work)[0]
        return 0.0

    @cached_property
    def _basis(self) -> Basis | None:
        return basis_of(self.channel)

    def _pass_over(self, name: str, reason: str) -> None:
        self.notes[name] = self.notes[name] or f"not used, since {reason}"

    def _row(self, found: Share, count: OutageCount | None = None) -> Averages:
        samples, nodes, outcome, advice = 0, 0.0, Outcome.GAP, ""
        if count:
            decisions = count.decisions
            samples, nodes = len(decisions), decisions.nodes / max(decisions.samples, 1)
            outcome, advice = decisions.outcome, decisions.advice
        if found.width <= 2 * self.settings.accepted(found.value):
            outcome = Outcome.MET
        row = *map(float, found), samples, nodes, outcome
        low, high, value, error, drawn, mean_nodes, ending = (np.array([x]) for x in row)
        return Averages(low, high, value, error, drawn, mean_nodes, ending, advice=advice)
