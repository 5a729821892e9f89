"""The least-squares fit of received = H sent + offset + noise, from sums over the rows."""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_covariances, real_covariances, real_matrices
from mixent.inputs.constellation import Constellation
from mixent.models.channel import Channel
from mixent.recordings.frequencies import is_significant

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
        return (self.count + regressors) / (self.count - regressors - len(self.noise) - 1)


def fit_linear(moments: Moments, inputs: int, is_complex: bool, floor: Array) -> LinearFit:
    """Fit on `inputs` real inputs. `floor` is added to the noise, so that it is never singular."""
    own = complex_covariances(moments.covariance) if is_complex else moments.covariance
    columns = inputs // (1 + is_complex)
    H = own[columns:, :columns] @ np.linalg.pinv(own[:columns, :columns], 1e-10, hermitian=True)
    matrix = real_matrices(H) if is_complex else H
    residual = np.hstack([-matrix, np.eye(len(matrix))])
    noise = residual @ moments.covariance @ residual.T
    noise = (noise + noise.T) / 2 + np.diag(floor)
    return LinearFit(moments.count, H, matrix, residual @ moments.mean, noise)


def explained_shares(moments: Moments, inputs: int, is_complex: bool) -> Array:
    """For each column of H, the share of the sent power that the received columns predict."""
    own = complex_covariances(moments.covariance) if is_complex else moments.covariance
    columns = inputs // (1 + is_complex)
    spread = np.sqrt(own.diagonal().real)
    spread = np.where(spread > 0, spread, 1)
    own = own / np.outer(spread, spread)
    cross = own[:columns, columns:]
    inverse = np.linalg.pinv(own[columns:, columns:], 1e-10, hermitian=True)
    return np.asarray(((cross @ inverse) * cross.conj()).sum(axis=1).real)


def as_channel(
    fit: LinearFit, moments: Moments, constellations: tuple[Constellation, ...]
) -> tuple[Channel, float]:
    """The fit with unit noise power and unit signal power per receiver, and their ratio in dB."""
    inputs = fit.matrix.shape[1]
    signal = float(np.trace(fit.matrix @ moments.covariance[:inputs, :inputs] @ fit.matrix.T))
    power = float(np.trace(fit.noise))
    signal = max(signal, NOISE_FLOOR * power)
    H, noise = fit.H * np.sqrt(len(fit.H) / signal), fit.noise * (len(fit.H) / power)
    snr_db = float(10 * np.log10(signal / power))
    if not np.iscomplexobj(H):
        return Channel(H, constellations, noise="real", noise_cov=noise), snr_db
    covariance = complex_covariances(noise)
    gain = np.linalg.slogdet(real_covariances(covariance))[1] - np.linalg.slogdet(noise)[1]
    pseudo = None
    if is_significant(fit.count * gain / 2, len(H) * (len(H) + 1)):
        pseudo = noise[::2, ::2] - noise[1::2, 1::2] + 1j * (noise[1::2, ::2] + noise[::2, 1::2])
    return Channel(H, constellations, noise_cov=covariance, noise_pseudo_cov=pseudo), snr_db
