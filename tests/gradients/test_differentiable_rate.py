"""The arithmetic behind `mixent.torch.rate`, which needs no PyTorch."""

import naive
import numpy as np
import pytest

import mixent as mx
from mixent.gradients.differentiable_rate import DifferentiableRate

GRAY = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
KITE = np.array([2 + 1.5j, -1 + 2j, -2.5 - 1j, 1 - 3j])
SKEWED = np.array([0.35, 0.3, 0.2, 0.15])
STEP = 1e-5


@pytest.mark.parametrize("metric", ["mi", "gmi", "ngmi"])
@pytest.mark.parametrize(
    ("H", "points", "snr_db", "keywords"),
    [
        (0.8 - 0.5j, KITE, 5, {}),
        (0.8, KITE, [0, 4, 8], {"normalize": False}),
        ([[[0.8j]], [[1.2]]], KITE.real, [[2], [5], [7]], {}),
        ([[0.8], [0.3]], KITE.real, [5], {"noise": "real"}),
        ([[0.9 + 0.1j]], np.column_stack([KITE, KITE[::-1]]), 1, {"power": "total"}),
    ],
)
def test_derivatives_match_differences_of_the_value(H, points, snr_db, keywords, metric):
    arguments = [np.array(x) * 1.0 for x in (H, points, snr_db, 3 * SKEWED)]

    def rate(arguments):
        return DifferentiableRate(*arguments, GRAY, metric=metric, **keywords)

    rng, here = np.random.default_rng(1), rate(arguments)
    weights = rng.normal(size=here.value().shape)
    for place, derivative in enumerate(here.derivatives(weights)):
        at = arguments[place]
        assert (derivative.shape, derivative.dtype) == (at.shape, at.dtype)
        way = rng.normal(size=(*at.shape, 2)) @ ([1, 1j] if np.iscomplexobj(at) else [1, 0])
        low, high = (
            rate([*arguments[:place], at + step * way, *arguments[place + 1 :]]).value()
            for step in (-STEP, STEP)
        )
        slope = (weights * (high - low)).sum() / (2 * STEP)
        assert np.vdot(derivative, way).real == pytest.approx(slope, abs=1e-4)


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize("snr_db", [-5, 8, 14, 19, 24])
def test_a_scalar_value_has_five_digits_and_more_with_tol(metric, snr_db):
    quantity = mx.gmi if metric == "gmi" else mx.mutual_information
    truth = quantity(mx.Channel(1, "qam64"), snr_db, tol=1e-8).value
    for options, error in (({}, 2e-5), ({"tol": 1e-7}, 1e-7)):
        found = DifferentiableRate(np.exp(1j), "qam64", snr_db, metric=metric, options=options)
        assert found.value() == pytest.approx(truth, abs=error)


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize("method", ["auto", "sandwich"])
def test_a_batch_has_the_library_s_own_gradient(metric, method):
    stack, weights = np.array([naive.rayleigh(2, 2, seed) for seed in (1, 2)]), np.array([1.0, -2])
    options = {"samples": 500, "rng": 1, "method": method}
    rate = DifferentiableRate(stack, KITE, 6, SKEWED, GRAY, metric=metric, options=options)
    channel = mx.Channel(stack, mx.Constellation(KITE, probabilities=SKEWED, labels=GRAY))
    own = mx.gradient(channel, 6, metric, **options)
    # The search's value is from the same draws. The sum's is an estimate of its own.
    error = 1e-3 if method == "sandwich" else (own.rate.upper - own.rate.lower).max()
    assert rate.value() == pytest.approx(own.rate.value, abs=error)
    found = rate.derivatives(weights)
    assert pytest.approx(own.H * weights[:, None, None]) == found.H
    assert found.points == pytest.approx(weights @ own.points)
    assert found.probabilities == pytest.approx(weights @ own.probabilities)


def test_a_gmi_that_is_cut_at_zero_is_flat():
    rate = DifferentiableRate(1, KITE, [-30, 10], [0.45, 0.05, 0.45, 0.05], GRAY, metric="gmi")
    assert (rate.value() > 0).tolist() == [False, True]
    assert (rate.derivatives(np.ones(2)).snr_db != 0).tolist() == [False, True]


@pytest.mark.parametrize(
    ("arguments", "metric", "message"),
    [
        ((1, KITE, 0), "gmi", "labels"),
        ((np.ones(3), "qpsk", 0), "mi", "batch of scalar"),
        ((np.ones((3, 1, 1)), "qpsk", [0, 1]), "mi", "broadcast"),
        ((np.nan, "qpsk", 0), "mi", "finite"),
        ((1, "qpsk", 0, [0, 0, 0, 0]), "mi", "sum to 1"),
        ((1, "qpsk", 0, [-1, -1, -1, -1]), "mi", "negative"),
        ((np.ones((1000, 1, 1, 1)), "qpsk", np.zeros(90_000)), "mi", "past the limit"),
    ],
)
def test_bad_input(arguments, metric, message):
    with pytest.raises(mx.InputError, match=message):
        DifferentiableRate(*arguments, metric=metric)
