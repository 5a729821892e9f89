"""The arguments that name an error rate."""

from dataclasses import replace
from typing import Literal, TypeAlias

from mixent.base.advice import GIVE_LABELS, option
from mixent.base.arrays import one_of
from mixent.base.errors import InputError
from mixent.evaluation.rates import Rate
from mixent.evaluation.routes import AnyChannel
from mixent.metrics.error_rate import ERROR_RATES
from mixent.receivers.detectors import DETECTORS

DetectorName: TypeAlias = Literal["joint", "ml", "lmmse", "zf", "sic"]


def checked_error_rate(channel: AnyChannel, metric: object, receiver: object = "joint") -> Rate:
    """The error rate "ber" or "ser" of a receiver, if the channel allows it."""
    best = ERROR_RATES[one_of(metric, "metric", tuple(ERROR_RATES))]
    whole = Rate.whole(channel, best)
    if isinstance(receiver, str) and receiver == "separate":
        raise InputError(
            "Without a code, detecting each stream apart is what the best detector does. Use "
            + option("receiver", "joint")
            + "."
        )
    name = one_of(receiver, "receiver", tuple(DETECTORS))
    unlabelled = [c.name for c in channel.constellations if c.labels is None or not c.labels.size]
    if best.counts_bits and unlabelled:
        raise InputError(
            f"The bit error rate needs bit labels, and the constellation ({unlabelled[0]}) has "
            "none, so only its symbol error rate exists. " + GIVE_LABELS
        )
    qualifier = "" if name == "joint" else f" ({name.upper()} receiver)"
    title = best.title + qualifier
    return replace(whole, quantity=DETECTORS[name](best, title), title=title, qualifier=qualifier)
