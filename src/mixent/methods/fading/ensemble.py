"""A finite set of weighted matrices that stands for a fading channel, so that none is drawn."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.fading.rice import energy_nodes
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, block_size, checked_matrices, stack_of
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of
from mixent.search.batch import Batch

Sharing: TypeAlias = Callable[[Iterable[Callable[[], Array]], int], list[Array]]
"""Runs this many tasks on the caller's threads, and gives their results in order."""


@dataclass
class Ensemble:
    """Each SNR is summed on its own, so that its digits do not depend on the others."""

    channel: Channel
    matrices: Array
    weights: Array  # (rules, matrices); a second, coarser rule shows the error of the first

    @classmethod
    def of_stack(cls, channel: Channel, stack: Array) -> "Ensemble":
        """Of equally likely matrices."""
        return cls(channel, stack, np.full((1, len(stack)), 1 / len(stack)))

    def limits(self, snr: Array, quantity: Quantity, share: Sharing) -> Array:
        """Each matrix's certain limits: (2, matrices, SNRs)."""
        blocks = -(-len(self.matrices) // block_size(self.channel))
        tasks = (partial(_limits, b, quantity) for point in snr for _, b in self.blocks(point))
        own = share(tasks, blocks * len(snr)) if blocks > 1 else [task() for task in tasks]
        return np.hstack(own).reshape(2, len(snr), -1).mT

    def mean_limits(self, own: Array) -> tuple[Array, Array]:
        """Of the mean, from those of each matrix."""
        by_rule = np.array(
            [[(end * self.weights).sum(axis=1) for end in ends] for ends in own.transpose(2, 0, 1)]
        )
        error = np.ptp(by_rule, axis=2).max(axis=1)
        floor = np.maximum(by_rule[:, 0, 0] - error, own[0].min(axis=0))
        return floor, np.minimum(by_rule[:, 1, 0] + error, own[1].max(axis=0))

    def terms(self, snr: Array, quantity: Quantity, places: Array) -> dict[str, Array]:
        """What comes with a mean that its limits settle, as in `Quantity.terms_within_limits`."""
        first = batch_of(self.channel, self.matrices[:1], np.zeros(1))
        if not quantity.terms_within_limits(first):
            return {}
        return weighted_totals(
            [(w, quantity.terms_within_limits(b, place) or {}) for w, b in self.blocks(point)]
            for point, place in zip(snr, places, strict=True)
        )

    def blocks(self, snr_db: float) -> Iterator[tuple[Array, Batch]]:
        """Runs of matrices that fit in memory, after their weights."""
        size = block_size(self.channel)
        for start in range(0, len(self.matrices), size):
            matrices = self.matrices[start : start + size]
            batch = batch_of(self.channel, matrices, np.full(len(matrices), snr_db))
            yield self.weights[0, start : start + size], batch


def ensemble_of(channel: FadingChannel) -> Ensemble | None:
    """A stack, or the nodes of an integral over the energy where nothing else of H matters.

    That needs one column of independent entries, and noise that no rotation changes.
    """
    if not callable(channel.source):
        return Ensemble.of_stack(example_of(channel), channel.source)
    example, model = example_of(channel), gaussian_model_of(channel)
    if model is None or model.rice_factor is None:
        return None
    _, receivers, streams = model.scatter_shape
    noise = batch_of(example, stack_of(example), np.zeros(1)).noise
    if streams > 1 or not noise.is_proper or (example.receivers > 1 and noise.root is not None):
        return None
    energy, weights = energy_nodes(receivers, model.rice_factor)
    columns = np.multiply.outer(np.sqrt(energy), np.ones((receivers, 1)))
    return Ensemble(example, checked_matrices(columns, channel.constellations), weights)


def weighted_totals(parts: Iterable[list[tuple[Array, dict[str, Array]]]]) -> dict[str, Array]:
    """For each SNR, from the weights and the terms of each block."""
    rows = [
        {name: sum(np.tensordot(w, terms[name], 1) for w, terms in blocks) for name in blocks[0][1]}
        for blocks in parts
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _limits(batch: Batch, quantity: Quantity) -> Array:
    """Where rounding blurs a matrix, only its rough limits hold."""
    is_sharp = batch.resolvable_share == 1
    limits = np.array(quantity.limits(batch))
    return limits if is_sharp.all() else np.where(is_sharp, limits, quantity.rough_limits(batch))
