"""Formats whose coordinates are correlated, on every fading model."""

import numpy as np
import pytest
from naive import agrees, qam
from scipy.special import softmax

import mixent as mx
from mixent.methods.fading.matrices import mean_energy
from mixent.models.fading_channel import gaussian_model_of

DRAWS = 20_000
MODELS = [
    mx.catalogue.rayleigh(2, 4),
    mx.catalogue.rician(2, 4, 3.0),
    mx.catalogue.kronecker(2, 4, 0.5, 0.9),
]
FORMATS = {
    "space shift": np.eye(4) + 0j,
    "repeated": qam(4)[:, None] * np.array([1, 1, 1j, -1]),
    "offset": (qam(4)[:, None] + 2) * np.array([1, 0.5, 0, 1]),
}
LABELS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


@pytest.fixture(scope="module", params=MODELS, ids=["rayleigh", "rician", "kronecker"])
def drawn(request):
    rng = np.random.default_rng(0)
    return request.param, np.array([request.param(rng) for _ in range(DRAWS)])


@pytest.mark.parametrize("name", FORMATS)
def test_against_brute_force(drawn, name):
    (model, matrices), rng = drawn, np.random.default_rng(1)
    constellation = mx.Constellation(FORMATS[name], labels=LABELS)
    channel, points = mx.FadingChannel(model, constellation), constellation.points
    means, sent = points @ matrices.mT, rng.integers(4, size=DRAWS)

    energy = 2 * means.var(axis=1).sum(axis=1)  # over the noise of one real dimension
    assumed = mean_energy(channel, gaussian_model_of(channel))
    assert assumed == pytest.approx(energy.mean(), abs=4 * energy.std() / DRAWS**0.5)

    z = means[np.arange(DRAWS), sent] + rng.normal(size=(DRAWS, 2, 2)) @ [1, 1j] / np.sqrt(2)
    posterior = softmax(-(np.abs(z[:, None] - means) ** 2).sum(axis=2), axis=1)
    right = np.where(LABELS[sent], posterior @ LABELS, posterior @ (1 - LABELS))
    samples = {
        mx.mutual_information: 2 + np.log2(posterior[np.arange(DRAWS), sent]),
        mx.gmi: 2 + np.log2(right).sum(axis=1),
        mx.mmse: (np.abs(posterior @ points - points[sent]) ** 2).sum(axis=1),
    }
    for quantity, values in samples.items():
        found = quantity(channel, 0, tol=0.03, rng=0)
        assert agrees(found, values.mean(), values.std() / DRAWS**0.5), quantity
