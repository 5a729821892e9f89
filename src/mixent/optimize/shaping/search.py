"""The search on any channel: on a scalar one first, and then on the channel's own gradient."""

import copy
import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.options import DEFAULT_TOL
from mixent.evaluation.routes import AnyChannel, route_of
from mixent.gradients.grid import MOST_AXES
from mixent.gradients.rate_slopes import Effort, fixed_example, mean_slopes, slopes_at
from mixent.gradients.sampler import sample_work
from mixent.inputs.constellation import Constellation
from mixent.methods.auto import Auto
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.models.fading_channel import FadingChannel, example_of
from mixent.models.isi_channel import ISIChannel, as_block
from mixent.optimize.ascent import MOMENTUM, Ascent
from mixent.optimize.shaping.scalar_search import ScalarSearch
from mixent.optimize.shaping.space import Coordinates, Shape, Space
from mixent.optimize.shaping.starts import MAXWELL_BOLTZMANN_TRIALS, best_maxwell_boltzmann
from mixent.sampling.settings import Settings

Kind = TypeVar("Kind", bound=AnyChannel)

# Shares of the work. A scalar channel needs only the first stage.
_ALONE, _STAND_IN, _RANKING, _CLIMBING = 0.5, 0.1, 0.08, 0.35
_ASCENT = Ascent(steps=50, first_length=0.08, last_length=0.002, most_samples=16384)
_PROBABILITY_STEP = 0.3  # of a step's length, as they start close to their best
_K = 32  # a gradient only has to point the right way
_DRAWING_WORK = 500  # a sample's share of drawing and factoring a fading channel's matrix
_GAINS_DB = (-40.0, 80.0)  # between which the stand-in's SNR is sought


