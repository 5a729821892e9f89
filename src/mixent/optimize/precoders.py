"""The precoders P of z = sqrt(rho) H P d + n that spend the power of P = I."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.principal_axes import settling_turn
from mixent.models.channel import Channel, batch_of, stack_of

MOST_STREAMS = 512  # that interfere
_SWEEPS = 200  # of iterative water-filling, whose error falls about as 1 / sweeps
_NULL_MODE = 1e-12  # a mode weaker than this share of the strongest is rounding


class Precoders:
    """All of them, or with `diagonal` those that only share out power. Arrays are (n, Nt, Nt).

    Water-filling is for the mean of H^H H over `fades`, or over the channel's own matrices.
    """

    def __init__(
        self, channel: Channel, snr_db: float, diagonal: bool, fades: Array | None = None
    ) -> None:
        self.diagonal, self.is_complex = diagonal, channel.noise == "complex"
        self.gram = mean_gram(channel, stack_of(channel) if fades is None else fades, snr_db)
        self.identity = np.eye(len(self.gram), dtype=self.gram.dtype)
        moments = _second_moments(channel)
        self.moments = moments if self.is_complex else moments.real
        self.energies = checked_energies(self.moments.diagonal().real)
        widths = [c.dimensions for c in channel.constellations]
        self.richness = np.repeat([c.entropy for c in channel.constellations], widths)

    def power(self, precoders: Array) -> Array:
        """E|P d|^2."""
        return _inner(precoders, precoders @ self.moments)

    def normalized(self, precoders: Array) -> Array:
        return np.asarray(precoders * np.sqrt(self.energies.sum() / self.power(precoders)))

    def uphill(self, precoders: Array, gradient: Array) -> Array:
        """A step of about the precoder's own size along which the rate rises at fixed power."""
        gradient = gradient / np.maximum(np.abs(gradient).max(axis=(1, 2), keepdims=True), 1e-300)
        price = _inner(precoders, gradient) / self.power(precoders)
        tangent = gradient - price * (precoders @ self.moments)
        if self.diagonal:  # each amplitude moves by a share of itself, however weak it is
            return np.asarray(1.5 * precoders * np.sign(tangent.real))
        size = np.sqrt(_inner(precoders, precoders) / np.maximum(_inner(tangent, tangent), 1e-24))
        return np.asarray(tangent * size)

    def water_filling(self, evenness: float = 0.0) -> Array:
        """The best for Gaussian symbols, with the share `evenness` of the power spread evenly."""
        if self.diagonal:
            modes, powers = self.identity, _fill_interfering(self.gram, self.energies.sum())
        else:
            gains, modes = np.linalg.eigh(self.gram)
            gains = np.where(gains > _NULL_MODE * gains.max(), gains, 0)
            modes = modes @ settling_turn(modes, gains)
            rank = np.argsort(np.argsort(-self.richness, kind="stable"))
            modes, powers = modes[:, ::-1][:, rank], fill(gains[::-1][rank], self.energies.sum())
        powers = (1 - evenness) * powers + evenness * self.energies.mean()
        return np.asarray(self.normalized((modes * np.sqrt(powers / self.energies))[None])[0])

    def starts(self, count: int, rng: np.random.Generator) -> Array:
        """No precoding, water-filling, and random mixes of the streams over the channel's modes.

        Every stream gets some power, since one with none has no gradient.
        """
        shape, filled = (count - 2, *self.gram.shape), self.water_filling(0.1)
        if self.diagonal:
            others = self.identity * np.exp(rng.normal(size=(*shape[:2], 1)))
        else:
            real, imag = rng.normal(size=(2, *shape))
            others = filled @ np.linalg.qr(real + 1j * imag if self.is_complex else real)[0]
        return self.normalized(np.concatenate([[self.identity, filled], others]))


def mean_gram(channel: Channel, matrices: Array, snr_db: float) -> Array:
    """The mean of rho H^H H in white noise. Of improper noise it keeps the circular part."""
    batch = batch_of(channel, matrices, np.full(len(matrices), snr_db))
    rows = batch.matrices.reshape(-1, batch.matrices.shape[2])
    gram = rows.T @ rows / len(matrices)
    if not batch.noise.is_complex:
        return np.asarray(gram)
    real, imag = gram[::2, ::2] + gram[1::2, 1::2], gram[1::2, ::2] - gram[::2, 1::2]
    return np.asarray((real + 1j * imag) / 4)


def checked_energies(energies: Array) -> Array:
    if not energies.all():
        raise InputError("A column of H only ever sends 0. Drop it, or give it other points.")
    return energies


def _inner(first: Array, second: Array) -> Array:
    return np.asarray((first.conj() * second).real.sum(axis=(1, 2), keepdims=True))


def _second_moments(channel: Channel) -> Array:
    """E[d d^H]."""
    from scipy.linalg import block_diag

    means, covariances = [], []
    for constellation in channel.constellations:
        points = constellation.points.reshape(len(constellation), -1)
        means.append(constellation.probabilities @ points)
        centred = points - means[-1]
        covariances.append(centred.T * constellation.probabilities @ centred.conj())
    mean = np.concatenate(means)
    return np.asarray(block_diag(*covariances) + np.outer(mean, mean.conj()))


def fill(gains: Array, total: float) -> Array:
    """Water-filling over parallel channels."""
    if not gains.max() > 1e-280:
        return np.full(len(gains), total / len(gains))
    floors = 1 / np.maximum(gains, 1e-20 * gains.max())
    floors -= floors.min()
    level = ((total + np.cumsum(np.sort(floors))) / np.arange(1, len(gains) + 1)).min()
    return np.asarray(np.maximum(level - floors, 0))


def _fill_interfering(gram: Array, total: float) -> Array:
    """Iterative water-filling: each stream's gain is what the others' interference leaves."""
    powers = fill(gram.diagonal().real, total)
    # The ridge keeps a singular channel invertible at any SNR.
    gram = gram + np.diag(1e-12 * gram.diagonal())
    for sweep in range(min(_SWEEPS, int(1e10 // len(gram) ** 3))):
        inverse = np.linalg.inv(np.eye(len(gram)) + powers[:, None] * gram)
        gains = (np.einsum("ij,ji->i", gram, inverse) / inverse.diagonal()).real
        powers += (fill(gains, total) - powers) * 2 / (sweep + 4)
    return powers
