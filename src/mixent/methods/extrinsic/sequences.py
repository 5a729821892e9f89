"""The extrinsic information of channels with memory: by the trellis, or on short windows."""

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys, fresh_keys
from mixent.kernels.layout import LANES
from mixent.methods.extrinsic.matrices import is_extrinsic, prior_of
from mixent.methods.extrinsic.priors import Priors, cross_entropy, extrinsic
from mixent.methods.extrinsic.search import Drawn, Likelihood, extrinsic_losses, factoring_work
from mixent.methods.isi.bcjr import BCJR
from mixent.methods.isi.forward_backward import ForwardBackward, TrellisPosteriors
from mixent.methods.isi.problem import SequenceProblem
from mixent.methods.isi.sampler import draw_levels, draw_noise
from mixent.methods.isi.sandwich import shares_look_ahead
from mixent.methods.isi.symbols import filter_range
from mixent.methods.isi.windows import WindowSandwich, WindowSearch
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions
from mixent.methods.sandwich.method import Sandwich
from mixent.sampling.sampler import Samples
from mixent.search.banded_tree import block_levels
from mixent.search.filters import Filter
from mixent.search.window import Window

_LEAST_LOG = -200.0  # of a symbol's prior, which keeps slow subnormal numbers out of the trellis
_TRIALS = 4096  # symbols that show how much the priors leave unknown
_LEAST_VARIANCE = 1e-4


class TrellisWithPriors(TrellisPosteriors):
    name = "Forward and backward recursion with priors"

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield is_extrinsic(problem)
        is_exact = problem.method_as(BCJR).keeps_all_states(problem.sequence)
        yield is_exact, "a backward pass needs all states"

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return _TrellisSampler(problem)


class _TrellisSampler(ForwardBackward):
    """The posteriors are exact, so each bit's own LLR cancels."""

    merges_branches = False

    def __init__(self, problem: SequenceProblem) -> None:
        super().__init__(problem.sequence, problem.settings, problem.quantity)
        self.information = prior_of(problem)
        self.footprint *= 4

    def hints(self, part: Filter, keys: Array, sent: Array) -> Array:
        priors = Priors(part.levels("whole"), self.information)
        logs = priors.log_laws(priors.draw(keys, sent)) - priors.log_prior
        lanes = np.minimum(np.arange(-(-len(keys) // LANES) * LANES), len(keys) - 1)
        groups = np.exp(logs.clip(_LEAST_LOG))[lanes.reshape(-1, LANES)]
        return np.ascontiguousarray(
            np.moveaxis(groups, 1, 3).reshape(len(groups), sent.shape[1], -1)
        )

    def scores(
        self, part: Filter, keys: Array, sent: Array, laws: Array, times: slice
    ) -> list[Samples]:
        priors = Priors(part.levels("whole"), self.information)
        llrs = priors.draw(keys, sent)[:, times]
        both = (extrinsic(priors.bit_laws(law), llrs) for law in laws)
        rates = (part.entropy - cross_entropy(law, law).mean(axis=1) for law in both)
        return [Samples([rate, rate], [], 0.0, 0.0) for rate in rates]


class WindowsWithPriors(WindowSearch):
    name = "Sandwich search on windows with priors"

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield is_extrinsic(problem)
        yield shares_look_ahead(problem)

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return _WindowSampler(problem)


class _WindowSampler(WindowSandwich):
    """Outside the window, the receiver subtracts each symbol's mean given its LLRs, and takes the
    rest as Gaussian. That is a `Window` of the filter, scaled by the deviation of that rest."""

    def __init__(self, problem: SequenceProblem) -> None:
        k, self.information = problem.method_as(Sandwich).k, prior_of(problem)
        super().__init__(problem.sequence, problem.settings, problem.quantity, k)
        self.deviations = [self._deviation(part) for part in self.filters]
        self.rare_event_size = 2 * self.rare_event_size

    def cost(self, number: int, k: int) -> float:
        levels = block_levels(self.filters[number], self.lengths(k)[0])
        return super().cost(number, k) + 2 * factoring_work(levels)

    def _deviation(self, part: Filter) -> float:
        levels, keys = block_levels(part, _TRIALS), fresh_keys(1, 0)
        priors = Priors(levels, self.information)
        log_laws = priors.log_laws(priors.draw(keys, draw_levels(levels, keys)))
        _, variance = priors.moments(np.exp(log_laws))
        return float(max(variance.mean(), _LEAST_VARIANCE) ** 0.5)

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, k, scale = self.damped[number], self.ks[effort], self.deviations[number]
        length, margin = self.lengths(k)
        if (number, margin) not in self.windows:
            self.windows[number, margin] = Window(part.scaled(scale), length, self.reach[number])
        window, each = self.windows[number, margin], len(part.levels("split"))
        whole, levels, count = window.whole, window.levels, len(keys)
        inside = slice(window.times.start * each, window.times.stop * each)
        symbols, priors = draw_levels(whole, keys), Priors(whole, self.information)
        llrs = priors.draw(keys, symbols)
        mean = priors.moments(np.exp(priors.log_laws(llrs)))[0].reshape(count, window.period, -1)
        mean[:, window.times] = 0
        x = (whole.coordinates(symbols) - mean.reshape(count, -1)) / scale
        residuals = window.residuals(x, draw_noise(part, keys, window.period))
        own = levels.coordinates(symbols[:, inside]) / scale
        told, blind = (
            Likelihood(
                (factor.T @ factor - np.eye(len(factor)))[None] / scale**2,
                np.zeros(count, np.int64),
                (residual @ factor + own) / scale,
            )
            for factor, residual in zip((window.told, window.blind), residuals, strict=True)
        )
        drawn = Drawn(child_keys(keys, 0), symbols[:, inside], llrs[:, inside])
        scored = slice(margin * each, -margin * each)
        losses = extrinsic_losses(
            Priors(levels, self.information), drawn, k, 0, told, blind, scored
        )
        scored_times = length - 2 * margin
        bounds = [part.entropy - loss / scored_times for loss in (losses.most, losses.least)]
        if self.damping[number] < 1:  # a damped filter does worse, so only the lower bound holds
            bounds[1][:] = filter_range(self.quantity, part)[1]
        work = losses.work + self.filtering_work(part, window)
        nodes = losses.nodes * len(part.taps) / scored_times
        return Samples(bounds, list(losses.controls.T), nodes, work)
