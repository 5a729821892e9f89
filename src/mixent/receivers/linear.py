"""A linear filter, then a demapper for each stream that takes what is left as Gaussian."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.noise import Noise
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.receivers.equalizers import Equalizer, is_round, lmmse, sic, zero_forcing
from mixent.receivers.mismatch import ANY_TAILS, Floor, floor_of, tails_of
from mixent.receivers.receiver import Receiver
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet
from mixent.search.levels import Levels
from mixent.search.ordering import interferes
from mixent.search.streams import Streams, only

Design = Callable[[Batch, Streams], Equalizer]

_MOST_SURPRISE = 15.0  # nats; a point that is rarer adds too little to the mean to matter


class Mixing(NamedTuple):
    """In the coordinates x of the levels, the filter gives `gain @ x + mixing @ [n, x]`."""

    gain: Array  # (problems, columns, columns)
    mixing: Array  # (problems, columns, rows + columns)

    @property
    def snr(self) -> Array:
        """Of each column, as the demapper takes it."""
        return np.asarray(np.einsum("pii->pi", self.gain).clip(0))

    @property
    def variance(self) -> Array:
        """Of each column's noise and interference."""
        return np.asarray(np.einsum("pij,pij->pi", self.mixing, self.mixing))


class Linear(Receiver):
    """The rate of that demapper under the true interference, which is not Gaussian."""

    relative_tol = 0.02

    def __init__(
        self, metric: Quantity, of: Streams, title: str, design: Design, feeds_back: bool = False
    ) -> None:
        """With `feeds_back`, the earlier symbols of a sequence are cancelled."""
        super().__init__(metric, of, title)
        self.design, self.feeds_back = design, feeds_back

    def levels(self, batch: Batch, split: bool = True) -> Levels:
        """A stream's axes can be demapped apart only where its output has round noise."""
        return super().levels(batch, split and is_round(batch))

    def outputs(self, batch: Batch) -> Mixing:
        filters, leak, gain = self.design(batch, self.of).on(self.levels(batch))
        return Mixing(gain, np.concatenate([filters, leak], axis=2))

    def extremes(self, batch: Batch) -> tuple[float, float]:
        """A mismatched demapper may lose more than the entropy."""
        return self._floor(batch).least, self.metric.extremes(only(batch, self.of))[1]

    def least_at_energy(self, batch: Batch, energy: Array) -> Array:
        floor = self._floor(batch)
        return floor.at_rest - floor.slope * energy

    def _floor(self, batch: Batch) -> Floor:
        """Only these filters are known to tell the demapper the interference's true power."""
        tails = ANY_TAILS
        if self.design in (lmmse, sic) and is_round(batch):
            tails = tails_of(self.levels(batch), 1 + batch.noise.is_complex)
        kinds = self.terms(batch).kinds
        each = np.array([floor_of(alphabet, tails) for alphabet, _ in kinds])
        least, at_rest = [len(here) for _, here in kinds] @ each[:, :2]
        return Floor(float(least), at_rest, each[:, 2].max())

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        return np.full(len(batch), self.extremes(batch)[0]), self.ceiling(batch)

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        return self.extremes(sequence.peak)[0], self.metric.sequence_limits(sequence)[1]

    def as_metric(self, batch: Batch) -> tuple[Array | bool, Batch]:
        """The filter loses nothing where it sees no interference. It is made for circular inputs,
        so it sees some even in an axis that a real constellation leaves empty."""
        levels = batch.stand_in_levels
        return ~interferes(levels.gain(batch.matrices), levels), only(batch, self.of)

    def rare_event_size(self, batch: Batch) -> Array:
        """The loss at a level is at most its surprise plus w^2 / (2 snr). Summed over the levels,
        the tail of that has the scale of the largest eigenvalue of the covariance of w / sqrt(snr).
        To this add what one stream's farthest point can cause. A weak signal scales it all down."""
        outputs = self.outputs(batch)
        levels, snr, rows = self.levels(batch), outputs.snr, batch.noise.rows
        counts = np.isin(levels.stream, self.of)[levels.level_of_column]
        scale = np.sqrt(np.maximum(np.maximum(snr, outputs.variance / 2), 1e-300))
        mixing = (outputs.mixing / scale[:, :, None])[:, counts]
        eigenvalue = np.abs(mixing @ mixing.mT).sum(axis=2).max(axis=1)  # Gershgorin's bound
        peak = (levels.tables.points**2).sum(axis=2).max(axis=1)
        peak = peak[levels.kind][levels.level_of_column]
        outlier = ((mixing[:, :, rows:] ** 2).sum(axis=1) * peak).max(axis=1) / 2
        surprise = max(float(np.ptp(np.log(a.probabilities))) for a, _ in self.terms(batch).kinds)
        size = 2 * eigenvalue + outlier + min(surprise, _MOST_SURPRISE)
        return np.asarray(size * np.minimum((snr * peak)[:, counts].sum(axis=1), 1))


class ZeroForcing(Linear):
    """What is left is Gaussian, so this is the joint rate of one channel for each stream."""

    def __init__(self, metric: Quantity, of: Streams, title: str) -> None:
        super().__init__(metric, of, title, zero_forcing)

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return self.metric.extremes(only(batch, self.of))

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        return self.metric.limits(self.as_metric(batch)[1])

    def rare_event_size(self, batch: Batch) -> Array:
        """At worst, one direction of the noise upsets every stream. This holds for any matrix."""
        return np.asarray(len(self.of) * INFORMATION.rare_event_size(only(batch, self.of)))

    def as_metric(self, batch: Batch) -> tuple[Array | bool, Batch]:
        peak = np.maximum(np.abs(batch.matrices).max(axis=1, keepdims=True), 1e-300)
        gain = zero_forcing(replace(batch, matrices=batch.matrices / peak), self.of).gain
        if is_round(batch):  # what lies off the diagonal is then only rounding
            gain = gain * np.eye(gain.shape[1])
        matrices = np.linalg.cholesky(gain).mT * peak
        is_complex, is_proper = batch.noise.is_complex, batch.noise.is_proper
        noise = Noise(is_complex, matrices.shape[1] // (1 + is_complex), None, is_proper)
        return True, only(replace(batch, matrices=matrices, noise=noise), self.of)
