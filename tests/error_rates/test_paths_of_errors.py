"""Each way to an error rate against the others and against counting, and what it promises."""

import pickle

import numpy as np
import pytest
from small_problems import by_every_path, small_problem

import mixent as mx
from mixent.evaluation.error_rates import checked_error_rate
from mixent.inputs.draws import fresh_keys
from mixent.methods.error_rates.confusions import ConfusionSampler
from mixent.methods.error_rates.filtered import WeightedErrors
from mixent.sampling import chunks
from mixent.sampling.sampler import Draws, Outcome
from tests.naive_errors import sequence_errors

RECEIVERS = ["joint", "ml", "lmmse", "zf", "sic"]
H = np.array([[1, 0.6j, 0.3], [0.4, 1, -0.7], [0.2j, 0.5, 0.9]])
SHAPED = mx.Constellation.maxwell_boltzmann("qam16", 3.2)


@pytest.mark.parametrize("seed", range(20))
def test_all_paths_agree(seed):
    rng, channel = np.random.default_rng(seed), small_problem(seed)[0].channel
    rate = checked_error_rate(channel, str(rng.choice(["ber", "ser"])), RECEIVERS[seed % 5])
    options = {"tol": 1e-6, "rtol": 0.15, "confidence": 0.9999, "max_nodes": 3e7}
    found = by_every_path(rate, rng.choice([0.0, 6.0]), **options)
    assert all(each.outcome[0] != Outcome.CONTRADICTION for each in found.values())
    ends = {name: (each.lower[0], each.upper[0]) for name, each in found.items()}
    lower, upper = np.transpose(list(ends.values()))
    assert lower.max() <= upper.min() * (1 + 1e-9) < 2 * lower.max(), ends


@pytest.mark.parametrize("receiver", ["ml", "lmmse"])
def test_weighted_fades_have_no_bias(receiver):
    """With one entry, any tie between the draws of the fade and of the noise would show."""
    rate = checked_error_rate(
        mx.FadingChannel(mx.catalogue.rayleigh(1, 1), "pam4"), "ser", receiver
    )
    exact, *_, weighted = by_every_path(rate, 0.0, tol=1e-6, samples=30000).values()
    assert exact.samples == 0
    assert abs(weighted.value - exact.value) < 3.5 * weighted.stderr < 0.025 * exact.value


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_a_filter_against_counting(receiver):
    taps, points = [0.8, 0.5, -0.2], np.array([-3, -1, 1, 3]) / 5**0.5
    counts = sequence_errors(taps, points, 13, receiver, blocks=60)
    channel = mx.ISIChannel(taps, "pam4", noise="real")
    found = mx.symbol_error_rate(channel, 13, receiver=receiver, rtol=0.05, rng=0)
    stderr = (counts.var() / len(counts) + found.stderr**2) ** 0.5
    assert abs(found.value - counts.mean()) < 4 * stderr < 0.2 * found.value


@pytest.mark.parametrize(
    ("channel", "snr_db", "receiver"),
    [
        (mx.Channel(H, SHAPED), 22, "joint"),
        (mx.Channel(H[:2], "psk8"), 30, "ml"),
        (mx.Channel(H, "psk8"), 20, "sic"),
        (mx.FadingChannel([H, H.T, H * [1, 1, 0.1]], "qpsk"), 30, "sic"),
        (mx.FadingChannel(mx.catalogue.rician(3, 2, 4), SHAPED), 35, "joint"),
        (mx.FadingChannel(mx.catalogue.kronecker(3, 2, 0.8, 0.9), SHAPED), 50, "lmmse"),
    ],
)
def test_no_weighted_sample_passes_its_bound(channel, snr_db, receiver, monkeypatch):
    """That bound is the allowance for what was not drawn. It is far below a plain sample's 1."""
    samplers, split = [], chunks.split_round

    def watched(sampler, *rest):
        samplers.append(sampler)
        return split(sampler, *rest)

    monkeypatch.setattr("mixent.sampling.loop.split_round", watched)
    mx.bit_error_rate(channel, snr_db, receiver=receiver, samples=50, rng=0)
    sampler, keys = pickle.loads(pickle.dumps(samplers[0])), fresh_keys(1500, 1)
    assert isinstance(sampler, ConfusionSampler | WeightedErrors)
    lower, upper = sampler(Draws(np.zeros(len(keys), int), keys, keys)).bounds
    assert np.all((lower >= 0) & (lower <= upper))
    assert 0 < upper.max() <= sampler.rare_event_size[0] * (1 + 1e-9) < 0.01


