"""The outage of streams that fade apart, each by one gain whose law is known. Nothing is drawn.

A stream's rate rises with its gain, so its distribution function is the gain's at the point where
the rate crosses each step of a grid. Rounding every rate down, or up, to that grid bounds the
outage from each side. The convolutions add only positive terms, so a rare outage keeps its digits.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.rates import Rate
from mixent.inputs.constellation import Constellation
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of
from mixent.models.scattering import scattering_of

_STEPS = 4096, 32768  # of the grid up to the rate: at first, and if that is too coarse
_KNOTS = np.linspace(-120, 120, 1201)  # dB, at which a stream's rate is first looked up
_CLOSER = 4e-3, 4e-6  # dB on each side of an interpolated crossing, at which it is looked up next
_ROUNDING = 1e-9
_LEAST = 1e-280  # a chance below this may have been lost to underflow
_MOST_WORK = 3e10  # products in the convolutions of one SNR


class Gain(NamedTuple):
    """A stream's SNR is rho `scale` |m + g|^2, with `freedom` CN(0, 1) entries in g."""

    constellation: Constellation
    scale: float
    freedom: int = 1
    line_of_sight: float = 0.0  # |m|^2

    def chance_below(self, db: Array, snr_db: float) -> Array:
        from scipy.special import chndtr, gammainc

        energy = 10 ** ((db - snr_db) / 10) / self.scale
        if self.line_of_sight:
            return np.asarray(chndtr(2 * energy, 2 * self.freedom, 2 * self.line_of_sight))
        return np.asarray(gammainc(self.freedom, energy))


def gains_of(channel: FadingChannel, rate: Rate) -> list[Gain] | None:
    """Of the decoded streams, if they neither interfere nor share a fade."""
    model, example = gaussian_model_of(channel), example_of(channel)
    if model is None or example.H.shape[-1] > example.streams:
        return None
    if example.streams == 1 and (scattering := scattering_of(channel, 0)):
        powers, variance = scattering.received_powers, (np.abs(scattering.right) ** 2).sum()
        is_square = scattering.left.shape == (example.receivers,) * 2
        if not is_square or np.ptp(powers) > 1e-12 * powers.max():
            return None
        sight = (np.abs(np.linalg.solve(scattering.left, scattering.mean)) ** 2).sum() / variance
        return [Gain(example.constellations[0], powers[0] * variance / 2, example.receivers, sight)]
    if (unit := model.faded_rows) is None or (np.count_nonzero(unit, axis=0) != 1).any():
        return None
    whitened = batch_of(example, unit[None], np.zeros(1)).matrices[0]
    gram = whitened.T @ whitened
    scales = gram.diagonal()[::2]
    if not np.allclose(gram / np.repeat(scales, 2), np.eye(len(gram)), 0, 1e-12):
        return None
    places = np.searchsorted(rate.unknown, rate.of)
    return [Gain(example.constellations[k], scales[k] / 2) for k in places]


class OutageIntegral:
    """`metric` is the joint receiver's, which all others equal where streams do not interfere."""

    def __init__(self, gains: list[Gain], metric: Quantity, rate: float) -> None:
        self.gains = Counter(gains)
        self.curves = {c: _Curve(c, metric) for c in {gain.constellation for gain in gains}}
        self.rate = rate - sum(self.curves[gain.constellation].least for gain in gains)
        products = sum(2 * count.bit_length() for count in self.gains.values())
        affordable = [steps for steps in _STEPS if products * steps**2 < _MOST_WORK]
        self.grids = affordable if len(gains) > 1 else [1]
        self._crossings: dict[tuple[Constellation, int], Array] = {}

    def bounds(self, snr_db: float, steps: int) -> tuple[float, float]:
        """On the outage, by one of `grids`."""
        totals = [np.ones(1), np.ones(1)]  # the laws of the sum of the steps that are cleared
        for gain, count in self.gains.items():
            if (key := (gain.constellation, steps)) not in self._crossings:
                levels = self.rate * np.arange(1, steps + 1) / steps
                self._crossings[key] = self.curves[gain.constellation].crossings(levels)
            for end, chances in enumerate(gain.chance_below(self._crossings[key], snr_db)):
                law = np.trim_zeros(np.diff(np.maximum.accumulate(chances), prepend=0), "b")
                totals[end] = _with_copies(totals[end], np.append(law, 0), count, steps)
        # Each stream may carry nearly one step more than it cleared.
        lower, upper = totals[0][: max(steps + 1 - self.gains.total(), 0)].sum(), totals[1].sum()
        return lower * (1 - _ROUNDING), min(upper * (1 + _ROUNDING) + _LEAST, 1.0)


class _Curve:
    """Certain limits on one stream's rate against its SNR in dB, less the least that it can be."""

    def __init__(self, constellation: Constellation, metric: Quantity) -> None:
        self.channel, self.metric = Channel(1, constellation), metric
        self.least = metric.extremes(batch_of(self.channel, np.ones((1, 1, 1)), np.zeros(1)))[0]
        energy = constellation.probabilities @ np.abs(constellation.points.ravel()) ** 2
        self.knots = _KNOTS - 10 * np.log10(energy or 1)
        self.limits = self._at(self.knots)

    def _at(self, db: Array) -> Array:
        batch = batch_of(self.channel, np.ones((len(db), 1, 1)), db)
        return np.asarray(np.array(self.metric.limits(batch)) - self.least)

    def crossings(self, levels: Array) -> Array:
        """SNRs up to which the rate is surely below each level, and from which it is surely not."""
        knots, limits = self.knots, self.limits
        for distance in _CLOSER[: 1 + (len(levels) == 1)]:
            floor, ceiling = _rising(limits)
            new = np.interp(levels, ceiling, knots), np.interp(levels, floor, knots)
            added = np.unique([new[0] - distance, new[1] + distance])
            knots, order = np.unique(np.append(knots, added), return_index=True)
            limits = np.hstack([limits, self._at(added)])[:, order]
        floor, ceiling = _rising(limits)
        padded = np.concatenate([[-np.inf], knots, [np.inf]])
        return padded.take([ceiling.searchsorted(levels), floor.searchsorted(levels) + 1])


def _rising(limits: Array) -> tuple[Array, Array]:
    """A floor holds at every higher SNR too, and a ceiling at every lower one."""
    return np.maximum.accumulate(limits[0]), np.minimum.accumulate(limits[1][::-1])[::-1]


def _with_copies(total: Array, law: Array, count: int, steps: int) -> Array:
    """The law of a sum with `count` more terms, below `steps`."""
    while count:
        if count % 2:
            total = np.convolve(total, law)[:steps]
        if count := count // 2:
            law = np.convolve(law, law)[:steps]
    return total
