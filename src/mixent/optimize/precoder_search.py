"""The search for a precoder: many rough climbs, then two careful ones."""

import math
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.options import DEFAULT_TOL
from mixent.evaluation.routes import route_of
from mixent.gradients.rate_slopes import (
    SAMPLES_A_MATRIX,
    Effort,
    fixed_example,
    slopes_at,
    some_matrices,
)
from mixent.gradients.sampler import sample_work
from mixent.methods.auto import Auto
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.models.channel import BLOCK_DOUBLES, Channel, batch_of, doubles_of, stack_of
from mixent.models.fading_channel import FadingChannel, precoded
from mixent.optimize.ascent import MOMENTUM, Ascent
from mixent.optimize.precoders import Precoders
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings

_K = 32  # a gradient only has to point the right way
_FINALISTS = 2
_GRAM_DRAWS, _RANKING_SAMPLES = 4096, 16384
_EXPLORE = Ascent(steps=40, first_length=0.3, last_length=0.03, most_samples=1024)
_POLISH = Ascent(steps=80, first_length=0.1, last_length=0.002, most_samples=4096)
# Shares of the search's work. There are two rankings.
_EXPLORING, _POLISHING, _RANKING = 0.2, 0.25, 0.05


class PrecoderSearch:
    """Every use of samples takes a seed of its own, and none takes that of the answers."""

    def __init__(
        self,
        job: Job,
        channel: Channel | FadingChannel,
        snr: float,
        quantity: Quantity,
        diagonal: bool,
    ) -> None:
        self.job, self.channel, self.snr, self.quantity = job, channel, snr, quantity
        self.example, self.rng = fixed_example(channel), np.random.default_rng(job.request.seed)
        count = int(np.clip(4 * BLOCK_DOUBLES // doubles_of(self.example), 16, _GRAM_DRAWS))
        matrices = some_matrices(channel, count, self._seed())
        self.space, self.fades = Precoders(self.example, snr, diagonal, matrices), len(matrices) > 1
        self.baselines = np.array([self.space.identity, self.space.water_filling()])
        batch = batch_of(self.example, stack_of(self.example)[:1], np.array([snr]))
        levels = quantity.levels(batch)
        self.step_work = (batch.noise.rows + levels.columns) * levels.columns**2 / 4
        self.sample_work = sample_work(levels, quantity, _K)
        self.sample_work += self.fades * self.step_work / SAMPLES_A_MATRIX
        self.budget, self.done = job.request.settings.budget, 0.0

    def run(self, starts: int) -> Array:
        """The best precoder. It is a baseline, unless another beats both by its standard error."""
        if len(self.space.identity) == 1:
            return self.space.identity
        # Precoders that meet the same fades differ by far less than their intervals allow.
        tol = min(self.job.request.settings.tol, DEFAULT_TOL * self.channel.streams)
        tol = tol if self.fades else tol / 2
        found = self._climb(self.space.starts(starts, self.rng), _EXPLORE, _EXPLORING)
        best = np.argsort(-self._rough_rates(found, tol), kind="stable")[:_FINALISTS]
        found = np.concatenate([self.baselines, self._climb(found[best], _POLISH, _POLISHING)])
        rates = self._compared(found, tol)
        margin = rates.stderr * (np.arange(len(found)) >= len(self.baselines))
        return np.asarray(found[np.argmax(rates.value - margin)])

    def rate(self, job: Job, precoder: Array, method: Method, settings: Settings) -> Averages:
        problem = route_of(precoded(self.channel, precoder)), np.zeros(1, int), np.array([self.snr])
        return Evaluator(job).results(*problem, self.quantity, method, settings)

    def _climb(self, precoders: Array, ascent: Ascent, share: float) -> Array:
        work, heading = share * self.budget / len(precoders), np.zeros_like(precoders)
        for length, samples, done in ascent.within(work, self.sample_work, self.step_work):
            uphill = self.space.uphill(precoders, self._slopes(precoders, samples)[1])
            heading = MOMENTUM * heading + (1 - MOMENTUM) * uphill
            precoders = self.space.normalized(precoders + length * heading)
            if self.space.diagonal:
                precoders = np.abs(precoders)
            self._show(self.done + share * done)
        self._advance(share)
        return precoders

    def _slopes(self, precoders: Array, samples: int) -> tuple[Array, Array]:
        """Sums over some fades: of the rate, and of H^H G, where G is the gradient in H P."""
        job = self._quiet()
        fades = some_matrices(self.channel, math.ceil(samples / SAMPLES_A_MATRIX), job.request.seed)
        products, each = fades @ precoders[:, None], math.ceil(samples / len(fades))
        numbers = np.tile(np.arange(len(fades)), len(precoders))
        problems = self.example, products.reshape(-1, *fades.shape[1:]), self.snr, numbers
        effort = Effort(each, each * self.sample_work, _K, is_rough=True, is_for_a_step=True)
        slopes = slopes_at(job, *problems, self.quantity, effort, of_inputs=False)
        gradients = fades.conj().mT @ slopes.matrices.reshape(products.shape)
        return slopes.rate.reshape(products.shape[:2]).sum(axis=1), gradients.sum(axis=1)

    def _rough_rates(self, precoders: Array, tol: float) -> Array:
        """Enough to rank them. Under fading, their intervals would cost more than the climb."""
        if not self.fades:
            return self._compared(precoders, tol).value
        affordable = _RANKING * self.budget / len(precoders) / self.sample_work
        self._advance(_RANKING)
        return self._slopes(precoders, math.ceil(min(affordable, _RANKING_SAMPLES)))[0]

    def _compared(self, precoders: Array, tol: float) -> Averages:
        """Their rates, on shared draws."""
        work = math.ceil(_RANKING * self.budget / len(precoders))
        job, settings = self._quiet(), Settings(tol, max_nodes=work)
        found = Averages.joined([self.rate(job, each, Auto(), settings) for each in precoders])
        self._advance(_RANKING)
        return found

    def _seed(self) -> int:
        return int(self.rng.integers(2**53))

    def _quiet(self) -> Job:
        return replace(self.job.asking(seed=self._seed()), report=None)

    def _advance(self, share: float) -> None:
        self.done += share
        self._show(self.done)

    def _show(self, done: float) -> None:
        if self.job.report:
            self.job.report(done / (_EXPLORING + _POLISHING + 2 * _RANKING))
