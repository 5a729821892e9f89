"""A quick count of how often 95% intervals hold exact values. `benchmarks/` has the full one."""

import itertools
import warnings
from functools import cache

import numpy as np
import pytest
from naive import integrate_plane, listed_expectation, random_listed

import mixent as mx
from benchmarks.cells.cell import QUANTITIES

H = np.array([[0.9, -0.3, 0.45], [0.2, 0.8, 0.6]])
SNRS = [-30, 0, 12, 17, 20, 40]  # errors are rare at 17 and 20 dB
COPIES = mx.Channel(np.broadcast_to(H, (500, 2, 3)), "bpsk", noise="real")
RULES = [{"tol": 0.05}, {"samples": 40}]
GAPS = {"sandwich:k=1": 0.2, "dfs": 0.2, "kbest:k=1": 1}  # in bits; the others' gaps close


@cache
def exact(snr):
    return integrate_plane(H, np.array([1.0, -1]), snr, np.array([[0], [1]]))


def run(function, method, rule):
    """Runs that are narrow enough to miss: converged, or no wider than their case allows."""
    if method in GAPS or "samples" in rule:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mx.ConvergenceWarning)
            r = function(COPIES, SNRS, method=method, max_nodes=3e5, rng=0, **rule)
        gap = GAPS.get(method, 0) * (1 if function is mx.mutual_information else 6)
        assert np.median(r.upper - r.lower) < gap + (0.8 if "samples" in rule else 0.1)
    else:
        r = function(COPIES, SNRS, method=method, rng=0, **rule)
        assert r.converged.all()
    return r


def share_held(estimate, truth):
    return ((estimate.lower - 1e-12 <= truth) & (truth <= estimate.upper + 1e-12)).mean(axis=0)


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("method", ["auto", "sandwich", "kbest", *GAPS])
def test_information(method, rule):
    r = run(mx.mutual_information, method, rule)
    assert share_held(r, [exact(snr)["mi"] for snr in SNRS]).min() >= 0.93


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("method", ["auto", "sandwich:k=1"])
@pytest.mark.parametrize("quantity", ["gmi", "mmse"])
def test_bit_rate_and_error(quantity, method, rule):
    r = run(getattr(mx, quantity), method, rule)
    assert share_held(r, [exact(snr)[quantity] for snr in SNRS]).min() >= 0.93


@pytest.mark.parametrize(
    ("quantity", "method"),
    [
        *itertools.product(["mi", "gmi", "mmse"], ["auto", "sandwich:k=1"]),
        *itertools.product(["mi"], ["sandwich", "dfs", "kbest:k=1"]),
    ],
)
def test_four_samples_claim_nothing_that_they_cannot_know(quantity, method):
    r = QUANTITIES[quantity](COPIES, SNRS, method=method, samples=4, rng=0)
    assert share_held(r, [exact(snr)[quantity] for snr in SNRS]).min() >= 0.93
    assert not r.converged[:, 1:3].any()


@pytest.mark.parametrize("quantity", ["mi", "gmi", "mmse"])
def test_stopping_at_tol_where_one_rare_confusion_flips_many_bits(quantity):
    c = mx.Constellation("pam4")
    r = QUANTITIES[quantity](mx.Channel(COPIES.H, c, noise="real"), 26, method="sandwich", rng=0)
    assert r.converged.all()
    assert share_held(r, integrate_plane(H, c.points, 26, c.labels)[quantity]) >= 0.93


def test_the_standard_error_is_the_spread_of_repeated_runs():
    r = mx.mutual_information(COPIES, 5, samples=2000, rng=0)
    assert r.value.std() == pytest.approx(r.stderr.mean(), rel=4 / 1000**0.5)


def test_intervals_are_padded_only_by_the_allowance_for_rare_events():
    plain = mx.mutual_information(COPIES, 5, method="kbest", samples=5000, rng=0)
    assert 0.93 <= share_held(plain, exact(5)["mi"]) <= 0.99
    # The default leaves so little variance that the allowance, one nat here, shows beside it.
    r = mx.mutual_information(COPIES, 5, samples=5000, rng=0, unit="nats")
    assert ((r.upper - r.lower) / 2 < 1.96 * r.stderr + 1.96**2 / 5000).all()


def test_listed_entropy():
    parts = random_listed("full", 4, 2, 0.3, 0)[:3]
    mixture, truth = mx.GaussianMixture(*parts), listed_expectation(parts, parts)
    runs = [mx.entropy(mixture, tol=0.03, unit="nats", rng=seed) for seed in range(300)]
    assert all(r.converged for r in runs)
    assert np.mean([share_held(r, np.array([truth])) for r in runs]) >= 0.93
