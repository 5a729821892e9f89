"""A channel whose matrix is random and known to the receiver."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import Array, frozen
from mixent.base.errors import InputError
from mixent.inputs.constellation import Constellation
from mixent.inputs.draws import generators
from mixent.models.channel import (
    Channel,
    Constellations,
    checked_matrices,
    columns_of,
    require_real,
    stack_of,
    with_streams,
)
from mixent.models.gaussian_model import GaussianModel, ModelProduct

FadingModel: TypeAlias = Callable[[np.random.Generator], ArrayLike]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class FadingChannel:
    """The channel z = sqrt(rho) H d + n with a random H, which the receiver knows.

    d, n and rho are as in `Channel`. Results are averages over H, such as the ergodic rate, and
    their intervals include the error from drawing only so many matrices.

    Parameters
    ----------
    source : array_like or callable
        A stack of equally likely matrices, of shape (..., Nr, Nt). It may also be a model from
        `mixent.catalogue`, or any function that takes a NumPy generator and returns one matrix.
    constellation : Constellation, str or list
        One for all streams, or a list with one per stream.
    noise, noise_cov, noise_pseudo_cov, power : optional
        As for `Channel`.

    Examples
    --------
    >>> FadingChannel(lambda rng: rng.normal(size=(2, 2)), "qpsk")
    FadingChannel(2x2, qam4, complex noise)
    """

    source: Array | FadingModel
    _example: Channel

    def __init__(
        self,
        source: ArrayLike | FadingModel,
        constellation: Constellations,
        *,
        noise: str = "complex",
        noise_cov: ArrayLike | None = None,
        noise_pseudo_cov: ArrayLike | None = None,
        power: str = "stream",
    ) -> None:
        example = Channel(
            source(np.random.default_rng(0)) if callable(source) else source,
            constellation,
            noise=noise,
            noise_cov=noise_cov,
            noise_pseudo_cov=noise_pseudo_cov,
            power=power,
        )
        if callable(source) and example.batch_shape:
            raise InputError(
                f"The fading function returned shape {example.H.shape}. It must return one (Nr, "
                "Nt) matrix per call. Or pass the stack itself in place of the function."
            )
        if power == "total" and isinstance(source, GaussianModel) and example.H.shape[-1] > 1:
            warnings.warn(
                "This model's entries already have mean |h|^2 = 1/Nt, so "
                + option("power", "total")
                + " divides by Nt a second time. If your SNR is the total, leave it out.",
                stacklevel=2,
            )
        vars(self).update(
            source=source if callable(source) else stack_of(example), _example=example
        )

    def __repr__(self) -> str:
        return f"Fading{self._example!r}"

    @property
    def constellations(self) -> tuple[Constellation, ...]:
        """The constellation of each stream."""
        return self._example.constellations

    @property
    def streams(self) -> int:
        """The number of independent symbols in one channel use."""
        return self._example.streams

    @property
    def noise(self) -> str:
        """Whether the noise is "complex" or "real"."""
        return self._example.noise

    @property
    def power(self) -> str:
        """Whether the SNR is per "stream" or the "total" over all streams."""
        return self._example.power


def example_of(channel: FadingChannel) -> Channel:
    """A `Channel` with the same inputs and noise. Its H is the stack, or one draw of the model."""
    return channel._example


def gaussian_model_of(channel: FadingChannel) -> GaussianModel | None:
    """The channel's model, if it is one of the catalogue's, whose law is known."""
    return channel.source if isinstance(channel.source, GaussianModel) else None


def is_rayleigh(channel: FadingChannel) -> bool:
    """Whether the entries of H are known to be independent CN(0, 1/Nt)."""
    model, shape = gaussian_model_of(channel), channel._example.H.shape[-2:]
    return model is not None and model.rice_factor == 0 and model.scatter_shape == (1, *shape)


def fading_with_streams(channel: FadingChannel, streams: tuple[int, ...]) -> FadingChannel:
    """As `with_streams`, from the same draws."""
    columns, factor = columns_of(channel._example, streams)
    picking = np.eye(channel._example.H.shape[-1])[:, columns] * factor
    return _times(channel, picking, with_streams(channel._example, streams))


def precoded(channel: Channel | FadingChannel, precoder: Array) -> Channel | FadingChannel:
    """The channel H P, from the same draws."""
    if np.array_equal(precoder, np.eye(len(precoder))):
        return channel
    example = copy.copy(channel._example if isinstance(channel, FadingChannel) else channel)
    vars(example).update(H=frozen(example.H @ precoder))
    return _times(channel, precoder, example) if isinstance(channel, FadingChannel) else example


def _times(channel: FadingChannel, right: Array, example: Channel) -> FadingChannel:
    """With each matrix multiplied by `right`, as that of `example` already is."""
    source: Array | FadingModel = stack_of(example)
    if model := gaussian_model_of(channel):
        source = ModelProduct(model, right)
    elif callable(channel.source):
        source = partial(_drawn_times, channel, right)
    product = copy.copy(channel)
    vars(product).update(source=source, _example=example)
    return product


def _drawn_times(channel: FadingChannel, right: Array, rng: np.random.Generator) -> Array:
    assert callable(channel.source)
    matrix = np.array(channel.source(rng))
    is_plain = matrix.shape == channel._example.H.shape and matrix.dtype.kind in "fc"
    return np.asarray((matrix if is_plain else _checked_draws(channel, [matrix])[0]) @ right)


def draw_matrices(channel: FadingChannel, keys: Array) -> Array:
    """One matrix for each 64-bit key."""
    if not callable(channel.source):
        return np.asarray(channel.source[keys % np.uint64(len(channel.source))])
    if isinstance(channel.source, GaussianModel):
        return matrices_from(channel, channel.source.scatter(keys))
    return _checked_draws(channel, [np.array(channel.source(rng)) for rng in generators(keys)])


def _checked_draws(channel: FadingChannel, drawn: list[Array]) -> Array:
    shapes = {matrix.shape for matrix in drawn}
    if len(shapes) == 1:
        stack = np.array([np.atleast_2d(m) if m.ndim == 0 else m for m in drawn])
        matrices = checked_matrices(stack, channel.constellations)
        if matrices.shape[1:] == channel._example.H.shape:
            if channel.noise == "real":
                require_real("a matrix of the fading function", matrices, ())
            return matrices
    raise InputError(
        f"The fading function returned changing shapes: {channel._example.H.shape} at first, "
        f"then {' and '.join(map(str, sorted(shapes)))}. It must return the same (Nr, Nt) "
        "every time; pad with zero rows if receivers come and go."
    )


def matrices_from(channel: FadingChannel, scatter: Array) -> Array:
    """The matrices that the channel's Gaussian model makes of these independent entries."""
    assert isinstance(channel.source, GaussianModel)
    return checked_matrices(channel.source.from_scatter(scatter), channel.constellations)
