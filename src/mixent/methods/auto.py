"""The choice of method when the caller makes none."""

from dataclasses import dataclass

from mixent.methods.bcjr import BCJR
from mixent.methods.exact import Exact
from mixent.methods.method import Method, Quantity
from mixent.methods.quadrature import Quadrature, quadrature_work, separate_levels
from mixent.methods.sandwich import Sandwich
from mixent.models.batch import Batch
from mixent.models.filters import Sequence
from mixent.sampling.settings import Settings

# Below this many input vectors, the full sum costs less than the sandwich's lower variance saves.
_FEW_LEAVES = 4096
_QUICK_QUADRATURE = 6e8


@dataclass(frozen=True)
class Auto(Method):
    """The cheapest method that can meet `tol`."""

    def choose(self, batch: Batch, quantity: Quantity, settings: Settings, fades: bool) -> Method:
        # A matrix yet to be drawn is sure to split only if it has one stream.
        if not fades or len(batch.constellations) == 1:
            levels = separate_levels(batch, quantity)
            most = min(_QUICK_QUADRATURE / (1e4 if fades else 1), settings.budget)
            if levels is not None and quadrature_work(levels) <= most:
                return Quadrature()
        if quantity == "mi" and batch.levels("split").leaves <= (64 if fades else _FEW_LEAVES):
            return Exact()
        return Sandwich()

    def choose_for_sequence(self, sequence: Sequence, settings: Settings) -> Method:
        return BCJR()
