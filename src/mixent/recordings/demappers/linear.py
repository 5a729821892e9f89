"""The Gaussian metric of a linear fit, with one H for all rows or a known H for each."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import real_matrices
from mixent.recordings.demappers.metric import GaussianMetric, product_weights, with_products
from mixent.recordings.fit import LinearFit, fits_as_well, whitener
from mixent.recordings.rows import take
from mixent.recordings.symbols import RecordedSymbols
from mixent.search.levels import Levels

_WORST_CONDITION = 1e8  # of a Gram matrix that is inverted to look for independent parts
_CHANCE, _FAINT = 16, 0.01  # what a weight may add to unit noise: over all rows, and in each


class FittedChannel(GaussianMetric):
    """The fit's metric, without the coupling between axes or streams if that is only chance.

    A fit is never exactly diagonal. Where the zero-forcing errors are as good as uncorrelated,
    the metric takes them to be so, and 64-QAM then needs 16 terms per symbol in place of 64.
    """

    def __init__(self, fit: LinearFit, levels: Levels) -> None:
        self.levels, self.optimism, self.part = levels, fit.optimism, np.zeros(len(levels), int)
        self.filter, self.centre = whitener(fit.noise), fit.offset + fit.matrix @ levels.mean
        self.gain = levels.gain(self.filter @ fit.matrix)
        gram = self.gain.T @ self.gain
        power = np.linalg.eigvalsh(gram)
        if power[0] * _WORST_CONDITION <= power[-1]:
            return
        errors = np.linalg.inv(gram)
        for part in (np.arange(len(levels)), levels.stream):
            is_kept = np.equal.outer(*[part[levels.level_of_column]] * 2)
            if fits_as_well(errors * is_kept, errors, fit.count, int((~is_kept).sum()) // 2):
                apart = np.linalg.inv(np.linalg.cholesky(errors * is_kept)) * is_kept
                self.filter = apart @ errors @ self.gain.T @ self.filter
                self.gain, self.part = apart, part
                return

    def drop_faint_weights(self, fit: LinearFit, variances: Array) -> None:
        """A weight that is only chance would let one receiver's wild rows into another stream."""
        self.filter *= self.filter**2 * variances > min(_CHANCE / fit.count, _FAINT)

    def whitened(self, data: RecordedSymbols, rows: range) -> tuple[Array, Array]:
        return self.features(data, rows)[0][:-1], self.gain[None]

    def coefficients(self) -> list[Array]:
        means = (part.x @ self.gain[:, part.columns].T for part in self.parts)
        return [np.c_[own, -(own**2).sum(axis=1) / 2] for own in means]

    def features(self, data: RecordedSymbols, rows: range) -> list[Array]:
        centred = np.subtract(data.real_received(rows).T, self.centre[:, None], order="C")
        features = np.ones((len(self.filter) + 1, len(rows)))
        np.matmul(self.filter, centred, out=features[:-1])
        return [features] * len(self.levels)


class KnownChannel(GaussianMetric):
    """Each row has its own H, and the fit gives each receiver's scale, the offset and the noise."""

    def __init__(self, fit: LinearFit, levels: Levels, H: Array) -> None:
        from scipy.sparse.csgraph import connected_components

        self.levels, self.optimism, self.offset = levels, fit.optimism, fit.offset
        size = len(fit.noise) // len(fit.H)
        plain = np.diag(fit.noise.diagonal().reshape(-1, size).mean(axis=1).repeat(size))
        fewer = len(plain) * (len(plain) + 1) // 2 - len(fit.H)
        is_plain = fits_as_well(plain, fit.noise, fit.count, fewer)
        self.filter, self.scales = whitener(plain if is_plain else fit.noise), fit.H.diagonal()
        # Levels that do not interfere for an arbitrary H with the zeros of all rows never do.
        pattern = H.any(axis=0)
        angles = 1.0 + np.arange(pattern.size).reshape(pattern.shape) ** 2
        example = pattern * (np.exp(1j * angles) if np.iscomplexobj(H) else 2 + np.cos(angles))
        gain = levels.gain(self._matrices(example[None]))[0]
        gram = np.abs(gain.T @ gain)
        member = np.equal.outer(levels.level_of_column, np.arange(len(levels)))
        is_coupled = gram > 1e-9 * np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))
        self.part = connected_components(member.T @ is_coupled @ member)[1]

    def _matrices(self, H: Array) -> Array:
        scaled = self.scales[:, None] * H
        return np.asarray(self.filter @ (real_matrices(scaled) if np.iscomplexobj(H) else scaled))

    def whitened(self, data: RecordedSymbols, rows: range) -> tuple[Array, Array]:
        assert data.H is not None
        matrices = self._matrices(take(data.H, rows))
        z = (data.real_received(rows) - self.offset) @ self.filter.T - matrices @ self.levels.mean
        return z.T, self.levels.gain(matrices)

    def coefficients(self) -> list[Array]:
        return [np.c_[with_products(part.x.T).T, np.zeros(len(part.x))] for part in self.parts]

    def features(self, data: RecordedSymbols, rows: range) -> list[Array]:
        z, gain = self.whitened(data, rows)
        features = []
        for part in self.parts:
            own = gain[:, :, part.columns]
            squares = product_weights(np.einsum("nri,nrj->nij", own, own)).T
            matched = np.einsum("nri,rn->in", own, z)
            features.append(np.vstack([-squares / 2, matched, np.ones(len(rows))]))
        return features
