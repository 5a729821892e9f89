"""A Gaussian fading model at one SNR, as H = mean + left @ G @ right with independent G."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import real_matrices
from mixent.inputs.draws import child_keys
from mixent.inputs.noise import Noise
from mixent.models.channel import batch_of, stack_of
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of
from mixent.models.gaussian_model import GaussianModel

_ROUNDING = 1e-10
_ENTRY_STREAM = 2**42 + 1


@dataclass(frozen=True, eq=False)
class Scattering:
    model: GaussianModel
    mean: Array
    left: Array
    right: Array
    noise: Noise
    amplitude: float = 1.0  # the square root of the SNR of one stream

    def entries(self, keys: Array) -> Array:
        """G, for each 64-bit key. It is independent of the noise that the key itself draws."""
        return self.model.scatter(child_keys(keys, _ENTRY_STREAM))[:, 0]

    def matrices(self, entries: Array) -> Array:
        return self.model.from_scatter(entries[:, None])

    def whitened(self, matrices: Array) -> Array:
        """Complex matrices with Nr rows, in the form of a `Batch`."""
        return self.noise.whiten(real_matrices(matrices)) * self.amplitude

    @property
    def received_powers(self) -> Array:
        """The eigenvalues of `left` as the whitened receiver sees it, for each real dimension."""
        return np.asarray(np.linalg.svd(self.whitened(self.left), compute_uv=False) ** 2)

    @property
    def work(self) -> float:
        """Of drawing, ordering and factoring one matrix."""
        rows, columns = (2 * size for size in self.mean.shape)
        return float(1500 + (rows + columns) * columns * (20 + columns / 4))


def scattering_of(channel: FadingChannel, snr_db: float) -> Scattering | None:
    """The channel's model in this form, or None if it has no such form."""
    example, model = example_of(channel), gaussian_model_of(channel)
    noise, columns = (
        batch_of(example, stack_of(example)[:1], np.zeros(1)).noise,
        example.H.shape[-1],
    )
    found = None if model is None else _factored(model, noise, columns)
    share = columns if channel.power == "total" else 1
    return found and replace(found, amplitude=10 ** (snr_db / 20) / share**0.5)


@lru_cache(maxsize=16)
def _factored(model: GaussianModel, noise: Noise, columns: int) -> Scattering | None:
    """Found by trying the model out, and checked on entries that played no part in that."""
    blocks, height, width = model.scatter_shape
    mean = model.from_scatter(np.zeros(model.scatter_shape, complex))
    if blocks > 1 or mean.shape != (noise.receivers, columns):
        return None

    def scattered(entries: Array) -> Array:
        return np.asarray(model.from_scatter(entries[None].astype(complex)) - mean)

    rng = np.random.default_rng(0)
    down, across, trial = (rng.uniform(1, 2, size) for size in (height, width, (height, width)))
    both = scattered(np.outer(down, across))
    row, column = np.unravel_index(np.abs(both).argmax(), both.shape)
    if not both[row, column]:
        return None
    # One matrix at a time, since all of them together are too large for a large model.
    left = np.array([scattered(np.outer(e, across))[:, column] for e in np.eye(height)]).T
    right = np.array([scattered(np.outer(down, e))[row] for e in np.eye(width)]) / both[row, column]
    wanted = scattered(trial)
    is_right = np.abs(left @ trial @ right - wanted).max() <= _ROUNDING * np.abs(wanted).max()
    return Scattering(model, mean, left, right, noise) if is_right else None
