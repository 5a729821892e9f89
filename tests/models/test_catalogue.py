import numpy as np
import pytest
from scipy.linalg import toeplitz

import mixent as mx
from mixent.models.catalogue import named_channel, named_source


@pytest.mark.parametrize(
    ("spec", "mean", "covariance"),
    [
        ("rayleigh:3x2", 0, np.eye(6) / 2),
        ("rician:3x2:4", 0.4**0.5, np.eye(6) / 10),
        ("kronecker:3x2:0.5:-0.8", 0, np.kron(toeplitz([1, 0.5, 0.25]), toeplitz([1, -0.8])) / 2),
    ],
)
def test_moments(spec, mean, covariance):
    source, rng, count = named_source(spec), np.random.default_rng(0), 10_000
    h = np.array([source(rng).ravel() for _ in range(count)]) - mean
    limit = 4 * covariance[0, 0] / count**0.5
    assert np.abs(h.T @ h.conj() / count - covariance).max() < limit


def test_selective_fading_scales_the_rows_of_a_unit_energy_circulant():
    H = named_channel("fading:4:1", 0)
    np.testing.assert_allclose(
        H / H.diagonal()[:, None], np.eye(4) + np.roll(np.eye(4), 1, 0) / 2, atol=1e-12
    )
    np.testing.assert_allclose(np.linalg.norm(named_channel("fir"), axis=1), 1)


@pytest.mark.parametrize(
    "spec", ["rayleigh", "rayleigh:0x2", "rayleigh:2x1e9", "fading:4:4", "rician:2x2:-3", "x"]
)
def test_bad_names_are_refused(spec):
    with pytest.raises(mx.InputError):
        named_channel(spec)
