"""What every method is: a frozen dataclass that prepares models for the sampling loop."""

from dataclasses import MISSING, dataclass, fields
from typing import ClassVar, NoReturn, TypeAlias

from mixent.base.advice import AN_ISI_CHANNEL, USE_AUTO
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.method_names import Named
from mixent.metrics.quantity import Quantity
from mixent.models.gaussian_mixture import GaussianMixture
from mixent.models.mixture import Mixture
from mixent.sampling.sampler import Averages, Sampler
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet

Prepared: TypeAlias = Sampler | Averages
"""A sampler for the loop, or the answer itself from a method that draws nothing."""


@dataclass(frozen=True)
class Method(Named):
    """A method overrides the hooks of the models that it serves. The others refuse."""

    quantities: ClassVar[tuple[str, ...]] = ("mi",)

    stops_at_limits: ClassVar[bool] = False
    """Whether to draw nothing where the certain limits meet `tol`. A method that is run to see
    its own averages goes on."""

    has_paths: ClassVar[bool] = False
    """Whether the table of paths says what it runs. If not, its hooks are called as they are."""

    is_automatic: ClassVar[bool] = False
    factors_matrix: ClassVar[bool] = True

    def __str__(self) -> str:
        """The call that makes this method, without the arguments left at their defaults."""
        given = (
            f"{field.name}={value if isinstance(value, Method) else repr(value)}"
            for field in fields(self)
            if (value := getattr(self, field.name)) != field.default or field.default is MISSING
        )
        return f"{type(self).__name__}({', '.join(given)})"

    def objection(self, quantity: Quantity, is_drawn: bool = False) -> str:
        """Why it does not give this quantity, if so. With `is_drawn`, of a fading channel."""
        names = " and ".join(self.quantities)
        return "" if quantity.name in self.quantities else f"it serves only the metric {names}"

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        """Prepare linear channels."""
        self.refuse("a linear channel")

    def sequence(self, sequence: FilterSet, settings: Settings) -> Prepared:
        """Prepare a channel with memory, at one SNR."""
        self.refuse(AN_ISI_CHANNEL)

    def listed(self, mixture: GaussianMixture, settings: Settings) -> Prepared:
        """Prepare the entropy of listed components."""
        self.refuse("a GaussianMixture")

    def divergence(self, p: GaussianMixture, q: GaussianMixture, settings: Settings) -> Prepared:
        """Prepare the divergence between two lists of components."""
        self.refuse("the KL divergence")

    def density_bounds(self, mixture: Mixture, z: Array) -> tuple[Array, Array]:
        """Certain bounds on the log-density at real-form rows."""
        self.refuse("guaranteed bounds on this mixture's density")

    def refuse(self, what: str) -> NoReturn:
        """Raise the error for work that this method does not do."""
        raise InputError(f"{type(self).__name__} does not handle " + what + ". " + USE_AUTO)
