"""The linear channel z = sqrt(rho) H d + n."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array, declared_shape, finite_array, frozen, one_of, real_number
from mixent.base.errors import InputError
from mixent.base.limits import MAX_RECEIVERS, MAX_SNR_DB, MAX_SNR_POINTS, MAX_STREAMS, check_limit
from mixent.base.real_form import real_matrices
from mixent.inputs.constellation import Constellation, as_constellation
from mixent.inputs.noise import Noise, make_noise
from mixent.models.linear_mixture import LinearMixture
from mixent.search.batch import Batch

Constellations: TypeAlias = Constellation | str | Sequence[Constellation | str] | ArrayLike

_TAPS = Advice("ISIChannel", "--taps")
BLOCK_DOUBLES = 2**21  # in the largest array of a block of matrices
_BLOCK_PROBLEMS = 1024  # enough to hide Python's overhead
_MAX_GAIN = 1e100  # its square, summed over any channel, still fits a double
_ROUNDING = 1e-14  # an imaginary part this small beside the real ones is left over from an FFT


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Channel:
    """The linear channel z = sqrt(rho) H d + n, with a matrix H that the receiver knows.

    The vector d holds one constellation point for each of Nt independent streams, n is Gaussian
    noise, and z is what the Nr receivers get. rho = 10^(snr_db / 10) is the SNR per stream. It is
    given later, to a function such as `mutual_information`. H is never rescaled.

    Parameters
    ----------
    H : array_like
        A scalar, or a matrix of shape (Nr, Nt): a row per receiver and a column per stream.
        A stack of shape (..., Nr, Nt) gives one result per matrix. For the mean over a stack or
        over a random model, use `FadingChannel`.
    constellation : str, Constellation, array_like, or a list of them
        A name such as "qam16", a `Constellation` or its points, for all streams. A list gives
        each stream its own. A format with D complex dimensions drives D neighbouring columns of
        H, and a scalar H acts on each of its dimensions.
    noise : {"complex", "real"}, default "complex"
        Whether n is complex or real. It has variance 1 at each receiver. With real noise, H and
        the points must be real too.
    noise_cov : array_like, optional
        The covariance E[n n^H] in place of I, of shape (Nr, Nr). For independent noises, give
        one variance for each receiver, or one for all.
    noise_pseudo_cov : array_like, optional
        The pseudo-covariance E[n n^T], for complex noise that is not circularly symmetric.
    power : {"stream", "total"}, default "stream"
        With "total", `snr_db` is the sum over the streams: rho is divided by Nt.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "qam16")
    >>> channel
    Channel(2x2, qam16, complex noise)
    >>> round(mx.mutual_information(channel, snr_db=40, rng=1).value, 1)
    8.0
    """

    H: Array
    constellations: tuple[Constellation, ...]
    noise: str
    power: str
    _noise: Noise

    def __init__(
        self,
        H: ArrayLike,
        constellation: Constellations,
        *,
        noise: str = "complex",
        noise_cov: ArrayLike | None = None,
        noise_pseudo_cov: ArrayLike | None = None,
        power: str = "stream",
    ) -> None:
        _refuse_common_mistakes(H, constellation)
        given = as_constellations(constellation)
        matrices = checked_matrices(H, given)
        streams = _one_per_stream(given, matrices.shape[-1])
        model = make_noise(noise, matrices.shape[-2], noise_cov, noise_pseudo_cov)
        if not model.is_complex:
            require_real("H", matrices, streams)
        vars(self).update(
            H=matrices,
            constellations=streams,
            noise=noise,
            power=one_of(power, option("power"), ("stream", "total")),
            _noise=model,
        )

    def __repr__(self) -> str:
        names = ", ".join(dict.fromkeys(c.name for c in self.constellations))
        stack = f"{self.batch_shape} of " if self.batch_shape else ""
        return f"Channel({stack}{self.receivers}x{self.H.shape[-1]}, {names}, {self.noise} noise)"

    @property
    def streams(self) -> int:
        """The number of independent symbols in one channel use."""
        return len(self.constellations)

    @property
    def receivers(self) -> int:
        """The number of rows of H, Nr."""
        return int(self.H.shape[-2])

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the leading axes of H, which is () for one matrix."""
        return self.H.shape[:-2]

    def mixture(self, snr_db: float) -> LinearMixture:
        """The distribution of z at one SNR in dB, as a `LinearMixture`."""
        if math.prod(self.batch_shape) > 1:
            raise InputError(
                f"A mixture needs one matrix, but H is a stack of shape {self.batch_shape}. "
                "Make a Channel of the one you want."
            )
        snr = checked_snr(real_number(snr_db, "snr_db")).reshape(1)
        return LinearMixture(batch_of(self, stack_of(self), snr))


