import naive
import numpy as np
import pytest
from naive_sequence import information_rate

import mixent as mx

DICODE = mx.ISIChannel(np.array([1, -1]) / np.sqrt(2), "bpsk", noise="real")
FIR = mx.ISIChannel(mx.catalogue.fir_taps(), "bpsk")
SHAPED = np.array([0.1, 0.2, 0.3, 0.4])


def test_dicode_reaches_half_a_bit():
    result = mx.mutual_information(DICODE, 0.823, method="bcjr", tol=1e-3, rng=1)
    assert naive.agrees(result, 0.4999, 0.0004)


def test_ch6_meets_published_rates():
    # From the results of Daniel Plabst's NN-MI (MIT licence), which are Monte Carlo too.
    taps = np.array([0.19, 0.35, 0.46, 0.5, 0.46, 0.35, 0.19])
    channel = mx.ISIChannel(taps / np.linalg.norm(taps), "bpsk")
    result = mx.mutual_information(channel, [-10, 0, 5, 10, 14], method="bcjr", tol=1e-3, rng=1)
    assert result.value == pytest.approx([0.1041, 0.4099, 0.6453, 0.8931, 0.9920], abs=0.004)


@pytest.mark.parametrize("method", ["bcjr", "sandwich"])
@pytest.mark.parametrize(
    ("taps", "points", "probabilities", "real"),
    [
        ([0.5, 1, -0.4], naive.qam(4), None, False),
        ([0.5, 1j, 0.3 - 0.4j], naive.qam(4), None, False),
        ([1, 0.8j, 0.3], naive.pam(2), None, False),
        ([1, 0.7], np.exp(2j * np.pi * np.arange(3) / 3), None, False),
        ([1, -0.7], np.arange(4.0), SHAPED, True),
        ([0, 0.6j, 0, 0.8j], (naive.pam(3)[:, None] + 0.5j * naive.pam(2)).ravel(), None, False),
    ],
)
def test_against_a_dense_recursion(method, taps, points, probabilities, real):
    constellation = mx.Constellation(points, probabilities=probabilities, normalize=False)
    channel = mx.ISIChannel(taps, constellation, noise="real" if real else "complex")
    result = mx.mutual_information(channel, 3, method=method, rng=2)
    truth = information_rate(np.trim_zeros(taps), points, 3, probabilities, real, blocks=60)
    assert naive.agrees(result, *truth)
    assert result.converged


def test_one_tap_is_a_scalar_channel():
    result = mx.mutual_information(mx.ISIChannel([2j], "qam16"), 4, method="bcjr", rng=1)
    scalar = mx.mutual_information(mx.Channel(2, "qam16"), 4).value
    assert result.raw["upper"] == pytest.approx(scalar, abs=4 * result.stderr)


def test_the_papers_node_counts():
    for method, nodes in ((mx.BCJR(), 4094), (mx.BCJR(states=100), 1054)):
        assert mx.mutual_information(FIR, 0, method=method, samples=2, rng=1).nodes == nodes


def test_reduced_states_bound_from_above_and_close_in():
    channel = mx.ISIChannel([0.3, 0.6j, 0.7, -0.4, 0.2], "qpsk")
    full = mx.mutual_information(channel, [0, 6], method="bcjr", tol=2e-3, rng=1)
    few, many = (
        mx.mutual_information(channel, [0, 6], method=mx.BCJR(states), samples=24, rng=2)
        for states in (16, 250)
    )
    assert (few.raw["upper"] > many.raw["upper"] + 0.02).all()
    assert (many.upper > full.lower).all()
    assert many.value == pytest.approx(full.value, abs=0.002 + 4 * many.stderr.max())
    assert ((many.lower > 0.5 * full.value) & (many.lower < full.lower)).all()


@pytest.mark.parametrize("method", [mx.BCJR(), mx.BCJR(states=4), mx.Sandwich()])
def test_extreme_snrs(method):
    channel = mx.ISIChannel([1, -3, 3, -1], "qpsk")
    result = mx.mutual_information(channel, [-100, 200, 900], method=method, samples=30, rng=1)
    assert result.value == pytest.approx([20e-10 / np.log(2), 2, 2], rel=0.01, abs=0)
    assert result.lower[1:] == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize(("method", "samples"), [("bcjr", 30), (mx.Sandwich(k=2), 3)])
def test_intervals_cover(method, samples):
    snr = [-30, 0, 8, 12, 40]
    truth = mx.mutual_information(DICODE, snr, method="bcjr", samples=10_000, rng=0).value
    runs = [
        mx.mutual_information(DICODE, snr, method=method, samples=samples, rng=seed, workers=1)
        for seed in range(1, 31)
    ]
    covered = np.array([(r.lower <= truth) & (truth <= r.upper) for r in runs])
    assert covered.mean() >= 0.93
    assert covered.mean(axis=0).min() >= 0.85


@pytest.mark.parametrize("method", ["bcjr", "sandwich"])
def test_digits_depend_on_neither_workers_nor_other_snrs(method):
    one = mx.mutual_information(FIR, [0, 5], method=method, rng=3, workers=1)
    three = mx.mutual_information(FIR, 5, method=method, rng=3, workers=3)
    assert (one.lower[1], one.upper[1]) == (three.lower, three.upper)


def test_refusals():
    long = mx.ISIChannel(np.ones(40), "qam16")
    for method in ("bcjr", mx.BCJR(states=10)):
        with pytest.raises(mx.InputError, match="trellis is too large"):
            mx.mutual_information(long, 0, method=method)
    with pytest.raises(mx.InputError, match="states"):
        mx.BCJR(states=0)
    with pytest.raises(mx.InputError, match="does not handle"):
        mx.mutual_information(mx.Channel(1, "bpsk"), 0, method="bcjr")
    with pytest.raises(mx.InputError, match="does not handle an ISIChannel"):
        mx.mutual_information(long, 0, method="exact")
