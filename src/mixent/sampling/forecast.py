"""What more effort would give, judged from the samples so far."""

import numpy as np

from mixent.base.arrays import Array
from mixent.sampling.interval import Fit

LEAST = 48  # groups in an answer, unless the work runs out first
PILOT = 24  # groups in the smallest pilot
CLIMBS = np.arange(4)[:, None]  # steps of effort that one decision may go up
_LEAST_ROOM = 0.15  # share of the width that the gap must leave for sampling error
_RESTARTS = CLIMBS > 0
# A forecast is rough, so starting over must promise this much less work, or less width.
_WORK_ADVANTAGE, _WIDTH_ADVANTAGE = 1.2, 1.03
_HIDDEN_GAP = 0.1  # the weight of a gap beyond the certain limits, which must close first


class Forecast:
    """Arrays are (climbs, problems).

    `cost` is the work of a group, and infinite past the most effort. `decay` is the factor on the
    gap from one effort to the next. Staying keeps `kept` groups, and `left` is the work to spend.
    """

    def __init__(
        self,
        fit: Fit,
        limits: tuple[Array, Array],
        cost: Array,
        decay: Array,
        kept: Array,
        left: Array,
    ) -> None:
        self.fit, self.cost = fit, cost
        shrink, value = decay**CLIMBS, np.clip((fit.lower + fit.upper) / 2, *limits)
        lower, upper = (
            np.clip(value + (end - value) * shrink, *limits) for end in (fit.lower, fit.upper)
        )
        self.above_floor, self.below_ceiling = lower - limits[0], limits[1] - upper
        self.gap, self.whole_gap = upper - lower, (fit.upper - fit.lower) * shrink
        # What the free run's spread has over the conditional run's shrinks with the gap.
        excess = np.abs(fit.above.spread - fit.below.spread) / 2
        spread = np.minimum(fit.below.spread, fit.above.spread) + excess * np.sqrt(shrink)
        self.side = fit.averaged(spread)
        self.head_start = np.where(_RESTARTS, -PILOT, kept)
        self.affordable = self.head_start + np.maximum(left, 0) / np.maximum(cost, 1)

    def climb_for_count(self, count: int) -> Array:
        """The least climb whose gap is within the sampling error of `count` groups."""
        is_open = self._is_open(max(LEAST, count))
        is_enough = self.gap <= self.side.margin(np.array(count))
        is_last = is_open.cumsum(axis=0) == is_open.sum(axis=0)
        return np.asarray((is_open & (is_enough | is_last)).argmax(axis=0))

    def climb_for_tol(self, tol: Array) -> tuple[Array, Array]:
        """The cheapest climb that meets `tol`, or else the narrowest; and the groups it needs."""
        needed, is_open = self._needed(tol), self._is_open(LEAST)
        is_feasible = is_open & (needed <= self.affordable)
        work = np.maximum(needed - self.head_start, 1) * self.cost * _WORK_ADVANTAGE**_RESTARTS
        width = self.gap + _HIDDEN_GAP * self.whole_gap
        width += 2 * self.side.margin(np.maximum(self.affordable, 1))
        climb = np.where(
            is_feasible.any(axis=0),
            np.where(is_feasible, work, np.inf).argmin(axis=0),
            np.where(is_open, width * _WIDTH_ADVANTAGE**_RESTARTS, np.inf).argmin(axis=0),
        )
        return climb, np.take_along_axis(needed, climb[None], axis=0)[0]

    def _is_open(self, count: int) -> Array:
        return np.asarray(~_RESTARTS | (self.affordable >= count))

    def _needed(self, tol: Array) -> Array:
        """Infinite where the gap leaves no room. An end on a certain limit needs no margin."""
        room, least = 2 * tol - self.gap, _LEAST_ROOM * tol
        ways = [
            np.where(margin >= least, self.fit.count_for(side, np.maximum(margin, least)), np.inf)
            for margin, side in (
                (room / 2, self.side),
                (room - self.below_ceiling, self.fit.below),
                (room - self.above_floor, self.fit.above),
            )
        ]
        return np.asarray(np.maximum(np.min(ways, axis=0), LEAST))
