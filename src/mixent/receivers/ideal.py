"""Ideal detection of some of the streams, while the others interfere with their constellations."""

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.differences import Differences
from mixent.methods.integrals.grid import Grid
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.integrals.streams import integrate_streams, interferes, prefers_quadrature
from mixent.methods.method import Method, Prepared
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.information import INFORMATION, information_floor
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import Terms, terms_of
from mixent.receivers.marginals import Marginals
from mixent.receivers.receiver import Receiver
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.streams import Streams, only

_POINTS_PER_STREAM = 2  # where both ways took about equal work, from 4x4 256-QAM to 32x32 4-QAM


class Ideal(Receiver):
    """I(d_of; z), or with `is_separate` the sum of I(d_k; z); or the GMI of the bits of `of`.

    Single streams and bits can be judged by their marginals, which one search gives. Any group of
    streams can be judged by a difference of informations.
    """

    def __init__(self, metric: Quantity, of: Streams, title: str, is_separate: bool) -> None:
        super().__init__(metric, of, title)
        self.groups: list[Streams] = [(stream,) for stream in of] if is_separate else [of]
        self.has_terms = len(self.groups) == len(of) or metric.needs_labels

    def levels(self, batch: Batch, split: bool = True) -> Levels:
        """A stream's own marginal needs it as one level."""
        return super().levels(batch, split and self.needs_labels)

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return self.metric.extremes(only(batch, self.of))

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        ceiling = self.ceiling(batch)
        if self.needs_labels:  # no bit is in more doubt than the whole input
            terms = self._terms(batch)
            doubt = self.levels(batch).entropy - INFORMATION.limits(batch)[0]
            floor = terms.entropy.sum() - np.minimum(len(terms.stream) * doubt, terms.most_loss)
        else:
            floor = self._floors(batch).sum(axis=1)
        return np.minimum(floor, ceiling), ceiling

    def place_within(self, floor: Array, ceiling: Array, tol: Array) -> Array:
        return np.full(len(floor), 0.5)

    def terms_within_limits(
        self, batch: Batch, place: Array | float = 0.5
    ) -> dict[str, Array] | None:
        if self.needs_labels or not self.has_terms:
            return None if self.has_terms else {}
        floors, terms = self._floors(batch), np.zeros((len(batch), len(batch.constellations)))
        floor, ceiling = floors.sum(axis=1), self.ceiling(batch)
        # What the value has over the floor is shared out by how much each stream could add.
        alone = [INFORMATION.rough_limits(only(batch, group))[1] for group in self.groups]
        room = np.maximum(np.transpose(alone) - floors, 1e-300)
        share = place * (ceiling - floor) / room.sum(axis=1)
        terms[:, self.of] = floors + share.clip(0, 1)[:, None] * room
        return {"by_stream": terms}

    def rare_event_size(self, batch: Batch) -> Array:
        if not self._uses_marginals(batch):
            return np.asarray(len(self.groups) * INFORMATION.rare_event_size(batch))
        least, most = self.sample_range(batch)
        return np.asarray(most - least)

    def sample_range(self, batch: Batch) -> tuple[Array, Array]:
        """Of the marginals. One confusion can put every decision in doubt. Upwards, the tail of
        the information that these streams have on their own bounds it."""
        terms, alone = self._terms(batch), only(batch, self.of)
        tail = alone.gaussian_bound + 2 * INFORMATION.rare_event_size(alone)
        entropy = terms.entropy.sum()
        return np.full(len(batch), entropy - terms.most_loss), np.minimum(tail, entropy)

    def choose(self, method: Method, batch: Batch, settings: Settings, fades: bool) -> Method:
        if not interferes(batch, fades) and prefers_quadrature(
            method, batch, self.metric, self.of, settings, fades
        ):
            return Quadrature()
        if isinstance(method, Quadrature):
            return method  # which will say why it cannot
        quantity = self._marginals(batch) if self._uses_marginals(batch) else INFORMATION
        chosen = method.choose(batch, quantity, settings, fades)
        return Sandwich() if isinstance(chosen, Grid) else chosen  # a difference needs samples

    def prepare(self, method: Method, batch: Batch, settings: Settings) -> Prepared:
        if isinstance(method, Quadrature):
            averages = integrate_streams(batch, self.metric, self.of, settings)
            averages.extras = averages.extras if self.has_terms else {}
            return averages
        if self._uses_marginals(batch):
            return method.linear(batch, self._marginals(batch), settings)
        return Differences(method, batch, self.groups, settings)

    def _floors(self, batch: Batch) -> Array:
        """For each group. It is in no more doubt than the whole input. And it carries at least
        what the whole does, less the Gaussian bound of the other streams."""
        levels = INFORMATION.levels(batch)
        gains, entropy = batch.gains(levels), self._terms(batch).entropy
        whole = information_floor(gains)[:, None]
        members = np.array([np.isin(levels.stream, group) for group in self.groups], float)
        own = np.array([entropy[list(group)].sum() for group in self.groups])
        by_doubt = own - (levels.entropy - whole)
        by_gaussian = whole - gains.gaussian_bound[:, None] + gains.gaussian_share @ members.T
        return np.asarray(np.maximum(by_doubt, by_gaussian).clip(0))

    def _uses_marginals(self, batch: Batch) -> bool:
        """The gap of a marginal grows with a stream's points, and that of a difference with the
        number of streams."""
        points = max(len(batch.constellations[stream]) for stream in self.of)
        is_cheaper = points <= _POINTS_PER_STREAM * len(batch.constellations)
        return self.needs_labels or (len(self.groups) == len(self.of) and is_cheaper)

    def _marginals(self, batch: Batch) -> Marginals:
        return Marginals(self, self._terms(batch))

    def _terms(self, batch: Batch) -> Terms:
        return terms_of(self.levels(batch), batch.constellations, self.of)
