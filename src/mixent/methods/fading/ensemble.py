"""A finite set of weighted matrices that stands for a fading channel, so that none is drawn."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.block_threads import solve_blocks, thread_count
from mixent.evaluation.job import Job
from mixent.evaluation.linear import block_size
from mixent.methods.fading.rice import energy_nodes
from mixent.methods.method import Method
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, checked_matrices, stack_of
from mixent.models.fading_channel import FadingChannel, example_of
from mixent.models.gaussian_model import GaussianModel
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch


@dataclass
class Ensemble:
    """Each SNR is summed on its own, so that its digits do not depend on the others."""

    channel: Channel
    matrices: Array
    weights: Array  # (rules, matrices); a second, coarser rule shows the error of the first

    @property
    def first(self) -> Batch:
        return batch_of(self.channel, self.matrices[:1], np.zeros(1))

    def limits(self, job: Job, snr: Array, quantity: Quantity) -> Array:
        """Each matrix's certain limits: (2, matrices, SNRs)."""
        count = len(snr) * -(-len(self.matrices) // block_size(self.channel))
        tasks = (partial(_limits, b, quantity) for point in snr for _, b in self._blocks(point))
        threads = thread_count(job) if count > len(snr) else 1
        own = np.hstack(solve_blocks(replace(job, report=None), tasks, count, threads))
        return own.reshape(2, len(snr), -1).mT

    def mean_limits(self, own: Array) -> tuple[Array, Array]:
        """Of the mean, from those of each matrix."""
        by_rule = np.array(
            [[(end * self.weights).sum(axis=1) for end in ends] for ends in own.transpose(2, 0, 1)]
        )
        error = np.ptp(by_rule, axis=2).max(axis=1)
        floor = np.maximum(by_rule[:, 0, 0] - error, own[0].min(axis=0))
        return floor, np.minimum(by_rule[:, 1, 0] + error, own[1].max(axis=0))

    def terms(self, snr: Array, quantity: Quantity, places: Array) -> dict[str, Array] | None:
        """What comes with a mean that its limits settle, as in `Quantity.terms_within_limits`."""
        if not (names := quantity.terms_within_limits(self.first)):
            return names
        means = [
            [
                _weighted(w, quantity.terms_within_limits(b, place) or {})
                for w, b in self._blocks(point)
            ]
            for point, place in zip(snr, places, strict=True)
        ]
        return _totals(means)

    def integrate(
        self, snr: Array, quantity: Quantity, method: Method, settings: Settings
    ) -> Averages:
        """By a method that draws nothing, at each matrix."""
        own, terms, work = np.empty((2, len(self.matrices), len(snr))), [], 0.0
        for place, point in enumerate(snr):
            ends, sums = [], []
            for weights, batch in self._blocks(point):
                found = method.linear(batch, quantity, settings)
                assert isinstance(found, Averages)
                found.clip(*quantity.rough_limits(batch), settings.tol)
                ends.append([found.lower, found.upper])
                sums.append(_weighted(weights, found.extras))
                work += found.work
            own[:, :, place] = np.hstack(ends)
            terms.append(sums)
        lower, upper = self.mean_limits(own)
        averages = Averages.certain(lower, upper, (lower + upper) / 2, found.advice)
        return replace(averages, extras=_totals(terms), work=work)

    def _blocks(self, snr_db: float) -> Iterator[tuple[Array, Batch]]:
        size = block_size(self.channel)
        for start in range(0, len(self.matrices), size):
            matrices = self.matrices[start : start + size]
            batch = batch_of(self.channel, matrices, np.full(len(matrices), snr_db))
            yield self.weights[0, start : start + size], batch


def ensemble_of(channel: FadingChannel) -> Ensemble | None:
    """A stack, or the nodes of an integral over the energy where nothing else of H matters."""
    example, model = example_of(channel), channel.source
    if not callable(model):
        return Ensemble(example, stack_of(example), np.full((1, len(model)), 1 / len(model)))
    if not isinstance(model, GaussianModel) or model.rice_factor is None:
        return None
    _, receivers, streams = model.scatter_shape
    noise = batch_of(example, stack_of(example), np.zeros(1)).noise
    if streams > 1 or not noise.is_proper or (example.receivers > 1 and noise.root is not None):
        return None
    energy, weights = energy_nodes(receivers, model.rice_factor)
    columns = np.multiply.outer(np.sqrt(energy), np.ones((receivers, 1)))
    return Ensemble(example, checked_matrices(columns, channel.constellations), weights)


def _limits(batch: Batch, quantity: Quantity, _: Job) -> Array:
    """Where rounding blurs a matrix, only its rough limits hold."""
    is_sharp = batch.resolvable_share == 1
    limits = np.array(quantity.limits(batch))
    return limits if is_sharp.all() else np.where(is_sharp, limits, quantity.rough_limits(batch))


def _weighted(weights: Array, terms: dict[str, Array]) -> dict[str, Array]:
    return {name: np.tensordot(weights, each, 1) for name, each in terms.items()}


def _totals(parts: list[list[dict[str, Array]]]) -> dict[str, Array]:
    """From the sums of each block, at each SNR."""
    return {
        name: np.array([sum(block[name] for block in blocks) for blocks in parts])
        for name in parts[0][0]
    }
