"""A stationary channel with intersymbol interference."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import AN_ISI_CHANNEL, WRITE_AS_MATRIX, Advice
from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError
from mixent.base.limits import check_limit
from mixent.base.pickling import public_part
from mixent.inputs.constellation import Constellation
from mixent.models.channel import Channel, batch_of, require_real, stack_of
from mixent.search.alphabets import Form
from mixent.search.filters import FilterSet, independent_filters

_MAX_TAPS = 4096  # beyond, the edge of the longest block would take most of the interval


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ISIChannel:
    """A channel with intersymbol interference: z[t] = sqrt(rho) sum_l taps[l] d[t - l] + n[t].

    The symbols d[t] are independent, the noise n[t] is white, and rho is the linear SNR. Results
    are per symbol of an endless sequence. It serves `mutual_information`, `gmi`, `mmse`,
    `required_snr` and `gaussian_bound`.

    Parameters
    ----------
    taps : array_like, shape (L,)
        The impulse response at the symbol rate, real or complex, with at most 4,096 taps. It is
        not rescaled.
    constellation : str, Constellation or array_like
        The points that a symbol takes, in one real or complex dimension.
    noise : {"complex", "real"}, default "complex"
        Whether n[t] is complex or real. Its variance is 1. With real noise, the taps and the
        points must be real too.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.ISIChannel([0.8, 0.6], "qpsk")
    >>> channel
    ISIChannel(2 taps, qam4, complex noise)
    >>> round(mx.mutual_information(channel, 5, rng=1).value, 1)
    1.6
    """

    taps: Array
    constellations: tuple[Constellation, ...]
    noise: str
    _scalar: Channel

    streams = 1
    power = "stream"

    def __init__(
        self,
        taps: ArrayLike,
        constellation: Constellation | str | ArrayLike,
        *,
        noise: str = "complex",
    ) -> None:
        array = _checked_taps(taps)
        scalar = Channel(np.abs(array).max(), constellation, noise=noise)
        [points] = scalar.constellations
        if points.dimensions > 1:
            raise InputError(
                f"This format has {points.dimensions} dimensions, but "
                + AN_ISI_CHANNEL
                + " sends one number per symbol. "
                + WRITE_AS_MATRIX
            )
        if noise == "real":
            require_real("a tap", array, ())
        vars(self).update(
            taps=array,
            constellations=scalar.constellations,
            noise=noise,
            _scalar=scalar,
        )

    def __getstate__(self) -> dict[str, Any]:
        return public_part(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        [constellation] = state["constellations"]
        vars(self).update(vars(ISIChannel(state["taps"], constellation, noise=state["noise"])))

    def __repr__(self) -> str:
        name = self.constellations[0].name
        return f"ISIChannel({len(self.taps)} taps, {name}, {self.noise} noise)"


def strongest_tap(channel: ISIChannel) -> Channel:
    """The channel with no other tap."""
    return channel._scalar


def as_block(channel: ISIChannel) -> Channel:
    """A short circulant with nearly the same rate per symbol, for where a rough one will do."""
    size = int(np.clip(2 * len(channel.taps), 8, 32))
    spectrum = np.abs(np.fft.fft(channel.taps, size * _MAX_TAPS // 16)) ** 2
    bands = np.roll(spectrum, len(spectrum) // size // 2).reshape(size, -1).mean(axis=1)
    taps: Array = np.fft.ifft(np.sqrt(bands))
    taps = taps if np.iscomplexobj(channel.taps) and channel.noise == "complex" else taps.real
    matrix = taps[np.subtract.outer(range(size), range(size))]
    return Channel(matrix, channel.constellations[0], noise=channel.noise)


def filters_at(channel: ISIChannel, snr_db: float, form: Form = "split") -> FilterSet:
    """The channel at one SNR, as methods take it, with its symbols in this form."""
    peak = batch_of(channel._scalar, stack_of(channel._scalar), np.array([snr_db]))
    gain, [points] = float(peak.matrices[0, 0, 0]), channel.constellations
    filters = independent_filters(channel.taps, points, channel.noise == "complex", form)
    return FilterSet(tuple(part.scaled(gain) for part in filters), peak)


def _checked_taps(taps: ArrayLike) -> Array:
    array = finite_array(taps, "taps")
    if array.size == 0 or array.size != max(array.shape, default=1):
        raise InputError(
            f"taps must be one row of numbers, but has shape {array.shape}. For a matrix, "
            + Advice("use Channel.", "give it as FILE.")
        )
    check_limit(array.size, _MAX_TAPS, "taps", "Drop the taps that carry next to no energy.")
    if not array.any():
        raise InputError(
            "The taps are all zero, so nothing is received. Give at least one tap that is not 0."
        )
    return array.ravel()
