"""Rates when the receiver knows some streams. It subtracts them, so their columns leave H."""

from mixent.base.arrays import Array
from mixent.methods.method import Method, Prepared
from mixent.metrics.quantity import Quantity
from mixent.receivers.receiver import Receiver, method_for
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.streams import Streams, only


class Given(Receiver):
    """The quantity `rest`, on the channel of the `unknown` streams alone."""

    def __init__(self, rest: Quantity, unknown: Streams) -> None:
        super().__init__(rest, unknown, rest.title)
        self.rest, self.unknown, self.relative_tol = rest, unknown, rest.relative_tol

    def extremes(self, batch: Batch) -> tuple[float, float]:
        return self.rest.extremes(only(batch, self.unknown))

    def limits(self, batch: Batch) -> tuple[Array, Array]:
        return self.rest.limits(only(batch, self.unknown))

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        return self.rest.rough_limits(only(batch, self.unknown))

    def place_within(self, floor: Array, ceiling: Array, tol: Array) -> Array:
        return self.rest.place_within(floor, ceiling, tol)

    def terms_within_limits(
        self, batch: Batch, place: Array | float = 0.5
    ) -> dict[str, Array] | None:
        return self.rest.terms_within_limits(only(batch, self.unknown), place)

    def rare_event_size(self, batch: Batch) -> Array:
        return self.rest.rare_event_size(only(batch, self.unknown))

    def choose(self, method: Method, batch: Batch, settings: Settings, fades: bool) -> Method:
        batch = only(batch, self.unknown)
        if isinstance(self.rest, Receiver):
            return self.rest.choose(method, batch, settings, fades)
        return method.choose(batch, self.rest, settings, fades)

    def integrate(
        self, method: Method, batch: Batch, settings: Settings, goal: Array
    ) -> tuple[Array, Averages] | None:
        rest = method_for(self.rest, method)
        return rest.integrate(only(batch, self.unknown), self.rest, settings, goal)

    def prepare(self, method: Method, batch: Batch, settings: Settings) -> Prepared:
        return method_for(self.rest, method).linear(only(batch, self.unknown), self.rest, settings)
