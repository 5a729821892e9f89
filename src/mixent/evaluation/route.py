"""What every kind of channel can be asked."""

from abc import ABC, abstractmethod

from mixent.base.arrays import Array
from mixent.evaluation.job import Job
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings


class Route(ABC):
    """The way from one kind of channel to its results. Values are in nats."""

    shape: tuple[int, ...] = ()
    """The leading axes of a result, before those of the SNR."""

    uses_scipy: bool = True
    """Whether it may call SciPy's linear algebra, which takes a while to load."""

    @abstractmethod
    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> tuple[Method, list[Averages]]:
        """The method that ran, and its rows: by matrix, then by SNR."""

    def evaluate_at(
        self, job: Job, numbers: Array, snr: Array, quantity: Quantity
    ) -> tuple[Method, list[Averages]]:
        """One row for each pair of a result's number and an SNR."""
        return self.evaluate(job, snr, quantity)

    def settle(self, method: Method, quantity: Quantity, settings: Settings) -> Method:
        """A method that all later calls can share, where the choice depends on the matrices."""
        return method

    @abstractmethod
    def gaussian_bound(self, snr: Array) -> Array:
        """The information of Gaussian inputs, in the rows of `evaluate`."""

    @abstractmethod
    def unit_gain_snr(self) -> Array:
        """For each result, the SNR in dB at which a stream is about as strong as the noise."""
