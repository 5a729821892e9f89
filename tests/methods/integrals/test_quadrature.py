import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import logsumexp, softmax
from scipy.stats import norm, unitary_group

import mixent as mx


@pytest.mark.parametrize(
    ("name", "noise", "snr", "bits"),
    [
        ("bpsk", "real", [-10, 0, 5, 10], [0.0687433134, 0.4859441541, 0.8591940837, 0.9967563280]),
        ("qam16", "complex", [0, 5, 10, 15], [0.989741, 1.973167, 3.163943, 3.928532]),
        ("qam64", "complex", [0, 5, 10, 15], [0.991772, 1.992614, 3.268572, 4.681433]),
    ],
)
def test_published_scalar_values(name, noise, snr, bits):
    r = mx.mutual_information(mx.Channel(1, name, noise=noise), snr)
    assert r.method == "Quadrature()"
    np.testing.assert_allclose(r.value, bits, atol=1e-6, rtol=0)
    assert (r.upper - r.lower < 1e-6).all()


@given(seed=st.integers(0, 1000), size=st.integers(2, 5), snr=st.floats(-30, 35))
def test_the_interval_holds_an_adaptive_integral(seed, size, snr):
    rng = np.random.default_rng(seed)
    c = mx.Constellation(rng.normal(size=size), probabilities=rng.dirichlet(np.ones(size)))
    centres = 10 ** (snr / 20) * c.points

    def integrand(noise, quantity):
        joint = np.log(c.probabilities) - (centres[:, None] + noise - centres) ** 2 / 2
        if quantity is mx.mmse:
            each = (softmax(joint, axis=1) @ c.points - c.points) ** 2
        else:
            each = (-(noise**2) / 2 - logsumexp(joint, axis=1)) / np.log(2)
        return norm.pdf(noise) * c.probabilities @ each

    for quantity in (mx.mutual_information, mx.mmse):
        truth, error = quad(
            integrand, -9, 9, (quantity,), epsabs=1e-11, epsrel=0, points=[-4, 0, 4]
        )
        r = quantity(mx.Channel(1, c, noise="real"), snr)
        assert r.lower - error <= truth <= r.upper + error


def test_a_rotated_grid_is_integrated_in_two_dimensions_to_the_same_value():
    square, snr = mx.Channel(1, "qam16"), np.arange(-10, 31, 2.5)
    rotated = mx.Channel(1, square.constellations[0].points * np.exp(0.3j))
    truth = mx.mutual_information(square, snr).value
    for tol in (0.005, 1e-8):
        r = mx.mutual_information(rotated, snr, tol=tol)
        assert r.converged.all()
        assert ((r.lower - 1e-10 <= truth) & (truth <= r.upper + 1e-10)).all()
        np.testing.assert_allclose(r.value, truth, atol=1e-6, rtol=0)


def test_orthogonal_columns_split_into_scalar_channels():
    gains = [0.5, 2, 0]
    H = unitary_group.rvs(4, random_state=0)[:, :3] * gains
    r = mx.mutual_information(mx.Channel(H, "psk8"), 5, method="quadrature")
    assert r.value == pytest.approx(
        sum(mx.mutual_information(mx.Channel(g, "psk8"), 5).value for g in gains)
    )


@pytest.mark.parametrize("leak", [None, (0, 1), (100, 101)])
def test_a_large_channel_is_integrated_only_if_no_two_streams_interfere(leak):
    H = np.fft.fft(np.eye(256)) / 16
    one = mx.mutual_information(mx.Channel(1, "qpsk"), 3).value
    if leak is None:
        found = mx.mutual_information(mx.Channel(H, "qpsk"), 3, method="quadrature")
        assert found.value == pytest.approx(256 * one, rel=1e-8)
    else:
        H[:, leak[0]] += 1e-3 * H[:, leak[1]]
        with pytest.raises(mx.InputError, match="do not interfere"):
            mx.mutual_information(mx.Channel(H, "qpsk"), 3, method="quadrature")
