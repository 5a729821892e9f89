"""Gradients from a sum over all inputs, against those from the search and against brute force."""

import naive
import numpy as np
import pytest

import mixent as mx
from mixent.gradients.differentiable_rate import DifferentiableRate

COPIES = 12  # of a matrix, which have draws of their own and so give the standard error
RNG = np.random.default_rng(2)
BITS = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
UNUSED = mx.Constellation([1, 2j, -1, 5], probabilities=[0.6, 0.3, 0.1, 0], labels=BITS)
SAME_TWICE = mx.Constellation([1, 1, -1j, -2], labels=BITS)
WIDE = mx.Constellation(RNG.normal(size=(4, 3, 2)) @ [1, 1j], labels=BITS)
CASES = {
    "unequal streams": (naive.rayleigh(2, 3, 1), ["bpsk", "psk8", "qpsk"], 6, {}),
    "tall, coloured": (naive.rayleigh(4, 2, 2), "qpsk", 0, {"noise_cov": np.eye(4) + 0.5}),
    "improper noise": (naive.rayleigh(2, 2, 3), "qpsk", 3, {"noise_pseudo_cov": 0.7}),
    "rank one": (np.ones((2, 2)) + 0j, "qpsk", 5, {}),
    "a point that is never sent": (naive.rayleigh(2, 2, 4), UNUSED, 5, {}),
    "one stream of three dimensions": (naive.rayleigh(3, 3, 6), WIDE, 2, {}),
    "one strong stream": (np.array([[1e7, 0.5], [3e6, 1j]]), "qpsk", 0, {}),
}


def arrays(found):
    parts = [found.H, found.points, found.probabilities]
    return [x for part in parts for x in (part if isinstance(part, tuple) else [part])]


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_the_search_and_is_no_noisier(case, metric):
    H, points, snr_db, noise = CASES[case]
    channel = mx.Channel([H] * COPIES, points, **noise)
    summed, searched = (
        arrays(mx.gradient(channel, snr_db, metric, method=method, samples=600, rng=seed))
        for seed, method in enumerate(["auto", mx.Sandwich(64)])
    )
    for own, other in zip(summed, searched, strict=True):
        spreads = own.var(axis=0, ddof=1), other.var(axis=0, ddof=1)
        stderr = np.sqrt(sum(spreads) / COPIES)
        assert (np.abs((own - other).mean(axis=0)) <= 5 * stderr + 1e-8).all()
        assert spreads[0].sum() <= 1.5 * spreads[1].sum() + 1e-16


@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize("points", ["qpsk", UNUSED, SAME_TWICE])
def test_the_value_is_the_rate(points, metric):
    H = naive.rayleigh(2, 2, 7)
    values = DifferentiableRate([H] * COPIES, points, 7, metric=metric, options={"rng": 1}).value()
    quantity = mx.gmi if metric == "gmi" else mx.mutual_information
    truth = quantity(mx.Channel(H, points), 7, method="exact", tol=0.01, rng=1)
    assert naive.agrees(truth, values.mean(), values.std(ddof=1) / COPIES**0.5)
    assert values.std() < 0.03


@pytest.mark.parametrize("metric", ["mi", "gmi"])
def test_the_ends_of_the_snr_range(metric):
    H = naive.rayleigh(2, 2, 1)
    rate = DifferentiableRate(H, "qam16", [-300, 100, 200], metric=metric, options={"rng": 1})
    np.testing.assert_allclose(rate.value(), [0, 8, 8], atol=1e-12)
    for derivative in rate.derivatives(np.ones(3)):
        np.testing.assert_allclose(derivative, 0, atol=1e-12)


def test_digits_depend_neither_on_workers_nor_on_the_other_matrices():
    stack = np.array([naive.rayleigh(2, 2, seed) for seed in range(3)])

    def values(H, workers):
        options = {"rng": 1, "samples": 9000, "workers": workers}
        return DifferentiableRate(H, "qpsk", 3, options=options).value().tolist()

    assert values(stack, 1) == values(stack, 3)
    assert values(stack[:1], 1) == values(stack, 1)[:1]
