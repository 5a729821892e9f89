"""What a quantity's record holds."""

from abc import ABC, abstractmethod

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.posterior import Posterior
from mixent.metrics.terms import Terms
from mixent.models.fading_channel import FadingChannel
from mixent.sampling.sampler import Averages, Samples
from mixent.sampling.settings import Settings
from mixent.search.alphabets import Form
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet
from mixent.search.levels import Levels
from mixent.search.streams import Streams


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

    is_rate: bool = False
    """Whether it is at most the mutual information, so that the limits of that hold for it."""

    saturates: bool = True
    """Whether the inputs cap it, however loud the channel is."""

    is_closed_form: bool = False
    """Whether its limits are a formula for it, and so meet."""

    splits_axes: bool = True
    """Whether a symbol's independent axes may be levels of their own, whose terms add up."""

    has_sample: bool = True
    """Whether `sample` gives it, from the posterior of the levels."""

    groups: tuple[Streams, ...] = ()
    """If it is the sum of the informations of some groups of streams, those groups."""

    takes_smoothed_marginals: bool = False
    """Whether `sample` asks no more of the first marginals than that they are unbiased given z."""

    least_reported: float = 0.0
    """A lower value is reported as this one, once all averaging is done."""

    relative_tol: float = 0.0
    """The half-width that a small value gets by default, as a share of that value."""

    default_rtol: float = 0.0
    """If it has one, it has no default `tol`, and its paths plan by the value's own size."""

    detector: str = ""
    """For an error rate, what decides: "best", the likeliest "vector", or a "filter"."""

    integrand: int | None = None
    """Which of the quadrature kernel's integrands gives it, if any does."""

    def __eq__(self, other: object) -> bool:
        return self.name == (other.name if isinstance(other, Quantity) else other)

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    @property
    def metric(self) -> "Quantity":
        """What is measured, whatever the receiver."""
        return self

    @property
    def is_probability(self) -> bool:
        """Whether it keeps its digits however small it is, and each sample is within its range."""
        return self.unit == "probability"

    def form(self, split: bool = True) -> Form:
        """How it takes a symbol: as one level for each real axis if `split`, or as one level."""
        split &= self.splits_axes
        if self.needs_labels:
            return "labelled split" if split else "labelled whole"
        return "split" if split else "whole"

    def levels(self, batch: Batch, split: bool = True) -> Levels:
        """The input as the levels of a tree."""
        return batch.levels(self.form(split))

    @abstractmethod
    def extremes(self, batch: Batch) -> tuple[float, float]:
        """The least and the most that any matrix gives with these inputs."""

    def least_at_energy(self, batch: Batch, energy: Array) -> Array:
        """A floor on its mean over any matrices that receive this energy on average."""
        return np.full(len(energy), -np.inf)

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

    def entropy_terms(self, batch: Batch) -> Terms | None:
        """If it is an entropy less those that some decisions keep given z, these decisions."""
        return None

    def search_factor(self, batch: Batch) -> float:
        """About how many times the work of the information a search takes for it."""
        return 4.0 if self.needs_marginals else 1.0

    def as_metric(self, batch: Batch) -> tuple[Array | bool, Batch]:
        """At which matrices it equals `metric` on other channels, and those channels."""
        return True, batch

    def terms_of_metric(self, batch: Batch, terms: dict[str, Array]) -> dict[str, Array]:
        """Its terms, from those of `metric` on the channels of `as_metric`."""
        return terms

    def matched_terms(self, found: Averages, batch: Batch) -> dict[str, Array]:
        """Terms are plain means, while the value has had controls and limits. Make them agree."""
        return found.extras

    def model_limits(
        self, channel: FadingChannel, snr: Array, batch: Batch
    ) -> tuple[Array, Array] | None:
        """Of the mean over a fading function at each SNR, if the record has its own."""
        return None

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        """What the value per symbol of a channel with memory is certain to lie between."""
        return self.extremes(sequence.peak)

    def symbol_range(self, batch: Batch) -> tuple[float, float]:
        """What the sample of one exact posterior lies between, at any matrix."""
        return self.extremes(batch)

    def symbol_event_size(self, batch: Batch, settings: Settings) -> float:
        """The size of a rare event in a searched sequence, even if it upsets every symbol."""
        return float(np.ptp(self.symbol_range(batch)))
