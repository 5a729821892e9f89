"""The random matrix of a fading channel, and what is known of its law before any is drawn."""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.base.errors import InputError
from mixent.base.real_form import real_matrices
from mixent.inputs.draws import child_keys, fresh_keys
from mixent.methods.fading.concentration import Concentration
from mixent.methods.fading.wishart import ScatterControls
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import decisions
from mixent.models.channel import batch_of, stack_of
from mixent.models.fading_channel import FadingChannel, draw_matrices, example_of, matrices_from
from mixent.models.gaussian_model import GaussianModel
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

_MATRIX_STREAM = 2**41  # the child of a group's key that draws its matrix
_ENERGY_TAIL = 17.0  # a Gaussian model's energy passes this many means with a chance near 1e-7
_ANY_ENERGY = 1e250  # more than a channel may have
_LEAST_ODDS = 128  # against an unseen matrix, since even an easy result may draw some hundreds
_TRIALS, _LOUDER = 32, 1e6  # no matrix of a function is taken to pass its first few by 60 dB
_KEPT_BYTES, _BYTES_AN_ENTRY = 2**25, 200  # of a function's draws, which every SNR asks for again


class Drawn(NamedTuple):
    batch: Batch
    controls: list[Array]  # functions of the matrix alone, with mean 0


class RareMatrices(NamedTuple):
    """What the quantity averages on any set of matrices that a run may miss, at each SNR."""

    least: Array
    most: Array
    shift: Array  # from its mean, either way


class Matrices:
    """Draws from any function. Arrays have one entry for each SNR.

    `limits` hold the quantity's mean, and `value_range` its value at any but the rarest matrices.
    """

    has_rare_controls = False

    def __init__(self, channel: FadingChannel, snr: Array, quantity: Quantity) -> None:
        self.channel, self.snr, self.quantity = channel, snr, quantity
        example = example_of(channel)
        self.first = batch_of(example, stack_of(example)[:1], snr.max(keepdims=True))
        least, most = (np.full(len(snr), end) for end in quantity.extremes(self.first))
        self.limits = self.value_range = least, most
        self._kept: dict[int, Array] = {}
        if not quantity.saturates and callable(channel.source):
            trials = draw_matrices(channel, fresh_keys(_TRIALS, 0))
            loudest = max(_energy(batch_of(example, trials, np.zeros(_TRIALS))).max(), 1) * _LOUDER
            self.value_range = least, self._most_at(loudest * 10 ** (snr / 10))

    def rare(self, settings: Settings) -> RareMatrices:
        least, most = self.value_range
        return RareMatrices(least, most, most - least)

    def _most_at(self, energy: Array) -> Array:
        """The largest rate of a matrix with this `_energy`, which spreads it evenly."""
        rows, columns = self.first.gaussian_gain.shape[1:]
        return np.asarray(min(rows, columns) / 2 * np.log1p(energy / min(rows, columns)))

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

    has_rare_controls = True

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

    def __init__(
        self, channel: FadingChannel, snr: Array, quantity: Quantity, model: GaussianModel
    ) -> None:
        super().__init__(channel, snr, quantity)
        self._model, self._energy = model, mean_energy(channel, model) * 10 ** (snr / 10)
        by_stream = quantity.needs_marginals  # and so it feels what each stream gets
        self._controls = ScatterControls(model.scatter_shape, self._energy / 2, by_stream)
        self._is_white, (least, most) = self.first.noise.root is None, self.limits
        if self._is_white and quantity.is_rate:
            self.limits = least, np.minimum(most, self._most_at(self._energy))
            self.value_range = least, np.minimum(most, self._most_at(_ENERGY_TAIL * self._energy))
        self._concentration, columns = None, example_of(channel).H.shape[-1]
        if quantity.is_rate and (gains := model.scatter_gains):
            rho = 10 ** (snr / 10) / (columns if channel.power == "total" else 1)
            copies = columns // model.mean_gram_root.shape[1]
            self._concentration = Concentration(gains, self.first, rho, copies)
            self.limits = np.maximum(least, self._least_at(np.zeros(len(snr)))), self.limits[1]

    def rare(self, settings: Settings) -> RareMatrices:
        """The odds against a set that a run misses are about its shift over the half-width."""
        found = whole = super().rare(settings)
        if self._concentration is None:
            return whole
        energy = self._energy if self._is_white else np.full(len(self.snr), _ANY_ENERGY)
        goal = np.minimum(*map(settings.goal, settings.reported(*self.limits)))
        affordable = settings.allowance / drawing_work(self.first)
        for _ in range(2):
            odds = np.maximum(settings.samples or 2 * found.shift / goal, _LEAST_ODDS)
            log_odds = np.log(np.minimum(odds, max(affordable, _LEAST_ODDS)))
            loudest = self._concentration.energy(energy, log_odds)
            least = np.maximum(whole.least, self._least_at(log_odds))
            least = np.maximum(least, self.quantity.least_at_energy(self.first, loudest))
            most = np.minimum(whole.most, self._most_at(loudest))
            shift = most - least
            if self.quantity == INFORMATION:
                shift = np.minimum(shift, self._concentration.information_shift(energy, log_odds))
            found = RareMatrices(least, most, shift)
        return found

    def _least_at(self, log_odds: Array) -> Array:
        """From the entropy that the whole input keeps, or each of the receiver's decisions."""
        terms, levels = self.quantity.entropy_terms(self.first), self.quantity.levels(self.first)
        if self.quantity == INFORMATION:
            return np.asarray(levels.entropy - np.logaddexp(0, self._confusions[0] + log_odds))
        if terms is None:
            return np.full(len(self.snr), -np.inf)
        kept = np.logaddexp(0, self._confusions[1:] + log_odds)
        each = (len(at) * len(decisions(a)) * kept[levels.kind[at[0]]] for a, at in terms.kinds)
        return np.asarray(terms.entropy.sum() - sum(each))

    @cached_property
    def _confusions(self) -> Array:
        assert self._concentration is not None
        return self._concentration.log_confusions(self.quantity.levels(self.first))

    def _draw(self, keys: Array, point: Array) -> Drawn:
        scatter = self._model.scatter(keys)
        batch = self._batch(matrices_from(self.channel, scatter), point)
        mean = self._energy[point]
        energy = [(_energy(batch) - mean) / (1 + mean)] if self._is_white else []
        return Drawn(batch, energy + self._controls(scatter, point))


def mean_energy(channel: FadingChannel, model: GaussianModel) -> float:
    """Of `_energy` at 0 dB. It is exact in white noise, and otherwise only a scale.

    It depends on H through E[H^H H] alone, whatever the covariance of the inputs.
    """
    example, root = example_of(channel), model.mean_gram_root
    batch, columns = batch_of(example, stack_of(example), np.zeros(1)), example.H.shape[-1]
    root = np.kron(root, np.eye(columns // root.shape[1]))  # a scalar acts on every dimension
    gain = batch.levels("split").gain(real_matrices(root[None]))
    whitening = np.mean(batch.noise.whiten(np.ones((batch.noise.rows, 1))) ** 2)
    return float((gain**2).sum() * whitening / (columns if channel.power == "total" else 1))


def drawing_work(batch: Batch) -> float:
    """Of drawing, ordering and factoring one matrix, as measured."""
    _, rows, columns = batch.matrices.shape
    return float(1500 + (rows + columns) * columns * (12 + columns / 16))


def _energy(batch: Batch) -> Array:
    """Of the signal's varying part, over that of the noise in one real dimension."""
    gain = batch.levels("split").gain(batch.matrices)
    return np.asarray(np.einsum("pij,pij->pi", gain, gain).sum(axis=1))
