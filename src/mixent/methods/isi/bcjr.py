"""The information rate of a channel with memory, by the forward recursion on its trellis.

A block starts from a known state. What each further output adds to the information then rises
to the rate, and falls to it if the final state is revealed too. So after a warm-up, one pass
gives a bound from each side, and the two meet as fast as the filter forgets.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from mixent import kernels
from mixent.base.advice import RAISE_WORK_OR_TOL
from mixent.base.arrays import Array, whole_number
from mixent.kernels.layout import LANES
from mixent.methods.isi import trellis
from mixent.methods.isi.gaussian_control import GaussianControl
from mixent.methods.isi.problem import SYMBOLS, SequenceProblem
from mixent.methods.isi.reduced_states import ReducedStates
from mixent.methods.isi.sampler import (
    BLOCK_DOUBLES,
    SequenceSampler,
    draw_block,
    information_event,
    surprise_controls,
)
from mixent.methods.method import Method, Prepared
from mixent.methods.path import Assumptions, Path
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.filters import FilterSet

_LEAST_WARM_UP = 32  # symbols, beside three times the memory
_WARM_UPS = 8  # in one block
_EFFORTS = 7  # each doubles the block


@dataclass(frozen=True)
class BCJR(Method, name="bcjr"):
    """Exact sums on the trellis of an `ISIChannel`, along simulated blocks of symbols.

    The forward recursion gives the mutual information, and a backward one adds the GMI and the
    MMSE. With M points, the work per symbol is M ** len(taps).

    Parameters
    ----------
    states : int, optional
        Keep only this many states after each symbol. The value is then the reduced-state upper
        bound on the mutual information, and the interval reaches down to a guaranteed lower
        bound. By default all states are kept.

    References
    ----------
    D. M. Arnold, H.-A. Loeliger, P. O. Vontobel, A. Kavcic and W. Zeng, "Simulation-based
    computation of information rates for channels with memory", 2006.

    Examples
    --------
    >>> import mixent as mx
    >>> dicode = mx.ISIChannel([0.5**0.5, -(0.5**0.5)], "bpsk", noise="real")
    >>> round(mx.mutual_information(dicode, 0.823, method=mx.BCJR(), rng=1).value, 2)
    0.5
    """

    states: int | None = None

    has_paths = True

    def __post_init__(self) -> None:
        if self.states is not None:
            object.__setattr__(self, "states", whole_number(self.states, "states"))

    def keeps_all_states(self, sequence: FilterSet) -> bool:
        """Whether the recursion on these filters is exact."""
        return self.states is None or self.states >= max(map(trellis.states_of, sequence.filters))

    def sequence(self, sequence: FilterSet, settings: Settings) -> Prepared:
        if self.states is None or self.keeps_all_states(sequence):
            return _FullSampler(sequence, settings)
        return ReducedStates(sequence, settings, self.states)


class ForwardRecursion(Path[SequenceProblem]):
    name = "Forward recursion"
    kind = SequenceProblem
    methods = ("bcjr",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield problem.quantity == INFORMATION, "it gives only the mutual information"

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * trellis.most_branches(problem.sequence)

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return problem.prepare_with(problem.method_as(BCJR))


class _FullSampler(SequenceSampler):
    advice = RAISE_WORK_OR_TOL

    def __init__(self, sequence: FilterSet, settings: Settings) -> None:
        for part in sequence.filters:
            trellis.check_size(part)
        self.warm_up = _LEAST_WARM_UP + 3 * sequence.filters[0].memory
        scored = (_WARM_UPS - 1) * self.warm_up
        step = sum(trellis.branches(part) + trellis.STEP_WORK for part in sequence.filters)
        work = step * _WARM_UPS * self.warm_up
        super().__init__(sequence, settings, partial(information_event, length=scored), work)
        self.controls = [GaussianControl(part, self.warm_up) for part in self.filters]
        self.means = [trellis.branch_means(part) for part in self.filters]
        # An effort doubles the block. With `samples`, the caller has set the work, so there is one.
        efforts = 1 if settings.samples else _EFFORTS
        self.costs = work * 2.0 ** np.arange(efforts)[None]
        self.footprint = BLOCK_DOUBLES * _WARM_UPS * self.warm_up
        self.footprint += max(map(trellis.states_of, self.filters))

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, start = self.filters[number], self.warm_up << effort
        end, prior, count = _WARM_UPS * start, part.alphabet.probabilities, len(keys)
        sent, noise = draw_block(part, keys, part.memory + end, end)
        new, state = np.ascontiguousarray(sent[:, part.memory :]), trellis.first_state(part, sent)
        step = trellis.branches(part) + trellis.STEP_WORK
        mass = np.zeros((count, trellis.states_of(part) + LANES))
        mass[np.arange(count), state] = 1
        weights = trellis.branch_memory(part)
        blocks, totals = kernels.trellis.Blocks(new, noise, state), np.zeros((2, 3, count))
        for (information, state_entropy, surprise), span in zip(
            totals, ((0, start), (start, end)), strict=True
        ):
            for times in trellis.spans(*span, count * step):
                kernels.trellis.forward(
                    self.means[number], prior, blocks, times, mass, weights, information
                )
            log_mass = np.log(np.maximum(mass, 1e-300))
            state_entropy[:] = -(mass * log_mass).sum(axis=1)
            surprise[:] = -log_mass[np.arange(count), state]
        rate = totals[1, 0] / (end - start)
        gap, revealed = (totals[1, 1:] - totals[0, 1:]) / (end - start)
        controls = [self.controls[number](sent, noise, start), revealed - gap]
        controls.append((noise[:, start:] ** 2).mean(axis=(1, 2)) - 1)
        controls += surprise_controls(part, new[:, start:])
        return Samples([rate, rate + gap], controls, trellis.visited(part), float(step * end))