def test_a_rate_out_of_reach_gets_an_upper_bound_and_a_warning():
    channel = mx.FadingChannel(lambda rng: np.array([[2 + rng.random()]]), "bpsk")
    with pytest.warns(mx.ConvergenceWarning, match="too rare to have been drawn"):
        found = mx.bit_error_rate(channel, 10, max_nodes=2e6, rng=0)
    assert found.value < 1e-15 < 1e-4 < found.upper < 0.01
    with pytest.warns(mx.ConvergenceWarning, match="too small for floating point"):
        assert 0 < mx.bit_error_rate(mx.Channel(H, "qpsk"), 60, rng=0).upper < 1e-130


def test_a_floor_of_ties_is_inside_the_interval():
    """Two of three streams cancel half of the time, and are then both guessed."""
    channel = mx.Channel([[1, 1, 0], [0.5, 0.5, 1]], "bpsk", noise="real")
    found = mx.bit_error_rate(channel, 30, receiver="ml", rng=0)
    assert 0.15 < found.lower <= 1 / 6 <= found.upper < 0.18


def test_independent_blocks_are_one_faded_stream():
    blocks, one = (mx.FadingChannel(mx.catalogue.block_fading(n), SHAPED) for n in (3, 1))
    found = mx.bit_error_rate(blocks, 60)
    assert found.samples == 0
    np.testing.assert_allclose(found.by_stream, mx.bit_error_rate(one, 60).value, rtol=1e-6)


@pytest.mark.parametrize("receiver", ["joint", "sic"])
def test_a_seed_gives_one_answer_on_any_threads(receiver):
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")
    one, two = (mx.bit_error_rate(channel, 20, receiver=receiver, rng=3, workers=n) for n in (1, 2))
    assert (one.lower, one.upper) == (two.lower, two.upper)


def test_what_has_no_error_rate_is_refused():
    with pytest.raises(mx.InputError, match="needs bit labels"):
        mx.bit_error_rate(mx.Channel(1, [0, 1, 2]), 5)
    with pytest.raises(mx.InputError, match="what the best detector does"):
        mx.bit_error_rate(mx.Channel(H, "qpsk"), 5, receiver="separate")
    with pytest.raises(mx.InputError, match="Zero forcing cannot"):
        mx.symbol_error_rate(mx.Channel(H[:2], "qpsk"), 5, receiver="zf")


@pytest.mark.parametrize("receiver", ["joint", "ml", "lmmse", "zf", "sic"])
@pytest.mark.parametrize("function", [mx.bit_error_rate, mx.symbol_error_rate])
@pytest.mark.parametrize(
    ("kind", "source"),
    [
        (mx.Channel, [[1, 0.5], [0.2, 1]]),
        (mx.FadingChannel, mx.catalogue.rayleigh(2, 2)),
        (mx.ISIChannel, [1, 0.3]),
    ],
)
def test_a_single_point_is_never_in_error(kind, source, function, receiver):
    channel = kind(source, mx.Constellation([1.0], labels=[[0]]))
    found = function(channel, 3, receiver=receiver, rng=0)
    assert (found.upper, found.converged) == (0, True)


def test_a_curve_keeps_its_terms_where_only_the_limits_answer():
    channel = mx.ISIChannel([1, 0.02j, *[0] * 7, 0.01], "qpsk")
    with pytest.warns(mx.ConvergenceWarning, match="too common"):
        found = mx.bit_error_rate(channel, [15, -10], receiver="ml", max_nodes=1e6, rng=0)
    assert found.upper[1] == 1
    np.testing.assert_allclose(found.by_bit.mean(axis=1), found.value)


def test_a_rate_far_out_of_reach_ends_early_unless_a_limit_is_given(monkeypatch):
    monkeypatch.setattr("mixent.sampling.settings.DEFAULT_MAX_NODES", 2 * 10**6)
    monkeypatch.setattr("mixent.evaluation.route._FUTILE_WORK", 4e5)
    channel = mx.FadingChannel(lambda rng: np.array([[2 + rng.random()]]), "bpsk")
    with pytest.warns(mx.ConvergenceWarning, match="only part of it was spent"):
        early = mx.bit_error_rate(channel, 10, rng=0)
    with pytest.warns(mx.ConvergenceWarning):
        full = mx.bit_error_rate(channel, 10, max_nodes=2e6, rng=0)
    assert 4 * early.samples < full.samples
    assert early.lower < 1e-15 < full.upper < early.upper < 0.1
