"""The paper's enhanced approximation, which searches only the streams at a middling SNR."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array, one_of, real_number
from mixent.base.errors import InputError
from mixent.methods.method import Method, Prepared
from mixent.methods.paper import sdea_thresholds as rules
from mixent.methods.paper.k_best import KBest
from mixent.methods.paper.sdea_sampler import RegionSampler
from mixent.methods.paper.tree_search import TreeSearch, batch_at
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, checked_snr
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.search_trees import SearchTrees, plain_trees

_MOST_STREAMS_FOR_CURVES = 32  # the curves take two pilot runs per stream
_DEFAULT_SEARCH = KBest(k=256)  # keeps most of the weight of the 16 bits that are searched
_MOST_DECADES = 300  # of a threshold, so that it fits a double


class Partition(NamedTuple):
    """How SDEA sees a channel. Leading axes are those of H's batch."""

    sizes: Array  # (..., 3) streams at low, medium and high SNR: N_A, N_B, N_C
    diagonal: Array  # (..., streams) lambda^2 in rising order
    rho_c_db: float | Array


@dataclass(frozen=True)
class SDEA(Method, name="sdea"):
    """An approximation: weak streams are Gaussian, strong ones known, and the rest searched.

    Pass it as `method=` to `mutual_information` or `entropy`. A stream's strength is lambda^2, its
    squared entry on the diagonal of H's triangular factor in V-BLAST order. With no thresholds and
    no `width`, each stream is judged by its own SNR, and at most 16 bits' worth are searched. It
    has no guarantee, so its interval comes from simple bounds that always hold, and `value` is
    clipped to them.

    Parameters
    ----------
    gamma_low_db, gamma_high_db : float, optional
        A stream is weak up to the first, and strong above the second. Give both or neither;
        `-inf` or `inf` leaves a region empty.
    search : DFS or KBest, default KBest(k=256)
        The search for the streams that are neither weak nor strong. Its `reorder` is not used.
    rho_c_db : float, optional
        The SNR rho_c at which the thresholds hold. At the SNR rho they scale by rho_c / rho. By
        default it is where the Gaussian bound meets the source entropy.
    width : float, optional
        In place of the thresholds: their difference, which is linear and not in dB.
    centre : {"midpoint", "crossing"}, default "midpoint"
        Where thresholds of a given `width` are centred: in the middle of the streams' strengths, or
        where the rate with no strong streams meets the rate with no weak ones.

    References
    ----------
    Kim, Do, Oechtering and Peters, "On the Entropy Computation of Large Complex Gaussian
    Mixture Distributions", 2015, https://arxiv.org/abs/1502.03790

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[0.1, 0, 0], [0, 1, 0], [0, 0, 10]], "qpsk")
    >>> mx.SDEA(-4, 4, rho_c_db=0).partition(channel, snr_db=0).sizes
    array([1, 1, 1])
    """

    gamma_low_db: float | None = None
    gamma_high_db: float | None = None
    search: TreeSearch = _DEFAULT_SEARCH
    rho_c_db: float | None = None
    width: float | None = None
    centre: str = "midpoint"

    def __post_init__(self) -> None:
        for name in ("gamma_low_db", "gamma_high_db", "rho_c_db", "width"):
            value = getattr(self, name)
            is_open = name.startswith("gamma") and isinstance(value, float) and math.isinf(value)
            if value is not None:
                object.__setattr__(
                    self, name, float(value) if is_open else real_number(value, name)
                )
        low, high = self.gamma_low_db, self.gamma_high_db
        if not isinstance(self.search, TreeSearch):
            raise InputError(f"search must be DFS(...) or KBest(...), not {self.search!r}.")
        if (low is None) != (high is None):
            raise InputError(
                "Give both gamma_low_db and gamma_high_db; -inf or inf drops a region."
            )
        if low is not None and high is not None and low > high:
            raise InputError(f"gamma_low_db={low:g} is above gamma_high_db={high:g}. Swap them.")
        if self.width is not None and low is not None:
            raise InputError(
                "width sets the thresholds, so give either width or the thresholds, not both."
            )
        if self.width is not None and self.width < 0:
            raise InputError(
                f"width is linear, not in dB, so it cannot be {self.width:g}. Use 0 or more."
            )
        one_of(self.centre, "centre", ("midpoint", "crossing"))
        if self.centre == "crossing" and self.width is None:
            raise InputError('centre="crossing" places thresholds of a given width. Give width.')
        if self.rho_c_db is not None:
            checked_snr(self.rho_c_db)
            if low is None and self.width is None:
                raise InputError(
                    "rho_c_db scales thresholds, and there are none. Give gamma_low_db and "
                    "gamma_high_db, give width, or leave out rho_c_db."
                )

    def partition(self, channel: Channel, snr_db: float) -> Partition:
        """The numbers of weak, searched and strong streams at one SNR, and what sets them."""
        batch = batch_at(channel, snr_db)
        search, shape = plain_trees(batch, reorder=True), channel.batch_shape
        counts = self._counts(batch, search, Settings(tol=1))
        sizes = np.diff(counts, prepend=0, append=channel.streams)
        diagonal = rules.stream_snrs(search) / batch.rho[:, None]
        rho_c_db = (snr_db + 10 * np.log10(self._factor(batch))).reshape(shape)
        return Partition(sizes.reshape(*shape, 3), diagonal.reshape(*shape, -1), rho_c_db[()])

    def objection(self, quantity: Quantity, is_drawn: bool = False) -> str:
        if is_drawn and self.centre == "crossing":
            return (
                'centre="crossing" would trace two curves for every matrix that a fading channel '
                'draws, while centre="midpoint" traces none'
            )
        return super().objection(quantity, is_drawn)

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        search = plain_trees(batch, reorder=True)
        counts = self._counts(batch, search, settings)
        return RegionSampler(self.search, batch, search, counts, settings)

    def _factor(self, batch: Batch) -> Array:
        """rho_c / rho."""
        if self.rho_c_db is None:
            return rules.crossing_factor(batch)
        return np.asarray(10 ** (self.rho_c_db / 10) / batch.rho)

    def _counts(self, batch: Batch, search: SearchTrees, settings: Settings) -> Array:
        snrs = rules.stream_snrs(search)
        if self.gamma_low_db is None and self.width is None:
            return rules.automatic_counts(batch, snrs)
        factor = self._factor(batch)
        diagonal = snrs / batch.rho[:, None]
        if self.width is None:
            decibels = np.array([[self.gamma_low_db, self.gamma_high_db]], float)
            # -inf dB leaves the region empty, even of streams with no gain.
            decades = np.clip(decibels / 10, -_MOST_DECADES, _MOST_DECADES)
            gammas = np.where(decibels > -np.inf, 10**decades, -1)
        else:
            centre = self._centre(batch, diagonal, factor, settings)
            gammas = rules.around(centre, diagonal, np.full(len(batch), self.width))
        with np.errstate(over="ignore"):
            return rules.counts_up_to(diagonal, gammas * factor[:, None])

    def _centre(self, batch: Batch, diagonal: Array, factor: Array, settings: Settings) -> Array:
        if self.centre == "midpoint":
            return np.asarray((diagonal[:, 0] + diagonal[:, -1]) / 2)
        if diagonal.shape[1] > _MOST_STREAMS_FOR_CURVES:
            raise InputError(
                f'centre="crossing" takes two runs per stream, and serves up to '
                f'{_MOST_STREAMS_FOR_CURVES} streams. Use centre="midpoint".'
            )
        rank = rules.curves_crossing(self.search, batch.scaled(factor), settings)
        return np.asarray(diagonal[np.arange(len(batch)), rank])
