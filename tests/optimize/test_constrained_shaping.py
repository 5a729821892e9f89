"""Shaping at a held entropy, with a symmetry, for intensities, for taps and for wide formats."""

import formats
import naive
import naive_grid
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import entr, softmax

import mixent as mx
from mixent.optimize.shaping.space import Coordinates, Space

QUICK = {"rng": 1, "workers": 1, "max_nodes": 1e8, "tol": 0.05}
LEVELS = mx.Constellation(np.linspace(0, 1, 4), normalize=False)


def tilted(logs, bits):
    """Probabilities in proportion to exp(t * logs), with this entropy."""
    return softmax(logs * brentq(lambda t: entr(softmax(t * logs)).sum() - bits * np.log(2), 0, 99))


def integrated(H, points, mass, labels, snr_db, metric):
    source = naive_grid.Source(points / np.sqrt(mass @ np.abs(points) ** 2), mass, labels)
    return naive_grid.linear(np.array(H), source, snr_db, 0.4)[metric]


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize(
    ("H", "name", "bits", "snr_db"),
    [([[1]], "pam8", 2.6, 13), ([[1]], "pam8", 1.7, 4), ([[1, 0.6], [0.2, 1]], "pam4", 1.7, 7)],
)
def test_a_held_entropy_is_no_worse_than_maxwell_boltzmann(H, name, bits, snr_db, metric):
    start = mx.Constellation(name)
    channel = mx.Channel(H, start, noise="real")
    found = mx.optimize_constellation(channel, snr_db, metric, entropy=bits, **QUICK)
    own, usual = (
        integrated(H, start.points.real, mass, start.labels, snr_db, metric)
        for mass in (found.constellation.probabilities, tilted(-(start.points.real**2), bits))
    )
    assert found.constellation.entropy == pytest.approx(bits, abs=1e-9)
    assert own > usual - (1e-6 if len(H) == 1 else 0.002)
    assert found.rate.lower - 1e-4 < own < found.rate.upper + 1e-4
    assert found.maxwell_boltzmann.lower - 1e-4 < usual < found.maxwell_boltzmann.upper + 1e-4


def test_no_probabilities_of_that_entropy_are_better():
    start, rng = mx.Constellation("pam4"), np.random.default_rng(0)
    found = mx.optimize_constellation(mx.Channel(1, start, noise="real"), 6, entropy=1.5)
    rivals = [tilted(np.argsort(x) + x, 1.5) for x in rng.uniform(size=(200, 4))]
    rates = [integrated([[1]], start.points.real, p, start.labels, 6, "mi") for p in rivals]
    assert found.rate.value > max(rates) - 1e-5


def test_fading_at_a_held_entropy_on_fresh_samples():
    model = mx.catalogue.rayleigh(1, 1)
    found = mx.optimize_constellation(mx.FadingChannel(model, "qam16"), 9, entropy=3.5, **QUICK)
    rivals = found.constellation, mx.Constellation.maxwell_boltzmann("qam16", 3.5)
    own, usual = (mx.mutual_information(mx.FadingChannel(model, c), 9, tol=5e-4) for c in rivals)
    assert own.upper > usual.lower


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.sampled_from(["pam8", "psk8", "qam16"]),
    st.sampled_from([-40, 6, 100]),
    st.sampled_from(["mi", "ngmi"]),
    st.sampled_from(["probabilities", "both"]),
    st.sampled_from(["mean", "peak"]),
    st.floats(2, 3),
)
def test_symmetry_and_entropy_hold_together(name, snr_db, metric, vary, power, bits):
    held = {"power": power, "entropy": bits, "symmetric": True, "max_nodes": 1e7, "rng": 1}
    found = mx.optimize_constellation(mx.Channel(1, name), snr_db, metric, vary, **held)
    start, shaped = mx.Constellation(name).points, found.constellation
    assert shaped.entropy == pytest.approx(bits, abs=1e-8)
    for mirror in (np.conj, np.negative):
        image = np.abs(mirror(start)[:, None] - start).argmin(axis=1)
        assert shaped.points[image] == pytest.approx(mirror(shaped.points), abs=1e-9)
        assert shaped.probabilities[image] == pytest.approx(shaped.probabilities, abs=1e-12)


