"""The law of a linear channel's output: one Gaussian for each input vector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from mixent.base.arrays import Array
from mixent.base.limits import MAX_RESULTS, check_limit
from mixent.base.real_form import complex_vectors
from mixent.models.mixture import Mixture, Nearest, checked_count
from mixent.search.batch import Batch
from mixent.search.linear_density import LinearDensity
from mixent.search.nearest import heaviest_leaves

_DEFINING = "matrices", "rho", "constellations", "noise"


@dataclass(frozen=True, eq=False, repr=False)
class LinearMixture(Mixture):
    """The distribution of z = sqrt(rho) H d + n: one Gaussian component for each input vector.

    Make it with `Channel.mixture(snr_db)`, not by calling this class. No component is ever
    listed, so it may have 4^40 of them. Pass it to `entropy` or `kl_divergence`, draw from it with
    `sample`, and get its density from `logpdf` or, with less work, `logpdf_bounds`.

    Attributes
    ----------
    dimensions : int
        The length of z, Nr.
    is_complex : bool
        Whether z is complex.

    Examples
    --------
    >>> from mixent import Channel
    >>> mixture = Channel([[2, 1], [1, 1]], "qam16").mixture(snr_db=10)
    >>> mixture.logpdf(mixture.sample(5, rng=1)).shape
    (5,)
    """

    _batch: Batch

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self._batch, name) for name in _DEFINING}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles hold the whole batch."""
        given = vars(state["_batch"]) if "_batch" in state else state
        vars(self)["_batch"] = Batch(*(given[name] for name in _DEFINING))

    def __repr__(self) -> str:
        return (
            f"LinearMixture({len(self._batch.constellations)} streams, {self.dimensions} outputs)"
        )

    @property
    def dimensions(self) -> int:
        """The length of z, Nr."""
        return self._batch.noise.receivers

    @property
    def is_complex(self) -> bool:
        """Whether z is complex."""
        return self._batch.noise.is_complex

    def nearest(self, z: ArrayLike, n: int) -> Nearest:
        """The n input vectors that are likeliest at each z, found by an exact search.

        Parameters
        ----------
        z : array_like, shape (..., Nr)
            The received vectors.
        n : int
            How many input vectors to find for each of them.

        Returns
        -------
        components : ndarray, shape (..., n, Nt)
            The input vectors d, likeliest first.
        log_weights : ndarray, shape (..., n)
            The natural log of each one's probability times its density at z.

        Examples
        --------
        >>> from mixent import Channel
        >>> mixture = Channel([[2, 1], [1, 1]], "bpsk", noise="real").mixture(snr_db=0)
        >>> mixture.nearest([0.9, 0.1], 2).components
        array([[ 1., -1.],
               [-1.,  1.]])
        """
        rows, shape = self._rows(z)
        levels = self._batch.levels("plain")
        n = checked_count(n, levels.leaves)
        size = max(len(rows), 1) * n * len(levels)
        check_limit(size, MAX_RESULTS, "symbols to return", "Lower n, or pass fewer points.")
        search = self._density.plain_trees(reorder=True)
        targets, offset = self._density.targets(search, rows)
        symbols, scores = heaviest_leaves(search, targets, n)
        inputs = levels.coordinates(symbols.reshape(-1, len(levels)))
        inputs = complex_vectors(inputs) if self.is_complex else inputs
        log_weights = (scores + offset[:, None]).reshape(*shape, n)
        return Nearest(inputs.reshape(*shape, n, inputs.shape[1]), log_weights)

    @cached_property
    def _density(self) -> LinearDensity:
        return LinearDensity(self._batch)

    def _draw(self, keys: Array) -> Array:
        return self._density.draw(keys)

    def _logpdf(self, z: Array) -> Array:
        return self._density.logpdf(z)


def density_of(mixture: LinearMixture) -> LinearDensity:
    """The mixture as methods take it."""
    return mixture._density
