"""The large-system formula: a channel acts as if every stream were alone at one effective SNR."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.decoupling import ScalarChannels, effective_snr
from mixent.methods.method import Method, Prepared
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages, Outcome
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
    factors_matrix = False  # it takes its spectrum from the limits

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        value = _formula(batch, quantity)
        return replace(
            Averages.certain(value - np.inf, value + np.inf, value),
            outcome=np.full(len(batch), Outcome.NO_GUARANTEE),
            raw={"approximation": value},
        )


def _formula(batch: Batch, quantity: Quantity) -> Array:
    scalar = ScalarChannels(batch.constellations, batch.noise.is_complex)
    snr, coupling = effective_snr(batch, scalar)
    total = scalar.total(quantity, snr)
    return total + coupling if quantity == "mi" else total
