import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_receivers import Experiment
from scipy.linalg import circulant

import mixent as mx

SKEWED = mx.Constellation("pam4", probabilities=[0.1, 0.2, 0.3, 0.4])
RARE = mx.Constellation([0, 1], probabilities=[0.98, 0.02], labels=[[0], [1]])
SLANTED = mx.Constellation([0, 1 + 1j, 2 + 1.5j, 3 + 3j], labels=[[0, 0], [0, 1], [1, 1], [1, 0]])
# Each is a matrix, its streams, and whether the noise is real.
AWKWARD = {
    "real inputs, complex channel": (naive.rayleigh(2, 2, 1), ["bpsk", SKEWED], False),
    "means and a rare point": (naive.rayleigh(3, 3, 2).real, [SKEWED, RARE, "pam8"], True),
    "correlated axes": (naive.rayleigh(2, 2, 3), [SLANTED, "bpsk"], False),
    "singular": (np.array([[1, 0.6, 0.3], [2, 1.2, 0.6]]), ["pam4", "bpsk", SKEWED], True),
    "wide": (naive.rayleigh(1, 2, 4), ["qam4", "qam4"], False),
}


def assert_holds(result, truth, width):
    assert not np.any(result.samples)
    assert np.all((result.lower - 2e-8 <= truth) & (truth <= result.upper + 2e-8))
    assert np.all(result.upper - result.lower <= width)


@pytest.mark.parametrize("snr", [-8, 9, 30])
@pytest.mark.parametrize("name", AWKWARD)
def test_the_interval_holds_the_sum_over_every_input(name, snr):
    H, streams, is_real = AWKWARD[name]
    channel = mx.Channel(H, streams, noise="real" if is_real else "complex")
    experiment = Experiment(H, channel.constellations, snr, 1, is_real)
    for receiver, quantity in (("lmmse", mx.gmi), ("sic", mx.mutual_information)):
        truth = experiment.linear_mean(receiver, quantity is mx.gmi)
        for tol in (0.005, 1e-6):
            result = quantity(channel, snr, receiver=receiver, method="quadrature", tol=tol)
            assert_holds(result, max(truth.sum(), 0), min(2 * tol, 1e-3))
            assert truth.sum() < 0 or result.by_stream == pytest.approx(truth, abs=min(tol, 1e-3))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(-30, 60))
def test_any_real_constellation(seed, snr):
    rng = np.random.default_rng(seed)
    H, sizes = rng.normal(size=(rng.integers(1, 4), 3)), rng.integers(2, 6, 3)
    streams = [
        mx.Constellation(rng.normal(size=n), probabilities=rng.dirichlet(np.ones(n))) for n in sizes
    ]
    channel = mx.Channel(H, streams, noise="real")
    truth = Experiment(H, channel.constellations, snr, 1, True).linear_mean("lmmse", step=0.1)
    result = mx.mutual_information(channel, snr, receiver="lmmse", method="quadrature")
    assert_holds(result, max(truth.sum(), 0), 1e-4)


@pytest.mark.parametrize("noise", [{}, {"noise_pseudo_cov": 0.6j}], ids=["proper", "improper"])
def test_a_mixed_stack_agrees_with_samples_and_with_each_matrix_alone(noise):
    dense = naive.rayleigh(3, 3, 5)
    stack = np.array([dense, np.eye(3), np.ones((3, 3)), 0 * dense, dense * [1, 0, 30]])
    channel = mx.Channel(stack, ["qam16", "bpsk", "qam4"], **noise)
    found = mx.gmi(channel, 8, receiver="lmmse", method="quadrature")
    sampled = mx.gmi(channel, 8, receiver="lmmse", method="exact", tol=0.05, rng=1)
    assert naive.agrees(sampled, found.value)
    alone = mx.Channel(stack[-1], channel.constellations, **noise)
    assert mx.gmi(alone, 8, receiver="lmmse", method="quadrature").value == found.value[-1]


def test_the_work_limit_holds():
    channel = mx.Channel(naive.rayleigh(4, 4, 0), "qam64")
    truth = mx.gmi(channel, 20, receiver="lmmse")
    assert truth.samples == 0
    with pytest.warns(mx.ConvergenceWarning):
        poor = mx.gmi(channel, 20, receiver="lmmse", method="quadrature", max_nodes=100)
    assert poor.lower < truth.value - 1 < truth.value < poor.upper


@pytest.mark.parametrize(
    ("taps", "points", "noise"),
    [([1, 0.5, -0.2], SKEWED, "real"), ([0.4j, 1], "qam16", "complex"), ([1, 0.4j], "bpsk", None)],
)
@pytest.mark.parametrize("receiver", ["lmmse", "zf", "sic"])
def test_a_sequence_is_the_limit_of_circular_blocks(taps, points, noise, receiver):
    noise, length = noise or "complex", 48
    block = mx.Channel(circulant(np.pad(taps, (0, length - len(taps)))), points, noise=noise)
    earlier = range(length // 2, length) if receiver == "sic" else None
    truth = mx.gmi(block, [0, 12], receiver=receiver, of=[0], given=earlier, method="quadrature")
    result = mx.gmi(mx.ISIChannel(taps, points, noise=noise), [0, 12], receiver=receiver)
    assert not result.samples.any()
    assert (result.upper - result.lower < 1e-3).all()
    assert (np.maximum(result.lower, truth.lower) <= np.minimum(result.upper, truth.upper)).all()


def test_zero_forcing_on_two_taps_has_a_closed_form():
    """The filter raises the noise by 1 / (1 - a^2)."""
    result = mx.mutual_information(mx.ISIChannel([1, 0.9], "qam16"), 15, receiver="zf")
    assert_holds(result, mx.mutual_information(mx.Channel(0.19**0.5, "qam16"), 15).value, 1e-3)


def test_only_zero_forcing_fails_at_a_spectral_null():
    dicode = mx.ISIChannel([1, -1], "bpsk", noise="real")
    with pytest.raises(mx.InputError, match="pass nothing at some frequency"):
        mx.mutual_information(dicode, 5, receiver="zf")
    linear, feedback, best = (
        mx.mutual_information(dicode, [0, 5], receiver=r, rng=1) for r in ("lmmse", "sic", "joint")
    )
    assert (linear.upper + 0.03 < feedback.lower).all()
    assert (feedback.upper < best.upper).all()
