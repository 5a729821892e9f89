"""From the channel flags to a channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import mixent as mx
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.limits import MAX_RESULTS, MAX_STREAMS, check_limit
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.flags.constellation import parse_constellations
from mixent.files.channel import Stack, read_stack
from mixent.files.selecting.selection import read_array, read_vector
from mixent.files.source import Source
from mixent.inputs.constellation import Constellation
from mixent.models.catalogue import named_channel, named_source


@dataclass(frozen=True)
class Problem:
    """A Channel, FadingChannel or ISIChannel, with the inputs that it was made from.

    `stack` holds the taps as one row, and for an average over a model one draw from it.
    """

    flags: ChannelFlags
    channel: Any
    stack: Stack
    constellations: list[Constellation]
    noise_cov: Array | None = None

    @property
    def streams(self) -> Array:
        """The streams behind each result, without padding. For an average, their mean."""
        counts = self.channel.streams * self.stack.streams / self.stack.H.shape[-1]
        return np.asarray(counts.mean() if self.flags.average else counts)

    @property
    def is_padded(self) -> bool:
        """Whether some matrices have gained empty streams, to match the others."""
        return bool(self.stack.streams.min() < self.stack.streams.max())

    def limit_results(self, points: int) -> None:
        """Refuse a run with so many points if its rows would be too many."""
        check_limit(points * self.streams.size, MAX_RESULTS, "results", "Try --average.")

    def refuse_stack(self, job: str, hint: str = "") -> None:
        """For a job that gives one answer, and not one for each matrix."""
        if self.streams.size > 1:
            raise InputError(
                f"{job} is for one matrix, but this is a stack of {self.streams.size}.{hint} Add "
                f"--average for their mean rate, or pick one matrix, as in {self.stack.first}."
            )

    def refuse_padding(self, what: str) -> None:
        """For a quantity that would count the empty streams."""
        if self.is_padded:
            raise InputError(
                f"The matrices differ in Nt, and the {what} needs the same streams in each. "
                f"Pick one cell, as in {self.stack.first}."
            )


def build_problem(flags: ChannelFlags, as_tones: bool = False) -> Problem:
    """Read the inputs and make the channel. `as_tones` reads FILE as the diagonal of H."""
    constellations = parse_constellations(flags.constellation)
    if flags.taps is not None:
        return _filter(flags, read_vector(Source.parse(flags.taps, "--taps")), constellations)
    if flags.file is not None:
        origin = flags.reading.source(flags.file)
        layout = flags.axes, flags.rx_ports, flags.tx_ports, flags.average
        stack = Stack.of(read_vector(origin)[None]) if as_tones else read_stack(origin, *layout)
    else:
        stack = Stack.of(named_channel(flags.model or "", flags.model_seed or 0))
    if flags.normalize:
        stack = stack.normalized()
    if as_tones:
        remedy = "Save the gains as a stack of 1x1 matrices, and use --diagonal."
        check_limit(stack.H.size, MAX_STREAMS, "tones", remedy)
        stack = Stack.of(np.diag(stack.H[0]))
    source: Any = _matrices(stack, constellations, flags)
    if flags.model is not None and flags.average:
        source = named_source(flags.model)
    covariance = None if flags.noise_cov is None else _covariance(flags.noise_cov, stack)
    kind = mx.FadingChannel if flags.average else mx.Channel
    channel = kind(
        source, constellations, noise=flags.noise, noise_cov=covariance, power=flags.power
    )
    return Problem(flags, channel, stack, constellations, covariance)


def _filter(flags: ChannelFlags, taps: Array, constellations: list[Constellation]) -> Problem:
    if len(constellations) > 1:
        raise InputError("--taps has one stream, so give one constellation.")
    if flags.normalize:
        taps = Stack.of(taps[None]).normalized().H[0] / np.sqrt(taps.size)
    channel = mx.ISIChannel(taps, constellations[0], noise=flags.noise)
    return Problem(flags, channel, Stack.of(taps[None]), constellations)


def _matrices(stack: Stack, constellations: list[Constellation], flags: ChannelFlags) -> Array:
    """The padded matrices, scaled so that a total power is shared among true streams only."""
    if stack.streams.min() == stack.streams.max():
        return stack.H
    if len(constellations) > 1 or (stack.streams % constellations[0].dimensions).any():
        raise InputError(
            "The matrices differ in Nt. Give one constellation that fits them all, "
            f"or pick one cell, as in {stack.first}."
        )
    if flags.power == "stream":
        return stack.H
    return np.asarray(stack.H * np.sqrt(stack.H.shape[-1] / stack.streams)[..., None, None])


def _covariance(text: str, stack: Stack) -> Array:
    if stack.receivers.min() < stack.receivers.max():
        raise InputError(
            "The matrices differ in Nr, so no one --noise-cov fits them. "
            f"Pick one cell, as in {stack.first}."
        )
    return read_array(Source.parse(text, "--noise-cov"))
