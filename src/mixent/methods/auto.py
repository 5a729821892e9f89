"""The method that leaves the choice to the table of paths."""

from dataclasses import dataclass

from mixent.base.arrays import Array
from mixent.methods.listed.tree import Tree
from mixent.methods.method import Method
from mixent.methods.paper.k_best import KBest
from mixent.models.gaussian_mixture import GaussianMixture
from mixent.models.mixture import Mixture


@dataclass(frozen=True)
class Auto(Method, name="auto"):
    """The cheapest path that can meet `tol`."""

    is_automatic = has_paths = stops_at_limits = True

    def __str__(self) -> str:
        return self.name

    def density_bounds(self, mixture: Mixture, z: Array) -> tuple[Array, Array]:
        method = Tree() if isinstance(mixture, GaussianMixture) else KBest()
        return method.density_bounds(mixture, z)


def for_listed(method: Method) -> Method:
    """The method to run on listed components."""
    return Tree() if method.is_automatic else method