class ShapingSearch:
    """The climb, the ranking and the answers each have samples of their own."""

    def __init__(
        self,
        job: Job,
        channel: AnyChannel,
        snr: float,
        quantity: Quantity,
        space: Space,
    ) -> None:
        self.job, self.channel, self.snr = job, channel, snr
        self.quantity, self.space = quantity, space
        self.climbed = as_block(channel) if isinstance(channel, ISIChannel) else channel
        example = fixed_example(self.climbed)
        self.batch = batch_of(example, stack_of(example)[:1], np.array([snr]))
        # The axes of the real form along which the points lie.
        self.axes = slice(None, None, 2 if self.batch.noise.is_complex > space.is_complex else 1)
        self.budget = job.request.settings.budget
        self.rng = np.random.default_rng(job.request.seed)
        self.report = job.report or (lambda fraction: None)

    def run(self) -> Shape:
        has_grid = self.space.own.points.shape[1] <= MOST_AXES
        if has_grid and isinstance(self.channel, Channel) and self.channel.streams == 1:
            columns = self.batch.matrices[0, :, self.axes] * self.space.size
            scalar = self._scalar(np.linalg.qr(columns).R, _ALONE * self.budget, 1.0)
            return scalar.run(self.rng)[0]
        # All rivals are judged on the same draws, and each only once.
        judge = self._seed(), _RANKING / (3 if self.space.moves_points else 2)
        rates = [self._rate(self.space.own, *judge)]
        rivals = [self.space.own, *(self._stand_in(rates[0]).run(self.rng) if has_grid else [])]
        if self.space.moves_probabilities:
            seed, share = self._seed(), _RANKING / MAXWELL_BOLTZMANN_TRIALS
            rivals.append(best_maxwell_boltzmann(self.space, lambda s: self._rate(s, seed, share)))
        self.report(0.3)
        rates += [self._rate(shape, *judge) for shape in rivals[1:]]
        leader = rivals[int(np.argmax(rates))]
        self.report(0.4)
        climbed = self._climb(leader)
        return climbed if self._rate(climbed, *judge) > max(rates) else leader

    def _scalar(self, gain: Array, work: float, end: float) -> ScalarSearch:
        labels = self.space.start.labels if self.quantity.needs_labels else None
        return ScalarSearch(self.space, gain, labels, work, lambda f: self.report(min(f, 1) * end))

    def _stand_in(self, rate: float) -> ScalarSearch:
        """The scalar channel on which the start has the rate per stream that it has here."""
        from scipy.optimize import brentq

        own, target = self.space.own, rate / self.channel.streams
        scalar = self._scalar(np.eye(own.points.shape[1]), _STAND_IN * self.budget, 0.2)
        least, most = (scalar.rate(own, 10 ** (db / 20)) for db in _GAINS_DB)
        # At either end the rate is flat, and every shape would tie.
        target = least + np.clip(target - least, 0.01 * (most - least), 0.99 * (most - least))
        db = brentq(lambda db: scalar.rate(own, 10 ** (db / 20)) - target, *_GAINS_DB, xtol=0.05)
        scalar.gain = scalar.gain * 10 ** (db / 20)
        return scalar

    def _climb(self, origin: Shape) -> Shape:
        coordinates = Coordinates(self.space, origin)
        vector, heading = coordinates.first, np.zeros(len(coordinates.first))
        for length, samples, done in _ASCENT.within(_CLIMBING * self.budget, self._sample_work()):
            work = _CLIMBING * self.budget / _ASCENT.steps
            effort = Effort(samples, work, _K, is_rough=True, is_for_a_step=True)
            slope = coordinates.gradient(vector, *self._slopes(coordinates.shape(vector), effort))
            by_point, by_root = slope[: coordinates.split], slope[coordinates.split :]
            by_point /= np.linalg.norm(by_point) or 1
            by_root *= _PROBABILITY_STEP / (np.linalg.norm(by_root) or 1)
            heading = MOMENTUM * heading + (1 - MOMENTUM) * slope
            vector = vector + length * heading
            self.report(0.4 + 0.5 * done)
        return coordinates.shape(vector)

    def _sample_work(self) -> float:
        """Once it has moved, a constellation is no product of its axes."""
        work = sample_work(self.quantity.levels(self.batch, split=False), self.quantity, _K)
        return work + _DRAWING_WORK * isinstance(self.channel, FadingChannel)

    def _slopes(self, shape: Shape, effort: Effort) -> tuple[Array, Array]:
        channel = sending(self.climbed, self.space.constellation(shape))
        job = self._quiet(self._seed())
        if isinstance(channel, FadingChannel):
            found = mean_slopes(job, channel, self.snr, self.quantity, effort, whole=False)
        else:
            problem = stack_of(channel), self.snr, np.zeros(1, int)
            found = slopes_at(job, channel, *problem, self.quantity, effort)
        by_point = found.points[0][0, :, self.axes] * self.space.size
        return by_point, found.probabilities[0][0]

    def _rate(self, shape: Shape, seed: int, share: float) -> float:
        tol = min(self.job.request.settings.tol, DEFAULT_TOL * self.channel.streams) / 4
        settings = Settings(tol, max_nodes=math.ceil(share * self.budget))
        route = route_of(sending(self.channel, self.space.constellation(shape)))
        problem = route, np.zeros(1, int), np.array([self.snr])
        found = Evaluator(self._quiet(seed)).results(*problem, self.quantity, Auto(), settings)
        return float(found.value[0])

    def _seed(self) -> int:
        return int(self.rng.integers(2**53))

    def _quiet(self, seed: int) -> Job:
        return replace(self.job, request=replace(self.job.request, seed=seed), report=None)


def sending(channel: Kind, new: Constellation) -> Kind:
    """The same channel, with `new` on every stream."""
    # deepcopy takes whatever its memo holds for an object in place of a copy of it.
    shared = [getattr(channel, name, None) for name in ("H", "source")]
    shared += [example_of(channel).H] if isinstance(channel, FadingChannel) else []
    memo = {id(old): new for old in channel.constellations} | {id(x): x for x in shared}
    return copy.deepcopy(channel, memo)
