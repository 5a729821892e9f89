import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

import mixent as mx
from mixent.optimize.shaping.space import Coordinates, Space

PAM8 = mx.Constellation(np.linspace(-1, 1, 8), normalize=False)


def energies(constellation):
    return (np.abs(constellation.points.reshape(len(constellation), -1)) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    ("snr_db", "capacity"), [(5, 0.8623), (10, 1.3161), (15, 1.8749), (20, 2.5300)]
)
def test_a_peak_limit_gives_the_blahut_arimoto_capacity(snr_db, capacity):
    found = mx.optimize_constellation(mx.Channel(1, PAM8, noise="real"), snr_db, power="peak")
    assert found.rate.value == pytest.approx(capacity, abs=1e-4)
    assert found.constellation.points == pytest.approx(PAM8.points)
    assert not found.constellation.normalize


def test_a_mean_limit_matches_plain_blahut_arimoto_at_the_best_scale():
    z = np.arange(-16, 16, 0.2)

    def capacity(scale):
        x = scale * 10**0.5 * naive.pam(8)
        law = np.exp(-((z - x[:, None]) ** 2) / 2)
        law /= law.sum(axis=1, keepdims=True)
        mass, price = np.full(8, 1 / 8), 0.0
        for _ in range(400):
            divergence = (law * np.log(law / (mass @ law))).sum(axis=1)
            for _ in range(3):  # Newton's method for the price that spends an energy of 10
                tilted = mass * np.exp(divergence - price * x**2)
                tilted /= tilted.sum()
                price += (tilted @ x**2 - 10) / (tilted @ x**4 - (tilted @ x**2) ** 2)
            mass = tilted
        return mass @ divergence / np.log(2)

    best = minimize_scalar(lambda s: -capacity(s), bounds=(1, 2), options={"xatol": 0.005})
    found = mx.optimize_constellation(mx.Channel(1, "pam8", noise="real"), 10)
    assert found.rate.value == pytest.approx(-best.fun, abs=1e-4)


def test_sixteen_points_beat_the_published_format():
    channel = mx.Channel(1, "qam16")
    found = mx.optimize_constellation(channel, 10.117, "gmi", "points", rng=1, max_nodes=1e8)
    shaped = found.constellation
    assert found.rate.lower > 3.2 > found.start.upper
    link = naive.Link(1, shaped.points, 10.117, labels=shaped.labels)
    assert naive.agrees(found.rate, *link.average("gmi", 100_000))


def test_bad_labels_are_mended():
    labels = np.random.default_rng(0).permutation(mx.Constellation("psk8").labels)
    channel = mx.Channel(1, mx.Constellation("psk8", labels=labels))
    found = mx.optimize_constellation(channel, 8, "gmi", "points", rng=1, max_nodes=1e8)
    assert found.rate.value >= mx.gmi(mx.Channel(1, "psk8"), 8).value > found.start.value + 0.2


def test_four_dimensions_gain_over_a_product():
    square = mx.Constellation("qpsk").points
    start = np.column_stack([square.repeat(2), np.tile(square[[0, 3]], 4)])
    found = mx.optimize_constellation(mx.Channel(1, start), 3, vary="points", rng=1, max_nodes=4e8)
    # The eight corners of a cross-polytope are the known good packing.
    polytope = np.vstack([np.eye(2) * turn for turn in (1, 1j, -1, -1j)])
    assert found.rate.value > mx.mutual_information(mx.Channel(1, polytope), 3).value - 1e-3
    assert found.rate.lower > found.start.upper


@pytest.mark.parametrize(
    ("kind", "source"),
    [(mx.Channel, naive.rayleigh(2, 2, 1)), (mx.FadingChannel, naive.rayleigh(20, 1, 1)[:, None])],
)
def test_sampled_channels_do_as_well_as_maxwell_boltzmann(kind, source):
    found = mx.optimize_constellation(kind(source, "qam16"), 8, rng=1, max_nodes=3e8, tol=0.02)

    def rate(constellation):
        return mx.mutual_information(kind(source, constellation), 8, tol=0.01, rng=2)

    shaped, uniform = rate(found.constellation), rate("qam16")
    rivals = [rate(mx.Constellation.maxwell_boltzmann("qam16", h)) for h in (3.4, 3.7, 3.9)]
    assert shaped.upper > max(rival.lower for rival in rivals)
    assert shaped.lower > uniform.upper
    assert naive.agrees(found.rate, shaped.value, shaped.stderr)


