"""Error rates against the textbooks' closed forms, and against values from exact posteriors."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import mixent as mx

H = np.array([[1, 0.6j, 0.3], [0.4, 1, -0.7], [0.2j, 0.5, 0.9]])
SNR = np.array([0.0, 10.0, 20.0, 28.0])
RHO = 10 ** (SNR / 10)


def square_qam(order, rho):
    """The symbol error rate in Gaussian noise."""
    axis = 2 * (1 - order**-0.5) * ndtr(-np.sqrt(3 * rho / (order - 1)))
    return axis * (2 - axis)


def combined(branches, rho):
    """The bit error rate of BPSK behind maximum-ratio combining of Rayleigh branches."""
    p = 1 / (2 * (1 + rho) * (1 + np.sqrt(rho / (1 + rho))))
    return p**branches * sum(math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))


def assert_exact(found, truth):
    np.testing.assert_allclose(found.value, truth, rtol=1e-6)
    assert np.all((found.lower <= truth) & (truth <= found.upper))
    assert np.all(found.upper - found.lower <= 1e-4 * truth)


@pytest.mark.parametrize("receiver", ["joint", "ml", "lmmse", "zf", "sic"])
@pytest.mark.parametrize("order", [4, 16, 256])
def test_square_qam(order, receiver):
    found = mx.symbol_error_rate(mx.Channel(1, f"qam{order}"), SNR, receiver=receiver)
    assert_exact(found, square_qam(order, RHO))


def test_the_bits_of_gray_qam16():
    one, three, five = (ndtr(-k * np.sqrt(RHO / 5)) for k in (1, 3, 5))
    channel, truth = mx.Channel(1, "qam16"), (3 * one + 2 * three - five) / 4
    found = mx.bit_error_rate(channel, SNR, receiver="ml")
    assert_exact(found, truth)
    np.testing.assert_allclose(found.by_bit.min(axis=1), (one + three) / 2, rtol=1e-9)
    best = mx.bit_error_rate(channel, SNR).value
    assert best[0] < 0.995 * truth[0]  # a bit's own threshold pays only at a low SNR
    np.testing.assert_allclose(best[2:], truth[2:], rtol=1e-9)


@pytest.mark.parametrize("branches", [1, 2, 8])
def test_diversity_combining(branches):
    channel = mx.FadingChannel(lambda rng: mx.catalogue.rayleigh(branches, 1)(rng), "bpsk")
    known = mx.FadingChannel(mx.catalogue.rayleigh(branches, 1), "bpsk")
    assert_exact(mx.bit_error_rate(known, SNR), combined(branches, RHO))
    drawn = mx.bit_error_rate(channel, -10, rng=0)
    assert abs(drawn.value - combined(branches, 0.1)) < 4 * drawn.stderr


def test_zero_forcing():
    gains = 1 / np.linalg.inv(H.conj().T @ H).diagonal().real
    found = mx.symbol_error_rate(mx.Channel(H, "qam16"), SNR, receiver="zf")
    np.testing.assert_allclose(found.by_stream, square_qam(16, np.outer(RHO, gains)), rtol=1e-8)
    fading = mx.FadingChannel(mx.catalogue.rayleigh(5, 3), "bpsk")
    assert_exact(mx.bit_error_rate(fading, SNR, receiver="zf"), combined(3, RHO / 3))


@pytest.mark.parametrize(
    ("rate", "receiver", "truth"),
    [
        (mx.bit_error_rate, "joint", [0.1300, 0.02146]),
        (mx.symbol_error_rate, "joint", [0.2427, 0.04217]),
        (mx.bit_error_rate, "ml", [0.1321, 0.02166]),
    ],
)
def test_a_matrix_by_exact_posteriors(rate, receiver, truth):
    found = rate(mx.Channel(H, "qpsk"), [0, 5], receiver=receiver, rtol=0.015, rng=0)
    assert np.all(np.abs(found.value - truth) < 4 * found.stderr + 0.005 * np.array(truth))
    assert found.converged.all()


def test_rayleigh_fading_by_exact_posteriors():
    channel = mx.FadingChannel(mx.catalogue.rayleigh(4, 4), "qpsk")
    found = mx.symbol_error_rate(channel, [14, 20, 30, 40], rtol=0.03, rng=0)
    truth = np.array([2.26e-3, 1.60e-5, 1.91e-9, 1.95e-13])
    assert np.all(np.abs(found.value - truth) < 3 * found.stderr + 0.03 * truth)
    assert found.converged.all()
    assert found.samples[-1] < 2 * found.samples[0]
