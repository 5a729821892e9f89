"""The paths that give error rates with no samples, where every decision is on a line."""

import math
from abc import abstractmethod

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.methods.error_rates.filters import Lines
from mixent.methods.error_rates.gain_laws import GainLaw, gain_law_of
from mixent.methods.error_rates.line import gaussian_errors, line_work
from mixent.methods.error_rates.tails import Interference, interfered_errors, tail_work
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.path import Assumptions, Kind, Path
from mixent.methods.problem import MatrixProblem, Problem
from mixent.metrics.error_rate import ErrorRate
from mixent.sampling.sampler import Averages
from mixent.search.decisions import Decisions

_ROUNDING = 1e-9  # of an error rate, whose exponent magnifies that of the gains
_SMALLEST = 1e-300  # a rate below this is only known to be below it
_KINKS = 1e-6  # of a mean over the gain, since the integrand's slope jumps where a threshold goes
_NUMBER_WORK = 10  # nodes for a number of `line_work`
_QUICK, _MOST_TAIL_WORK = 1e8, 4e8
_PLAIN = "it needs streams that do not interfere, or zero forcing"


def error_rate_of(problem: Problem) -> ErrorRate:
    assert isinstance(problem.quantity, ErrorRate)
    return problem.quantity


def decisions_in(problem: Problem) -> Decisions:
    return error_rate_of(problem).decisions(problem.example)


class _OnLines(Path[Kind]):
    methods = ("quadrature",)
    draws_samples = False
    is_short_cut = True
    quick_work = _QUICK

    def assumptions(self, problem: Kind) -> Assumptions:
        yield bool(problem.quantity.detector), "it is for error rates"
        yield (
            all(
                each.points.shape[1] == 1 and (each.least_distance or not each.entropy)
                for each in decisions_in(problem).levels.alphabets
            ),
            "it needs distinct points whose axes are decided apart, as in PAM and square QAM",
        )


class ErrorFormula(_OnLines[MatrixProblem]):
    name = "Closed form of the errors"
    kind = MatrixProblem

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield from super().assumptions(problem)
        lines = Lines.of(error_rate_of(problem), problem.batch)
        yield lines.are_plain(decisions_in(problem)), _PLAIN

    def cost(self, problem: MatrixProblem) -> float:
        return _amplitude_work(problem)

    def prepare(self, problem: MatrixProblem) -> Averages:
        errors = _errors_at(problem, Lines.of(error_rate_of(problem), problem.batch).amplitude)
        return _exact_rates(problem, errors, 0.0, len(problem) * self.cost(problem))


class Tails(_OnLines[Kind]):
    """Each level's noise and interference have a known generating function."""

    @abstractmethod
    def lines(self, problem: Kind) -> Lines: ...

    def drift(self, problem: Kind) -> float:
        """How far the outputs may be from the receiver's own, in deviations of the noise."""
        return 0.0

    def assumptions(self, problem: Kind) -> Assumptions:
        yield problem.quantity.detector == "filter", "it is for errors behind a filter"
        yield from super().assumptions(problem)
        is_apart = self.lines(problem).are_apart(decisions_in(problem))
        yield is_apart, "errors are fed back, or both axes of a symbol meet the same interference"
        yield not problem.is_drawn, "a drawn matrix is not worth an integral"
        yield self.cost(problem) <= _MOST_TAIL_WORK, "the integral has too many nodes"

    def cost(self, problem: Kind) -> Array:
        levels, lines = decisions_in(problem).levels, self.lines(problem)
        return tail_work(levels, lines.variance, lines.leak)

    def prepare(self, problem: Kind) -> Averages:
        decisions, lines = decisions_in(problem), self.lines(problem)
        levels, by_kind, slack = decisions.levels, [], np.zeros(len(problem))
        kinds = np.resize(levels.kind, lines.leak.shape[2])
        for kind, alphabet in enumerate(levels.alphabets):
            own, rates = np.flatnonzero(levels.kind == kind), []
            for row, level in ((row, level) for row in range(len(problem)) for level in own):
                leak = lines.leak[row, level]
                sources = [
                    (other, leak[(kinds == number) & (leak != 0), None])
                    for number, other in enumerate(levels.alphabets)
                ]
                noise = Interference(lines.variance[row, level], sources)
                amplitude = lines.amplitude[row, level]
                found, error = interfered_errors(alphabet, amplitude, noise, decisions.counts_bits)
                rates.append(found)
                slack[row] += error * found.size * decisions.level_share[level]
            by_kind.append(np.reshape(rates, (len(problem), len(own), rates[0].size)))
        errors = decisions.of_levels(by_kind)
        rate = decisions.rate(errors)
        slack += rate * sensitivity(rate) * self.drift(problem)
        return _exact_rates(problem, errors, slack, float(self.cost(problem).sum()))


