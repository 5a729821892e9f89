"""What the record of a receiver adds to that of a quantity, and the method that runs one."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.method import Method, Prepared
from mixent.metrics.quantity import Posterior, Quantity
from mixent.sampling.sampler import Averages, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.streams import Streams, only


class Receiver(Quantity):
    """The mutual information or the GMI (`metric`) that a receiver gets from the streams `of`.

    It decides how the caller's method is put to use, since that may be on other matrices.
    """

    def __init__(self, metric: Quantity, of: Streams, title: str) -> None:
        self.metric, self.of = metric, of
        self.name = self.title = title
        self.needs_labels = metric.needs_labels

    def ceiling(self, batch: Batch) -> Array:
        """No receiver beats the joint one that is told all other streams."""
        return self.metric.limits(only(batch, self.of))[1]

    def rough_limits(self, batch: Batch) -> tuple[Array, Array]:
        ceiling = self.metric.rough_limits(only(batch, self.of))[1]
        return np.full(len(batch), self.extremes(batch)[0]), ceiling

    def sample(self, posterior: Posterior) -> Samples:
        raise NotImplementedError(f"The {self.title} does not come from one posterior.")

    def integrate(
        self, method: Method, batch: Batch, settings: Settings, goal: Array
    ) -> tuple[Array, Averages] | None:
        """As `Method.integrate`."""
        return None

    @abstractmethod
    def choose(self, method: Method, batch: Batch, settings: Settings, fades: bool) -> Method:
        """As `Method.choose`."""

    @abstractmethod
    def prepare(self, method: Method, batch: Batch, settings: Settings) -> Prepared:
        """As `Method.linear`, for a method that `choose` gave."""


@dataclass(frozen=True)
class _Receiving(Method):
    inner: Method

    def __str__(self) -> str:
        return str(self.inner)

    @property
    def stops_at_limits(self) -> bool:  # type: ignore[override]
        return self.inner.stops_at_limits

    def choose(self, batch: Batch, quantity: Quantity, settings: Settings, fades: bool) -> Method:
        assert isinstance(quantity, Receiver)
        return method_for(quantity, quantity.choose(self.inner, batch, settings, fades))

    def integrate(
        self, batch: Batch, quantity: Quantity, settings: Settings, goal: Array
    ) -> tuple[Array, Averages] | None:
        assert isinstance(quantity, Receiver)
        return quantity.integrate(self.inner, batch, settings, goal)

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        assert isinstance(quantity, Receiver)
        return quantity.prepare(self.inner, batch, settings)


class _ReceivingByQuadrature(_Receiving, Quadrature):
    """A route goes through a whole stack when it sees quadrature, and draws nothing."""


def method_for(quantity: Quantity, method: Method) -> Method:
    """The method that routes should run, for the caller's `method`."""
    if not isinstance(quantity, Receiver):
        return method
    return (_ReceivingByQuadrature if isinstance(method, Quadrature) else _Receiving)(method)
