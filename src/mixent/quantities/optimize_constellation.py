"""The constellation that carries the most over a channel, for a given power."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import one_of, real_number
from mixent.base.errors import InputError
from mixent.base.limits import check_limit
from mixent.evaluation.estimates import to_estimate
from mixent.evaluation.job import job_within, open_job
from mixent.evaluation.options import DEFAULT_TOL, Options, documents_options, read_options
from mixent.evaluation.rates import checked_metric
from mixent.evaluation.routes import route_of
from mixent.gradients.rate_slopes import fixed_example
from mixent.inputs.constellation import Constellation
from mixent.models.channel import Channel, checked_snr
from mixent.models.fading_channel import FadingChannel
from mixent.optimize.shaping.search import ShapingSearch, sending
from mixent.optimize.shaping.space import Space
from mixent.results.comparison import Comparison
from mixent.results.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4096
_ANSWER_SHARE = 0.12  # of the work limit, for each of the two rates


@dataclass(frozen=True, eq=False, repr=False)
class Shaping(Comparison):
    """What `optimize_constellation` returns. It prints as a table of the two rates.

    Attributes
    ----------
    constellation : Constellation
        The best constellation found. It is the starting one if nothing was better.
    rate, start : Estimate
        The rates of that constellation and of the starting one. Both come from samples that took
        no part in the search.
    """

    constellation: Constellation
    rate: Estimate
    start: Estimate

    def _estimates(self) -> dict[str, Estimate]:
        return {"Shaped": self.rate, "Start": self.start}

    def plot_points(self, ax: Axes | None = None) -> Axes:
        """Draw the points, each with an area in proportion to its probability.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from mixent.plots.points import draw_constellation

        return draw_constellation(self.constellation.points, self.constellation.probabilities, ax)


@documents_options(without=("max_nodes",))
def optimize_constellation(
    channel: Channel | FadingChannel,
    snr_db: float,
    metric: str = "mi",
    vary: str = "probabilities",
    *,
    power: str = "mean",
    **options: Unpack[Options],
) -> Shaping:
    """Raise the rate of a channel by changing the constellation that all its streams send.

    The search starts from the channel's own constellation and from several generic ones, and for
    the GMI it also swaps the labels of points that may move. The result is never worse than the
    start, but no global optimum is claimed. `method`, `tol` and `samples` apply to the two rates
    that are returned.

    Parameters
    ----------
    channel : Channel or FadingChannel
        One matrix, or a mean over many. The constellation may span one or two complex dimensions.
        If its points are real, they stay real.
    snr_db : float
        One SNR, in dB.
    metric : {"mi", "gmi"}, default "mi"
        The rate to raise. The GMI needs bit labels.
    vary : {"probabilities", "points", "both"}, default "probabilities"
        What may change. With "probabilities" the points keep their layout, and are scaled to
        spend the same power.
    power : {"mean", "peak"}, default "mean"
        Hold the mean energy of the start, or the energy of its largest point. With "peak" the
        result has ``normalize=False``.
    max_nodes : float, optional
        The work limit of the whole call, 1.5e10 by default. More lets the search go on longer.

    Returns
    -------
    Shaping
        With the fields `constellation`, `rate` and `start`, and the method `plot_points`.

    Examples
    --------
    >>> import mixent as mx
    >>> found = mx.optimize_constellation(mx.Channel(1, "qam64"), 14)
    >>> round(found.start.value, 2), round(found.rate.value, 2)
    (4.4, 4.62)
    """
    example = fixed_example(channel)
    start = _checked_start(channel, example)
    quantity = checked_metric(channel, metric)
    one_of(vary, option("vary"), ("probabilities", "points", "both"))
    holds_peak = one_of(power, option("power"), ("mean", "peak")) == "peak"
    is_complex = bool(np.iscomplexobj(start.points)) and channel.noise == "complex"
    space = Space(start, vary != "probabilities", vary != "points", holds_peak, is_complex)
    snr = float(checked_snr(real_number(snr_db, "snr_db")))
    request = read_options(options, DEFAULT_TOL * channel.streams)
    settings = request.settings
    if settings.max_nodes or not settings.samples:
        settings = replace(settings, max_nodes=math.ceil(_ANSWER_SHARE * settings.budget))

    with open_job(request) as job:
        answering, at = replace(job, request=replace(request, settings=settings)), np.array([snr])
        # The start comes first, so that a method which refuses does so at once.
        before = route_of(channel).evaluate(job_within(answering, 0, 0.03), at, quantity)
        search = ShapingSearch(job_within(job, 0.03, 0.95), channel, snr, quantity, space)
        found = space.constellation(search.run())
        route = route_of(sending(channel, found))
        after = route.evaluate(job_within(answering, 0.95, 1), at, quantity)
    rate, start_rate = (
        to_estimate(parts, (), request, quantity.title, snr_db=snr, streams=channel.streams)
        for parts in (after, before)
    )
    if float(rate) > float(start_rate):
        return Shaping(found, rate, start_rate)
    return Shaping(space.unchanged(), start_rate, start_rate)


def _checked_start(channel: Channel | FadingChannel, example: Channel) -> Constellation:
    if isinstance(channel, Channel) and math.prod(channel.batch_shape) > 1:
        raise InputError(
            f"H is a stack of shape {channel.batch_shape}. Shape for one matrix at a time, or for "
            "the mean over all of them with FadingChannel(H, constellation)."
        )
    start, *others = dict.fromkeys(example.constellations)
    for field in ("points", "probabilities", "labels"):
        if not all(np.array_equal(getattr(start, field), getattr(c, field)) for c in others):
            raise InputError(
                "Shaping finds one constellation for all streams, but these streams start from "
                "different ones. Give the channel a single constellation."
            )
    if start.entropy == 0:
        raise InputError(
            "The constellation sends only one point, so there is nothing to shape. Start from as "
            "many points as you want in the result, such as qam16."
        )
    if start.dimensions > 2:
        raise InputError(
            f"Shaping takes points in up to 2 complex dimensions, not {start.dimensions}. Split "
            "the format into streams of fewer dimensions."
        )
    check_limit(len(start), _MOST_POINTS, "points to shape", "Start from a smaller constellation.")
    return start
