"""The law of a linear channel's output: one Gaussian for each input vector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixent.models.arrays import Array, Seed
from mixent.models.batch import Batch
from mixent.models.draws import draw_normals, draw_points, fresh_keys
from mixent.models.exact_sum import ExactSum
from mixent.models.mixture import Mixture
from mixent.models.real_form import complex_vectors
from mixent.models.search_trees import search_trees


@dataclass(frozen=True, eq=False, repr=False)
class LinearMixture(Mixture):
    """The law of z = sqrt(rho) H d + n. `Channel.mixture` makes it; no component is ever listed.

    >>> from mixent import Channel
    >>> mixture = Channel([[2, 1], [1, 1]], "qam16").mixture(snr_db=10)
    >>> mixture.logpdf(mixture.sample(5, rng=1)).shape
    (5,)
    """

    _batch: Batch

    def __repr__(self) -> str:
        return (
            f"LinearMixture({len(self._batch.constellations)} streams, {self.dimensions} outputs)"
        )

    @property
    def dimensions(self) -> int:
        """Nr."""
        return self._batch.noise.receivers

    @property
    def is_complex(self) -> bool:
        """Whether z is complex."""
        return self._batch.noise.is_complex

    def sample(self, n: int, *, rng: Seed = None) -> Array:
        """Draw n vectors, shape (n, Nr)."""
        z = self._draw(fresh_keys(n, rng))
        return complex_vectors(z) if self.is_complex else z

    def _draw(self, keys: Array) -> Array:
        """One real-form vector for each key."""
        batch, levels = self._batch, self._batch.levels("plain")
        x = levels.coordinates(levels.symbols(draw_points(keys, batch.constellations)))
        white = batch.matrices[0] @ x.T + draw_normals(keys, batch.noise.rows).T
        return np.ascontiguousarray(batch.noise.colour(white).T)

    def _whitened(self, z: Array, mean: Array) -> Array:
        """Real-form rows in unit noise, less the output of the input `mean`."""
        return np.asarray(self._batch.noise.whiten(z.T).T - self._batch.matrices[0] @ mean)

    @cached_property
    def _exact(self) -> ExactSum:
        levels = self._batch.levels("split")
        return ExactSum(search_trees(levels.gain(self._batch.matrices), levels))

    def _logpdf(self, z: Array) -> Array:
        exact, out = self._exact, np.empty(len(z))
        work = min(exact.product_work, float(exact.search_work[0]))
        chunk = int(np.clip(3e7 / work, 1, 4096))
        for start in range(0, len(z), chunk):
            white = self._whitened(z[start : start + chunk], exact.search.levels.mean)
            targets, offset = exact.search.from_received(white)
            out[start : start + chunk] = exact(targets)[0] + offset
        return out - self._batch.noise.log_normalizer
