"""What to draw next: the effort and the sample count that reach `tol` for the least work.

A sampler with several efforts starts with small pilots.
After every round, each problem compares adding samples with starting over on a higher effort.
"""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.sampling.forecast import CLIMBS, LEAST, PILOT, Forecast
from mixent.sampling.interval import Fit
from mixent.sampling.sampler import Outcome, Sampler
from mixent.sampling.settings import FINEST, Settings
from mixent.sampling.tally import Tally

_GROWTH = 16  # a round multiplies the samples by no more than this
_SECOND_LOOK = 2  # new samples for each one so far, where they seem to contradict an assumption
_CHEAP_WORK = 2e5  # a first round may spend this much, which takes about a millisecond
_LARGEST_PILOT = 512
_PILOT_DILUTION = 2  # a pilot stays if the answer is forecast to have this many times its samples
PILOT_SHARE = 1 / 40  # of the work limit: for one pilot, or for all of a run that may give up
_TRIAL_PILOTS = 8  # that share is divided among about this many
# The first round after a pilot stops short of its rough forecast. Later ones go a little past,
# and add at least a twentieth, so that they are few.
_UNDERSHOOT, _OVERSHOOT, _LEAST_STEP = 0.7, 1.03, 0.05
_DECAY = 0.3, 0.9  # the gap falls as 1 / K at first sight, and is believed to within these
_TRIAL_GAIN = 0.8  # the second variant stays if it leaves no more than this share of the gap
_GAP_RESOLUTION = 300  # the value is pinned down to this part of a gap that stays wide
_ROUGH_RESOLUTION = 8  # or to this, by a run that may end early
_REFINING_WORK = 2e9  # the most to spend on a small value that already meets tol


class _Choice(NamedTuple):
    """One entry for each problem."""

    climb: Array
    groups: Array  # to aim for
    is_hopeless: Array  # whether `tol` is beyond that climb
    work: Array  # still needed to meet `tol`


