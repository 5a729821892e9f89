import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixent as mx

RNG = np.random.default_rng(5)
GRAY = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
SKEWED = np.array([0.35, 0.3, 0.2, 0.15])
KITE = np.array([2 + 1.5j, -1 + 2j, -2.5 - 1j, 1 - 3j])
SQUARE = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j])
RULER = np.array([-2.5, -1, 0.7, 3])
STEP = 1e-4


def brute_force(H, points, probabilities, metric, snr_db, real=False, cov=None, normalize=True):
    """Bits of a channel with two real outputs, by the trapezoid rule around every input."""
    if normalize:
        points = points / np.sqrt(probabilities @ np.abs(points) ** 2)
    link = naive.Link(H, points, snr_db, probabilities, real, cov, GRAY)
    axis = np.arange(-6.3, 6.4, 0.35)
    white = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    mass = np.exp(-(white**2).sum(axis=1) / 2)
    noise = (white if real else white @ [[1], [1j]] / np.sqrt(2)) @ link.root.T
    sent = np.arange(len(link.means)).repeat(len(noise))
    values = link.samples(metric, sent, (link.means[:, None] + noise).reshape(len(sent), -1))
    return np.exp(link.log_prior) @ values.reshape(-1, len(noise)) @ mass / mass.sum()


def differences(function, at):
    """The derivative in every entry, as d/dRe + i d/dIm."""
    out = np.zeros_like(at)
    for index in np.ndindex(at.shape):
        for way in (1, 1j)[: 1 + np.iscomplexobj(at)]:
            step = np.zeros_like(at)
            step[index] = STEP * way
            out[index] += way * (function(at + step) - function(at - step)) / (2 * STEP)
    return out


def true_gradient(H, points, probabilities, *arguments, **keywords):
    def rate(H=H, points=points, mass=probabilities):
        return brute_force(H, points, mass / mass.sum(), *arguments, **keywords)

    return (
        differences(lambda x: rate(H=x), H),
        differences(lambda x: rate(points=x), points),
        differences(lambda x: rate(mass=x), probabilities),
    )


def channel_of(H, points, probabilities, normalize=True, kind=mx.Channel, **keywords):
    shaped = mx.Constellation(points, probabilities=probabilities, labels=GRAY, normalize=normalize)
    return kind(H, shaped, **keywords)


def fields(found):
    return found.H, found.points, found.probabilities


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize("normalize", [True, False])
def test_a_scalar_channel_matches_finite_differences(metric, normalize):
    H, snr_db = np.array([[0.8 - 0.5j]]), 5 if normalize else -3
    found = mx.gradient(channel_of(H, KITE, SKEWED, normalize), snr_db, metric)
    truth = true_gradient(H, KITE, SKEWED, metric, snr_db, normalize=normalize)
    for own, true in zip(fields(found), truth, strict=True):
        assert own == pytest.approx(true, abs=2e-5)
    assert naive.agrees(
        found.rate, brute_force(H, KITE, SKEWED, metric, snr_db, False, None, normalize), 1e-6
    )


@pytest.mark.parametrize("metric", ["mi", "gmi"])
def test_streams_that_are_orthogonal_after_whitening_are_integrated(metric):
    cov = np.array([[1.0, 0.4], [0.4, 0.7]])
    H = np.linalg.cholesky(cov) @ [[0.8, -0.3], [0.6, 0.4]]
    channel = channel_of(H, RULER, SKEWED, noise="real", noise_cov=cov, power="total")
    found = mx.gradient(channel, 9 + 10 * np.log10(2), metric)
    truth = true_gradient(H, RULER, SKEWED, metric, 9, real=True, cov=cov)
    for own, true in zip(fields(found), truth, strict=True):
        assert own == pytest.approx(true, abs=2e-5)


INTERFERING = {
    "real 2x2": (np.array([[1, 0.7], [-0.3, 0.8]]), RULER, SKEWED, 8, "real"),
    "complex 1x2": (np.array([[1 + 0.2j, 0.3 - 0.6j]]), KITE, SKEWED, 8, "complex"),
    "square, split into axes": (
        np.array([[1, 0.4 + 0.5j]]),
        SQUARE,
        np.full(4, 0.25),
        8,
        "complex",
    ),
}


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize("case", INTERFERING)
@pytest.mark.parametrize("method", ["auto", "sandwich"])
def test_interfering_streams_match_finite_differences(case, metric, method):
    H, points, mass, snr_db, noise = INTERFERING[case]
    # Copies of the matrix have draws of their own, which gives the standard error.
    channel = channel_of([H] * 16, points, mass, noise=noise)
    found = mx.gradient(channel, snr_db, metric, method=method, samples=4096, rng=1)
    truth = true_gradient(H, points, mass, metric, snr_db, real=noise == "real")
    for own, true in zip(fields(found), truth, strict=True):
        stderr = own.std(axis=0, ddof=1) / 4
        assert (np.abs(own.mean(axis=0) - true) < 4.5 * stderr).all()
        assert stderr.max() < 0.05


@pytest.mark.parametrize("metric", ["mi", "gmi"])
def test_pruning_leaves_little_bias(metric):
    channel = mx.Channel(naive.rayleigh(3, 3, 1), "qam16")
    pruned, whole = (
        mx.gradient(channel, 8, metric, method=mx.Sandwich(k), samples=3000, rng=1).H
        for k in (64, 4096)
    )
    assert np.linalg.norm(pruned - whole) < 0.03 * np.linalg.norm(whole)


