"""The choice of method when the caller makes none."""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.integrals import grid
from mixent.methods.integrals.quadrature import Quadrature, quadrature_work, separate_levels
from mixent.methods.isi.bcjr import BCJR
from mixent.methods.isi.trellis import branches
from mixent.methods.listed.tree import Tree
from mixent.methods.method import Method
from mixent.methods.paper.k_best import KBest
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.quantity import Quantity
from mixent.models.gaussian_mixture import GaussianMixture
from mixent.models.mixture import Mixture
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet

_FEW_BRANCHES = 4096  # per step; about what the sandwich spends on its longer blocks
_QUICK_QUADRATURE = 6e8  # a few seconds, which its many more digits are worth
_MANY_COLUMNS = 1024  # from here on, a Gram matrix takes noticeable time
_CLEARLY = 1e-9  # a cosine far above rounding
_DRAWN_MATRICES = 1e4  # about how many a fading channel takes, each with its own quadrature


@dataclass(frozen=True)
class Auto(Method, name="auto"):
    """The cheapest method that can meet `tol`."""

    def choose(self, batch: Batch, quantity: Quantity, settings: Settings, fades: bool) -> Method:
        # A matrix yet to be drawn is sure to split only if it has one stream.
        may_split = len(batch.constellations) == 1 or not (fades or _ends_interfere(batch))
        if may_split and Quadrature().serves(quantity):
            levels = separate_levels(batch, quantity)
            most = min(_QUICK_QUADRATURE / (_DRAWN_MATRICES if fades else 1), settings.budget)
            if levels is not None and quadrature_work(levels) <= most:
                return Quadrature()
        if not fades and grid.suits(batch, quantity, settings):
            return grid.Grid()
        return Sandwich()

    def choose_for_sequence(self, sequence: FilterSet, settings: Settings) -> Method:
        is_small = all(branches(part) <= _FEW_BRANCHES for part in sequence.filters)
        return BCJR() if is_small else Sandwich()

    def density_bounds(self, mixture: Mixture, z: Array) -> tuple[Array, Array]:
        method = Tree() if isinstance(mixture, GaussianMixture) else KBest()
        return method.density_bounds(mixture, z)


def _ends_interfere(batch: Batch) -> bool:
    """Whether the first and the last stream clearly do, which spares a huge Gram matrix."""
    if batch.matrices.shape[2] < _MANY_COLUMNS:
        return False
    levels = batch.levels("whole")
    first, last = levels.gain(batch.matrices[0]).T[[0, -1]]
    return bool(abs(first @ last) > _CLEARLY * np.linalg.norm(first) * np.linalg.norm(last))


def for_listed(method: Method) -> Method:
    """The method to run on listed components."""
    return Tree() if isinstance(method, Auto) else method
