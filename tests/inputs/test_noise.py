"""Independent noises are kept as one small block for each receiver."""

import tracemalloc

import naive
import numpy as np
import pytest
from scipy import sparse, stats

import mixent as mx
from mixent.base.real_form import real_covariances
from mixent.inputs.noise import make_noise

VARIANCES = np.array([0.5, 2.0, 7.0])
FULL = np.diag(VARIANCES) + 0.1 * np.array([[0, 1j, 1], [-1j, 0, 2], [1, 2, 0]])
TWIST = np.array([0.2j, -1, 3 + 3j])


@pytest.mark.parametrize(
    ("given", "matrix"),
    [
        (2.0, 2 * np.eye(3)),
        (VARIANCES, np.diag(VARIANCES)),
        (VARIANCES[None], np.diag(VARIANCES)),
        (VARIANCES[:, None], np.diag(VARIANCES)),
        (np.diag(VARIANCES), np.diag(VARIANCES)),
        (sparse.diags_array(VARIANCES), np.diag(VARIANCES)),
        (FULL, FULL),
        (sparse.csr_array(FULL), FULL),
    ],
)
@pytest.mark.parametrize("pseudo", [None, TWIST / 4, np.diag(TWIST / 4) + 0.05])
def test_every_form_is_the_noise_of_its_matrix(given, matrix, pseudo):
    noise = make_noise("complex", 3, given, pseudo)
    covariance = real_covariances(matrix, np.diag(pseudo) if np.ndim(pseudo) == 1 else pseudo)
    root, whitener = noise.colour(np.eye(6)), noise.whiten(np.eye(6)[None])[0]
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-14)
    np.testing.assert_allclose(whitener @ root, np.eye(6), atol=1e-14)
    np.testing.assert_allclose(noise.whiten(np.eye(6), transposed=True), whitener.T, atol=1e-14)
    assert noise.entropy == pytest.approx(stats.multivariate_normal(cov=covariance).entropy())


@pytest.mark.parametrize("bad", [[1, 0, 1], [1, -2, 1], [1, 1j, 1], -1])
def test_a_variance_must_be_positive(bad):
    with pytest.raises(mx.InputError, match="noise_cov is not"):
        make_noise("complex", 3, bad, None)


@pytest.mark.parametrize("form", [lambda v: v[0], lambda v: v, sparse.diags_array])
def test_thousands_of_receivers_need_no_dense_matrix(form):
    H = naive.rayleigh(4000, 2, 0) / 30
    expected = mx.mutual_information(mx.Channel(H / np.sqrt(2), "qpsk"), -25, samples=50, rng=1)
    tracemalloc.start()
    channel = mx.Channel(H, "qpsk", noise_cov=form(np.full(4000, 2.0)), noise_pseudo_cov=0)
    found = mx.mutual_information(channel, -25, samples=50, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 * 8 / 2
    assert found.value == pytest.approx(expected.value, abs=1e-9)
