"""The precoders P of z = sqrt(rho) H P d + n that spend the power of P = I."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.principal_axes import settling_turn
from mixent.models.channel import Channel, batch_of, stack_of

_SWEEPS = 200  # of iterative water-filling, whose error falls about as 1 / sweeps
_NULL_MODE = 1e-12  # a mode weaker than this share of the strongest is rounding


class Precoders:
    """All of them, or with `diagonal` those that only share out power. Arrays are (n, Nt, Nt)."""

    def __init__(self, channel: Channel, snr_db: float, diagonal: bool) -> None:
        batch = batch_of(channel, stack_of(channel), np.array([snr_db]))
        if not batch.noise.is_proper:
            raise InputError(
                "A precoder's gradient needs proper noise, which is circularly symmetric. Drop "
                "noise_pseudo_cov."
            )
        self.diagonal, self.is_complex = diagonal, batch.noise.is_complex
        gram = batch.matrices[0].T @ batch.matrices[0]
        self.gram = gram[::2, ::2] + 1j * gram[1::2, ::2] if self.is_complex else gram
        self.identity = np.eye(len(self.gram), dtype=self.gram.dtype)
        moments = _second_moments(channel)
        self.moments = moments if self.is_complex else moments.real
        self.energies = self.moments.diagonal().real
        if not self.energies.all():
            raise InputError("A column of H only ever sends 0. Drop it, or give it other points.")
        widths = [c.dimensions for c in channel.constellations]
        self.richness = np.repeat([c.entropy for c in channel.constellations], widths)

    def power(self, precoders: Array) -> Array:
        """E|P d|^2."""
        return _inner(precoders, precoders @ self.moments)

    def normalized(self, precoders: Array) -> Array:
        return np.asarray(precoders * np.sqrt(self.energies.sum() / self.power(precoders)))

    def gradient(self, precoders: Array, error_matrices: Array) -> Array:
        """G with dI = Re tr(G^H dP), in nats (Palomar and Verdu, 2006)."""
        return np.asarray(self.gram @ precoders @ error_matrices)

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
        gram = self.gram / (2 if self.is_complex else 1)
        if self.diagonal:
            modes, powers = self.identity, _fill_interfering(gram, self.energies.sum())
        else:
            gains, modes = np.linalg.eigh(gram)
            gains = np.where(gains > _NULL_MODE * gains.max(), gains, 0)
            modes = modes @ settling_turn(modes, gains)
            rank = np.argsort(np.argsort(-self.richness, kind="stable"))
            modes, powers = modes[:, ::-1][:, rank], _fill(gains[::-1][rank], self.energies.sum())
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


def _fill(gains: Array, total: float) -> Array:
    """Water-filling over parallel channels."""
    if not gains.max() > 1e-280:
        return np.full(len(gains), total / len(gains))
    floors = 1 / np.maximum(gains, 1e-20 * gains.max())
    floors -= floors.min()
    level = ((total + np.cumsum(np.sort(floors))) / np.arange(1, len(gains) + 1)).min()
    return np.asarray(np.maximum(level - floors, 0))


def _fill_interfering(gram: Array, total: float) -> Array:
    """Iterative water-filling: each stream's gain is what the others' interference leaves."""
    powers = _fill(gram.diagonal().real, total)
    # The ridge keeps a singular channel invertible at any SNR.
    gram = gram + np.diag(1e-12 * gram.diagonal())
    for sweep in range(min(_SWEEPS, int(1e10 // len(gram) ** 3))):
        inverse = np.linalg.inv(np.eye(len(gram)) + powers[:, None] * gram)
        gains = (np.einsum("ij,ji->i", gram, inverse) / inverse.diagonal()).real
        powers += (_fill(gains, total) - powers) * 2 / (sweep + 4)
    return powers
