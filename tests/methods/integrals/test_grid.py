"""Two streams on a grid."""

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixent as mx
from mixent.methods.integrals.output_grid import OutputGrid
from mixent.models.channel import batch_of, stack_of

HEXAGONAL = np.array([a + b * np.exp(1j * np.pi / 3) for a in range(3) for b in range(3)])


@given(st.integers(0, 10**6), st.floats(0, 22))
def test_real_channels_against_an_integral_over_the_noise(seed, snr):
    H, c = np.random.default_rng(seed).normal(size=(2, 2)), mx.Constellation("pam4")
    r = mx.mutual_information(mx.Channel(H, c, noise="real"), snr, tol=1e-3, rng=1)
    truth = naive.integrate_plane(H, c.points, snr, c.labels)["mi"]
    assert r.samples == 0
    assert r.lower - 1e-5 <= truth <= r.upper + 1e-5 <= r.lower + 2.01e-3


@pytest.mark.parametrize("tol", [0.01, 3e-4])
def test_the_error_bound_holds_where_the_points_line_up_with_the_grid(tol):
    """Streams that barely interfere are the worst case, and each is a scalar channel."""
    snr, H = np.arange(4, 17, 0.25), np.eye(2) + 1e-9 * naive.rayleigh(2, 2, 0)
    for name in ("qpsk", "qam16"):
        channel = mx.Channel(H, name)
        goal, one = (
            np.full(len(snr), tol * np.log(2)),
            mx.mutual_information(mx.Channel(1, name), snr),
        )
        batch = batch_of(channel, stack_of(channel).repeat(len(snr), axis=0), snr)
        levels = batch.levels("whole")
        grid = OutputGrid(levels.gain(batch.matrices), levels, goal)
        error = np.array([grid.information(i) for i in range(len(snr))]) - 2 * one.value * np.log(2)
        assert (grid.error <= goal).all()
        assert 0.05 < np.abs(error / grid.error).max() < 1


@pytest.mark.parametrize(
    ("H", "points", "probabilities"),
    [
        (naive.rayleigh(2, 2, 1), naive.qam(16), None),
        (naive.rayleigh(1, 2, 2), naive.qam(16), np.arange(1, 17) / 136),
        (naive.rayleigh(5, 2, 3), HEXAGONAL, None),
        (np.array([[1, 1], [1, 1]]), naive.qam(4), None),
    ],
)
def test_complex_channels_against_brute_force(H, points, probabilities):
    c = mx.Constellation(points, probabilities=probabilities)
    r = mx.mutual_information(mx.Channel(H, c), 7, tol=1e-3)
    assert (r.method, r.samples) == ("Grid()", 0)
    assert naive.agrees(r, *naive.Link(H, c.points, 7, c.probabilities).average("mi", 40_000))
    assert mx.mutual_information(mx.Channel(H, c), 7, tol=1e-3, method=r.method).value == r.value


def test_it_samples_where_that_is_cheaper():
    r = mx.mutual_information(mx.Channel([[2, 1], [1, 1]], "qam256"), [5, 30], rng=1)
    assert r.converged.all()
    assert (r.samples > 0).tolist() == [False, True]
