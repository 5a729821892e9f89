"""A linear filter, then a demapper for each stream that takes what is left as Gaussian."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.noise import Noise
from mixent.methods.auto import Auto
from mixent.methods.demapper import Demapper
from mixent.methods.exact import Exact
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.integrals.streams import integrate_streams, interferes, prefers_quadrature
from mixent.methods.method import Method, Prepared
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import decisions, terms_of
from mixent.receivers.equalizers import Equalizer, zero_forcing
from mixent.receivers.receiver import Receiver
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.streams import Streams, only

Design = Callable[[Batch, Streams], Equalizer]


class Linear(Receiver):
    """The rate of that demapper under the true interference, which is not Gaussian."""

    relative_tol = 0.02

    def __init__(self, metric: Quantity, of: Streams, title: str, design: Design) -> None:
        super().__init__(metric, of, title)
        self.design = design

    def levels(self, batch: Batch, split: bool = True) -> Levels:
        """A stream's axes can be demapped apart only where its output has round noise."""
        is_round = batch.noise.is_proper and all(c.dimensions == 1 for c in batch.constellations)
        return super().levels(batch, split and is_round)

    def extremes(self, batch: Batch) -> tuple[float, float]:
        """A mismatched demapper may lose more than the entropy. The mean loss of a decision is at
        most its level's entropy plus half the squared error in units of the assumed one."""
        terms = terms_of(self.levels(batch), batch.constellations, self.of)
        losses = (
            len(here) * len(decisions(a)) * (a.entropy + a.points.shape[1])
            for a, here in terms.kinds
        )
        most = self.metric.extremes(only(batch, self.of))[1]
        return float(terms.entropy.sum() - sum(losses)), most

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        return np.full(len(batch), self.extremes(batch)[0]), self.ceiling(batch)

    def rare_event_size(self, batch: Batch) -> Array:
        return self._demapper(batch, Settings(tol=0)).rare_event_size

    def choose(self, method: Method, batch: Batch, settings: Settings, fades: bool) -> Method:
        """The demapper sums over one stream's points, which leaves nothing to prune."""
        if not isinstance(method, Auto | Exact | Sandwich | Quadrature):
            method.refuse(f"the {self.title}")
        return Quadrature() if self._integrates(method, batch, settings, fades) else Exact()

    def prepare(self, method: Method, batch: Batch, settings: Settings) -> Prepared:
        if isinstance(method, Quadrature):
            return integrate_streams(self._outputs(batch), self.metric, self.of, settings)
        return self._demapper(batch, settings)

    def _integrates(self, method: Method, batch: Batch, settings: Settings, fades: bool) -> bool:
        if isinstance(method, Quadrature):
            return True
        if self.design is not zero_forcing and interferes(batch, fades):
            return False
        outputs = self._outputs(batch)
        return prefers_quadrature(method, outputs, self.metric, self.of, settings, fades)

    def _outputs(self, batch: Batch) -> Batch:
        """What quadrature integrates. Streams that do not interfere need no filter."""
        return batch

    def _demapper(self, batch: Batch, settings: Settings) -> Demapper:
        return Demapper(batch, self.levels(batch), self.design(batch, self.of), self.of, settings)


class ZeroForcing(Linear):
    """What is left is Gaussian, so this is the joint rate of one channel for each stream."""

    def __init__(self, metric: Quantity, of: Streams, title: str) -> None:
        super().__init__(metric, of, title, zero_forcing)

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        return self.metric.limits(only(self._outputs(batch), self.of))

    def rare_event_size(self, batch: Batch) -> Array:
        """At worst, one direction of the noise upsets every stream. This holds for any matrix."""
        return np.asarray(len(self.of) * INFORMATION.rare_event_size(only(batch, self.of)))

    def _outputs(self, batch: Batch) -> Batch:
        peak = np.maximum(np.abs(batch.matrices).max(axis=1, keepdims=True), 1e-300)
        unit = zero_forcing(replace(batch, matrices=batch.matrices / peak), self.of)
        matrices = np.linalg.cholesky(unit.gain).mT * peak
        is_complex, is_proper = batch.noise.is_complex, batch.noise.is_proper
        noise = Noise(is_complex, matrices.shape[1] // (1 + is_complex), None, is_proper)
        return replace(batch, matrices=matrices, noise=noise)
