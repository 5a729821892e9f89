"""Whether a result contradicts what was assumed of it, by more than chance or rounding allows.

A mild excess is only suspect, and calls for more samples. It counts as a contradiction once right
code would show it with a chance of about 1e-9. The margins are those of the interval itself.
"""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.sampling.interval import Fit, Side, student_quantile
from mixent.sampling.sampler import Averages, Disagreement
from mixent.sampling.settings import Settings

_SUSPECT, _CERTAIN = 0.997, 1 - 1e-9
_SUSPECT_ERRORS = 2.9  # standard errors; no smaller excess is suspect at any count
_ROUNDING = 1e-9  # of a value, and of `Settings.scale`
_UNDERFLOW = 1e-290
_INTEGRATION = 1e-6  # the same for results with no samples, whose error bounds are not sharp

_CROSSED = "a lower bound lies above an upper one"
_ABOVE = "the result lies above a limit that should always hold"
_BELOW = "the result lies below a limit that should always hold"
_CONTROLS = "the control variates move the mean further than chance allows"


class Evidence(NamedTuple):
    """One entry for each problem."""

    is_suspect: Array
    is_certain: Array
    example: Disagreement | None  # of the first problem that is certain


class _Comparison(NamedTuple):
    """`larger` should be at most `smaller`."""

    what: str
    larger: Array
    smaller: Array
    spread: Array | float = 0.0

    def excess(self, rounding: float, scale: float) -> Array:
        size = np.minimum(np.abs(self.larger), np.abs(self.smaller))
        return np.asarray(self.larger - self.smaller - rounding * (scale + size) - _UNDERFLOW)

    def example(self, is_certain: Array) -> Disagreement | None:
        if not is_certain.any():
            return None
        row = is_certain.argmax()
        pair = float(self.larger[row]), float(self.smaller[row])
        return Disagreement(self.what, *(pair[::-1] if self.what == _BELOW else pair))


def weigh_samples(
    fit: Fit, floor: Array, ceiling: Array, rare_event_size: Array, scale: float = 1.0
) -> Evidence:
    """Compare the means of both bounds with the limits, with each other, and with their means
    without the controls. A control with a wrong mean does harm only by moving those."""
    (lower, upper), below, above = fit.unsorted, fit.below.spread, fit.above.spread
    moved = np.sort([fit.plain, lower], axis=0)
    comparisons = (
        _Comparison(_CONTROLS, moved[1], moved[0], fit.plain_spread + below),
        _Comparison(_ABOVE, lower, ceiling, below),
        _Comparison(_BELOW, floor, upper, above),
        _Comparison(_CROSSED, lower, upper, below + above),
    )
    count, example = np.maximum(fit.count, 1), None
    is_suspect, is_certain = np.zeros((2, len(count)), bool)
    for each in comparisons:
        excess = each.excess(_ROUNDING, scale) * (count > 1)
        if (excess > _SUSPECT_ERRORS * each.spread / np.sqrt(count)).any():
            quantiles = (student_quantile(fit.freedom, level) for level in (_SUSPECT, _CERTAIN))
            sides = (Side(np.asarray(each.spread), rare_event_size, q) for q in quantiles)
            suspect, certain = (excess > side.margin(count) for side in sides)
            is_suspect, is_certain = is_suspect | suspect, is_certain | certain
            example = example or each.example(certain)
    return Evidence(is_suspect, is_certain, example)


def weigh_limits(floor: Array, ceiling: Array) -> Evidence:
    """Compare the certain limits with each other."""
    return _weigh_exactly(_Comparison(_CROSSED, floor, ceiling))


def weigh_bounds(found: Averages, floor: Array, ceiling: Array, settings: Settings) -> Evidence:
    """Compare bounds that took no samples with the limits, and each pair with itself."""
    return _weigh_exactly(
        _Comparison(_CROSSED, floor, ceiling),
        _Comparison(_CROSSED, found.lower, found.upper),
        _Comparison(_ABOVE, found.lower, np.maximum(ceiling, settings.least_reported)),
        _Comparison(_BELOW, floor, found.upper),
        scale=settings.scale,
    )


def _weigh_exactly(*comparisons: _Comparison, scale: float = 1.0) -> Evidence:
    is_certain, example = np.zeros(len(comparisons[0].larger), bool), None
    for each in comparisons:
        certain = each.excess(_INTEGRATION, scale) > 0
        is_certain, example = is_certain | certain, example or each.example(certain)
    return Evidence(is_certain, is_certain, example)
