"""The certain limits hold against brute force, and are tight where they should be."""

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixent as mx
from mixent.kernels.layout import BIT_ENTROPY, ERROR, INFORMATION
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION as MI
from mixent.metrics.scalar.integral import integrate
from mixent.metrics.scalar.table import tabulated
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.models.channel import batch_of, stack_of
from mixent.search.alphabets import alphabets_of

RECORDS = {"mi": MI, "gmi": BIT_RATE, "mmse": SQUARED_ERROR}
SQUARE = mx.Channel(naive.rayleigh(4, 4, 0), "qam16")
SKEWED = mx.Constellation("psk8", probabilities=np.arange(1, 9) / 36)


def limits(channel, snr, name):
    batch = batch_of(channel, stack_of(channel), np.array([float(snr)]))
    return np.ravel(RECORDS[name].limits(batch)) / (1 if name == "mmse" else np.log(2))


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3]), st.floats(-25, 30))
def test_they_hold_on_real_channels_with_two_receivers(seed, streams, snr):
    rng, c = np.random.default_rng(seed), mx.Constellation("pam4" if streams < 3 else "bpsk")
    H = rng.normal(size=(2, streams)) * rng.choice([0.1, 1], size=(2, 1))
    truth = naive.integrate_plane(H, c.points, snr, c.labels)
    for name, value in truth.items():
        floor, ceiling = limits(mx.Channel(H, c, noise="real"), snr, name)
        assert floor - 1e-4 <= value <= ceiling + 1e-4  # the reference's own grid is coarse


@pytest.mark.parametrize("snr", [-10, 0, 12])
@pytest.mark.parametrize("c", [SKEWED, mx.Constellation("qam8"), mx.Constellation("bpsk")], ids=str)
def test_they_hold_for_improper_inputs_in_coloured_noise(c, snr):
    H, cov = naive.rayleigh(3, 2, 1), np.eye(3) + 0.4
    link = naive.Link(H, c.points, snr, c.probabilities, cov=cov, labels=c.labels)
    for name in RECORDS:
        value, stderr = link.average(name)
        floor, ceiling = limits(mx.Channel(H, c, noise_cov=cov), snr, name)
        assert floor - 4 * stderr <= value <= ceiling + 4 * stderr


@pytest.mark.parametrize("integrand", [INFORMATION, BIT_ENTROPY, ERROR])
@pytest.mark.parametrize("c", [mx.Constellation("qam256"), SKEWED], ids=str)
def test_the_table_holds_the_integral_between_its_nodes(c, integrand):
    alphabet = alphabets_of(c, True, "labelled split")[0]
    snr = np.exp(np.random.default_rng(0).uniform(-5, 7, 20))
    gains = np.sqrt(snr)[:, None, None] * np.eye(alphabet.points.shape[1])
    direct = np.einsum("nii->ni", integrate(gains, alphabet, integrand, refinement=2)[0])
    lower, upper = tabulated(alphabet, integrand, snr)
    assert ((lower <= direct) & (direct <= upper)).all()
    assert (upper - lower).max() < 1e-5


def test_both_ends_of_a_curve_need_no_samples():
    r = mx.mutual_information(SQUARE, [-100, -20, -10, 40])
    assert r.converged.all()
    assert not r.samples.any()
    assert ((r.upper - r.lower) / r.value < [1e-6, 1e-4, 1e-2, 1e-8]).all()
    assert r.value[0] == pytest.approx(1e-10 * np.linalg.norm(SQUARE.H) ** 2 / np.log(2))


def test_samples_that_are_asked_for_are_drawn():
    assert mx.mutual_information(SQUARE, -20, samples=100, rng=1).samples == 100


@pytest.mark.parametrize(
    "channel",
    [
        SQUARE,
        mx.Channel(naive.rayleigh(3, 3, 0), "qam128"),  # too large for a table
        mx.Channel(3 * naive.rayleigh(8, 2, 0), SKEWED),
        mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qam16"),
        mx.FadingChannel(mx.catalogue.kronecker(2, 1, 0.9, 0), "qpsk"),
    ],
    ids=str,
)
def test_small_values_are_right_to_a_hundredth(channel):
    r = mx.mutual_information(channel, [-60, -20], rng=1)
    assert (r.upper - r.lower <= 0.0201 * r.value).all()
    assert r.upper[0] - r.lower[0] <= 0.0101 * r.value[0]


def test_the_gmi_of_gray_16_qam_has_four_fifths_of_the_slope():
    r, information = (f(SQUARE, [-60, -20], rng=1) for f in (mx.gmi, mx.mutual_information))
    assert r.value / information.value == pytest.approx(0.8, rel=0.02)
    assert (r.upper - r.lower < 0.05 * r.value).all()
    assert r.by_bit.sum(axis=1) == pytest.approx(r.value)
    assert r.by_stream.sum(axis=1) == pytest.approx(r.value)


def test_a_settled_mmse_has_its_error_matrix():
    r, gram = mx.mmse(SQUARE, -15), SQUARE.H.conj().T @ SQUARE.H
    assert r.samples == 0
    assert np.trace(r.error_matrix).real == pytest.approx(r.value)
    assert np.abs(r.error_matrix - np.linalg.inv(np.eye(4) + 10**-1.5 * gram)).max() < 0.005
