"""A path is one way to compute a quantity: its assumptions, its cost and its run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar
from weakref import WeakKeyDictionary

from mixent.base.arrays import Array
from mixent.methods.method import Method, Prepared
from mixent.methods.problem import Problem

Kind = TypeVar("Kind", bound=Problem)
Result = TypeVar("Result")

Assumptions: TypeAlias = Iterator[tuple[Array | bool, str]]
"""Where each assumption holds, for all rows or for each, and what a user reads where it fails.

The text completes the sentence "It was not used, since ...". Each assumption is asked for only if
all before it hold in some row, so the cheap ones come first.
"""

TREE_WORK = 0.06  # to order and factor a matrix, in nodes for each unit of `Problem.size`


class Path(ABC, Generic[Kind]):
    """`evaluation/paths.py` lists them all."""

    name: ClassVar[str]
    """As `Estimate.explain` shows it."""

    kind: ClassVar[type[Problem]]
    """The problems that it is for."""

    methods: ClassVar[tuple[str, ...]] = ()
    """The names of the methods, besides "auto", that may take it."""

    names_result: ClassVar[bool] = True
    """Whether a result of "auto" may be labelled with one of `methods`."""

    draws_samples: ClassVar[bool] = True
    """If not, it cannot stop early, so it is taken only where its whole cost is affordable."""

    is_short_cut: ClassVar[bool] = False
    """A short cut is dropped after a contradiction, and gives way where it ends too wide."""

    quick_work: ClassVar[float] = 0.0
    """At this cost or less it is taken at once, since its further digits are worth that."""

    most_rows: ClassVar[float] = math.inf
    """That it takes at once, where each needs much memory."""

    needs_trial: ClassVar[bool] = False
    """Whether only a trial run can tell if it beats the cheapest of the others."""

    def is_open_to(self, method: Method) -> bool:
        """Whether a caller who asks for this method may get this path."""
        return method.is_automatic or method.name in self.methods

    def assumptions(self, problem: Kind) -> Assumptions:
        """All that it assumes, checked on every row."""
        return iter(())

    @abstractmethod
    def cost(self, problem: Kind) -> Array | float:
        """A forecast of the work for each row, in nodes of a breadth-first search."""

    def set_up_work(self, problem: Kind) -> float:
        """The work for one row before its first sample."""
        return TREE_WORK * problem.size

    @abstractmethod
    def prepare(self, problem: Kind) -> Prepared:
        """Bounds, or a sampler for the one loop."""

    def inner_path(self, problem: Kind) -> "Path[Any] | None":
        """The path that it runs in turn, if any."""
        return None

    def rare_event_size(self, problem: Kind) -> Array:
        """Of its sampler, on channels too extreme to prepare one for."""
        return problem.quantity.rare_event_size(problem.example)

    def remark(self, problem: Kind, is_wide: Array) -> str:
        """A sentence for the warning, where its own gap left these rows too wide."""
        return ""


AnyPath: TypeAlias = Path[Any]


def shared_with_run(compute: Callable[[Kind], Result]) -> Callable[[Kind], Result]:
    """Keep what a path's cost found for as long as the problem lives, so that its run has it."""
    found: WeakKeyDictionary[Kind, Result] = WeakKeyDictionary()

    def once(problem: Kind) -> Result:
        if problem not in found:
            found[problem] = compute(problem)
        return found[problem]

    return once
