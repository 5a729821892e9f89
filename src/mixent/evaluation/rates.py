"""The arguments that name a rate, and its targets."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import GIVE_LABELS, Advice, joined, option
from mixent.base.arrays import Array, finite_array, one_of
from mixent.base.errors import InputError
from mixent.evaluation.options import unit_scale
from mixent.evaluation.routes import AnyChannel, route_of, with_streams_of
from mixent.inputs.constellation import Constellation
from mixent.metrics.quantity import Quantity
from mixent.metrics.table import METRICS
from mixent.metrics.terms import label_widths
from mixent.receivers.gaussian import GaussianReceiver
from mixent.receivers.table import RECEIVERS
from mixent.search.streams import Streams

ReceiverName: TypeAlias = Literal["joint", "separate", "lmmse", "zf", "sic"]
StreamNumbers: TypeAlias = Iterable[int] | int | None

PER_LABEL_BIT = "bits per label bit"

_IS_UNCODED = (
    "An uncoded error rate is no rate that a code can carry. Use "
    + option("metric", "gmi")
    + ", which predicts the errors after decoding."
)
OTHER_METRICS = {
    "ber": _IS_UNCODED,
    "ser": _IS_UNCODED,
    "mmse": "The MMSE is an error and not a rate. For its curve against the SNR, use "
    + Advice("mmse.", "mixent mi --metric mmse."),
    "gaussian": "That rate ignores the points, and its best precoder is water-filling, which "
    + Advice("optimize_precoder", "mixent precode")
    + " reports beside its own.",
}
"""Why a metric that is known elsewhere may be refused, and what comes nearest."""
_OTHER_RECEIVERS = {
    "ml": "That detector makes hard decisions, so it has only error rates. Its soft counterpart is "
    + option("receiver", "joint")
    + "."
}


@dataclass(frozen=True)
class Rate:
    """A quantity of the streams `of`, for a receiver that knows all but the `unknown` streams."""

    channel: AnyChannel  # of the unknown streams alone
    constellations: tuple[Constellation, ...]  # of all streams
    quantity: Quantity
    of: Streams
    unknown: Streams
    title: str
    qualifier: str = ""  # ends a title, as in "required SNR (ZF receiver)"
    label_bits: int = 0  # if it is reported as 1 less what it lacks of `entropy` for each of them

    @classmethod
    def whole(cls, channel: AnyChannel, quantity: Quantity) -> "Rate":
        """Of all streams together."""
        route_of(channel)  # refuses what is no channel
        streams = tuple(range(channel.streams))
        return cls(channel, channel.constellations, quantity, streams, streams, quantity.title)

    @property
    def entropy(self) -> float:
        """What it cannot exceed, in nats. That of Gaussian inputs is infinite."""
        bits = sum(self.constellations[stream].entropy for stream in self.of)
        return math.log(2) * bits if self.quantity.saturates else math.inf

    def unit(self, asked: str) -> str:
        """Of what the caller gives and gets, who asked for bits or nats."""
        return PER_LABEL_BIT if self.label_bits else self.quantity.unit or asked

    def scale(self, asked: str) -> float:
        """A value x of the record is reported as (x + `shift`) times this."""
        if self.label_bits:
            return 1 / (self.label_bits * math.log(2))
        return 1.0 if self.quantity.unit else unit_scale(asked)

    @property
    def shift(self) -> float:
        """Labels count here, and not points, so two that share a point are still two."""
        if not self.label_bits:
            return 0.0
        masses = np.concatenate([self.constellations[stream].probabilities for stream in self.of])
        return self.label_bits * math.log(2) + float(masses @ np.log(masses + (masses == 0)))


def checked_rate(
    channel: AnyChannel,
    metric: object,
    receiver: object = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    among: Sequence[str] = ("mi", "gmi"),
) -> Rate:
    """The rate that the keywords name, if it is `among` those metrics and the channel allows it."""
    whole = Rate.whole(
        channel, METRICS[one_of(metric, option("metric"), tuple(among), OTHER_METRICS)]
    )
    name = one_of(receiver, option("receiver"), tuple(RECEIVERS), _OTHER_RECEIVERS)
    wanted, known = _checked_subsets(of, given, channel.streams)
    unknown = tuple(sorted(set(whole.of) - set(known)))
    check_labels(channel, whole.quantity, wanted)
    qualifier = _qualifier(name, wanted if wanted != whole.of else (), known)
    places = tuple(np.searchsorted(unknown, wanted).tolist())
    title = ("NGMI" if metric == "ngmi" else whole.quantity.title) + qualifier
    is_joint = name == "joint" or (name == "separate" and whole.quantity.needs_labels)
    is_whole = is_joint and wanted == unknown  # the bits of a GMI are decoded apart anyway
    quantity = whole.quantity if is_whole else _received(whole.quantity, name, places, title)
    left = with_streams_of(channel, unknown) if known else channel
    rate = Rate(left, channel.constellations, quantity, wanted, unknown, title, qualifier)
    bits = int(label_widths(channel.constellations)[list(wanted)].sum())
    return replace(rate, label_bits=bits) if metric == "ngmi" else rate


def _received(metric: Quantity, receiver: str, of: Streams, title: str) -> Quantity:
    if metric.is_closed_form:
        return GaussianReceiver(receiver, of, title)
    if not metric.is_rate:
        raise InputError(
            f"The {metric.title} is that of the best estimate of all streams, so it takes no "
            + option("receiver")
            + " and no "
            + option("of")
            + ". Each stream's own is on the diagonal of its error matrix."
        )
    return RECEIVERS[receiver](metric, of, title)


def differentiable_rate(channel: AnyChannel, metric: object) -> Rate:
    """The rate of the joint receiver that `metric` names, among those with a gradient."""
    return checked_rate(channel, metric, among=("mi", "gmi", "ngmi"))


def checked_targets(rate: ArrayLike) -> Array:
    """Validate one target rate or an array of them."""
    rates = finite_array(rate, option("rate"), real=True)
    if rates.size == 0:
        raise InputError(option("rate") + " is empty. Give at least one rate per channel use.")
    if rates.min() <= 0:
        raise InputError(
            option("rate")
            + f" must be above 0, not {rates.min():g}: every SNR reaches such a rate."
        )
    return rates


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
    known = () if given is None else _checked_streams(given, option("given"), count)
    rest = tuple(sorted(set(range(count)) - set(known)))
    wanted = rest if of is None else _checked_streams(of, option("of"), count)
    if shared := sorted(set(wanted) & set(known)):
        raise InputError(
            f"Stream {shared[0]} is in both "
            + joined(" and ", [option("of", wanted), option("given", known)])
            + ", which must not overlap. A stream is either decoded or known, so take it out of "
            "one."
        )
    if not wanted:
        cause = option("given") + " has every stream" if of is None else option("of") + " is empty"
        raise InputError(cause + ", so nothing is decoded. Leave at least one stream to decode.")
    return wanted, known


def _checked_streams(value: object, name: str, count: int) -> Streams:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    items: list[Any] = (
        list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    )
    for item in items:
        if not isinstance(item, numbers.Integral) or isinstance(item, bool):
            raise InputError(name + f" must list streams by number, as in [0, 1], not {item!r}.")
        if not 0 <= int(item) < count:
            raise InputError(
                name + f" has stream {item}, which is out of range. Streams count from 0, "
                f"and this channel has {count}, so the last is {count - 1}."
            )
    streams = tuple(sorted(map(int, items)))
    if len(set(streams)) < len(streams):
        raise InputError(name + f" has a stream twice, in {list(streams)}. List each one once.")
    return streams


def check_labels(channel: AnyChannel, quantity: Quantity, streams: Streams) -> None:
    """Refuse a bit-wise rate with no bits."""
    counted = [channel.constellations[stream] for stream in streams]
    unlabelled = [c.name for c in counted if c.labels is None]
    if quantity.needs_labels and unlabelled:
        raise InputError(
            f"The {quantity.title} needs bit labels, and the constellation ({unlabelled[0]}) has "
            "none. " + GIVE_LABELS
        )
