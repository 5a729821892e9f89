"""What a run is asked to reach, and what it may spend."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array

DEFAULT_MAX_NODES = 15 * 10**9
FINEST = 1e-140
"""The least half-width or rare event of a run, whose square and count of samples are doubles."""

_SMALL = 30  # times tol; a larger value gets twice the relative tolerance, so it seldom costs more
_NEGLIGIBLE = 1e-9  # times tol; a smaller value is 0 but for rounding


@dataclass(frozen=True)
class Settings:
    """The options that decide a result's digits, in nats."""

    tol: float
    confidence: float = 0.95
    samples: int | None = None
    max_nodes: int | None = None
    noises_per_input: int = 1
    relative_tol: float = 0.0  # aimed for where it is finer than `tol`, but never warned of
    most_forecast: float = math.inf  # a run that forecasts more work ends after its pilots
    futile_work: float = math.inf  # at which a run ends if it is forecast to fall far short
    least_reported: float = -math.inf  # a lower value is reported as this one
    takes_short_cuts: bool = True  # false for a second run, after the first contradicted itself
    rtol: float = 0.0  # a half-width within this share of the value has converged too
    has_tol: bool = True  # if not, only `rtol` counts, and `tol` is just a scale to plan by
    offset: float = 0.0  # added to a value before it is reported, so `rtol` applies to the sum
    scale: float = 1.0  # of a value's rounding, beside its own size; 0 for a sum of probabilities

    @property
    def allowance(self) -> float:
        """The work that a result may take. A fixed number of samples lifts the default limit."""
        return math.inf if self.samples and not self.max_nodes else self.budget

    def reported(self, floor: Array, ceiling: Array) -> tuple[Array, Array]:
        """Limits on the value as it is reported."""
        ceiling = np.maximum(ceiling, self.least_reported)
        return np.clip(floor, self.least_reported, ceiling), ceiling

    def accepted(self, value: Array | float) -> Array:
        """The half-width at which a result of this value has converged."""
        least = self.tol if self.has_tol else _NEGLIGIBLE * self.tol * self.scale
        return np.asarray(np.fmax(least, self.rtol and self.rtol * np.abs(value + self.offset)))

    def with_tol(self, tol: float) -> "Settings":
        """Asking for this half-width, whatever the value."""
        return replace(self, tol=tol, rtol=0.0, has_tol=True)

    def goal(self, value: Array) -> Array:
        """The half-width to aim for at about this value."""
        if self.rtol:
            return self.accepted(value)
        share = self.relative_tol * np.where(value < _SMALL * self.tol, 1, 2)
        is_relative = (share > 0) & (value > _NEGLIGIBLE * self.tol)
        return np.where(is_relative, np.minimum(share * value, self.tol), self.tol)

    def is_met_by(self, floor: Array, ceiling: Array) -> Array:
        """Whether these certain limits leave nothing to sample."""
        floor, ceiling = self.reported(floor, ceiling)
        goal = self.goal((floor + ceiling) / 2 if self.rtol else ceiling)
        return np.asarray((ceiling - floor <= 2 * goal) & (not self.samples))

    @property
    def budget(self) -> int:
        """Work for one result."""
        return self.max_nodes or DEFAULT_MAX_NODES

    @property
    def nodes_per_sample(self) -> int:
        """Where a search with no fixed cost must stop, so that enough samples fit the budget."""
        return max(1, min(self.budget // (self.samples or 256), 2 * 10**7))
