"""The interval covers, and no fit, link or search lifts the rate above the information."""

from dataclasses import replace

import numpy as np
import pytest
from links import all_inputs, gaussian, gaussian_law, record, true_losses
from scipy.special import logsumexp

import mixent as mx
from mixent.recordings.demappers.linear import FittedChannel
from mixent.recordings.demappers.pruned_search import PrunedSearch
from mixent.recordings.recording import capture_of
from mixent.search.levels import levels_of

QAM16 = mx.Constellation("qam16")


@pytest.mark.parametrize(
    ("snr_db", "count", "memory", "widest"),
    [(10, 1000, 0, 0.22), (10, 4000, 0.9, 0.32), (17, 5000, 0.97, 0.12)],
    ids=["white", "correlated", "bursts of errors"],
)
def test_the_interval_holds_the_models_rate_less_the_cost_of_fitting(snr_db, count, memory, widest):
    channel, rng, runs = mx.Channel(1j, QAM16), np.random.default_rng(1), 150
    truth, rows = mx.mutual_information(channel, snr_db).value, []
    for _ in range(runs):
        run = mx.Recording(*record(channel, snr_db, count, rng, memory), QAM16)
        result = mx.achievable_rate(run, workers=1)
        rows.append((result.lower, result.upper, result.value, result.raw["fitting_cost"]))
    lower, upper, value, cost = np.array(rows).T
    # At a coverage of 95%, fewer than 90% happens once in 250 such counts.
    assert np.mean((lower <= truth - cost) & (truth - cost <= upper)) >= 0.9
    assert np.mean(upper - lower) < widest
    assert abs(np.mean(value + cost) - truth) < 4 * np.std(value + cost) / np.sqrt(runs)


def test_fitting_many_numbers_to_few_symbols_costs_what_is_stated():
    rng, channel = np.random.default_rng(2), mx.Channel(np.ones((8, 1)) / 8**0.5, "qpsk")
    results = [
        mx.achievable_rate(mx.Recording(*record(channel, 3, 200, rng), "qpsk"), workers=1)
        for _ in range(40)
    ]
    shortfall = mx.mutual_information(channel, 3).value - np.mean([r.value for r in results])
    assert shortfall > 0.08
    assert np.mean([r.raw["fitting_cost"] for r in results]) == pytest.approx(shortfall, rel=0.35)


def test_fitting_finds_no_rate_in_pure_noise():
    rng = np.random.default_rng(3)
    sent = rng.choice(QAM16.points, (300, 2))
    with pytest.warns(UserWarning, match="explains almost nothing"):
        run = mx.Recording(sent, gaussian(rng, 300, 12), QAM16)
    result = mx.achievable_rate(run, workers=1)
    assert result.raw["lower"] < 0
    assert result.lower == result.value == 0


def clipped(signal, level):
    return signal / np.maximum(np.abs(signal) / level, 1)


def with_phase_noise(rng, sent, gain):
    nodes, weights = np.polynomial.hermite_e.hermegauss(31)
    received = gain * sent * np.exp(0.15j * rng.normal(size=sent.shape)) + gaussian(
        rng, *sent.shape
    )

    def law(points):
        means = gain * points[:, :1] * np.exp(0.15j * nodes)
        return logsumexp(-(np.abs(received[:, None] - means) ** 2), b=weights, axis=2)

    return received, law


def with_clipping(rng, sent, gain):
    received = gain * clipped(sent, 0.9) + gaussian(rng, *sent.shape)
    return received, gaussian_law(received, lambda points: gain * clipped(points, 0.9))


@pytest.mark.parametrize("link", [with_phase_noise, with_clipping])
def test_the_rate_of_a_link_that_is_not_gaussian_stays_below_its_information(link):
    rng = np.random.default_rng(4)
    sent = rng.choice(QAM16.points, (10_000, 1))
    received, law = link(rng, sent, 10**0.75)
    joint, by_bit = true_losses([QAM16], sent, law)
    run = mx.Recording(sent, received, QAM16)
    for metric, truth in [("mi", 4 - joint.mean()), ("gmi", 4 - by_bit.sum(axis=1).mean())]:
        assert truth - 0.3 < mx.achievable_rate(run, metric, workers=1).value < truth - 0.02