def test_intensities_stay_so_unless_told_otherwise():
    channel, how = mx.Channel(1, LEVELS, noise="real"), {"power": "peak", "vary": "both", "rng": 1}
    found = mx.optimize_constellation(channel, 20, **how)
    assert np.sort(found.constellation.points)[[0, -1]] == pytest.approx([0, 1], abs=1e-4)
    # Levels from 0 to 1 carry what those from -1/2 to 1/2 do.
    centred = mx.Constellation(LEVELS.points - 0.5, normalize=False)
    same = mx.optimize_constellation(mx.Channel(1, centred, noise="real"), 20, **how)
    assert found.rate.value == pytest.approx(same.rate.value, abs=1e-5)
    free = mx.optimize_constellation(channel, 20, nonnegative=False, **how)
    assert free.constellation.points.min() == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize("power", ["mean", "peak"])
def test_intensities_stay_so_on_a_sampled_channel(power):
    channel = mx.Channel([[1, 0.4], [0.3, 1]], LEVELS)
    found = mx.optimize_constellation(channel, 10, vary="both", power=power, **QUICK)
    assert np.isrealobj(found.constellation.points)
    assert found.constellation.points.min() >= 0
    assert found.rate.lower > found.start.upper


@pytest.mark.parametrize("holds_peak", [False, True])
@pytest.mark.parametrize(
    ("start", "held"),
    [
        ("qam16", {"entropy": 3.3}),
        ("qam16", {"entropy": 3.3, "is_symmetric": True}),
        ([0.2, 1, 2, 3], {"is_nonnegative": True}),
    ],
)
def test_the_coordinates_follow_the_chain_rule(start, held, holds_peak):
    rng = np.random.default_rng(0)
    space = Space(mx.Constellation(start), True, True, holds_peak, start == "qam16", **held)
    coordinates = Coordinates(space, space.own)
    move, way = rng.normal(size=(2, len(coordinates.first)))
    vector = coordinates.first + 0.03 * move
    by_point, by_probability = (rng.normal(size=x.shape) for x in space.own)
    ends = [coordinates.shape(vector + step * way) for step in (-1e-6, 1e-6)]
    low, high = (np.vdot(by_point, points) + by_probability @ mass for points, mass in ends)
    slope = coordinates.gradient(vector, by_point, by_probability) @ way
    assert slope == pytest.approx((high - low) / 2e-6, rel=1e-5)


def test_taps_gain_on_fresh_samples():
    def channel(points):
        return mx.ISIChannel([0.9, 0.4], points, noise="real")

    found = mx.optimize_constellation(channel("pam8"), 14, **QUICK)
    own, plain = (
        mx.mutual_information(channel(c), 14, rng=2) for c in (found.constellation, "pam8")
    )
    assert own.lower > plain.upper


def test_orthogonal_signals_become_a_simplex():
    channel = mx.Channel(1, formats.orthogonal(12)[:4])
    found = mx.optimize_constellation(channel, -9, vary="points", nonnegative=False, **QUICK)
    rate, error = formats.link(np.eye(12), [found.constellation.points], -9).average("mi")
    simplex = formats.orthogonal_information(4, 12 * 10**-0.9 * 4 / 3)
    assert rate == pytest.approx(simplex, abs=4 * error + 0.01)
    assert naive.agrees(found.rate, rate, error)


@pytest.mark.parametrize("dimensions", [2, 5])
def test_real_formats_are_shaped_alike_in_real_and_complex_noise(dimensions):
    points = np.random.default_rng(0).uniform(0.3, 1, (4, dimensions)) + 0j
    H, rates = np.diag([0.2] * (dimensions - 1) + [1]), []
    for noise, gain in (("real", 2**0.5), ("complex", 1)):
        channel = mx.Channel(gain * H, points, noise=noise)
        found = mx.optimize_constellation(channel, 0, vary="points", **QUICK)
        assert found.constellation.points.real.min() >= 0
        assert found.rate.lower > found.start.upper + 0.2
        rates.append(found.rate.value)
    assert rates[0] == pytest.approx(rates[1], abs=0.1)
