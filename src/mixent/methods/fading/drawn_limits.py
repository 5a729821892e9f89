"""The path that draws only matrices, where the certain limits of each one nearly meet."""

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import fresh_keys
from mixent.methods.fading.matrices import Matrices, drawing_work
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.method import Method, Prepared
from mixent.methods.path import Assumptions, Path
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import Settings

_TRIAL_MATRICES = 16  # that show whether the limits nearly meet
_TRIAL_ENTRIES = 2**14  # in all of them, or else in one
_ROOM = 4  # the limits may take this part of the interval


class DrawnLimits(Path[FadingProblem]):
    """Its bounds hold at any matrix. If they end too far apart, the general path takes over."""

    name = "Certain limits of drawn matrices"
    kind = FadingProblem
    methods = ("quadrature",)
    is_short_cut = True

    def is_open_to(self, method: Method) -> bool:
        return method.stops_at_limits or super().is_open_to(method)

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        is_unknown = callable(problem.channel.source) or problem.ensemble is None
        yield is_unknown, "a stack's limits are all known already"
        yield problem.can_afford_limits, "finding them would pass the work limit"
        has_terms = problem.quantity.terms_within_limits(problem.example) is not None
        yield has_terms, "they say nothing of each stream's share"
        floor, ceiling = _mean_limits(problem)
        is_met = problem.settings.is_met_by(ceiling - _ROOM * (ceiling - floor), ceiling)
        is_close = problem.are_tight(floor, ceiling) | (is_met & problem.method.stops_at_limits)
        yield is_close, "the simple bounds that always hold are too far apart"

    def cost(self, problem: FadingProblem) -> float:
        return 0.0  # the general path draws the same matrices, and then does more

    def prepare(self, problem: FadingProblem) -> Prepared:
        return LimitsSampler(problem.matrices, problem.settings)


def _mean_limits(problem: FadingProblem) -> Array:
    """Of the same few matrices at every SNR: (2, SNRs)."""
    count = int(np.clip(_TRIAL_ENTRIES // problem.example.matrices.size, 1, _TRIAL_MATRICES))
    keys, step, parts = fresh_keys(count, 0), count, []  # few SNRs at a time, if they are large
    for rows in np.split(np.arange(len(problem)), range(step, len(problem), step)):
        batch = problem.matrices.draw(np.tile(keys, len(rows)), rows.repeat(count)).batch
        parts.append(np.reshape(problem.quantity.limits(batch), (2, -1, count)).mean(axis=2))
    return np.hstack(parts)


class LimitsSampler(Sampler):
    """Each matrix's certain limits are the sample."""

    def __init__(self, matrices: Matrices, settings: Settings) -> None:
        self.matrices = matrices
        _, rows, columns = matrices.first.matrices.shape
        self.costs = np.array([[drawing_work(matrices.first)]])
        self.footprint = 64 + 8 * (rows + columns) * columns
        least, most, self.rare_event_size = matrices.rare(settings)
        self.sample_range, self.has_rare_controls = (least, most), False

    def __call__(self, draws: Draws) -> Samples:
        batch, controls = self.matrices.draw(draws.group_key, draws.problem)
        quantity = self.matrices.quantity
        limits, terms = quantity.limits(batch), quantity.terms_within_limits(batch)
        return Samples(list(limits), controls, 0.0, float(self.costs[0, 0]), terms=terms)
