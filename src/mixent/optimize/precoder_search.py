"""The search for a precoder: many rough climbs, then two careful ones."""

import math
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.options import DEFAULT_TOL
from mixent.gradients.rate_slopes import Effort, slopes_at
from mixent.gradients.sampler import sample_work
from mixent.methods.auto import Auto
from mixent.methods.integrals.quadrature import Quadrature, SeparateIntegrals, quadrature_work
from mixent.metrics.information import INFORMATION
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.optimize.ascent import MOMENTUM, Ascent
from mixent.optimize.precoders import Precoders
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings

_K = 32  # a gradient only has to point the right way
_FINALISTS = 2
_EXPLORE = Ascent(steps=40, first_length=0.3, last_length=0.03, most_samples=1024)
_POLISH = Ascent(steps=80, first_length=0.1, last_length=0.002, most_samples=4096)
# Shares of the work limit. There are two rankings and three answers.
_EXPLORING, _POLISHING, _RANKING, _ANSWERING = 0.2, 0.25, 0.05, 0.07


class PrecoderSearch:
    """Draws number 0 are kept for the answers. Every other use takes a new number."""

    def __init__(self, job: Job, channel: Channel, snr: float, diagonal: bool) -> None:
        self.job, self.channel, self.snr, self.evaluator = job, channel, snr, Evaluator(job)
        self.space, self.uses = Precoders(channel, snr, diagonal), 0
        self.budget, self.done = job.request.settings.budget, 0.0
        batch = batch_of(channel, stack_of(channel), np.array([snr]))
        work = quadrature_work(batch, SQUARED_ERROR)[0] if diagonal else math.inf
        self.is_parallel = work <= min(SeparateIntegrals.quick_work, self.budget)
        levels = batch.levels("split")
        self.sample_work = sample_work(levels, INFORMATION, _K)
        self.step_work = (batch.noise.rows + levels.columns) * levels.columns**2 / 4

    def run(self, starts: int) -> tuple[Array, list[Averages]]:
        """The best precoder; and the rates of that, of no precoding and of water-filling."""
        baselines = np.array([self.space.identity, self.space.water_filling()])
        # The baselines come first, so that a method which refuses does so at once.
        answers = [self._answer(precoder) for precoder in baselines]
        found = self.space.starts(starts, np.random.default_rng(self.job.request.seed))
        found = self._climb(found, _EXPLORE, _EXPLORING)
        found = self._climb(self._ranked(found)[:_FINALISTS], _POLISH, _POLISHING)
        best = self._ranked(np.concatenate([baselines, found]))[0]
        answers.insert(0, self._answer(best))
        self.evaluator.report(1)
        return best, answers

    def _answer(self, precoder: Array) -> Averages:
        request = self.job.request
        settings = request.settings
        if settings.max_nodes or not settings.samples:
            settings = replace(settings, max_nodes=math.ceil(_ANSWERING * self.budget))
        problems = stack_of(self.channel) @ precoder, self.snr, np.zeros(1, int)
        found = self.evaluator.matrices(
            self.channel, *problems, INFORMATION, request.method, settings
        )
        self._advance(_ANSWERING)
        return found

    def _climb(self, precoders: Array, ascent: Ascent, share: float) -> Array:
        work, heading = share * self.budget / len(precoders), np.zeros_like(precoders)
        for length, samples, done in ascent.within(work, self.sample_work, self.step_work):
            uphill = self.space.uphill(precoders, self._gradient(precoders, samples))
            heading = MOMENTUM * heading + (1 - MOMENTUM) * uphill
            precoders = self.space.normalized(precoders + length * heading)
            if self.space.diagonal:
                precoders = np.abs(precoders)
            self._show(self.done + share * done)
        self._advance(share)
        return precoders

    def _gradient(self, precoders: Array, samples: int) -> Array:
        problems = self.channel, *self._fresh(precoders)
        if self.is_parallel:  # one call then integrates every stream, each axis on its own
            found = self.evaluator.matrices(*problems, SQUARED_ERROR, Quadrature(), Settings(1e-3))
            return self.space.gradient(precoders, found.extras["error_matrix"])
        effort = Effort(samples, self.budget, _K, may_integrate=False)
        slopes = slopes_at(replace(self.job, report=None), *problems, INFORMATION, effort, False)
        return np.asarray(stack_of(self.channel).conj().mT @ slopes.matrices)

    def _ranked(self, precoders: Array) -> Array:
        """The best first, judged on shared draws."""
        work = math.ceil(_RANKING * self.budget / len(precoders))
        tol = min(self.job.request.settings.tol, DEFAULT_TOL * self.channel.streams) / 2
        settings = Settings(tol, max_nodes=work)
        found = self.evaluator.matrices(
            self.channel, *self._fresh(precoders), INFORMATION, Auto(), settings
        )
        self._advance(_RANKING)
        return precoders[np.argsort(-found.value, kind="stable")]

    def _fresh(self, precoders: Array) -> tuple[Array, float, Array]:
        self.uses += 1
        return stack_of(self.channel) @ precoders, self.snr, np.full(len(precoders), self.uses)

    def _advance(self, share: float) -> None:
        self.done += share
        self._show(self.done)

    def _show(self, done: float) -> None:
        self.evaluator.report(done / (_EXPLORING + _POLISHING + 2 * _RANKING + 3 * _ANSWERING))
