"""A quick count of how often 95% intervals hold exact values. `benchmarks/` has the full one."""

from functools import cache

import numpy as np
import pytest
from naive import integrate_plane, listed_expectation, random_listed

import mixent as mx

pytestmark = pytest.mark.filterwarnings("ignore::mixent.ConvergenceWarning")
H = np.array([[0.9, -0.3, 0.45], [0.2, 0.8, 0.6]])
SNRS = [-30, 0, 12, 17, 20, 40]  # errors are rare at 17 and 20 dB
COPIES = mx.Channel(np.broadcast_to(H, (500, 2, 3)), "bpsk", noise="real")
RULES = [{"tol": 0.05}, {"samples": 4}, {"samples": 40}]


@cache
def exact(snr):
    return integrate_plane(H, np.array([1.0, -1]), snr, np.array([[0], [1]]))


def share_held(estimate, truth):
    return ((estimate.lower - 1e-12 <= truth) & (truth <= estimate.upper + 1e-12)).mean(axis=0)


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("method", ["auto", "sandwich:k=1", "sandwich", "dfs", "kbest:k=1"])
def test_information(method, rule):
    r = mx.mutual_information(COPIES, SNRS, method=method, rng=0, **rule)
    assert share_held(r, [exact(snr)["mi"] for snr in SNRS]).min() >= 0.93


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("method", ["auto", "sandwich:k=1"])
@pytest.mark.parametrize("quantity", ["gmi", "mmse"])
def test_bit_rate_and_error(quantity, method, rule):
    r = getattr(mx, quantity)(COPIES, SNRS, method=method, rng=0, **rule)
    assert share_held(r, [exact(snr)[quantity] for snr in SNRS]).min() >= 0.93


@pytest.mark.parametrize("quantity", ["mi", "gmi", "mmse"])
def test_stopping_at_tol_where_one_rare_confusion_flips_many_bits(quantity):
    c = mx.Constellation("pam4")
    function = {"mi": mx.mutual_information, "gmi": mx.gmi, "mmse": mx.mmse}[quantity]
    r = function(mx.Channel(COPIES.H, c, noise="real"), 26, method="sandwich", rng=0)
    assert share_held(r, integrate_plane(H, c.points, 26, c.labels)[quantity]) >= 0.93


def test_the_standard_error_is_the_spread_of_repeated_runs_and_intervals_are_not_padded():
    r = mx.mutual_information(COPIES, 5, samples=5000, rng=0)
    assert r.value.std() == pytest.approx(r.stderr.mean(), rel=4 / 1000**0.5)
    assert 0.93 <= share_held(r, exact(5)["mi"]) <= 0.99


def test_listed_entropy():
    parts = random_listed("full", 4, 2, 0.3, 0)[:3]
    mixture, truth = mx.GaussianMixture(*parts), listed_expectation(parts, parts)
    runs = [mx.entropy(mixture, tol=0.03, unit="nats", rng=seed) for seed in range(300)]
    assert np.mean([share_held(r, np.array([truth])) for r in runs]) >= 0.93
