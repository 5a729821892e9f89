"""From moments to an interval: control variates, then a score-type margin on each bound.

The margin h solves h^2 = q^2 (s^2 + b h) / n, where b is the size of a rare event. As in Wilson's
interval for a proportion, the variance is taken at the interval's end, where such events would
have raised it. With many events this is the usual q s / sqrt(n). With none seen, and s = 0, it
is still q^2 b / n.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.sampling.sampler import Sampler
from mixent.sampling.settings import Settings
from mixent.sampling.tally import Tally

_LEAST_FOR_CONTROLS = 24
_GROUPS_A_CONTROL = 5  # with fewer, fitting a slope adds more variance than most controls remove
_LARGEST_RIDGE = 4.0  # controls are of order 1, however large the bounds' own rare events are
_RIDGES = np.array([1, 1 / 32])[:, None, None]  # the ridge's weight now, and among many more groups
_SKEW = 1.5  # a rare sample may lie this many standard deviations beyond a rare event's size


class Side(NamedTuple):
    """What sets the margin of one end of the interval."""

    spread: Array  # the standard deviation of one group
    rare_event_size: Array  # outwards
    quantile: Array

    def margin(self, count: Array) -> Array:
        """How far past its sample mean the true mean may lie, after `count` groups."""
        shift = self.quantile**2 * (self.rare_event_size + _SKEW * self.spread) / (2 * count)
        return np.asarray(shift + np.sqrt(shift**2 + (self.quantile * self.spread) ** 2 / count))

    def count_for(self, margin: Array | float) -> Array:
        """The inverse of `margin`."""
        variance = self.spread**2 + (self.rare_event_size + _SKEW * self.spread) * margin
        return np.asarray(self.quantile**2 * variance / margin**2)


@dataclass(frozen=True)
class Fit:
    """Means and spreads after control variates, for some of the problems."""

    count: Array
    means: dict[str, Array]
    lower: Array  # the mean of the best lower bound, or of the approximation
    upper: Array
    below: Side
    above: Side
    value_spread: Array
    freedom: Array
    unsorted: tuple[Array, Array]  # `lower` and `upper`, even where they have crossed
    plain: Array  # the lower bound's mean and spread without the controls
    plain_spread: Array
    passing: Array  # the share of the variance that is due to rough slopes, and falls as 1 / count

    def count_for(self, side: Side, margin: Array) -> Array:
        """A forecast of the groups for this margin, which counts on their better slopes."""
        passing = self.passing * (side.quantile * side.spread / margin) ** 2
        half = (side.count_for(margin) - passing) / 2
        return np.asarray(half + np.sqrt(half**2 + passing * self.count))

    def averaged(self, spread: Array) -> Side:
        """A side with this spread, and the mean of both sides' rare events."""
        size = (self.below.rare_event_size + self.above.rare_event_size) / 2
        return Side(spread, size, self.below.quantile)

    def interval(self, floor: Array, ceiling: Array) -> tuple[Array, Array]:
        """The two ends, within the certain limits.

        One group says nothing of the spread, so it bounds nothing. An interval that lies wholly
        beyond a limit is one of the misses, so it keeps its width rather than shrink to a point.
        """
        count = np.maximum(self.count, 1)
        lower = np.where(count > 1, self.lower - self.below.margin(count), -np.inf)
        upper = np.where(count > 1, self.upper + self.above.margin(count), np.inf)
        width = upper - lower
        moved = np.where(lower > ceiling, ceiling - width, lower).clip(floor, ceiling)
        return moved, np.where(upper < floor, floor + width, upper).clip(floor, ceiling)


