"""The route of each kind of channel. This is the one place that tells the kinds apart."""

from collections.abc import Callable
from typing import Any, TypeAlias

from mixent.base.errors import InputError
from mixent.evaluation.fading import FadingRoute
from mixent.evaluation.isi import ISIRoute
from mixent.evaluation.linear import LinearRoute
from mixent.evaluation.route import Route
from mixent.models.channel import Channel, with_streams
from mixent.models.fading_channel import FadingChannel, fading_with_streams
from mixent.models.isi_channel import ISIChannel
from mixent.search.streams import Streams

AnyChannel: TypeAlias = Channel | FadingChannel | ISIChannel

_ROUTES: dict[type, Callable[[Any], Route]] = {
    Channel: LinearRoute,
    FadingChannel: FadingRoute,
    ISIChannel: ISIRoute,
}


def with_streams_of(channel: AnyChannel, streams: Streams) -> AnyChannel:
    """What is left once the receiver knows all other streams."""
    if isinstance(channel, FadingChannel):
        return fading_with_streams(channel, streams)
    return with_streams(channel, streams) if isinstance(channel, Channel) else channel


def route_of(channel: object) -> Route:
    """Refuses what is no channel."""
    for kind, route in _ROUTES.items():
        if isinstance(channel, kind):
            return route(channel)
    if type(channel).__name__ == "Recording":  # which lies above this layer
        raise InputError(
            "Expected a channel, not a Recording, whose SNR and symbols are fixed. For its own "
            "rate use achievable_rate, and for anything else pass its fitted model, .channel."
        )
    raise InputError(
        f"Expected a channel, not {type(channel).__name__}. "
        "Wrap the matrix first: Channel(H, constellation)."
    )
