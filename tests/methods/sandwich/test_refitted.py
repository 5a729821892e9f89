"""The sandwich with a refitted look-ahead, against the sum over all inputs."""

import itertools

import naive
import numpy as np
import pytest
from scipy.special import logsumexp

import mixent as mx
from mixent.inputs.draws import fresh_keys
from mixent.methods.sandwich.refitted_sampler import RefittedSampler
from mixent.methods.sandwich.refitted_search import RUNS
from mixent.models.channel import batch_of, stack_of
from mixent.sampling.sampler import Draws
from mixent.sampling.settings import Settings

SHAPED = mx.Constellation(naive.pam(4), probabilities=[0.1, 0.45, 0.3, 0.15])
TWINS = naive.rayleigh(4, 5, 3)[:, [0, 0, 1, 2, 3]] * [1, 1, 0, 30, 1]
CHANNELS = {
    "square": (mx.Channel(naive.rayleigh(5, 5, 0), "qpsk"), 5),
    "wide, with levels of two columns": (
        mx.Channel(naive.rayleigh(2, 5, 1), ["psk8", "bpsk", "qpsk", "psk8", "bpsk"]),
        10,
    ),
    "shaped": (mx.Channel(naive.rayleigh(5, 5, 2).real, SHAPED, noise="real"), 14),
    "singular": (mx.Channel(TWINS, "qpsk"), 8),
    "too loud to fit": (mx.Channel(TWINS, "qpsk"), 90),
}


def sampler_of(name, k):
    channel, snr_db = CHANNELS[name]
    batch = batch_of(channel, stack_of(channel), np.array([snr_db], float))
    return RefittedSampler(batch, Settings(0.1), k)


def draws(count):
    keys = fresh_keys(count, 0)
    return Draws(np.zeros(count, int), keys, keys)


def is_near(samples, mean):
    return abs(samples.mean() - mean) <= 4 * samples.std() / np.sqrt(len(samples)) + 1e-9


@pytest.mark.parametrize("name", CHANNELS)
def test_the_sparing_sum_has_mean_z_and_the_conditional_inverse_has_mean_one_over_z(name):
    """Each sample has its own z, so Z / Z_cond and Z_sparing / Z must both average 1."""
    sampler, rng = sampler_of(name, k=2), np.random.default_rng(0)
    search, levels = sampler.searches[0], sampler.levels
    channel = search.channel
    everything = np.array(list(itertools.product(*map(range, levels.sizes[channel.order])))).T
    centres = channel.gain @ channel.coordinates(everything)
    log_prior = levels.tables.log_prior[channel.kind[:, None], everything].sum(axis=0)
    ratios = []
    for key in fresh_keys(600, 0):
        sent = rng.choice(len(log_prior), p=np.exp(log_prior))
        z = centres[:, [sent]] + rng.normal(size=(len(centres), 1))
        score = log_prior - ((z - centres) ** 2).sum(axis=0) / 2
        leaves = search.run(channel.gain.T @ z, everything[:, sent], key, 2)
        found = np.ravel_multi_index(leaves.symbols, levels.sizes[channel.order])
        weight = np.exp(score[found] + leaves.boost - logsumexp(score))
        ratios.append([weight[leaves.run == run].sum() for run in RUNS])
    conditional, sparing = np.transpose(ratios)
    assert min(conditional.std(), sparing.std()) > 1e-3  # so pruning is at work
    assert is_near(1 / conditional, 1)
    assert is_near(sparing, 1)
    assert max((1 / conditional).std(), sparing.std()) < 2


@pytest.mark.parametrize("name", CHANNELS)
def test_the_controls_have_mean_zero(name):
    controls = sampler_of(name, k=2)(draws(400)).controls
    assert len(controls) >= 10
    assert [number for number, each in enumerate(controls) if not is_near(each, 0)] == []


@pytest.mark.parametrize("name", ["square", "wide, with levels of two columns", "shaped"])
def test_intervals_cover_the_exact_value_and_are_narrow(name):
    channel, snr_db = CHANNELS[name]
    truth = mx.mutual_information(channel, snr_db, method="exact", tol=0.01, rng=99).value
    method = mx.Sandwich(8, "refitted")
    runs = [
        mx.mutual_information(channel, snr_db, method=method, samples=60, rng=seed, workers=1)
        for seed in range(20)
    ]
    assert sum(run.lower <= truth <= run.upper for run in runs) >= 18
    assert np.mean([run.upper - run.lower for run in runs]) < 1.5
    assert is_near(np.array([run.value for run in runs]), truth)


def test_refitting_narrows_the_gap_on_a_large_dense_channel():
    channel = mx.Channel(naive.rayleigh(64, 64, 0), "qam16")
    gaps = {}
    for look_ahead in ("fitted", "refitted"):
        method = mx.Sandwich(16, look_ahead)
        raw = mx.mutual_information(channel, 14, method=method, samples=24, rng=0).raw
        gaps[look_ahead] = raw["upper"] - raw["lower"]
    assert gaps["refitted"] < min(gaps["fitted"] / 4, 2)


def test_digits_depend_on_neither_the_workers_nor_the_other_snrs():
    channel = mx.Channel(naive.rayleigh(12, 12, 0), "qam16")
    options = {"method": mx.Sandwich(4, "refitted"), "samples": 40, "rng": 5}
    alone = mx.mutual_information(channel, 12, workers=1, **options)
    beside = mx.mutual_information(channel, [3, 12], workers=2, **options)
    assert (alone.lower, alone.upper) == (beside.lower[1], beside.upper[1])


def test_it_serves_fading_and_any_snr():
    fading = mx.FadingChannel(mx.catalogue.rayleigh(3, 3), "qpsk")
    truth = mx.mutual_information(fading, 5, tol=0.02, rng=0)
    found = mx.mutual_information(fading, 5, method=mx.Sandwich(8, "refitted"), samples=300, rng=1)
    assert naive.agrees(found, truth.value, truth.stderr, width=1.0)

    for H, most in ((np.zeros((2, 3)), 0), (naive.rayleigh(2, 3, 0), 6)):
        channel, method = mx.Channel(H, "qpsk"), mx.Sandwich(64, "refitted")
        raw = mx.mutual_information(channel, [-300, 200], method=method, samples=8, rng=0).raw
        assert [*raw["lower"], *raw["upper"]] == pytest.approx([0, most] * 2, abs=1e-6)


def test_it_gives_only_the_information():
    with pytest.raises(mx.InputError, match="only the mutual information"):
        mx.gmi(CHANNELS["square"][0], 5, method=mx.Sandwich(look_ahead="refitted"))
    channel = mx.Channel(naive.rayleigh(16, 16, 0), "qpsk")
    with pytest.raises(mx.InputError, match="too much memory"):
        mx.mutual_information(channel, 5, method=mx.Sandwich(10**8, "refitted"))
