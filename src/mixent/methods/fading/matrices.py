"""The random matrix of a fading channel, and what is known of its law before any is drawn."""

import math
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.inputs.draws import child_keys
from mixent.methods.fading.wishart import ScatterControls
from mixent.metrics.quantity import Quantity
from mixent.models.channel import batch_of, stack_of
from mixent.models.fading_channel import FadingChannel, draw_matrices, example_of, matrices_from
from mixent.models.gaussian_model import GaussianModel
from mixent.search.batch import Batch

_MATRIX_STREAM = 2**41  # the child of a group's key that draws its matrix
_ENERGY_TAIL = 17.0  # a Gaussian model's energy passes this many means with a chance near 1e-7
_KEPT_BYTES, _BYTES_AN_ENTRY = 2**25, 200  # of a function's draws, which every SNR asks for again


class Drawn(NamedTuple):
    batch: Batch
    controls: list[Array]  # functions of the matrix alone, with mean 0


class Matrices:
    """Draws from any function. Arrays have one entry for each SNR.

    `limits` hold the quantity's mean, and `value_range` its value at any but the rarest matrices.
    """

    def __init__(self, channel: FadingChannel, snr: Array, quantity: Quantity) -> None:
        self.channel, self.snr, self.quantity = channel, snr, quantity
        example = example_of(channel)
        self.first = batch_of(example, stack_of(example)[:1], snr.max(keepdims=True))
        least, most = (np.full(len(snr), end) for end in quantity.extremes(self.first))
        self.limits = self.value_range = least, most
        self._kept: dict[int, Array] = {}

    def draw(self, group_keys: Array, point: Array) -> Drawn:
        """One matrix for each group, at the SNR that `point` numbers."""
        drawn = self._draw(child_keys(group_keys, _MATRIX_STREAM), point)
        if (drawn.batch.resolvable_share < 1).any():
            raise InputError(
                "At this gain, rounding cannot tell nearly dependent columns of H apart. "
                "Lower the SNR, or check the scale of H."
            )
        return drawn

    def _draw(self, keys: Array, point: Array) -> Drawn:
        kept = self._kept
        new = np.array([key for key in set(keys.tolist()) if key not in kept], np.uint64)
        if len(new):
            fresh = dict(zip(new.tolist(), draw_matrices(self.channel, new), strict=True))
            if len(kept) * (self.first.matrices.nbytes + _BYTES_AN_ENTRY) < _KEPT_BYTES:
                kept.update(fresh)
        else:
            fresh = {}
        matrices = [fresh[key] if key in fresh else kept[key] for key in keys.tolist()]
        return Drawn(self._batch(np.array(matrices), point), [])

    def _batch(self, matrices: Array, point: Array) -> Batch:
        return batch_of(example_of(self.channel), matrices, self.snr[point])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_kept": {}}


class StackMatrices(Matrices):
    """Each matrix's own certain limits, (2, matrices, SNRs), have known means."""

    def __init__(self, channel: FadingChannel, snr: Array, quantity: Quantity, own: Array) -> None:
        super().__init__(channel, snr, quantity)
        self._own = own = np.ascontiguousarray(own.mT)
        self.limits = own[0].mean(axis=1), own[1].mean(axis=1)
        self.value_range = own[0].min(axis=1), own[1].max(axis=1)

    def _draw(self, keys: Array, point: Array) -> Drawn:
        number = keys % np.uint64(self._own.shape[2])
        batch = self._batch(stack_of(example_of(self.channel))[number], point)
        return Drawn(
            batch, [self._own[end, point, number] - self.limits[end][point] for end in (1, 0)]
        )


class GaussianMatrices(Matrices):
    """A model of the catalogue, whose energy and spectrum have known laws."""

    def __init__(self, channel: FadingChannel, snr: Array, quantity: Quantity) -> None:
        super().__init__(channel, snr, quantity)
        assert isinstance(channel.source, GaussianModel)
        self._model, example = channel.source, example_of(channel)
        rows, columns = example.H.shape
        # The mean energy is linear in the SNR. In white noise, only the columns' lengths count.
        ones = np.kron(np.ones(self._model_shape), np.eye(columns // self._model_shape[1]))
        even = batch_of(example, ones[None] / math.sqrt(self._model_shape[1]), np.zeros(1))
        self._energy = _energy(even) * 10 ** (snr / 10)
        self._controls = ScatterControls(self._model.scatter_shape, self._energy / 2)
        self._is_white = even.noise.root is None
        if self._is_white and quantity.rises_with_snr:  # a rate is at most half the energy
            least, most = self.limits
            jensen = rows * np.log1p(self._energy / (2 * rows))
            self.limits = least, np.minimum(most, jensen)
            self.value_range = least, np.minimum(most, _ENERGY_TAIL * self._energy / 2)

    @property
    def _model_shape(self) -> tuple[int, ...]:
        return self._model.from_scatter(np.zeros(self._model.scatter_shape)).shape

    def _draw(self, keys: Array, point: Array) -> Drawn:
        scatter = self._model.scatter(keys)
        batch = self._batch(matrices_from(self.channel, scatter), point)
        mean = self._energy[point]
        energy = [(_energy(batch) - mean) / (1 + mean)] if self._is_white else []
        return Drawn(batch, energy + self._controls(scatter, point))


def _energy(batch: Batch) -> Array:
    """Of the signal's varying part, over that of the noise in one real dimension."""
    return np.asarray((batch.gains(batch.levels("split")).gain ** 2).sum(axis=(1, 2)))
