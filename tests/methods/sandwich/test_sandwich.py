import numpy as np
import pytest
from naive import Link, agrees, qam, rayleigh
from scipy.special import softmax

import mixent as mx
from mixent.base.real_form import complex_vectors
from mixent.inputs.draws import draw_normals, draw_points, fresh_keys
from mixent.methods.sandwich.look_ahead import FittedLookAhead
from mixent.methods.sandwich.runs import run_both
from mixent.metrics.bit_rate import BIT_RATE
from mixent.models.channel import batch_of, stack_of
from mixent.sampling.sampler import Draws
from mixent.sampling.settings import Settings
from mixent.search.search_trees import search_trees

pytestmark = pytest.mark.filterwarnings("error::mixent.ConvergenceWarning")


def runs_at_one_output(H, name, snr, k, look_ahead, count=60_000):
    """Z / Z_true of both runs at one z, with each sent vector drawn from the true posterior."""
    channel = mx.Channel(H, name)
    points = channel.constellations[0].points
    link = Link(H, points, snr)
    z = link.draw(1, 3)[1]
    posterior = np.exp(link.log_likelihoods(z) + link.log_prior - link.logpdf(z))[0]
    sent = np.random.default_rng(0).choice(len(posterior), count, p=posterior)
    numbers = np.stack(np.unravel_index(sent, [len(points)] * H.shape[1]), axis=1)
    noise = 2**0.5 * (z - link.means[sent]).view(float)

    batch = channel.mixture(snr)._batch
    levels, keys, problem = batch.levels("split"), fresh_keys(count, 1), np.zeros(count, int)
    gain = levels.gain(batch.matrices)
    search = search_trees(gain, levels)
    if look_ahead == "fitted":
        runs = FittedLookAhead(gain, search).run(
            problem, keys, levels.symbols(numbers), noise, k, False
        )
    else:
        targets, leaf = search.from_draws(problem, numbers, noise)
        runs = run_both(search.trees, levels, targets, keys, k)
        runs = runs.relative_to(leaf.gaussian_density + leaf.log_prior)
    return np.exp(runs.free) * posterior[sent], np.exp(runs.conditional) * posterior[sent]


@pytest.mark.parametrize("look_ahead", ["shared", "fitted"])
@pytest.mark.parametrize(
    ("shape", "name", "snr", "k"),
    [
        ((3, 3), "qam16", 10, 2),
        ((2, 4), "psk8", 8, 3),
        ((4, 9), "qpsk", 12, 11),
        ((3, 4), "qpsk", 7, 1),
    ],
)
def test_both_runs_are_unbiased_under_hard_pruning(shape, name, snr, k, look_ahead):
    free, conditional = runs_at_one_output(rayleigh(*shape, 0), name, snr, k, look_ahead)
    for ratio in (free, 1 / conditional):
        assert ratio.std() > 0.1  # or nothing was pruned
        assert abs(ratio.mean() - 1) < 4 * ratio.std() / len(ratio) ** 0.5
    # Each run is biased the other way round, which is what makes this check one that can fail.
    assert conditional.mean() - 1 > 4 * conditional.std() / len(conditional) ** 0.5


@pytest.mark.parametrize(
    ("streams", "name", "snr"), [(20, "qam16", 45), (19, "psk8", 35), (9, "qpsk", 5)]
)
def test_deep_trees_give_the_exact_density_when_nothing_that_matters_is_pruned(streams, name, snr):
    mixture = mx.Channel(rayleigh(streams, streams, 1), name).mixture(snr)
    batch, keys = mixture._batch, fresh_keys(5, 0)
    levels = batch.levels("split")
    search = search_trees(levels.gain(batch.matrices), levels)
    noise = draw_normals(keys, batch.noise.rows)
    targets, sent = search.from_draws(
        np.zeros(5, int), draw_points(keys, batch.constellations), noise
    )
    runs = run_both(search.trees, levels, targets, keys, 2**17, share=1e-9)
    log_likelihood = -(noise**2).sum(axis=1) / 2 - batch.noise.log_normalizer
    truth = mixture.logpdf(complex_vectors(mixture._draw(keys)))
    np.testing.assert_allclose(runs.free - sent.gaussian_density + log_likelihood, truth, atol=1e-7)


def test_the_bounds_hold_the_truth_and_close_in_as_k_grows():
    H = rayleigh(3, 5, 2)
    truth, stderr = Link(H, qam(4), 8).average("mi", 50_000)
    gaps = []
    for k, width in {1: 0.9, 4: 0.3, 16: 0.15, 1024: 0.12}.items():
        r = mx.mutual_information(
            mx.Channel(H, "qpsk"), 8, method=mx.Sandwich(k), samples=5000, rng=0
        )
        assert agrees(r, truth, stderr, width=width)
        gaps.append(r.raw["upper"] - r.raw["lower"])
    assert gaps[0] > 0.3
    assert (np.diff(gaps) < 0).all()
    assert gaps[-1] == pytest.approx(0, abs=1e-12)


def test_the_fitted_look_ahead_narrows_the_gap_on_a_large_dense_channel():
    channel = mx.Channel(rayleigh(64, 64, 0), "qpsk")
    shared, fitted = (
        mx.mutual_information(channel, 6, method=mx.Sandwich(64, kind), samples=100, rng=0)
        for kind in ("shared", "fitted")
    )
    assert (
        fitted.raw["upper"] - fitted.raw["lower"] < (shared.raw["upper"] - shared.raw["lower"]) / 2
    )
    assert shared.lower < fitted.value < shared.upper


@pytest.mark.parametrize("arguments", [{"k": 0}, {"k": 1.5}, {"look_ahead": "best"}])
def test_bad_parameters_are_refused(arguments):
    with pytest.raises(mx.InputError, match=next(iter(arguments))):
        mx.Sandwich(**arguments)


@pytest.mark.parametrize("snr", [-5, 15, 32, 60])
@pytest.mark.parametrize(
    "levels",
    [
        mx.Constellation("pam8"),
        mx.Constellation("pam4", probabilities=[0.05, 0.6, 1e-60, 0.35]),
        mx.Constellation([-3, -1, 1.5, 3], labels=[[0, 0], [0, 1], [1, 1], [1, 0]]),
    ],
    ids=["even", "skewed", "uneven"],
)
def test_with_one_survivor_a_smoothed_marginal_is_the_law_given_the_other_levels(levels, snr):
    channel = mx.Channel(rayleigh(3, 3, 4).real, levels, noise="real")
    batch = batch_of(channel, stack_of(channel), np.array([float(snr)]))
    sampler, keys = mx.Sandwich(k=1).linear(batch, BIT_RATE, Settings(0.01)), fresh_keys(50, 0)
    tree, own = np.zeros(50, int), sampler.levels
    points, noise = sampler.draw(Draws(tree, keys, keys))
    targets, _ = sampler.search.from_draws(tree, points, noise)
    order = sampler.search.order[tree]
    runs = run_both(sampler.search.trees, own, targets, keys, 1, order, marginals="smoothed")

    columns, alphabet = own.gain(batch.matrices)[0].T, own.alphabets[0]
    moves = alphabet.points[:, 0] - own.coordinates(own.symbols(points))[:, :, None]
    misses = noise[:, None, None] - moves[..., None] * columns[:, None]
    law = softmax(np.log(alphabet.probabilities) - (misses**2).sum(axis=-1) / 2, axis=-1)
    np.testing.assert_allclose(runs.marginals[:, 0], law, atol=1e-9)
