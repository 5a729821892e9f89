"""The least-squares fit of received = H sent + offset + noise, from sums over the rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances, real_covariances, real_matrices
from mixent.recordings.significance import is_significant

NOISE_FLOOR = 1e-12  # of a receiver's power: well above the rounding of the sums


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and covariance of [sent, received] in real form, over some rows."""

    count: int
    mean: Array
    covariance: Array

    def __add__(self, other: "Moments") -> "Moments":
        count, step = self.count + other.count, other.mean - self.mean
        share = other.count / count
        within = (1 - share) * self.covariance + share * other.covariance
        between = share * (1 - share) * np.outer(step, step)
        return Moments(count, self.mean + share * step, within + between)

    @classmethod
    def of(cls, sent: Array, received: Array) -> "Moments":
        """From real-form rows."""
        series = np.empty((sent.shape[1] + received.shape[1], len(sent)))
        series[: sent.shape[1]], series[sent.shape[1] :] = sent.T, received.T
        mean = series.mean(axis=1)
        series -= mean[:, None]
        return cls(len(sent), mean, series @ series.T / len(sent))


@dataclass(frozen=True, eq=False)
class LinearFit:
    """`matrix`, `offset` and `noise`, the noise's covariance, act on real forms."""

    count: int
    H: Array
    matrix: Array
    offset: Array
    noise: Array

    @property
    def optimism(self) -> float:
        """How much larger the whitened residual's energy is on new rows than on the fitted ones."""
        regressors = int(self.H.shape[1]) + 1
        return (self.count + regressors) / max(self.count - regressors - len(self.noise) - 1, 1)


def fit_linear(
    moments: Moments, is_complex: bool, floor: Array, *, only_scales: bool = False
) -> LinearFit:
    """`floor` is added to the noise's diagonal, so that the noise is never singular.

    With `only_scales`, H is diagonal. One common scale would let a dead receiver spoil the rest.
    """
    own = complex_covariances(moments.covariance) if is_complex else moments.covariance
    columns = (len(moments.mean) - len(floor)) // (1 + is_complex)
    cross, sent = own[columns:, :columns], own[:columns, :columns]
    if only_scales:
        H = np.diag(cross.diagonal() / np.maximum(sent.diagonal().real, 1e-200))
    else:
        H = cross @ np.linalg.pinv(sent, 1e-10, hermitian=True)
    matrix = real_matrices(H) if is_complex else H
    residual = np.hstack([-matrix, np.eye(len(matrix))])
    noise = residual @ moments.covariance @ residual.T
    noise = (noise + noise.T) / 2 + np.diag(floor)
    return LinearFit(moments.count, H, matrix, residual @ moments.mean, noise)


def best_filter(moments: Moments, inputs: int, is_complex: bool) -> tuple[Array, Array]:
    """The linear estimate of each sent column from the received ones, and the share it explains.

    The filter has the shape (sent columns, received columns), and acts on centred rows.
    """
    own = complex_covariances(moments.covariance) if is_complex else moments.covariance
    columns = inputs // (1 + is_complex)
    spread = np.sqrt(own.diagonal().real)
    spread = np.where(spread > 0, spread, 1)
    own = own / np.outer(spread, spread)
    cross = own[:columns, columns:]
    weights = cross @ np.linalg.pinv(own[columns:, columns:], 1e-10, hermitian=True)
    shares = (weights * cross.conj()).sum(axis=1).real.clip(0, 1)
    return weights * np.outer(spread[:columns], 1 / spread[columns:]), shares


def normalised(fit: LinearFit, moments: Moments) -> tuple[Array, dict[str, Any], float]:
    """H and a channel's noise keywords, each at unit power per receiver, and the SNR in dB."""
    inputs = fit.matrix.shape[1]
    signal = float(np.trace(fit.matrix @ moments.covariance[:inputs, :inputs] @ fit.matrix.T))
    power = float(np.trace(fit.noise))
    signal = max(signal, NOISE_FLOOR * power)
    H, noise = fit.H * np.sqrt(len(fit.H) / signal), fit.noise * (len(fit.H) / power)
    snr_db = float(10 * np.log10(signal / power))
    if not np.iscomplexobj(H):
        return H, {"noise": "real", "noise_cov": noise}, snr_db
    covariance, pseudo = complex_covariances(noise), None
    if not fits_as_well(real_covariances(covariance), noise, fit.count, len(H) * (len(H) + 1)):
        pseudo = noise[::2, ::2] - noise[1::2, 1::2] + 1j * (noise[1::2, ::2] + noise[::2, 1::2])
    return H, {"noise_cov": covariance, "noise_pseudo_cov": pseudo}, snr_db


def fits_as_well(simple: Array, measured: Array, count: int, fewer_parameters: int) -> bool:
    """Whether a covariance of `count` rows differs from its simplified form only by chance."""
    loss = (np.linalg.slogdet(simple)[1] - np.linalg.slogdet(measured)[1]) / 2
    return not is_significant(count * loss, fewer_parameters)


def whitener(covariance: Array) -> Array:
    """A matrix that makes vectors of this covariance white, however unequal their scales."""
    spread = np.sqrt(covariance.diagonal())
    factor = np.linalg.cholesky(covariance / np.outer(spread, spread))
    return np.asarray(np.linalg.inv(factor) / spread)