def fit(tally: Tally, problems: Array, sampler: Sampler, settings: Settings) -> Fit:
    """Regress each bound on the controls."""
    names, size, count = sampler.names, sampler.rare_event_size[problems], tally.count[problems]
    adjusted, covariance, freedom, passing = _regress(
        tally, problems, len(names), size, settings.takes_short_cuts
    )
    low = next(
        names.index(n) for n in ("lower_plus", "lower", "approximation", "upper") if n in names
    )
    high = next(names.index(n) for n in ("upper", "approximation", "lower") if n in names)
    share = np.bincount([low, high], [1 - sampler.upper_share, sampler.upper_share], len(names))
    value_variance = (covariance * np.outer(share, share)).sum(axis=(1, 2))
    variances = covariance[:, low, low], covariance[:, high, high], value_variance
    lower_spread, upper_spread, value_spread = np.sqrt(np.maximum(variances, 0))
    # Where noise has crossed the bounds, swapping them only widens the interval.
    lower, upper = np.sort(adjusted[:, [low, high]]).T
    downwards = upwards = size
    if sampler.sample_range is not None:
        least, most = (end[problems] for end in sampler.sample_range)
        # Rare controls add a guess at events that were not drawn, which the range does not bound.
        added = ((adjusted - tally.mean[problems, : len(names)]) * share).sum(axis=1)
        added *= count * sampler.has_rare_controls
        room = upper - least + added.clip(0), most - lower - added.clip(None, 0)
        downwards, upwards = np.clip(room, 0, size)
    if sampler.largest_rise is not None:
        upwards = np.minimum(upwards, sampler.largest_rise[problems])
    quantile = student_quantile(freedom, settings.confidence)
    return Fit(
        count,
        dict(zip(names, adjusted.T, strict=True)),
        lower,
        upper,
        Side(lower_spread, downwards, quantile),
        Side(upper_spread, upwards, quantile),
        value_spread,
        freedom,
        (adjusted[:, low], adjusted[:, high]),
        tally.mean[problems, low],
        np.sqrt(tally.products[problems, low, low].clip(0) / np.maximum(count - 1, 1)),
        passing,
    )


def _regress(
    tally: Tally, problems: Array, bounds: int, rare_event_size: Array, uses_controls: bool
) -> tuple[Array, Array, Array, Array]:
    """The bounds' means, their covariance for one group, its degrees of freedom, and the share of
    it that many more groups would remove.

    Few groups fit only the first few controls.
    """
    count, mean, products = tally.count[problems], tally.mean[problems], tally.products[problems]
    places = np.arange(mean.shape[1] - bounds)
    is_used = places < (count // _GROUPS_A_CONTROL * (count >= _LEAST_FOR_CONTROLS))[:, None]
    is_used &= uses_controls
    own, offset = products[:, :bounds, :bounds], mean[:, bounds:] * is_used
    shared = products[:, bounds:, :bounds] * is_used[:, :, None]
    inner = products[:, bounds:, bounds:]
    if not is_used.all():
        inner *= is_used[:, :, None] & is_used[:, None, :]
    # The ridge is one imagined rare event in each control. It stops a control that has hardly
    # varied from being extrapolated to its known mean.
    ridge = np.minimum(rare_event_size, _LARGEST_RIDGE)[:, None] ** 2
    ridged = np.array([inner, inner])
    ridged[:, :, places, places] += ridge * _RIDGES + 1e-12 * inner[:, places, places] + 1e-200
    solved = np.linalg.solve(ridged, np.concatenate([shared, offset[:, :, None]], axis=2))
    slope = solved[..., :bounds]
    adjusted = mean[:, :bounds] - (offset[:, :, None] * slope[0]).sum(axis=1)
    leverage = 1 + count * (offset * solved[0, :, :, bounds]).sum(axis=1)
    explained = slope.mT @ shared
    freedom = np.maximum(count - 1 - is_used.sum(axis=1), 1)
    residuals = own - explained - explained.mT + slope.mT @ inner @ slope
    now, later = np.einsum("rpbb->rp", residuals).clip(1e-300)
    passing = (1 - later / (now * leverage)).clip(0, 1)
    return adjusted, residuals[0] * (leverage / freedom)[:, None, None], freedom, passing


def student_quantile(freedom: Array, confidence: float) -> Array:
    """The q for which |T| < q has the chance `confidence`."""
    from scipy.special import stdtrit

    distinct, place = np.unique(freedom, return_inverse=True)  # a stack has few, and each is slow
    return np.asarray(-stdtrit(distinct, (1 - confidence) / 2)[place])
