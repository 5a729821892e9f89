"""What a quantity's record holds, and the posterior that it is sampled from."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.sandwich.runs import Runs
from mixent.sampling.sampler import Samples
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.search_trees import Sent


class Posterior(NamedTuple):
    """What both runs of the sandwich found, for each sample. Scores are relative to the sent one.

    Given z and the whole conditional run, the sent vector follows that run's leaf weights. So its
    marginals are the posterior given extra information, and the losses they give are too low.
    The free run knows only z, so the losses of its marginals are achievable.
    """

    runs: Runs
    points: Array  # (samples, streams) the numbers of those that were sent
    sent: Sent
    levels: Levels
    is_complex: bool

    @property
    def symbols(self) -> Array:
        """As sent: (samples, levels)."""
        return self.levels.symbols(self.points)

    @property
    def free_share(self) -> Array:
        """The weight of the free run's marginals in the mean of both that is still unbiased.

        Two independent runs together are one conditional run of twice the size.
        """
        return np.asarray(0.5 + 0.5 * np.tanh((self.runs.free - self.runs.conditional) / 2))

    def samples(self, lower: Array, upper: Array) -> Samples:
        """Bounds with no controls of their own."""
        return Samples([lower, upper], [], self.runs.nodes, self.runs.work)


class Quantity(ABC):
    """A mean over a channel's input and noise. Values are in nats, unless it has its own `unit`."""

    name: str
    """As in `metric=`. A record equals its name, so a method may list the names that it serves."""

    title: str
    """Of its tables and plots."""

    unit: str | None = None
    needs_labels: bool = False
    needs_marginals: bool = True
    rises_with_snr: bool = True

    takes_smoothed_marginals: bool = False
    """Whether `sample` asks no more of the first marginals than that they are unbiased given z."""

    least_reported: float = 0.0
    """A lower value is reported as this one, once all averaging is done."""

    relative_tol: float = 0.0
    """The half-width that a small value gets by default, as a share of that value."""

    integrand: int | None = None
    """Which of the quadrature kernel's integrands gives it, if any does."""

    def __eq__(self, other: object) -> bool:
        return self.name == (other.name if isinstance(other, Quantity) else other)

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    def levels(self, batch: Batch, split: bool = True) -> Levels:
        """The input as levels of a tree: one for each real axis if `split`, or for each stream."""
        if self.needs_labels:
            return batch.levels("labelled split" if split else "labelled whole")
        return batch.levels("split" if split else "whole")

    @abstractmethod
    def extremes(self, batch: Batch) -> tuple[float, float]:
        """The least and the most that any matrix gives with these inputs."""

    @abstractmethod
    def limits(self, batch: Batch) -> tuple[Array, Array]:
        """What the value at each matrix is certain to lie between."""

    def place_within(self, floor: Array, ceiling: Array, tol: Array) -> Array:
        """Of the best value between limits that meet `tol`. A rate's ceiling is nearly always the
        tighter one, so the value goes as close to it as keeps its error within `tol`."""
        if not self.rises_with_snr:
            return np.full(len(floor), 0.5)
        return np.asarray(np.clip(tol / np.maximum(ceiling - floor, tol), 0.5, 1))

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        """Limits that cost next to nothing, for a result that is exact anyway."""
        return self.limits(batch)

    def terms_within_limits(
        self, batch: Batch, place: Array | float = 0.5
    ) -> dict[str, Array] | None:
        """What comes with a value that its limits settle, or None if samples are always drawn.

        `place` is where the value lies, from 0 at the floor to 1 at the ceiling.
        """
        return None

    @abstractmethod
    def rare_event_size(self, batch: Batch) -> Array:
        """How far one sample may lie from the rest, at each matrix."""

    def largest_rise(self, batch: Batch) -> Array:
        """How far one sample may lie above the rest."""
        return self.rare_event_size(batch)

    def sample_range(self, batch: Batch) -> tuple[Array, Array] | None:
        """What samples lie between, where that says more than `rare_event_size`."""
        return None

    @abstractmethod
    def sample(self, posterior: Posterior) -> Samples:
        """Per-sample values whose means bound the quantity from below and from above."""
