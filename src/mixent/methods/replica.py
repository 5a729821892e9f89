"""The large-system formula: a channel acts as if every stream were alone at one effective SNR."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.decoupling import ScalarChannels, effective_snr
from mixent.methods.method import Method, Prepared
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages, Draws, Outcome, Sampler, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch


@dataclass(frozen=True)
class Replica(Method, name="replica"):
    """The replica formula for the mutual information, the GMI and the MMSE of a large channel.

    It keeps the singular values of H, and takes the singular vectors as random. Each stream then
    behaves as if alone, at an effective SNR that minimises one potential. Where the potential has
    several minima, the lowest is taken.

    This is an approximation, so its interval comes from simple bounds that always hold. It is
    close on dense channels with many streams of similar gain, and poor on banded or line-of-sight
    ones. A symbol may span up to four real dimensions.

    References
    ----------
    D. Guo and S. Verdu, "Randomly spread CDMA: asymptotics via statistical physics",
    arXiv:cs/0503063. For any spectrum: A. Tulino, G. Caire, S. Verdu and S. Shamai, "Support
    recovery with sparsely sampled free random matrices", arXiv:1208.5269.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel(mx.catalogue.named_channel("rayleigh:128x128", 0), "qpsk")
    >>> r = mx.mutual_information(channel, 7, method=mx.Replica(), tol=128)
    >>> round(r.per_stream, 1)
    1.8
    """

    quantities = ("mi", "gmi", "mmse")

    def choose(self, batch: Batch, quantity: Quantity, settings: Settings, fades: bool) -> Method:
        super().choose(batch, quantity, settings, fades)
        return _OverFading() if fades else self

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        value = _formula(batch, quantity)
        return replace(
            Averages.certain(value - np.inf, value + np.inf, value),
            outcome=np.full(len(batch), Outcome.NO_GUARANTEE),
            raw={"approximation": value},
        )


@dataclass(frozen=True)
class _OverFading(Replica):
    """The formula at each drawn matrix is one sample of the mean."""

    def __str__(self) -> str:
        return str(Replica())

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        return _Values(_formula(batch, quantity))


class _Values(Sampler):
    names = ("approximation",)

    def __init__(self, values: Array) -> None:
        self.values, self.rare_event_size = values, np.zeros(len(values))
        self.costs = np.ones((1, 1))

    def __call__(self, draws: Draws) -> Samples:
        return Samples([self.values[draws.problem]], [], 0.0, 1.0)


def _formula(batch: Batch, quantity: Quantity) -> Array:
    scalar = ScalarChannels(batch.constellations, batch.noise.is_complex)
    snr, coupling = effective_snr(batch, scalar)
    total = scalar.total(quantity, snr)
    return total + coupling if quantity == "mi" else total
