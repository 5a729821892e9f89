"""The route of a `FadingChannel`: the mean of a quantity over its matrices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.job import Job, Span
from mixent.evaluation.linear import LinearRoute
from mixent.evaluation.route import Route
from mixent.inputs.draws import fresh_keys
from mixent.methods.fading.ensemble import Ensemble, ensemble_of
from mixent.methods.fading.matrices import GaussianMatrices, Matrices, StackMatrices
from mixent.methods.fading.sampler import FadingSampler, LimitsSampler
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.models.channel import batch_of, stack_of
from mixent.models.fading_channel import FadingChannel, example_of
from mixent.models.gaussian_model import GaussianModel
from mixent.sampling.sampler import Averages, Outcome, Sampler
from mixent.sampling.settings import Settings

_AS_GOOD_AS_QUADRATURE = 1e-5  # nats per stream
_TRIAL_MATRICES = 16  # that show whether the limits of single matrices nearly meet
_TRIAL_ENTRIES = 2**14  # in all of them, or else in one
_MOST_LIMITS = 2**23  # of a stack's matrices at several SNRs, held at once


@dataclass
class FadingRoute(Route):
    """The matrix is sampled with the input and the noise, so the interval covers all three."""

    channel: FadingChannel

    def __post_init__(self) -> None:
        self.each = LinearRoute(example_of(self.channel))

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> tuple[Method, list[Averages]]:
        example, settings, asked = self.each.channel, job.request.settings, job.request.method
        is_stack, count = not callable(self.channel.source), len(stack_of(example))
        if is_stack and count == 1:
            return self.each.evaluate(job, snr, quantity)
        is_finite = ensemble_of(self.channel) is not None
        method = self.each.settle(asked, quantity, settings) if is_finite else asked
        if not (is_finite and isinstance(method, Quadrature)):
            first = batch_of(example, stack_of(example)[:1], snr[:1])
            method = asked.choose(first, quantity, settings, fades=True)
        step, parts = max(1, _MOST_LIMITS // count), []
        for start in range(0, len(snr), step):
            span = start / len(snr), min((start + step) / len(snr), 1)
            parts.append(_Mean(job, self.channel, quantity, method, span).at(snr[start:][:step]))
        return method, parts

    def gaussian_bound(self, snr: Array) -> Array:
        if callable(self.channel.source):
            raise InputError(
                "The Gaussian bound of a fading function has no closed form. Draw a stack of "
                "matrices from it, and pass that to FadingChannel."
            )
        return np.array([self.each.gaussian_bound(point[None]).mean() for point in snr])

    def unit_gain_snr(self) -> Array:
        return np.median(self.each.unit_gain_snr(), keepdims=True)


@dataclass
class _Mean:
    """Takes each SNR by the cheapest way that meets `tol`."""

    job: Job
    channel: FadingChannel
    quantity: Quantity
    method: Method
    span: Span

    @property
    def settings(self) -> Settings:
        return self.job.request.settings

    def at(self, snr: Array) -> Averages:
        averages = Averages.merged(list(self._parts(snr)))
        least = np.full(len(snr), self.quantity.least_reported)
        averages.clip(least, least + np.inf, self.settings.tol)
        if self.job.report:
            self.job.report(self.span[1])
        return averages

    def _parts(self, snr: Array) -> Iterator[tuple[Array, Averages]]:
        ensemble, is_open = ensemble_of(self.channel), np.ones(len(snr), bool)
        own = None if ensemble is None else ensemble.limits(self.job, snr, self.quantity)
        if ensemble is not None and own is not None:
            floor, ceiling = ensemble.mean_limits(own)
            is_settled = self._suffice(floor, ceiling, room=2)
            if is_settled.any():
                limits = floor[is_settled], ceiling[is_settled]
                place = self._place(*limits)
                if (terms := ensemble.terms(snr[is_settled], self.quantity, place)) is not None:
                    yield is_settled, Averages.settled(*limits, place, terms)
                    is_open = ~is_settled
        if not is_open.any():
            return
        if ensemble is not None and isinstance(self.method, Quadrature):
            yield is_open, self._integrate(ensemble, snr[is_open])
        elif callable(self.channel.source):
            yield from self._sample_model(snr, is_open)
        else:
            assert own is not None
            matrices = StackMatrices(self.channel, snr[is_open], self.quantity, own[..., is_open])
            yield is_open, self._run(FadingSampler(matrices, self.method, self.settings), matrices)

    def _suffice(self, floor: Array, ceiling: Array, room: float) -> Array:
        """Whether the method may leave these limits as they are."""
        if isinstance(self.method, Quadrature):
            width = min(_AS_GOOD_AS_QUADRATURE * self.channel.streams, self.settings.tol * room)
            return np.asarray(ceiling - floor <= width)
        is_met = self.settings.is_met_by(ceiling - (ceiling - floor) * 2 / room, ceiling)
        return is_met & self.method.stops_at_limits

    def _place(self, floor: Array, ceiling: Array) -> Array:
        if isinstance(self.method, Quadrature):
            return np.full(len(floor), 0.5)
        return self.quantity.place_within(floor, ceiling, self.settings.goal(ceiling))

    def _integrate(self, ensemble: Ensemble, snr: Array) -> Averages:
        averages = ensemble.integrate(snr, self.quantity, self.method, self.settings)
        least, most = np.transpose([self.quantity.extremes(ensemble.first)])
        averages.clip(least, most, self.settings.tol)
        return averages

    def _sample_model(self, snr: Array, is_open: Array) -> Iterator[tuple[Array, Averages]]:
        """Where each matrix's own limits nearly meet, only the matrices need to be drawn."""
        kind = GaussianMatrices if isinstance(self.channel.source, GaussianModel) else Matrices
        is_simple = is_open & self._has_tight_limits(kind(self.channel, snr, self.quantity))
        if is_simple.any():
            matrices = kind(self.channel, snr[is_simple], self.quantity)
            found = self._run(LimitsSampler(matrices), matrices)
            is_done = is_simple.copy()
            is_done[is_simple] = found.outcome != Outcome.GAP
            yield is_done, Averages.joined([found], is_done[is_simple])
            is_open = is_open & ~is_done
        if is_open.any():
            matrices = kind(self.channel, snr[is_open], self.quantity)
            yield is_open, self._run(FadingSampler(matrices, self.method, self.settings), matrices)

    def _has_tight_limits(self, matrices: Matrices) -> Array:
        is_tight = np.zeros(len(matrices.snr), bool)
        is_allowed = self.method.stops_at_limits or isinstance(self.method, Quadrature)
        if is_allowed and self.quantity.terms_within_limits(matrices.first) is not None:
            count = int(np.clip(_TRIAL_ENTRIES // matrices.first.matrices.size, 1, _TRIAL_MATRICES))
            for point in range(len(is_tight)):
                batch = matrices.draw(fresh_keys(count, 0), np.full(count, point)).batch
                floor, ceiling = np.mean(self.quantity.limits(batch), axis=1, keepdims=True)
                is_tight[point] = self._suffice(floor, ceiling, room=0.5)[0]
        return is_tight

    def _run(self, sampler: Sampler, matrices: Matrices) -> Averages:
        """Every SNR sees the same matrices."""
        floor, ceiling = np.maximum(matrices.limits, self.quantity.least_reported)
        return self.job.run(sampler, np.zeros(len(floor), int), (floor, ceiling), self.span)
