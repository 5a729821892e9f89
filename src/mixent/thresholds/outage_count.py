"""The share of a fading channel's matrices that fall short of a rate, with its interval."""

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.options import problem_keys
from mixent.inputs.draws import child_keys
from mixent.models.channel import block_size, stack_of
from mixent.models.fading_channel import FadingChannel, draw_matrices, example_of
from mixent.sampling.sampler import Averages, Outcome
from mixent.thresholds.decisions import Decisions, Question

_MATRIX_STREAM = 2**62  # the problem number that keys the draws of H, clear of all others
_FIRST_DRAWS = 256  # enough for a rough share, from which to plan the rest
_DRAW_WORK = 2e4  # of drawing and factoring one small matrix
_DRAWS_BUDGET = 1 / 2  # of the work limit; the rest is kept for undecided matrices
_FIRST_LOOKS_BUDGET = 1 / 4  # of the work limit, for one round of draws
_SAMPLING_SHARE = 0.65  # of the width; undecided matrices may take the rest
_SETTLED = 1.25  # the width, over that of the draws alone, at which closer looks stop paying
_GROWTH_POWER = 1.8  # the width falls as the root of the draws, so just under 2 stops short
_GROWTH = (0.05, 7)  # the least and most new draws in a round, over those so far
_MISS_SHARE = 0.1  # of the tolerance, of one matrix, and of the allowed misses: for wrong verdicts


class OutageCount:
    """Draws matrices and looks closer at undecided ones, whichever narrows the interval."""

    def __init__(self, job: Job, channel: FadingChannel, question: Question) -> None:
        self.channel, self.evaluator, self.settings = channel, Evaluator(job), job.request.settings
        self.key = problem_keys(job.request.seed, np.array([_MATRIX_STREAM]))
        self.is_drawn = callable(channel.source) or bool(self.settings.samples)
        method = job.request.method
        self.verdicts = Decisions(question, self.evaluator, method, self.settings, self._miss())
        self.total = 0

    def run(self, span: tuple[float, float]) -> Averages:
        """`span` is the start and the length of this run's part of the progress."""
        verdicts, fixed, width = self.verdicts, self.settings.samples, 2 * self.settings.tol
        is_open = self.is_drawn and not fixed
        self._add((fixed or _FIRST_DRAWS) if self.is_drawn else len(self._stack))
        while True:
            lower, upper = self._interval(verdicts.short, verdicts.at_most_short)
            self.evaluator.report(span[0] + span[1] * width / max(upper - lower, width))
            sampling = float(np.ptp(self._interval(verdicts.likely_short, verdicts.likely_short)))
            goal = width if is_open else max(0 if fixed else width, _SETTLED * sampling)
            to_decide = (upper - lower - goal) * self.total
            if fixed:  # a rare outage's lower end is small beside the width, but matters as much
                to_decide = max(to_decide, verdicts.likely_short / _SETTLED - verdicts.short)
            if to_decide <= 0:
                verdicts.outcome = Outcome.FIXED_SAMPLES if fixed else Outcome.GAP
                break
            if more := is_open and self._more_draws(sampling):
                self._add(more)
            elif not verdicts.refine(to_decide):
                break
        share = verdicts.likely_short / self.total
        stderr = np.sqrt(share * (1 - share) / self.total) * self.is_drawn
        outcome = Outcome.MET if upper - lower <= width else verdicts.outcome
        nodes = verdicts.nodes / max(verdicts.samples, 1)
        row = lower, upper, share, stderr, self.total, nodes, outcome
        low, high, value, error, samples, mean_nodes, ending = (np.array([x]) for x in row)
        return Averages(
            low, high, value, error, samples, mean_nodes, ending, advice=verdicts.advice
        )

    @property
    def _stack(self) -> Array:
        return stack_of(example_of(self.channel))

    def _miss(self) -> float:
        """A chance of misjudging one matrix whose allowance hardly widens the interval."""
        tol, risk = self.settings.tol, 1 - self.settings.confidence
        miss = _MISS_SHARE * min(tol, risk, 1 / (self.settings.samples or 1))
        if not self.is_drawn and _MISS_SHARE * tol * len(self._stack) < 1:
            return min(miss, risk / len(self._stack))  # too few to allow for even one
        return miss

    def _interval(self, fewest: int, most: int) -> tuple[float, float]:
        """For between `fewest` and `most` matrices found short, of which a few may be misjudged."""
        from scipy.special import betaincinv

        total, risk = self.total, 1 - self.settings.confidence
        if self.verdicts.samples:  # integrals misjudge nothing
            misjudging = risk * (_MISS_SHARE if self.is_drawn else 1)
            wrong = _binomial_quantile(self.verdicts.doubtful, self.verdicts.miss, misjudging)
            fewest, most, risk = max(fewest - wrong, 0), min(most + wrong, total), risk - misjudging
        if not self.is_drawn:
            return fewest / total, most / total
        # Clopper and Pearson's interval.
        lower = float(betaincinv(fewest, total - fewest + 1, risk / 2)) if fewest else 0.0
        upper = float(betaincinv(most + 1, total - most, 1 - risk / 2)) if most < total else 1.0
        return lower, upper

    def _more_draws(self, sampling: float) -> int:
        """How many are called for and can be afforded."""
        is_shared = len(self.verdicts.undecided.number) > 0
        room = 2 * self.settings.tol * (_SAMPLING_SHARE if is_shared else 1)
        if sampling <= room:
            return 0
        spent = self.evaluator.spent + _DRAW_WORK * self.total
        wanted = self.total * np.clip((sampling / room) ** _GROWTH_POWER - 1, *_GROWTH)
        affordable = (self.settings.budget * _DRAWS_BUDGET - spent) * self.total / spent
        if affordable < wanted:
            self.verdicts.outcome = Outcome.OUT_OF_WORK
        return int(min(wanted, affordable)) if affordable > _GROWTH[0] * self.total else 0

    def _add(self, count: int) -> None:
        end, size = self.total + count, block_size(example_of(self.channel))
        work = self.settings.budget * _FIRST_LOOKS_BUDGET / count
        for start in range(self.total, end, size):
            numbers = np.arange(start, min(start + size, end))
            if self.is_drawn:
                matrices = draw_matrices(self.channel, child_keys(self.key, start, len(numbers)))
            else:
                matrices = self._stack[numbers]
            self.verdicts.add(matrices, numbers, work * len(numbers))
        self.total = end


def _binomial_quantile(trials: int, chance: float, risk: float) -> int:
    """The least count that is exceeded with a probability of at most `risk`."""
    from scipy.special import bdtrc, bdtrik

    if not trials or bdtrc(0, trials, chance) <= risk:
        return 0
    return int(np.ceil(bdtrik(1 - risk, trials, chance)))
