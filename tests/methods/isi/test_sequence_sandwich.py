import naive
import numpy as np
import pytest

import mixent as mx
from mixent.methods.isi.sandwich import LoneBlocks, ShortBlocks
from mixent.methods.sandwich.runs import run_both
from mixent.models.isi_channel import filters_at
from mixent.sampling.sampler import Draws
from mixent.sampling.settings import Settings
from mixent.search.banded_tree import banded_tree


@pytest.mark.parametrize("k", [3, 20])
def test_both_runs_are_unbiased_against_brute_force(k):
    taps, length, count, rng = np.array([0.9, -0.5, 0.7]), 5, 20_000, np.random.default_rng(0)
    [part] = filters_at(mx.ISIChannel(taps, "pam4", noise="real"), 0).filters
    search, points = banded_tree(part, length), part.alphabet.points[:, 0]
    symbols, noise = rng.integers(4, size=(count, length)), rng.normal(size=(count, length + 2))
    matrix = np.array([np.convolve(row, taps) for row in np.eye(length)]).T
    link = naive.Link(matrix, points, 0, real=True)
    z = points[symbols] @ matrix.T + noise
    sign = part.alphabet.basis[0, 0]
    log_z = np.concatenate([link.logpdf(rows) for rows in np.split(z, 20)])
    information = -(noise**2 + np.log(2 * np.pi)).sum(axis=1) / 2 - log_z

    targets, sent = search.from_draws(symbols, sign * noise[:, :, None])
    keys = rng.integers(2**64, size=count, dtype=np.uint64)
    runs = run_both(search.trees, search.levels, targets, keys, k, reach=search.reach)
    exact = sent.gaussian_density - information
    for ratio in (np.exp(runs.free - exact), np.exp(exact - runs.conditional)):
        assert ratio.mean() == pytest.approx(1, abs=4 * ratio.std() / np.sqrt(count))
        assert 1e-3 < ratio.std() < 1


@pytest.mark.parametrize("taps", [[0.6, 0.8, 1], [1, 0.5j, -0.6, 0.3j], [1, 2, 1]])
def test_hard_pruning_still_brackets_the_trellis(taps):
    channel = mx.ISIChannel(taps, "qpsk")
    exact = mx.mutual_information(channel, [-3, 3], method="bcjr", tol=2e-3, rng=1)
    pruned = mx.mutual_information(channel, [-3, 3], method=mx.Sandwich(k=2), samples=30, rng=2)
    slack = 4 * np.hypot(pruned.stderr, exact.stderr)
    assert (pruned.raw["lower"] - slack < exact.value).all()
    assert (exact.value < pruned.raw["upper"] + slack).all()
    assert (pruned.raw["upper"] - pruned.raw["lower"] > slack).any()


def test_short_blocks_pay_for_their_edge():
    channel = mx.ISIChannel(np.ones(9) / 3, "bpsk")
    exact = mx.mutual_information(channel, 6, method="bcjr", tol=1e-3, rng=1)
    short = mx.mutual_information(channel, 6, method=mx.Sandwich(k=64), tol=1, samples=3000, rng=2)
    assert short.lower < exact.value < short.raw["upper"] - 4 * short.stderr


def test_a_few_survivors_close_the_gap_on_a_short_filter():
    channel = mx.ISIChannel([1, 0.7], "qpsk")
    result = mx.mutual_information(channel, 3, method=mx.Sandwich(k=32), samples=24, rng=2)
    assert result.raw["upper"] - result.raw["lower"] < 0.005


def test_32_taps_are_bracketed_closely():
    taps = 0.85 ** np.arange(32)
    channel = mx.ISIChannel(taps / np.linalg.norm(taps), "qpsk")
    result = mx.mutual_information(channel, [-5, 0, 5, 10, 15], rng=1)
    assert result.method == "Sandwich()"
    assert (result.upper - result.lower).max() <= 0.02
    assert (np.diff(result.value) > 0).all()


