"""The factorisations before the first sample: what they cost, and waiting for them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mixent.base.arrays import Array
from mixent.kernels.layout import CALL_WORK
from mixent.methods.method import Method
from mixent.methods.replica import Replica
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.stages import block_edges
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.settings import Settings
from mixent.sampling.waiting import interruptibly
from mixent.search.batch import Batch

Result = TypeVar("Result")

# Nodes for each unit of (rows + columns) columns^2, in real form, as measured.
_LIMITS_WORK, _TREE_WORK, _STAGE_WORK = 0.025, 0.06, 0.006
_FREE_LIMITS = 1e9  # a few seconds, which a result with no samples is still worth


def limits_work(batch: Batch) -> float:
    """Of one channel's certain limits."""
    return _LIMITS_WORK * _size(batch)


def method_work(batch: Batch, method: Method) -> float:
    """Of preparing one channel for a method."""
    if isinstance(method, Replica):
        return 0.0  # it takes its spectrum from the limits
    if isinstance(method, Sandwich) and method.look_ahead == "refitted":
        return _STAGE_WORK * (len(block_edges(batch.levels("split"))) - 1) * _size(batch)
    return _TREE_WORK * _size(batch)


def _size(batch: Batch) -> float:
    """A set-up that takes no noticeable time is not counted."""
    _, rows, columns = batch.matrices.shape
    size = float(rows + columns) * columns**2
    return size if size * _TREE_WORK > CALL_WORK else 0.0


def allowance(settings: Settings) -> float:
    """The work that a result may take. A fixed number of samples lifts the default limit."""
    return math.inf if settings.samples and not settings.max_nodes else settings.budget


def can_afford_limits(batch: Batch, settings: Settings) -> bool:
    """If not, all that is known is what no matrix can pass."""
    return limits_work(batch) <= max(allowance(settings), _FREE_LIMITS)


def interruptible_set_up(batch: Batch, step: Callable[[], Result]) -> Result:
    """Take a step of the set-up. If it is long, Ctrl-C is answered meanwhile."""
    return interruptibly(step) if _size(batch) else step()


def unsampled(batch: Batch, method: Method, limits: tuple[Array, Array], tol: float) -> Averages:
    """The result where the work limit cannot pay for the set-up."""
    floor, ceiling = limits
    needed = limits_work(batch) + method_work(batch, method)
    averages = replace(
        Averages.certain(floor, ceiling, (floor + ceiling) / 2),
        stderr=(ceiling - floor) / 2,
        outcome=np.full(len(batch), Outcome.OUT_OF_WORK),
        caveat=f" Setting up a channel of this size takes about {needed:.2g} nodes, so nothing was "
        "sampled, and the interval comes from simple bounds that always hold.",
    )
    averages.clip(floor, ceiling, tol)
    return averages
