"""The constellation that carries the most over a channel, for a given power."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import one_of, real_number, true_or_false
from mixent.base.errors import InputError
from mixent.base.limits import check_limit
from mixent.evaluation.curve import estimate_of, request_for
from mixent.evaluation.job import job_within, open_job
from mixent.evaluation.options import Options, documents_options
from mixent.evaluation.rates import differentiable_rate
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.inputs.constellation import Constellation
from mixent.models.channel import checked_snr
from mixent.optimize.ascent import for_an_answer
from mixent.optimize.shaping.search import ShapingSearch, sending
from mixent.optimize.shaping.space import Space
from mixent.results.comparison import Comparison
from mixent.results.estimate import Estimate
from mixent.sampling.sampler import Averages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4096
_ANSWER_SHARE = 0.12  # of the work limit, for each of the rates
_ROUNDING = 1e-9  # bit


@dataclass(frozen=True, eq=False, repr=False)
class Shaping(Comparison):
    """What `optimize_constellation` returns. It prints as a table of the rates.

    Attributes
    ----------
    constellation : Constellation
        The best constellation found. It is the starting one if that keeps the constraints and
        nothing was better.
    rate, start : Estimate
        The rates of that constellation and of the starting one. Both come from samples that took
        no part in the search.
    maxwell_boltzmann : Estimate or None
        At a held `entropy`, the rate of the starting points with Maxwell-Boltzmann probabilities.
        It is None otherwise, and where the innermost points alone have more entropy.
    """

    constellation: Constellation
    rate: Estimate
    start: Estimate
    maxwell_boltzmann: Estimate | None = None

    def _estimates(self) -> dict[str, Estimate]:
        named = {"Shaped": self.rate, "Start": self.start}
        if self.maxwell_boltzmann is not None:
            named["Maxwell-Boltzmann"] = self.maxwell_boltzmann
        return named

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
    channel: AnyChannel,
    snr_db: float,
    metric: str = "mi",
    vary: str = "probabilities",
    *,
    power: str = "mean",
    entropy: float | None = None,
    symmetric: bool = False,
    nonnegative: bool | None = None,
    **options: Unpack[Options],
) -> Shaping:
    """Raise the rate of a channel by changing the constellation that all its streams send.

    The search starts from the channel's own constellation and from several generic ones, and for
    the GMI it also swaps the labels of points that may move. The result is never worse than the
    start, if that keeps the constraints, but no global optimum is claimed. `method`, `tol` and
    `samples` apply to the rates that are returned.

    Parameters
    ----------
    channel : Channel, FadingChannel or ISIChannel
        One matrix, a mean over many, or a filter. If the points are real, they stay real.
    snr_db : float
        One SNR, in dB.
    metric : {"mi", "gmi", "ngmi"}, default "mi"
        The rate to raise. The last two need bit labels, and the NGMI needs a fixed entropy.
    vary : {"probabilities", "points", "both"}, default "probabilities"
        What may change. With "probabilities" the points keep their layout, and are scaled to
        spend the same power.
    power : {"mean", "peak"}, default "mean"
        Hold the mean energy of the start, or the energy of its largest point. With "peak" the
        result has ``normalize=False``.
    entropy : float, optional
        Hold the entropy at this many bits per stream, whatever `unit` is. The result is never
        worse than Maxwell-Boltzmann probabilities of that entropy, but may be worse than the start.
    symmetric : bool, default False
        Keep the points and probabilities symmetric about 0 on each real axis, as probabilistic
        amplitude shaping needs. The starting points must be.
    nonnegative : bool, optional
        Whether the points are intensities, which stay real and at least 0. By default they are
        if they start so.
    max_nodes : float, optional
        The work limit of the whole call, 1.5e10 by default. More lets the search go on longer.

    Returns
    -------
    Shaping
        With `constellation`, `rate`, `start` and `maxwell_boltzmann`, and a `plot_points` method.

    Examples
    --------
    >>> import mixent as mx
    >>> found = mx.optimize_constellation(mx.Channel(1, "qam64"), 14)
    >>> round(found.start.value, 2), round(found.rate.value, 2)
    (4.4, 4.62)
    """
    rate = differentiable_rate(channel, metric)
    space = _checked_space(channel, vary, power, entropy, symmetric, nonnegative)
    if rate.label_bits and space.moves_probabilities and space.entropy is None:
        raise InputError(
            "The NGMI is highest for a constellation that carries nothing, so hold its "
            + option("entropy")
            + ", or raise the GMI with "
            + option("metric", "gmi")
            + "."
        )
    snr = float(checked_snr(real_number(snr_db, "snr_db")))
    request = request_for(rate, options)
    settings = for_an_answer(request.settings, _ANSWER_SHARE)
    rates: dict[Constellation, list[Averages]] = {}

    with open_job(request) as job:

        def judge(constellation: Constellation, *progress: float) -> None:
            part = job_within(job.asking(settings=settings), *progress)
            route = route_of(sending(channel, constellation))
            rates[constellation] = route.evaluate(part, np.array([snr]), rate.quantity)

        judge(space.start, 0, 0.03)  # first, so that a method which refuses does so at once
        usual = None if (shape := space.maxwell_boltzmann()) is None else space.constellation(shape)
        if usual is not None:
            judge(usual, 0.03, 0.06)
        search = ShapingSearch(job_within(job, 0.06, 0.95), channel, snr, rate.quantity, space)
        judge(space.constellation(search.run()), 0.95, 1)

    def estimate(constellation: Constellation) -> Estimate:
        own = differentiable_rate(sending(channel, constellation), metric)
        return estimate_of(own, rates[constellation], (), request, snr)

    allowed = [c for c in rates if c is not space.start or space.has_start]
    best = max(allowed, key=lambda constellation: rates[constellation][0].value[0])
    found = space.unchanged() if best is space.start else best
    shown = {constellation: estimate(constellation) for constellation in rates}
    return Shaping(found, shown[best], shown[space.start], None if usual is None else shown[usual])


def _checked_space(
    channel: AnyChannel,
    vary: str,
    power: str,
    entropy: float | None,
    symmetric: bool,
    nonnegative: bool | None,
) -> Space:
    start = _checked_start(channel)
    one_of(vary, option("vary"), ("probabilities", "points", "both"))
    holds_peak = one_of(power, option("power"), ("mean", "peak")) == "peak"
    are_intensities = not start.points.imag.any() and bool((start.points.real >= 0).all())
    nonnegative = are_intensities if nonnegative is None else nonnegative
    if true_or_false(nonnegative, option("nonnegative")) and not are_intensities:
        raise InputError(
            option("nonnegative", True) + " keeps points real and at least 0, but these do not "
            "start so. Start from intensities, such as [0, 1, 2, 3]."
        )
    space = Space(
        start,
        moves_points=vary != "probabilities",
        moves_probabilities=vary != "points",
        holds_peak=holds_peak,
        is_complex=np.iscomplexobj(start.points) and channel.noise == "complex" and not nonnegative,
        is_symmetric=true_or_false(symmetric, option("symmetric")),
        is_nonnegative=bool(nonnegative),
    )
    bits = None if entropy is None else real_number(entropy, option("entropy"))
    if space.moves_probabilities:
        return space if bits is None else replace(space, entropy=_checked_entropy(bits, space))
    if not space.has_start or (bits is not None and abs(bits - start.entropy) > 1e-6):
        lack = f"have an entropy of {start.entropy:.6g}" if space.has_start else "are not symmetric"
        raise InputError(
            option("vary", "points")
            + f" keeps the probabilities, which {lack}. Let them change, with "
            + option("vary", "both")
            + "."
        )
    return space


def _checked_entropy(bits: float, space: Space) -> float:
    count, images = len(space.start), int(np.bincount(space.symmetry.orbit).max())
    least, most = math.log2(images), math.log2(count)
    if not (least - _ROUNDING <= bits <= most + _ROUNDING and bits > _ROUNDING):
        lowest = f"at least {least:g} (a point and its mirror images)" if least else "above 0"
        raise InputError(
            option("entropy") + f" is in bits per stream, so it must be {lowest} and at most "
            f"{most:.6g} (all {count} points equally likely), not {bits:g}."
        )
    if len(np.unique(space.start.points, axis=0)) < count:
        raise InputError(
            option("entropy") + " needs distinct points, but some coincide. List each once."
        )
    return min(max(bits, least), most)


def _checked_start(channel: AnyChannel) -> Constellation:
    if math.prod(stack := route_of(channel).shape) > 1:
        raise InputError(
            f"H is a stack of shape {stack}. Shape for one matrix at a time, or for "
            "the mean over all of them with FadingChannel(H, constellation)."
        )
    start, *others = dict.fromkeys(channel.constellations)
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
    check_limit(len(start), _MOST_POINTS, "points to shape", "Start from a smaller constellation.")
    return start
