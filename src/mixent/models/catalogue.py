"""Named channel models. Each random one is a function from a generator to a matrix."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array, Seed, generator, real_number, whole_number
from mixent.base.errors import InputError
from mixent.base.limits import MAX_RECEIVERS, MAX_STREAMS, check_limit
from mixent.models.fading_channel import FadingModel
from mixent.models.gaussian_model import GaussianModel, ScatterGains


def rayleigh(receivers: int, streams: int) -> FadingModel:
    """Rayleigh fading: H has independent CN(0, 1/Nt) entries.

    Parameters
    ----------
    receivers, streams : int
        The rows Nr and the columns Nt of H.

    Returns
    -------
    callable
        A model for `FadingChannel`. Called with a NumPy generator, it draws one matrix.

    Examples
    --------
    >>> rayleigh(4, 2)(np.random.default_rng(0)).shape
    (4, 2)
    """
    return _Scattering(_shape(receivers, streams))


def rician(receivers: int, streams: int, k_factor: float) -> FadingModel:
    """Rician fading: a line of sight of equal entries, plus Rayleigh scattering.

    The mean of |h|^2 is 1/Nt.

    Parameters
    ----------
    receivers, streams : int
        The rows Nr and the columns Nt of H.
    k_factor : float
        The power of the line of sight over that of the scattering. It is linear, not in dB.

    Returns
    -------
    callable
        A model for `FadingChannel`. Called with a NumPy generator, it draws one matrix.

    Examples
    --------
    >>> rician(4, 2, k_factor=10)(np.random.default_rng(0)).shape
    (4, 2)
    """
    if real_number(k_factor, "k_factor") < 0:
        raise InputError(
            f"k_factor is a power ratio, not in dB, so it cannot be {k_factor}. Use 0 or more."
        )
    return _Scattering(_shape(receivers, streams), k_factor)


def kronecker(receivers: int, streams: int, rx: float, tx: float) -> FadingModel:
    """Rayleigh fading with correlated antennas. The mean of |h|^2 is 1/Nt.

    Parameters
    ----------
    receivers, streams : int
        The rows Nr and the columns Nt of H.
    rx, tx : float
        Receive antennas i and j correlate by rx^|i-j|, and transmit antennas by tx^|i-j|.

    Returns
    -------
    callable
        A model for `FadingChannel`. Called with a NumPy generator, it draws one matrix.

    Examples
    --------
    >>> kronecker(4, 2, rx=0.5, tx=0.9)(np.random.default_rng(0)).shape
    (4, 2)
    """
    shape = _shape(receivers, streams)
    return _Scattering(shape, 0, (_mixing(shape[0], rx, "rx"), _mixing(shape[1], tx, "tx")))


def selective(streams: int, memory: int | None = None) -> FadingModel:
    """The time- and frequency-selective fading of Kim, Do, Oechtering and Peters (2015).

    H is diag(a) G, where a has independent CN(0, 1) entries and G is a circulant.

    Parameters
    ----------
    streams : int
        The rows and the columns of H.
    memory : int, optional
        G has the taps 2^-l for l = 0 to `memory`, scaled to unit energy. It is Nt - 1 by default.

    Returns
    -------
    callable
        A model for `FadingChannel`. Called with a NumPy generator, it draws one matrix.

    Examples
    --------
    >>> selective(8)(np.random.default_rng(0)).shape
    (8, 8)
    """
    size = _shape(streams, streams)[1]
    memory = size - 1 if memory is None else whole_number(memory, "memory", 0)
    if memory >= size:
        raise InputError(f"memory must be below the {size} streams, not {memory}.")
    return _Selective(_circulant(0.5 ** np.arange(memory + 1), size))


def block_fading(blocks: int) -> FadingModel:
    """Block fading: H is diagonal, with independent CN(0, 1) gains.

    Each block is a stream, so a rate is that of all blocks together.

    Parameters
    ----------
    blocks : int
        The fades that one codeword sees.

    Returns
    -------
    callable
        A model for `FadingChannel`. Called with a NumPy generator, it draws one matrix.

    Examples
    --------
    >>> block_fading(4)(np.random.default_rng(0)).shape
    (4, 4)
    """
    return selective(whole_number(blocks, "blocks"), 0)


def fir_taps() -> Array:
    """The memory-10 filter of Kim et al.: 1 / (1 + (l - 5)^2) at unit energy.

    Returns
    -------
    ndarray
        The 11 taps, for `ISIChannel`.

    Examples
    --------
    >>> fir_taps().shape
    (11,)
    """
    taps = 1 / (1 + (np.arange(11) - 5) ** 2)
    return np.asarray(taps / np.linalg.norm(taps))


def fir() -> Array:
    """The circulant matrix of `fir_taps`.

    Returns
    -------
    ndarray
        An 11x11 matrix, for `Channel`.

    Examples
    --------
    >>> fir().shape
    (11, 11)
    """
    return _circulant(fir_taps(), 11)


def named_source(spec: str) -> FadingModel:
    """The model that a name such as `rayleigh:4x4` stands for."""
    name, _, rest = spec.strip().lower().partition(":")
    try:
        numbers = [float(word) for word in re.split("[x:]", rest)] if rest else []
    except ValueError:
        name, numbers = "", []
    makers = {
        ("rayleigh", 2): rayleigh,
        ("rician", 3): rician,
        ("kronecker", 4): kronecker,
        ("fading", 1): selective,
        ("fading", 2): selective,
        ("block", 1): block_fading,
        ("fir", 0): lambda: _fixed_fir,
    }
    if (name, len(numbers)) not in makers:
        raise InputError(
            f"Unknown channel model {spec!r}. Use rayleigh:NrxNt, rician:NrxNt:K, "
            "kronecker:NrxNt:RX:TX, block:B, fading:N, fading:N:L or fir."
        )
    source: FadingModel = makers[name, len(numbers)](*numbers)  # type: ignore[operator]
    return source


def named_channel(spec: str, rng: Seed = None) -> Array:
    """One matrix of the model that `spec` names."""
    return np.asarray(named_source(spec)(generator(rng)))


@dataclass(frozen=True, eq=False)
class _Scattering(GaussianModel):
    shape: tuple[int, int]
    k_factor: float = 0
    mixing: tuple[Array, Array] | None = None

    @property
    def scatter_shape(self) -> tuple[int, int, int]:
        return 1, *self.shape

    @property
    def rice_factor(self) -> float | None:
        return self.k_factor if self.mixing is None or self.shape == (1, 1) else None

    @property
    def mean_gram_root(self) -> Array:
        receivers, streams = self.shape
        sight = np.full((1, streams), math.sqrt(self.k_factor))
        root = np.vstack([sight, self.mixing[1].T if self.mixing else np.eye(streams)])
        return root * math.sqrt(receivers / (1 + self.k_factor) / streams)

    @property
    def scatter_gains(self) -> ScatterGains:
        rx, tx = map(np.ones, self.shape)
        if self.mixing:
            rx, tx = (np.linalg.svd(root, compute_uv=False) ** 2 for root in self.mixing)
        rank, mean_rx = min(self.shape), np.prod(rx ** (1 / len(rx)))
        paired = float(rx[:rank] @ tx[:rank])
        gains = ScatterGains(rx[0] * tx[0], paired, mean_rx * tx[-1], len(rx))
        return gains.times(*[1 / (1 + self.k_factor) / len(tx)] * 2)

    def from_scatter(self, scatter: Array) -> Array:
        scatter = scatter[..., 0, :, :]
        if self.mixing:
            scatter = self.mixing[0] @ scatter @ self.mixing[1].T
        scale = math.sqrt((1 + self.k_factor) * self.shape[1])
        return (math.sqrt(self.k_factor) + scatter) / scale


@dataclass(frozen=True, eq=False)
class _Selective(GaussianModel):
    circulant: Array

    @property
    def scatter_shape(self) -> tuple[int, int, int]:
        return len(self.circulant), 1, 1

    @property
    def rice_factor(self) -> float | None:
        return 0.0 if len(self.circulant) == 1 else None

    @property
    def mean_gram_root(self) -> Array:
        return self.circulant

    @property
    def scatter_gains(self) -> ScatterGains:
        weakest = np.abs(np.fft.fft(self.circulant[0])).min()
        return ScatterGains(1.0, len(self.circulant), weakest**2, 1)

    @property
    def faded_rows(self) -> Array:
        return self.circulant

    def from_scatter(self, scatter: Array) -> Array:
        return np.asarray(scatter[..., 0] * self.circulant)


def _fixed_fir(rng: np.random.Generator) -> Array:
    return fir()


def _shape(receivers: int, streams: int) -> tuple[int, int]:
    shape = whole_number(receivers, "Nr"), whole_number(streams, "Nt")
    check_limit(shape[1], MAX_STREAMS, "streams", "Use a smaller model.")
    check_limit(shape[0], MAX_RECEIVERS, "receivers", "Use a smaller model.")
    return shape


def _mixing(size: int, correlation: float, name: str) -> Array:
    """The Cholesky factor of correlation^|i-j|, in closed form."""
    if not -1 <= real_number(correlation, name) <= 1:
        raise InputError(f"{name} is a correlation, so it must lie in [-1, 1], not {correlation}.")
    check_limit(size, MAX_STREAMS, "correlated antennas", "Use a smaller model.")
    root = np.tril(float(correlation) ** np.abs(np.subtract.outer(range(size), range(size))))
    root[:, 1:] *= math.sqrt(1 - correlation**2)
    return root


def _circulant(taps: Array, size: int) -> Array:
    column = np.pad(taps / np.linalg.norm(taps), (0, size - len(taps)))
    return np.asarray(column[np.subtract.outer(range(size), range(size)) % size])