@pytest.mark.parametrize("H", [[[[0.5]], [[1.5j]]], [[[1, 0.5j]], [[0.2, 0.9]]]])
def test_fading_over_a_stack_is_the_mean(H):
    H = np.array(H)
    found = mx.gradient(channel_of(H, KITE, SKEWED, kind=mx.FadingChannel), 6, rng=2)
    each = mx.gradient(channel_of(H, KITE, SKEWED), 6, samples=2**14, rng=2)
    assert pytest.approx(each.H / 2) == found.H
    assert found.points == pytest.approx(each.points.mean(axis=0))
    assert found.probabilities == pytest.approx(each.probabilities.mean(axis=0))


def test_a_fading_function_matches_the_integral_over_its_gain():
    gains, weights = np.polynomial.laguerre.laggauss(24)
    each = mx.gradient(channel_of(np.sqrt(gains)[:, None, None], KITE, SKEWED), 3)
    channel = channel_of(mx.catalogue.rayleigh(1, 1), KITE, SKEWED, kind=mx.FadingChannel)
    found = mx.gradient(channel, 3, method="sandwich", samples=2**16, rng=1)
    assert found.H is None
    # One sample's spread is about 0.3 in a point, and 3 in a probability.
    assert found.points == pytest.approx(weights @ each.points, abs=4 * 0.3 / 2**8)
    assert found.probabilities == pytest.approx(weights @ each.probabilities, abs=4 * 3 / 2**8)


def test_different_constellations_get_a_gradient_each():
    both = mx.gradient(mx.Channel(np.diag([1, 0.5]), ["qam16", "psk8"]), 8)
    for own, gain, name in zip(both.points, (1, 0.5), ("qam16", "psk8"), strict=True):
        assert own == pytest.approx(mx.gradient(mx.Channel(gain, name), 8).points)


def test_four_dimensions_match_the_quadrature():
    points, way = RNG.normal(size=(2, 5, 2, 2)) @ [1, 1j]
    ends = [mx.mutual_information(mx.Channel(1, points + s * way), 2).value for s in (-0.01, 0.01)]
    slope = np.vdot(mx.gradient(mx.Channel(1, points), 2).points, way).real
    assert slope == pytest.approx(np.diff(ends)[0] / 0.02, abs=5e-4)


@pytest.mark.parametrize("H", [[[1]], [[1, 0.5]]])
def test_the_gmi_is_flat_where_it_is_cut_at_zero(H):
    channel = mx.Channel(H, mx.Constellation.maxwell_boltzmann("qam64", 4.5))
    found = mx.gradient(channel, -25, "gmi", samples=2000, rng=1)
    assert found.rate.value == 0
    assert not any(x.any() for x in fields(found))


def test_the_gmi_of_a_fading_channel_is_cut_once():
    shaped = mx.Constellation.maxwell_boltzmann("qam64", 4.5)
    found = mx.gradient(mx.FadingChannel([[[0.01]], [[1]]], shaped), 10, "gmi")
    assert mx.gmi(mx.Channel(0.01, shaped), 10).value == 0
    assert found.H[0, 0, 0] > 0


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(-60, 400), st.sampled_from(["mi", "gmi"]))
def test_symmetries_hold_at_any_snr(seed, snr_db, metric):
    rng = np.random.default_rng(seed)
    points, mass = rng.normal(size=(4, 2)) @ [1, 1j], rng.dirichlet(np.ones(4))
    found = mx.gradient(channel_of(1 + 0j, points, mass), snr_db, metric)
    # Neither a turn or stretch of the points, nor a factor on the probabilities, does anything.
    assert abs(np.vdot(points, found.points)) < 1e-5
    assert abs(mass @ found.probabilities) < 1e-9
    assert -1e-5 < found.H[0, 0].real < 3


@pytest.mark.parametrize("H", [1, [[1, 0.3j]], [[1, 0.3j, 0.7, 0.2]]])
def test_a_saturated_channel_is_flat(H):
    points = np.random.default_rng(0).normal(size=(4, 2, 2)) @ [1, 1j]
    assert not mx.gradient(mx.Channel(H, points), 150, samples=64, rng=1).H.any()


def test_a_point_that_is_never_sent_gets_zeros():
    for H in ([[1]], [[1, 0.5j]]):
        found = mx.gradient(channel_of(H, KITE, [0.5, 0.3, 0.2, 0]), 5, samples=64, rng=1)
        assert found.points[3] == found.probabilities[3] == 0


def test_units_workers_and_progress():
    channel, shown = mx.Channel(naive.rayleigh(3, 3, 2), "qam16"), []
    bits = mx.gradient(channel, 10, samples=2000, rng=1, workers=1, progress=shown.append)
    nats = mx.gradient(channel, 10, samples=2000, rng=1, workers=3, unit="nats")
    assert pytest.approx(bits.H * np.log(2), rel=1e-12) == nats.H
    assert shown[-1] == 1


def test_bad_input():
    with pytest.raises(mx.InputError, match="labels"):
        mx.gradient(mx.Channel(1, KITE), 0, "gmi")
    with pytest.raises(mx.InputError, match="not ISIChannel"):
        mx.gradient(mx.ISIChannel([1, 1], "bpsk"), 0)
    with pytest.raises(mx.InputError, match="single number"):
        mx.gradient(mx.Channel(1, KITE), [0, 1])
