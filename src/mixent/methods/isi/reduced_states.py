"""An upper bound on the information rate, from the forward recursion on the heaviest states."""

from functools import partial

import numpy as np

from mixent import kernels
from mixent.base.advice import USE_AUTO
from mixent.base.arrays import Array
from mixent.kernels.layout import LANES
from mixent.methods.isi import trellis
from mixent.methods.isi.gaussian_control import GaussianControl
from mixent.methods.isi.sampler import (
    BLOCK_DOUBLES,
    LOST,
    SequenceSampler,
    block_length,
    draw_block,
    information_event,
    surprise_controls,
)
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.filters import Filter, FilterSet

_BRANCH_WORK = 8  # of a branch that is scored, merged and ranked on its own
_LEAST_BLOCKS = 100  # that the work limit must pay for
_WHITENER = 32  # taps of the control's filter


class ReducedStates(SequenceSampler):
    """Differences of two upper bounds bound nothing, so here the edge is paid for in full."""

    upper_share = 1.0
    advice = "With fewer states, only the upper bound is close. " + USE_AUTO

    def __init__(self, sequence: FilterSet, settings: Settings, states: int) -> None:
        for part in sequence.filters:
            trellis.check_size(part, states)
        self.states = states
        step = sum(self._step(part) for part in sequence.filters)
        self.length = block_length(sequence.edge, settings, settings.budget / _LEAST_BLOCKS / step)
        size_of = partial(information_event, length=self.length)
        super().__init__(sequence, settings, size_of, step * self.length)
        self.controls = [GaussianControl(part, _WHITENER) for part in self.filters]
        self.floor = INFORMATION.sequence_limits(sequence)[0] / sum(p.copies for p in self.filters)
        self.costs = np.array([[float(step * self.length)]])
        self.footprint = BLOCK_DOUBLES * self.length + 2 * states

    def _step(self, part: Filter) -> int:
        return _BRANCH_WORK * trellis.branches(part, self.states) + trellis.STEP_WORK

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, count, kernel = self.filters[number], len(keys), kernels.reduced_trellis
        prior, size = part.alphabet.probabilities, trellis.branches(part, self.states) + LANES
        bits, shape = (
            (len(prior) - 1).bit_length(),
            (count, min(self.states, trellis.states_of(part))),
        )
        sent, noise = draw_block(part, keys, part.memory + self.length, self.length)
        kept = kernel.Survivors(np.ones(count, np.int64), np.zeros(shape, np.int64), np.ones(shape))
        kept.code[:, 0] = sent[:, : part.memory] @ (1 << bits * np.arange(part.memory))
        memory = kernel.Branches(np.zeros(size, np.int64), np.zeros(size), np.zeros(size))
        information = np.full(count, part.edge)
        for times in trellis.spans(0, self.length, count * self._step(part)):
            kernel.forward(part.echoes, prior, bits, sent, noise, times, kept, memory, information)
        controls = [self.controls[number](sent, noise, 0), *surprise_controls(part, sent)]
        # A block that has lost the sent path for good would swamp the rest, to no purpose.
        upper = np.minimum(information / self.length, part.entropy + LOST)
        bounds = [np.full(count, self.floor), upper]
        work = float(self._step(part) * self.length)
        return Samples(bounds, controls, trellis.visited(part, self.states), work)