class Plan:
    """The state of each problem. `wanted` is how many more groups it asks for."""

    def __init__(self, sampler: Sampler, floor: Array, ceiling: Array, settings: Settings) -> None:
        size = len(floor)
        self.sampler, self.floor, self.ceiling, self.settings = sampler, floor, ceiling, settings
        self.costs = sampler.costs * sampler.group
        self.variant, self.effort, self.attempt = np.zeros((3, size), np.int64)
        self.outcome = np.full(size, Outcome.OUT_OF_WORK)
        self.is_pilot = np.full(size, self.costs.size > 1)
        self.has_tried_variant = np.full(size, len(self.costs) == 1)
        self.on_trial, self.has_ended_early = np.zeros((2, size), bool)
        self.last_gap, self.last_climb = np.zeros((2, size))
        self.decay = np.full(size, 0.5)  # the factor on the gap from one effort to the next
        pilots = _TRIAL_PILOTS if np.isfinite(settings.most_forecast) else 1
        self.pilot_work = settings.budget * PILOT_SHARE / pilots
        self.fixed = -(-(settings.samples or 0) // sampler.group)
        self.pilot = self._pilot_size()
        first = self.pilot if self.costs.size > 1 else np.maximum(self.pilot, LEAST)
        self.wanted = np.full(size, self.fixed) if self.fixed and self.costs.size == 1 else first
        self.wanted = self.wanted.copy()
        if settings.max_nodes or not self.fixed:
            affordable = int(settings.budget // self.costs[0, 0])
            is_poor = affordable < 3 * self.wanted  # too little work to spend any on a pilot
            self.is_pilot &= ~is_poor
            self.wanted[is_poor] = np.minimum(self.fixed or self.wanted[is_poor], affordable)

    def _pilot_size(self) -> Array:
        """A small part of the samples that rare events alone will call for."""
        foreseen = self.sampler.rare_event_size / self.settings.accepted(self.ceiling).clip(FINEST)
        most = min(self.sampler.full_pilot, self.pilot_work / self.costs[0, 0])
        size = np.maximum(np.minimum(foreseen, most), min(_CHEAP_WORK / self.costs[0, 0], 96))
        if self.fixed:
            size = np.minimum(size, self.fixed // 4)
        return np.asarray(np.maximum(size, PILOT).astype(np.int64))

    def revise(self, problems: Array, fit: Fit, tally: Tally, is_suspect: Array) -> None:
        """Set `wanted` for the problems that have just had a round.

        One whose samples seem to contradict an assumption goes on until that is settled.
        """
        floor, ceiling = self.floor[problems], self.ceiling[problems]
        is_pilot, spent = self.is_pilot[problems], tally.spent[problems]
        kept, left = np.where(is_pilot, 0, fit.count), self.settings.budget - spent
        lower, upper = fit.interval(floor, ceiling)
        accepted = self._accepted(problems, fit)
        goal = self.settings.goal(np.clip((fit.lower + fit.upper) / 2, floor, ceiling))
        goal = np.where((spent < _REFINING_WORK) & (not self.settings.rtol), goal, accepted)
        self._learn(problems, fit.upper - fit.lower)

        choice = self._choose(problems, fit, tally, kept, goal, left)
        if (withheld := self._withheld(choice.work + spent)).any():
            left = left - withheld
            choice = self._choose(problems, fit, tally, kept, goal, left)
        self.has_ended_early[problems] = withheld > 0
        climb, total, is_hopeless, work = choice
        restarts = self._move(problems, climb, fit.upper - fit.lower, left)

        is_met = (upper - lower <= 2 * goal) & ~is_pilot & (kept >= LEAST)
        group_work = np.maximum(tally.work[problems], 1) / fit.count
        affordable = np.maximum(left, 0) // group_work
        if self.fixed:
            more = self.fixed - kept
            affordable = affordable if self.settings.max_nodes else more
        else:
            more = np.maximum(_OVERSHOOT * total - kept, _LEAST_STEP * kept)
            more = np.minimum(np.where(is_pilot, _UNDERSHOOT * total, more), _GROWTH * fit.count)
            more = np.where(goal < accepted, more.clip(0, _REFINING_WORK / group_work), more)
            more = np.maximum(more, LEAST - kept)
            more[is_met | (is_hopeless & (kept >= np.maximum(total, LEAST)))] = 0
            more = np.where(is_suspect, np.maximum(more, _SECOND_LOOK * kept), more)
        # A pilot that chose to stay has a gap that is too small, which shows only if it is a
        # large part of the answer.
        is_kept = is_pilot & ~restarts & (total > _PILOT_DILUTION * fit.count) & (not self.fixed)
        more = np.where(is_kept, np.maximum(more - fit.count, LEAST), more)
        self.wanted[problems] = np.minimum(np.ceil(more), affordable)
        could_climb = self.effort[problems] < self.costs.shape[1] - 1
        self.outcome[problems] = np.select(
            [(affordable < more), kept == self.fixed, could_climb],
            [Outcome.OUT_OF_WORK, Outcome.FIXED_SAMPLES, Outcome.OUT_OF_WORK],
            Outcome.GAP,
        )

        restarts &= ~is_met
        again, begun = problems[restarts], is_pilot & ~restarts
        wanted = np.clip(total[restarts] / _GROWTH, self.pilot[again], _LARGEST_PILOT)
        self.wanted[again] = np.minimum(wanted, self._pilot_allowance(again))
        next_round = self.wanted[problems] * self._cost(problems)
        gives_up = spent + next_round > PILOT_SHARE * self.settings.budget
        gives_up &= work > self.settings.most_forecast
        self.wanted[problems[gives_up]] = 0
        self.is_pilot[problems] = restarts
        self.attempt[problems[begun]] += 1
        tally.discard(problems[(restarts | (begun & ~is_kept)) & ~gives_up])

    def _withheld(self, needed: Array) -> Array:
        """The part of the work limit that is not worth spending, where this much is needed."""
        budget, least = self.settings.budget, self.settings.futile_work
        if self.fixed or least >= budget:
            return np.zeros(len(needed))
        return np.asarray(budget - np.maximum(budget / np.maximum(needed / budget, 1) ** 2, least))

    def _accepted(self, problems: Array, fit: Fit) -> Array:
        """The half-width at which each has converged, at the value that it would report."""
        low, high = np.clip([fit.lower, fit.upper], self.floor[problems], self.ceiling[problems])
        accepted = self.settings.accepted(low + self.sampler.upper_share * (high - low))
        return np.maximum(accepted, FINEST)

    def _cost(self, problems: Array) -> Array:
        """Of one group, at each problem's present variant and effort."""
        return np.asarray(self.costs[self.variant[problems], self.effort[problems]])

    def _pilot_allowance(self, problems: Array) -> Array:
        return np.asarray(np.maximum(self.pilot_work // self._cost(problems), PILOT // 2))

    def _learn(self, problems: Array, gap: Array) -> None:
        """After a climb, measure how fast the gap falls."""
        climbed = self.is_pilot[problems] & (self.last_climb[problems] > 0)
        before = np.maximum(self.last_gap[problems], 1e-300)
        ratio = np.minimum(gap, before) / before
        seen = np.clip(ratio ** (1 / np.maximum(self.last_climb[problems], 1)), *_DECAY)
        self.decay[problems[climbed]] = ((seen + self.decay[problems]) / 2)[climbed]

    def _choose(
        self, problems: Array, fit: Fit, tally: Tally, kept: Array, goal: Array, left: Array
    ) -> _Choice:
        variant, effort = self.variant[problems], self.effort[problems]
        costs = np.column_stack([self.costs, np.full((len(self.costs), len(CLIMBS)), np.inf)])
        growth = costs[variant, effort + CLIMBS] / costs[variant, effort]
        cost = np.maximum(tally.work[problems] / fit.count, 1) * growth
        limits = self.floor[problems], self.ceiling[problems]
        forecast = Forecast(fit, limits, cost, self.decay[problems], kept, left)
        if self.fixed:
            climb = forecast.climb_for_count(self.fixed) * self.is_pilot[problems]
            total = np.full(len(problems), self.fixed)
            return _Choice(climb, total, np.zeros(len(problems), bool), total * cost[0])
        climb, needed = forecast.climb_for_tol(goal)
        work = (needed - kept * (climb == 0)) * cost[climb, np.arange(len(problems))]
        # The gap often falls faster than forecast. Where a pilot is cheap, look one step lower.
        is_cheap = np.isfinite(needed) & (needed > _GROWTH * self.pilot[problems])
        climb = climb - (is_cheap & (climb > 1))
        is_hopeless = np.isinf(needed) | ("approximation" in self.sampler.names)
        settled = fit.averaged(fit.value_spread).count_for(self._settling_margin(problems, fit))
        return _Choice(climb, np.where(is_hopeless, settled, needed), is_hopeless, work)

    def _settling_margin(self, problems: Array, fit: Fit) -> Array:
        """How well to pin the value down where `tol` is out of reach.

        To `tol`, or finer where the gap was ours to set; but no finer than matters beside the
        gap, or than shows that the value lies beyond a certain limit.
        """
        gap = fit.upper - fit.lower
        value = fit.lower + self.sampler.upper_share * gap
        outside = np.abs(value - np.clip(value, self.floor[problems], self.ceiling[problems]))
        tol = self._accepted(problems, fit) / (1 if self.costs.shape[1] == 1 else 4)
        parts = _GAP_RESOLUTION if np.isinf(self.settings.futile_work) else _ROUGH_RESOLUTION
        return np.asarray(np.maximum(np.maximum(gap / parts, outside / 2), tol))

    def _move(self, problems: Array, climb: Array, gap: Array, left: Array) -> Array:
        """Climb, or try the other variant once its overhead is worth it. Returns who restarts."""
        effort, on_trial = self.effort[problems], self.on_trial[problems]
        has_failed = on_trial & (gap > _TRIAL_GAIN * self.last_gap[problems])
        starts_trial = (climb > 0) & ~self.has_tried_variant[problems]
        added = self.costs - self.costs[0, 0]
        starts_trial &= added[0, effort + climb] >= added[-1, 0] / 2
        starts_trial &= left > 4 * LEAST * self.costs[-1, effort]
        climb = np.where(starts_trial | has_failed, 0, climb)
        self.variant[problems[starts_trial]] = 1
        self.variant[problems[has_failed]] = 0
        self.has_tried_variant[problems] |= starts_trial
        self.on_trial[problems] = starts_trial
        self.effort[problems] += climb
        self.last_gap[problems], self.last_climb[problems] = gap, climb
        return np.asarray((climb > 0) | starts_trial | has_failed)
