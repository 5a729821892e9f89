"""The arguments that name a rate, and its targets."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array, finite_array, one_of
from mixent.base.errors import InputError
from mixent.evaluation.options import Options, Request, read_options
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import label_widths
from mixent.models.isi_channel import ISIChannel
from mixent.receivers import equalizers
from mixent.receivers.given import Given
from mixent.receivers.ideal import Ideal
from mixent.receivers.linear import Linear, ZeroForcing
from mixent.receivers.receiver import method_for
from mixent.sampling.sampler import Averages
from mixent.search.streams import Streams

ReceiverName: TypeAlias = Literal["joint", "separate", "lmmse", "zf", "sic"]
StreamNumbers: TypeAlias = Iterable[int] | int | None

_METRICS = {record.name: record for record in (INFORMATION, BIT_RATE)}


@dataclass(frozen=True)
class Rate:
    """A quantity of the streams `of`, for a receiver that knows all but the `unknown` streams."""

    channel: AnyChannel
    quantity: Quantity
    of: Streams
    unknown: Streams
    title: str
    qualifier: str = ""  # ends a title, as in "required SNR (ZF receiver)"

    @classmethod
    def whole(cls, channel: AnyChannel, quantity: Quantity) -> "Rate":
        """Of all streams together."""
        route_of(channel)  # refuses what is no channel
        streams = tuple(range(channel.streams))
        return cls(channel, quantity, streams, streams, quantity.title)

    @property
    def entropy(self) -> float:
        """What it cannot exceed, in nats."""
        return math.log(2) * sum(self.channel.constellations[stream].entropy for stream in self.of)

    def request(self, options: Options, default_tol: float, unit: str | None) -> Request:
        """As `read_options`, with the method made ready for the receiver."""
        request = read_options(options, default_tol, unit)
        return replace(request, method=method_for(self.quantity, request.method))

    def restore_given(self, averages: Averages) -> None:
        """Give the known streams terms of 0, so that `by_stream[k]` is always stream k."""
        is_unknown = np.isin(np.arange(self.channel.streams), self.unknown)
        bits = label_widths(self.channel.constellations)
        for name, places in (("by_stream", is_unknown), ("by_bit", is_unknown.repeat(bits))):
            if name in averages.extras and not is_unknown.all():
                terms = np.zeros((len(averages.value), len(places)))
                terms[:, places] = averages.extras[name]
                averages.extras[name] = terms


def checked_rate(
    channel: AnyChannel,
    metric: object,
    receiver: object = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
) -> Rate:
    """The rate that the keywords name, if the channel allows it."""
    whole = Rate.whole(channel, _METRICS[one_of(metric, "metric", tuple(_METRICS))])
    name = one_of(receiver, "receiver", get_args(ReceiverName))
    wanted, known = _checked_subsets(of, given, channel.streams)
    unknown = tuple(sorted(set(whole.of) - set(known)))
    if isinstance(channel, ISIChannel) and name != "joint":
        raise InputError(
            f"The {name} receiver separates the streams of a matrix, and an ISIChannel has one "
            "stream. Use the joint receiver, or write a block of the convolution as a matrix."
        )
    _check_labels(channel, whole.quantity, wanted)
    qualifier = _qualifier(name, wanted if wanted != whole.of else (), known)
    places = tuple(np.searchsorted(unknown, wanted).tolist())
    title = whole.quantity.title + qualifier
    quantity = _record(whole.quantity, name, places, title, is_subset=wanted != unknown)
    quantity = Given(quantity, unknown) if known else quantity
    return Rate(channel, quantity, wanted, unknown, title, qualifier)


def checked_metric(channel: AnyChannel, metric: object) -> Quantity:
    """The record of the joint receiver that `metric` names, if the channel allows it."""
    return checked_rate(channel, metric).quantity


def checked_targets(rate: ArrayLike) -> Array:
    """Validate one target rate or an array of them."""
    rates = finite_array(rate, "rate", real=True)
    if rates.size == 0:
        raise InputError("rate is empty. Give at least one rate per channel use.")
    if rates.min() <= 0:
        raise InputError(
            f"rate must be above 0, not {rates.min():g}: every SNR reaches such a rate."
        )
    return rates


def _record(metric: Quantity, receiver: str, of: Streams, title: str, is_subset: bool) -> Quantity:
    if receiver == "zf":
        return ZeroForcing(metric, of, title)
    if receiver in ("lmmse", "sic"):
        return Linear(metric, of, title, equalizers.sic if receiver == "sic" else equalizers.lmmse)
    is_separate = receiver == "separate" and not metric.needs_labels  # bits are apart already
    return Ideal(metric, of, title, is_separate) if is_separate or is_subset else metric


def _qualifier(receiver: str, of: Streams, given: Streams) -> str:
    def listed(streams: Streams) -> str:
        is_run = len(streams) > 3 and streams[-1] - streams[0] == len(streams) - 1
        names = f"{streams[0]} to {streams[-1]}" if is_run else ", ".join(map(str, streams))
        return f"stream{'s' * (len(streams) > 1)} {names}"

    text = f" of {listed(of)}" if of else ""
    text += f" given {listed(given)}" if given else ""
    label = "separate detection" if receiver == "separate" else f"{receiver.upper()} receiver"
    return text if receiver == "joint" else f"{text} ({label})"


def _checked_subsets(
    of: StreamNumbers, given: StreamNumbers, count: int
) -> tuple[Streams, Streams]:
    known = () if given is None else _checked_streams(given, "given", count)
    rest = tuple(sorted(set(range(count)) - set(known)))
    wanted = rest if of is None else _checked_streams(of, "of", count)
    if shared := sorted(set(wanted) & set(known)):
        raise InputError(
            f"Stream {shared[0]} is in both of={list(wanted)} and given={list(known)}, which must "
            "not overlap. A stream is either decoded or known, so take it out of one."
        )
    if not wanted:
        cause = "given has every stream" if of is None else "of is empty"
        raise InputError(f"{cause}, so nothing is decoded. Leave at least one stream to decode.")
    return wanted, known


def _checked_streams(value: object, name: str, count: int) -> Streams:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    items: list[Any] = (
        list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    )
    for item in items:
        if not isinstance(item, numbers.Integral) or isinstance(item, bool):
            raise InputError(f"{name} must list streams by number, as in [0, 1], not {item!r}.")
        if not 0 <= int(item) < count:
            raise InputError(
                f"{name} has stream {item}, which is out of range. Streams count from 0, "
                f"and this channel has {count}, so the last is {count - 1}."
            )
    streams = tuple(sorted(map(int, items)))
    if len(set(streams)) < len(streams):
        raise InputError(f"{name} has a stream twice, in {list(streams)}. List each one once.")
    return streams


def _check_labels(channel: AnyChannel, quantity: Quantity, streams: Streams) -> None:
    """Refuse a bit-wise rate with no bits."""
    counted = [channel.constellations[stream] for stream in streams]
    unlabelled = [c.name for c in counted if c.labels is None]
    if quantity.needs_labels and unlabelled:
        raise InputError(
            f"The {quantity.title} needs bit labels, and the constellation ({unlabelled[0]}) has "
            "none. Pass labels=, with shape (M, bits), to Constellation, or use a named one."
        )
