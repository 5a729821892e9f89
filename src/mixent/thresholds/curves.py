"""A quantity as a curve that rises with the SNR from 0, with its targets on the same scale."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import Array, finite_array, one_of
from mixent.base.errors import InputError
from mixent.evaluation.error_rates import checked_error_rate
from mixent.evaluation.rates import (
    Rate,
    StreamNumbers,
    checked_rate,
    checked_targets,
)
from mixent.evaluation.routes import AnyChannel
from mixent.metrics.error_rate import ERROR_RATES
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings

RATES = "mi", "gmi", "ngmi", "gaussian"

_LEAST_ERROR_RATE, _LEAST_MMSE = 1e-100, 1e-6
_WIDEST = 0.4  # the half-width of an error rate, as a share of it


class Words(NamedTuple):
    """For messages."""

    name: str
    limit: str
    worse: str
    harder: str
    easier: str
    digits: int


@dataclass(frozen=True)
class Curve:
    """A rate, in nats. The caller `asked` for bits or nats."""

    rate: Rate
    asked: str
    words: ClassVar = Words("rate", "limit", "below", "higher", "lower", 5)

    @property
    def ceiling(self) -> float:
        return self.rate.entropy

    @property
    def title(self) -> str:
        """Of the SNRs at which it reaches its targets."""
        is_plain = self.rate.quantity.is_rate and not self.rate.label_bits
        return "required SNR" + (self.rate.qualifier if is_plain else f" for the {self.rate.title}")

    @property
    def unit(self) -> str:
        """As it follows a number."""
        return " " + self.rate.unit(self.asked)

    def targets(self, given: ArrayLike) -> Array:
        """On the curve's scale, from the caller's."""
        targets = checked_targets(given) / self.rate.scale(self.asked) - self.rate.shift
        if targets.min() <= 0:
            raise InputError(
                option("rate") + f" must be above {self.shown(0):.6g}, which is the NGMI of these "
                "shaped inputs at a GMI of 0."
            )
        return targets

    def shown(self, value: float) -> float:
        """On the caller's scale."""
        return (value + self.rate.shift) * self.rate.scale(self.asked)

    def scales(self, targets: Array) -> Array:
        """What `asking` needs to know of each target."""
        return np.ones(len(targets))

    def asking(self, settings: Settings, tol: float, scale: float) -> Settings:
        """For a half-width of `tol` on the curve."""
        return settings.with_tol(tol)

    def rising(self, found: Averages) -> Averages:
        """From values of the quantity to those of the curve."""
        return found


class ErrorCurve(Curve):
    """Minus the logarithm of an error rate."""

    words: ClassVar = Words("error rate", "floor", "above", "lower", "higher", 3)
    ceiling, unit = math.inf, ""

    def targets(self, given: ArrayLike) -> Array:
        rates = finite_array(given, option("rate"), real=True)
        if not rates.size or rates.min() < _LEAST_ERROR_RATE or rates.max() >= 1:
            raise InputError(
                option("rate") + " is an error rate here, so give one or more numbers from "
                f"{_LEAST_ERROR_RATE:g} to below 1, such as 1e-5."
            )
        return np.asarray(-np.log(rates))

    def shown(self, value: float) -> float:
        return math.exp(-value)

    def scales(self, targets: Array) -> Array:
        return np.asarray(np.exp(-targets))

    def asking(self, settings: Settings, tol: float, scale: float) -> Settings:
        """Far below the target, a share of the target is enough."""
        share = min(tol, _WIDEST)
        return replace(settings.with_tol(share * scale), rtol=share)

    def rising(self, found: Averages) -> Averages:
        lower, upper, value = np.maximum([found.upper, found.lower, found.value], 1e-300)
        ends = {"lower": -np.log(lower), "upper": -np.log(upper), "value": -np.log(value)}
        return replace(found, stderr=np.minimum(found.stderr, value) / value, **ends)


class SquaredErrorCurve(ErrorCurve):
    """Minus the logarithm of the MMSE, as a share of the inputs' variance."""

    words: ClassVar = Words("MMSE", "floor", "above", "lower", "higher", 3)

    @property
    def variance(self) -> float:
        """Of the unknown streams, which is their MMSE with no signal."""
        total = 0.0
        for each, count in Counter(self.rate.channel.constellations).items():
            apart = each.points - each.probabilities @ each.points
            total += count * float(np.sum(each.probabilities @ np.abs(apart) ** 2))
        return total

    def targets(self, given: ArrayLike) -> Array:
        errors, least = finite_array(given, option("rate"), real=True), _LEAST_MMSE * self.variance
        if not errors.size or errors.min() <= least or errors.max() >= self.variance * (1 - 1e-9):
            raise InputError(
                option("rate") + " is the MMSE of all unknown streams together here, so give one "
                f"or more numbers above {least:g} and below {self.variance:.6g}, which is the "
                "error with no signal."
            )
        return np.asarray(-np.log(errors / self.variance))

    def shown(self, value: float) -> float:
        return super().shown(value) * self.variance

    def scales(self, targets: Array) -> Array:
        return super().scales(targets) * self.variance

    def rising(self, found: Averages) -> Averages:
        return super().rising(found).shifted(math.log(self.variance))


def checked_curve(
    channel: AnyChannel,
    metric: object,
    receiver: object = "joint",
    of: StreamNumbers = None,
    given: StreamNumbers = None,
    unit: str = "bits",
) -> Curve:
    """The rate or the error that the keywords name."""
    name = one_of(metric, option("metric"), (*RATES, *ERROR_RATES, "mmse"))
    if name not in ERROR_RATES:
        rate = checked_rate(channel, name, receiver, of, given, among=[name])
        return (Curve if name in RATES else SquaredErrorCurve)(rate, unit)
    if of is not None or given is not None:
        raise InputError(
            "An error rate is a mean over all streams, so drop "
            + option("of" if given is None else "given")
            + "."
        )
    return ErrorCurve(checked_error_rate(channel, metric, receiver), unit)
