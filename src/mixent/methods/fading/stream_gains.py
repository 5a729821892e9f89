"""The path of a rate that adds up over streams, each of which sees a gain with a gamma law."""

import math
from dataclasses import replace

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.inputs.constellation import Constellation
from mixent.methods.choice import offer_of
from mixent.methods.fading.integral import MeanOfIntegrals
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.path import Assumptions, Path
from mixent.models.catalogue import rayleigh
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of, is_rayleigh
from mixent.receivers.linear import ZeroForcing
from mixent.receivers.receiver import Receiver
from mixent.sampling.sampler import Averages
from mixent.search.streams import Streams

_ONE_STREAM = MeanOfIntegrals()


class StreamGains(Path[FadingProblem]):
    """The mean of a sum needs only the law of each term, however the gains depend on each other."""

    name = "Quadrature over each stream's gain"
    kind = FadingProblem
    methods = _ONE_STREAM.methods
    draws_samples = False
    is_short_cut = True
    quick_work = _ONE_STREAM.quick_work

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        quantity, noise = problem.quantity, problem.example.noise
        yield quantity.is_rate and quantity.metric.integrand is not None, "it is for rates"
        is_scalar = all(c.dimensions == 1 for c in problem.channel.constellations)
        yield is_scalar and noise.root is None, "it needs white noise and scalar symbols"
        yield _gamma_law(problem) is not None, "it is for block fading and for zero forcing"

    def cost(self, problem: FadingProblem) -> Array:
        return np.asarray(sum(offer_of(_ONE_STREAM, p).cost for p in _alone(problem).values()))

    def prepare(self, problem: FadingProblem) -> Averages:
        found = {c: _ONE_STREAM.prepare(one) for c, one in _alone(problem).items()}
        constellations, decoded = problem.channel.constellations, _decoded(problem)
        each = [found[constellations[stream]] for stream in decoded]
        lower, upper = np.sum([(one.lower, one.upper) for one in each], axis=0)
        terms = {"by_stream": np.transpose([one.value for one in each])}
        if problem.quantity.needs_labels:
            terms["by_bit"] = np.hstack([one.extras["by_bit"] for one in each])
        terms = problem.quantity.terms_of_metric(problem.example, terms)
        total = Averages.certain(lower, upper, (lower + upper) / 2, RAISE_TOL)
        return replace(total, extras=terms, work=sum(one.work for one in found.values()))


def _gamma_law(problem: FadingProblem) -> tuple[int, float] | None:
    """The shape and the scale of each stream's power gain."""
    model = gaussian_model_of(problem.channel)
    rows, columns = example_of(problem.channel).H.shape[-2:]
    if model is None:
        return None
    if model.faded_rows is not None and np.array_equal(model.faded_rows, np.eye(columns)):
        return 1, 1.0
    if (
        is_rayleigh(problem.channel)
        and rows >= columns
        and isinstance(problem.quantity, ZeroForcing)
    ):
        return rows - columns + 1, 1 / columns  # what the other columns leave of the space
    return None


def _decoded(problem: FadingProblem) -> Streams:
    quantity, streams = problem.quantity, problem.channel.streams
    return quantity.of if isinstance(quantity, Receiver) else tuple(range(streams))


def _alone(problem: FadingProblem) -> dict[Constellation, FadingProblem]:
    """For each constellation, one stream over a Rayleigh column whose energy has that law."""
    channel, law, decoded = problem.channel, _gamma_law(problem), _decoded(problem)
    assert law is not None
    shape, scale = law
    snr = problem.snr + 10 * math.log10(
        scale / (channel.streams if channel.power == "total" else 1)
    )
    tol = problem.settings.tol / len(decoded)
    settings = replace(problem.settings, tol=tol, least_reported=-math.inf)
    one = replace(problem, quantity=problem.quantity.metric, settings=settings, snr=snr)
    distinct = dict.fromkeys(channel.constellations[stream] for stream in decoded)
    return {c: replace(one, channel=FadingChannel(rayleigh(shape, 1), c)) for c in distinct}