@pytest.mark.parametrize("echo", [0.8, 0.8j])
def test_a_far_echo_has_the_rate_of_a_near_one(echo):
    taps = np.zeros(20, complex)
    taps[[0, 1, 19]] = 1, 1e-9, echo
    far = mx.mutual_information(mx.ISIChannel(taps, "qpsk"), -2, rng=1)
    near = mx.mutual_information(mx.ISIChannel([1, echo], "qpsk"), -2, tol=1e-3, rng=2)
    assert (far.method, near.method) == ("Sandwich()", "BCJR()")
    assert far.lower < near.upper
    assert near.lower < far.upper


@pytest.mark.parametrize("points", ["qam16", "psk8", "bpsk"])
def test_a_block_cut_off_at_its_last_symbol_against_its_matrix(points):
    [part] = filters_at(mx.ISIChannel([0.3, 1j, -0.7, 0.4 + 0.2j], points), 6).filters
    search, gains, rng = banded_tree(part, 5, 4), part.gains("split"), np.random.default_rng(0)
    matrix = sum(np.kron(np.eye(9, k=-lag), gain) for lag, gain in enumerate(gains))
    symbols, noise = rng.integers(2, size=(1, len(search.whole))), rng.normal(size=(1, 12, 2))
    x, kept = search.whole.coordinates(symbols)[0], search.levels.columns
    errors = np.linalg.inv(matrix.T @ matrix + np.eye(len(x)))
    miss = (errors @ matrix.T @ (matrix @ x + noise[0, :9].ravel()) - x)[:kept]
    distance = miss @ np.linalg.solve(errors[:kept, :kept], miss)
    assert search.from_draws(symbols, noise)[1].distance == pytest.approx([distance])


@pytest.mark.parametrize(
    ("taps", "points", "snr_db"),
    [
        ([0.3, 0.6j, 1], "qpsk", 2),
        ([1, 2, 1], "qam16", 6),
        ([1, 1j], "psk8", 5),
        ([1, 0.9j, -0.8], "bpsk", -3),
        ([1, 0, -1, 0.2], mx.Constellation("pam4", probabilities=[0.05, 0.1, 0.8, 0.05]), 4),
    ],
)
def test_very_short_blocks_bracket_the_rate_with_no_edge(taps, points, snr_db):
    channel = mx.ISIChannel(taps, points)
    exact = mx.mutual_information(channel, snr_db, method="bcjr", unit="nats", rng=1)
    sequence, keys = filters_at(channel, snr_db), np.arange(2000, dtype=np.uint64)
    sampler = ShortBlocks(sequence, Settings(0.01), 32, head=3)
    found = sampler(Draws(np.zeros(len(keys), int), keys, keys))
    controls = np.array(found.controls)
    assert (np.abs(controls.mean(axis=1)) < 4 * controls.std(axis=1) / len(keys) ** 0.5).all()
    design = np.column_stack([np.ones(len(keys)), *controls])
    fit, squares = np.linalg.lstsq(design, np.transpose(found.bounds))[:2]
    (lower, upper), slack = fit[0], 4 * np.hypot(squares.max() ** 0.5 / len(keys), exact.stderr)
    assert lower - slack < exact.value < upper + slack
    assert upper - lower < sequence.edge / sampler.length / 2 + slack


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("taps", "points", "snr_db"),
    [
        ([0.6, 0.8j, -0.7, 1], "qpsk", 2),
        ([1, 3, 3, 1], "pam4", 4),
        ([1, 1j, -1, 0.5], "qpsk", 5),
        ([1, 0.9, 0.8], mx.Constellation("pam4", probabilities=[0.01, 0.09, 0.89, 0.01]), 3),
    ],
)
def test_intervals_of_short_blocks_cover(taps, points, snr_db, monkeypatch):
    monkeypatch.delattr(LoneBlocks, "_search")  # so that no other blocks can answer
    channel = mx.ISIChannel(taps, points)
    truth = mx.mutual_information(channel, snr_db, method="bcjr", tol=8e-4, rng=0).value
    runs = [mx.mutual_information(channel, snr_db, method="sandwich", rng=s) for s in range(1, 41)]
    assert all(r.upper - r.lower <= 0.01 for r in runs)
    assert sum(r.lower <= truth <= r.upper for r in runs) >= 35