class ErrorTails(Tails[MatrixProblem]):
    name = "Tails behind a filter"
    kind = MatrixProblem

    def lines(self, problem: MatrixProblem) -> Lines:
        return Lines.of(error_rate_of(problem), problem.batch)


class MeanOfErrorFormulas(_OnLines[FadingProblem]):
    """Over a stack, or over the known law of each stream's gain."""

    name = "Mean of the errors' closed form"
    kind = FadingProblem
    quick_work = 10 * _QUICK

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        yield from super().assumptions(problem)
        if callable(problem.channel.source):
            yield _law(problem, 0) is not None, "the law of a stream's gain is not known"
            return
        yield problem.ensemble is not None, "there are too many matrices to go through"
        assert problem.ensemble is not None
        quantity, decisions = error_rate_of(problem), decisions_in(problem)
        blocks = map(problem.ensemble.blocks, problem.snr)
        holds = [
            all(Lines.of(quantity, b).are_plain(decisions).all() for _, b in x) for x in blocks
        ]
        yield np.array(holds), _PLAIN

    def cost(self, problem: FadingProblem) -> Array:
        if not callable(problem.channel.source):
            return np.full(len(problem), len(problem.channel.source) * _amplitude_work(problem))
        laws = (_law(problem, snr) for snr in problem.snr)
        return np.array([law.distinct_nodes * _amplitude_work(problem) for law in laws if law])

    def prepare(self, problem: FadingProblem) -> Averages:
        errors, slack = zip(*(_mean(problem, float(snr)) for snr in problem.snr), strict=True)
        work = float(self.cost(problem).sum())
        return _exact_rates(problem, np.array(errors), np.array(slack), work)


def only_limits(problem: Problem, advice: str) -> Averages:
    """The result of a path that can add nothing to the certain limits."""
    (floor, ceiling), decisions = problem.limits, decisions_in(problem)
    found = Averages.certain(floor, ceiling, (floor + ceiling) / 2, advice)
    found.extras = decisions.terms(np.outer(found.value, np.ones(len(decisions))))
    return found


def sensitivity(rate: Array | float) -> Array:
    """At least the relative change of a Gaussian tail with that of its argument."""
    return np.asarray(2 - 2 * np.log(np.clip(rate, _SMALLEST, 1)))


def _mean(problem: FadingProblem, snr: float) -> tuple[Array, float]:
    """Each decision's rate, and the error of their mean: a rule of twice the step shows it."""
    if law := _law(problem, snr):
        amplitude, weights = law.nodes()
        errors = _errors_at(problem, amplitude)
        rates = decisions_in(problem).rate(errors)
        fine, coarse = weights @ rates, 2 * weights[::2] @ rates[::2]
        return weights @ errors, max(2 * math.fabs(fine - coarse), _KINKS * fine)
    assert problem.ensemble is not None
    each = [
        weights @ _errors_at(problem, Lines.of(error_rate_of(problem), batch).amplitude)
        for weights, batch in problem.ensemble.blocks(snr)
    ]
    return np.sum(each, axis=0), 0.0


def _law(problem: FadingProblem, snr: float) -> GainLaw | None:
    return gain_law_of(problem.channel, snr, error_rate_of(problem), problem.example)


def _errors_at(problem: Problem, amplitude: Array) -> Array:
    """Of each decision, from each level's amplitude in Gaussian noise."""
    decisions, is_best = decisions_in(problem), problem.quantity.detector == "best"
    levels, counts_bits = decisions.levels, decisions.counts_bits
    each = [
        gaussian_errors(alphabet, amplitude[:, levels.kind == kind], counts_bits, is_best)
        for kind, alphabet in enumerate(levels.alphabets)
    ]
    return decisions.of_levels(each)


def _amplitude_work(problem: Problem) -> float:
    decisions, is_best = decisions_in(problem), problem.quantity.detector == "best"
    each = [line_work(a, is_best and decisions.counts_bits) for a in decisions.levels.alphabets]
    return _NUMBER_WORK * float(np.array(each)[decisions.levels.kind].sum())


def _exact_rates(problem: Problem, errors: Array, slack: Array | float, work: float) -> Averages:
    """From each decision's rate, and a bound on the error of their mean."""
    decisions = decisions_in(problem)
    value = decisions.rate(errors)
    slack = slack + _ROUNDING * value + _SMALLEST
    found = Averages.certain(np.maximum(value - slack, 0), value + slack, value, RAISE_TOL)
    found.extras, found.work = decisions.terms(errors), work
    return found