def test_points_climb_the_gradient_of_the_channel_itself():
    # One real receiver hears both streams, so the best levels are not those of a scalar channel.
    channel = mx.Channel([[1, 0.5]], "pam4", noise="real")
    found = mx.optimize_constellation(channel, 25, vary="points", rng=1, max_nodes=2e8, tol=0.03)
    assert found.rate.lower > found.start.upper + 0.2


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from([-60, 0, 10, 150]),
    st.sampled_from(["mi", "gmi"]),
    st.sampled_from(["probabilities", "points", "both"]),
    st.sampled_from(["mean", "peak"]),
)
def test_any_start_keeps_its_power_and_loses_nothing(seed, snr_db, metric, vary, power):
    rng = np.random.default_rng(seed)
    size, is_real, normalize = rng.integers(2, 9), *rng.integers(2, size=2)
    start = mx.Constellation(
        rng.normal(size=(size, 2)) @ [2, 0 if is_real else 1j],
        probabilities=rng.dirichlet(np.ones(size)),
        labels=mx.Constellation("psk8").labels[:size],
        normalize=bool(normalize),
    )
    found = mx.optimize_constellation(
        mx.Channel(1, start), snr_db, metric, vary, power=power, rng=1, max_nodes=2e7
    )
    spent = [
        energies(c).max() if power == "peak" else c.probabilities @ energies(c)
        for c in (start, found.constellation)
    ]
    assert spent[1] == pytest.approx(spent[0])
    assert found.constellation.normalize == (normalize and power == "mean")
    assert found.constellation.points.dtype == start.points.dtype
    assert found.rate.value >= found.start.value
    if vary == "points":
        assert found.constellation.probabilities == pytest.approx(start.probabilities)


@pytest.mark.parametrize("holds_peak", [False, True])
def test_the_coordinates_follow_the_chain_rule(holds_peak):
    rng = np.random.default_rng(0)
    space = Space(mx.Constellation("qam8"), True, True, holds_peak, True)
    coordinates = Coordinates(space, space.own)
    vector, way = coordinates.first + 0.1 * rng.normal(size=24), rng.normal(size=24)
    by_point, by_probability = rng.normal(size=(8, 2)), rng.normal(size=8)
    ends = [coordinates.shape(vector + step * way) for step in (-1e-6, 1e-6)]
    low, high = (np.vdot(by_point, points) + by_probability @ mass for points, mass in ends)
    slope = coordinates.gradient(vector, by_point, by_probability) @ way
    assert slope == pytest.approx((high - low) / 2e-6, rel=1e-6)


def test_real_noise_takes_real_points_that_are_stored_as_complex():
    found, same = (
        mx.optimize_constellation(mx.Channel(1, x, noise="real"), 5)
        for x in (naive.pam(4), naive.pam(4) + 0j)
    )
    assert same.rate.value == pytest.approx(found.rate.value)


def test_the_plot_sizes_points_by_probability():
    found = mx.optimize_constellation(mx.Channel(1, "qam16"), 8)
    areas = found.plot_points(Figure().add_subplot()).collections[0].get_sizes()
    assert areas / areas.sum() == pytest.approx(found.constellation.probabilities)


@pytest.mark.parametrize(
    ("channel", "keywords", "message"),
    [
        (mx.Channel(1, [1j]), {}, "only one point"),
        (mx.Channel(1, [1, 2]), {"metric": "gmi"}, "labels"),
        (mx.Channel([[[1]], [[2]]], "qam16"), {}, "FadingChannel"),
        (mx.Channel(np.eye(2), ["qam16", "qpsk"]), {}, "one constellation"),
        (mx.Channel(1, "qam16"), {"entropy": 4.1}, "at most 4"),
        (mx.Channel(1, "qam16"), {"entropy": 1.5, "symmetric": True}, "at least 2"),
        (mx.Channel(1, "qam16"), {"entropy": 3, "vary": "points"}, "entropy of 4"),
        (mx.Channel(1, [1, 1, 2]), {"entropy": 1}, "coincide"),
        (mx.Channel(1, [-1, 2]), {"symmetric": True}, "do not have it"),
        (mx.Channel(1, "pam4"), {"nonnegative": True}, "do not start so"),
        (mx.Channel(1, "qam16"), {"metric": "ngmi"}, "carries nothing"),
        (mx.Channel(1, "qam16"), {"vary": "labels"}, "vary"),
        (mx.Channel(1, "qam16"), {"power": "total"}, "power"),
    ],
)
def test_bad_input(channel, keywords, message):
    with pytest.raises(mx.InputError, match=message):
        mx.optimize_constellation(channel, 10, **keywords)
