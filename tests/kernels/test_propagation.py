import numpy as np

from mixent.kernels import propagation
from mixent.kernels.layout import LANES, Tables


def test_the_fit_on_uncoupled_bits_is_the_tempered_scalar_posterior():
    """With no interference the evidence on a bit is its own, so its mean is a tanh."""
    size, gain = 5, 1.3
    tables = Tables(np.array([2]), np.array([1]), np.array([[[-1.0], [1.0]]]), np.zeros((1, 2)))
    matched = np.random.default_rng(0).normal(scale=3, size=(2, size * LANES))
    directions = np.linalg.qr(np.random.default_rng(1).normal(size=(size, size)))[0]
    precision, shift = np.zeros((2, *matched.shape))
    propagation.fit(
        *(np.full(size, gain), np.array([directions.T, directions]), np.zeros(size, int), tables),
        *(matched, precision, shift, propagation.Memory(*np.zeros((5, size * LANES)))),
    )
    evidence, strength = 0.6 * matched, 0.6 * gain
    mean = np.tanh(evidence)
    np.testing.assert_allclose(precision, np.clip(1 / (1 - mean**2) - strength, 1, 20), rtol=1e-9)
    np.testing.assert_allclose((evidence + shift) / (strength + precision), mean, atol=1e-9)
