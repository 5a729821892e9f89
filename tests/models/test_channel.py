import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import Link, rayleigh

import mixent as mx
from mixent.inputs.constellation import as_constellation


@given(
    seed=st.integers(0, 1000),
    rows=st.integers(1, 4),
    columns=st.integers(1, 3),
    name=st.sampled_from(["bpsk", "qam16", "psk8", "qam32"]),
    snr=st.sampled_from([-30, 0, 10, 20, 25, 30, 60]),
)
def test_logpdf_is_the_plain_sum(seed, rows, columns, name, snr):
    H, rng = rayleigh(rows, columns, seed), np.random.default_rng(seed)
    points = as_constellation(name).points + 0.3 * (seed % 2)
    mass = rng.dirichlet(np.ones(len(points))) if seed % 3 == 0 else None
    covariance = np.eye(rows) + (root := rayleigh(rows, rows, seed + 1)) @ root.conj().T
    constellation = mx.Constellation(points, probabilities=mass, normalize=False)
    mixture = mx.Channel(H, constellation, noise_cov=covariance).mixture(snr)
    z = np.vstack([mixture.sample(18, rng=seed), np.full(rows, 7.0)])
    truth = Link(H, points, snr, mass, cov=covariance).logpdf(z)
    np.testing.assert_allclose(mixture.logpdf(z), truth, rtol=1e-11, atol=1e-9)


def test_samples_have_the_right_covariance_and_pseudo_covariance():
    H, pseudo = rayleigh(2, 2, 0), np.array([[0.5, 0.2j], [0.2j, 0]])
    z = mx.Channel(H, "qam16", noise_pseudo_cov=pseudo).mixture(0).sample(100_000, rng=0)
    for other, truth in ((z.conj(), H @ H.conj().T + np.eye(2)), (z, pseudo)):
        outer = z[:, :, None] * other[:, None]
        assert (np.abs(outer.mean(axis=0) - truth) < 4 * outer.std(axis=0) / len(z) ** 0.5).all()


def test_logpdf_keeps_the_shape_of_its_points():
    mixture = mx.Channel(np.eye(2), "bpsk", noise="real").mixture(0)
    assert isinstance(mixture.logpdf([0, 0]), float)
    assert mixture.logpdf(np.zeros((3, 0, 2))).shape == (3, 0)
    with pytest.raises(mx.InputError, match="last axis"):
        mixture.logpdf([0, 0, 0])


@pytest.mark.parametrize(
    ("H", "constellation", "options", "message"),
    [
        ([[1, np.nan]], "qpsk", {}, r"NaN.*\[0, 1\]"),
        (np.zeros((0, 2)), "qpsk", {}, "empty"),
        ([1, 2], "qpsk", {}, r"1-D.*np\.diag"),
        ([[1, 2], [3]], "qpsk", {}, "rectangular"),
        ("H.mat", "qpsk", {}, "must hold numbers"),
        (np.broadcast_to(1.0, (10**6, 10**6)), "qpsk", {}, "past the limit"),
        (1, "qam17", {}, "Unknown constellation.*qam16"),
        (np.eye(3), ["qpsk", "bpsk"], {}, "2 constellations.*3 columns"),
        (np.eye(3), mx.Constellation(np.eye(2) + 0j), {}, r"np\.kron"),
        (1, "qpsk", {"noise": "real"}, "qam4 is complex"),
        (1j, "bpsk", {"noise": "real"}, "H is complex"),
        (1, "qpsk", {"noise": "white"}, "'complex' or 'real'"),
        (1, "qpsk", {"power": "all"}, "'stream' or 'total'"),
        (np.eye(2), "qpsk", {"noise_cov": [[1, 2], [2, 1]]}, "not positive definite"),
        (np.eye(2), "qpsk", {"noise_cov": np.ones((2, 2))}, "not positive definite"),
        (np.eye(2), "qpsk", {"noise_cov": [[1, 0.5], [0, 1]]}, "not Hermitian"),
        (np.eye(2), "qpsk", {"noise_cov": [1, 1, 1]}, "one variance for each receiver"),
        (1, "qpsk", {"noise_pseudo_cov": 1.5}, "too large"),
    ],
)
def test_bad_channels_are_refused(H, constellation, options, message):
    with pytest.raises(mx.InputError, match=message):
        mx.Channel(H, constellation, **options)