@pytest.mark.parametrize("level", [0.8, 100], ids=["clipped", "linear"])
def test_a_poor_search_stays_below_the_information_and_its_interval_reaches_the_full_sum(level):
    rng, streams = np.random.default_rng(5), [mx.Constellation("qpsk")] * 4
    H = gaussian(rng, 4, 4) / 2
    sent = rng.choice(all_inputs(streams)[0], 6000)
    received = 3 * clipped(sent @ H.T, level) + gaussian(rng, 6000, 4)
    law = gaussian_law(received, lambda points: 3 * clipped(points @ H.T, level))
    joint, by_bit = true_losses(streams, sent, law)
    run = mx.Recording(sent, received, "qpsk")
    for metric, truth in [("mi", 8 - joint.mean()), ("gmi", 8 - by_bit.sum(axis=1).mean())]:
        full = mx.achievable_rate(run, metric, method="exact", workers=1)
        with pytest.warns(mx.ConvergenceWarning, match="search may have understated"):
            poor = mx.achievable_rate(run, metric, method=mx.Sandwich(k=1), rng=1, workers=1)
        assert 0.5 * truth < poor.value < truth
        assert poor.lower < full.value < poor.upper


def test_the_conditional_run_shares_out_a_probability_of_one_at_any_received_vector():
    """The step on which the bound rests. This y is far from every output of the model."""
    channel, repeats = mx.Channel([[1, 0.8, 0.6j]], "qpsk"), 2000
    data = capture_of(mx.Recording(*record(channel, 3, 1000, 1), "qpsk")).data
    metric = FittedChannel(data.whole_fit, levels_of(data.constellations, True, "split"))
    numbers = np.tile(np.indices((4, 4, 4)).reshape(3, -1).T, (repeats, 1))
    fixed = replace(data, numbers=numbers, received=np.full((len(numbers), 1), 4 + 0.3j))
    losses = PrunedSearch(fixed, metric, False, k=2).trial(range(len(fixed)), 1.0, np.uint64([1]))
    totals = np.exp(-losses.achieved).reshape(repeats, -1).sum(axis=1)
    assert 0.01 < totals.std() < 0.5
    assert totals.mean() == pytest.approx(1, abs=4 * totals.std() / np.sqrt(repeats))


@pytest.mark.parametrize("metric", ["mi", "gmi"])
def test_a_search_that_prunes_nothing_is_the_full_sum(metric):
    channel = mx.Channel([[1, 0.5], [0.3j, 1]], ["qam16", "psk8"])
    run = mx.Recording(*record(channel, 10, 2000, 6), channel.constellations)
    full, search = (
        mx.achievable_rate(run, metric, method=method, rng=1, workers=1)
        for method in ("exact", mx.Sandwich(k=128))
    )
    assert (search.value, search.upper) == pytest.approx((full.value, full.upper), abs=1e-6)
    assert metric == "mi" or search.by_bit == pytest.approx(full.by_bit, abs=1e-6)


def test_twelve_coupled_modes():
    rng = np.random.default_rng(7)
    left, right = np.linalg.qr(gaussian(rng, 2, 12, 12))[0]
    channel = mx.Channel(left * np.geomspace(0.7, 1.4, 12) @ right, QAM16)
    run = mx.Recording(*record(channel, 11, 4000, rng), QAM16)
    result = mx.achievable_rate(run, confidence=0.999, rng=1, workers=1)
    truth = mx.mutual_information(channel, 11, tol=0.05, rng=1, workers=1).value
    assert result.method.startswith("Sandwich")
    assert result.converged
    assert result.lower < truth - result.raw["fitting_cost"] < result.upper < result.lower + 0.8