def stack_of(channel: Channel) -> Array:
    """H with one leading axis."""
    return channel.H.reshape(-1, *channel.H.shape[-2:])


def columns_of(channel: Channel, streams: tuple[int, ...]) -> tuple[Array, float]:
    """The columns that these streams drive, and the factor that keeps their power on their own."""
    stream = np.repeat(np.arange(channel.streams), [c.dimensions for c in channel.constellations])
    columns = np.flatnonzero(np.isin(stream, streams))
    return columns, math.sqrt(len(columns) / len(stream)) if channel.power == "total" else 1.0


def with_streams(channel: Channel, streams: tuple[int, ...]) -> Channel:
    """What is left once the receiver knows all other streams, and has subtracted them."""
    (columns, factor), smaller = columns_of(channel, streams), copy.copy(channel)
    constellations = tuple(channel.constellations[stream] for stream in streams)
    vars(smaller).update(H=frozen(channel.H[..., columns] * factor), constellations=constellations)
    return smaller


def block_size(channel: Channel) -> int:
    """How many of its matrices are prepared at once."""
    return int(np.clip(BLOCK_DOUBLES // doubles_of(channel), 1, _BLOCK_PROBLEMS))


def doubles_of(channel: Channel) -> int:
    """Of one matrix, in the largest array that preparing it takes."""
    rows, columns = channel.H.shape[-2:]
    return int(4 * (rows + columns) * columns)


def batch_of(channel: Channel, matrices: Array, snr_db: Array) -> Batch:
    """Matrices of this channel's shape, each at its own SNR, in the form that methods take."""
    rho = 10 ** (snr_db / 10)
    share = matrices.shape[-1] if channel.power == "total" else 1
    real = real_matrices(matrices) if channel._noise.is_complex else matrices.real
    with np.errstate(over="ignore"):
        whitened = channel._noise.whiten(real) * np.sqrt(rho / share)[:, None, None]
    peak = max(float(np.abs(c.points).max()) for c in set(channel.constellations))
    if not float(np.abs(whitened).max()) * peak < _MAX_GAIN:
        raise InputError(
            f"The signal is more than {_MAX_GAIN:g} times the noise, which double precision "
            "cannot square and sum. Lower the SNR, or check the scale of H."
        )
    return Batch(whitened, rho, channel.constellations, channel._noise)


def checked_snr(snr_db: ArrayLike) -> Array:
    """Validate one SNR or an array of them."""
    remedy = "Use a coarser grid."
    check_limit(math.prod(declared_shape(snr_db)), MAX_SNR_POINTS, "SNR points", remedy)
    snr = finite_array(snr_db, "snr_db", real=True)
    check_limit(snr.size, MAX_SNR_POINTS, "SNR points", remedy)
    if snr.size == 0:
        raise InputError("snr_db is empty. Give at least one SNR, in dB.")
    if np.abs(snr).max() > MAX_SNR_DB:
        raise InputError(
            f"snr_db must lie within +-{MAX_SNR_DB:g} dB. If this is a linear ratio, "
            "pass 10 * log10 of it."
        )
    return snr


def checked_matrices(H: ArrayLike, constellations: Sequence[Constellation]) -> Array:
    """H as an array of shape (..., Nr, Nt)."""
    if len(shape := declared_shape(H)) >= 2:
        _check_size(shape)
    matrices = finite_array(H, "H")
    if matrices.size == 0:
        raise InputError(f"H is empty, with shape {matrices.shape}. Pass an (Nr, Nt) matrix.")
    if matrices.ndim == 1:
        raise InputError(
            f"H is 1-D, with shape {matrices.shape}, but must be a scalar or (Nr, Nt). Pass "
            "H[:, None] for one stream, H[None, :] for one receiver, np.diag(H) for parallel "
            "channels, or use " + _TAPS + " for taps."
        )
    matrices = np.atleast_2d(matrices)
    _check_size(matrices.shape)
    if matrices.shape[-2:] == (1, 1):
        matrices = frozen(matrices * np.eye(constellations[0].dimensions))
    return matrices


def require_real(name: str, values: Array, constellations: Sequence[Constellation]) -> None:
    """Refuse anything complex beside real noise."""
    parts = {name: values} | {f"the constellation {c.name}": c.points for c in constellations}
    for what, array in parts.items():
        if np.abs(array.imag).max() > _ROUNDING * np.abs(array.real).max():
            raise InputError(
                option("noise", "real")
                + f" needs everything real, but {what} is complex. Use "
                + option("noise", "complex")
                + "."
            )


def _refuse_common_mistakes(H: object, constellation: object) -> None:
    if callable(H):
        raise InputError(
            "H is a random model, and Channel takes a fixed matrix. For the mean over the model, "
            "use FadingChannel(model, constellation). For one draw of it, pass "
            "model(np.random.default_rng(seed)) as H."
        )
    if isinstance(H, str | Constellation) and not isinstance(constellation, str | Constellation):
        raise InputError("H must hold numbers, and comes first: Channel(H, constellation).")
    if isinstance(H, str | os.PathLike):
        raise InputError(
            f"H must hold numbers, not {os.fspath(H)[:80]!r}. To read a file or a literal, pass "
            "load_channel(...) of it."
        )
    if isinstance(constellation, int | np.integer):
        raise InputError(
            f"The constellation is the number {constellation}. Give a name such as "
            '"qam16" or "psk8", or a list of points.'
        )


def _check_size(shape: tuple[int, ...]) -> None:
    remedy = "The last two axes of H must be (Nr, Nt); for a long filter, use " + _TAPS + "."
    check_limit(shape[-1], MAX_STREAMS, "streams", remedy)
    check_limit(shape[-2], MAX_RECEIVERS, "receivers", remedy)


def as_constellations(value: Constellations) -> tuple[Constellation, ...]:
    """Those in a list of constellations, or the one that a name or an array of points gives."""
    if isinstance(value, list | tuple) and any(isinstance(x, Constellation | str) for x in value):
        return tuple(as_constellation(x) for x in value)
    return (as_constellation(cast(ArrayLike, value)),)


def _one_per_stream(given: tuple[Constellation, ...], columns: int) -> tuple[Constellation, ...]:
    taken = sum(c.dimensions for c in given)
    if len(given) == 1 and columns % taken == 0:
        return given * (columns // taken)
    if taken == columns:
        return given
    if taken == len(given):
        raise InputError(
            f"Got {taken} constellations, but H has {columns} columns. "
            "Give one constellation for all streams, or one per stream."
        )
    remedy = Advice(
        "pass np.kron(H, np.eye(D)).", "give the Kronecker product of H and the DxD identity."
    )
    raise InputError(
        f"The constellations span {taken} complex dimensions, which does not fit the {columns} "
        "columns of H. For a gain that is the same in all D dimensions, " + remedy
    )
