import naive
import numpy as np
import pytest
from scipy.special import softmax

import mixent as mx
from mixent.models.channel import batch_of
from mixent.search.exact_marginals import ExactMarginals
from mixent.search.search_trees import search_trees

SKEWED = mx.Constellation("pam4", probabilities=[0.1, 0.2, 0.3, 0.4])
RARE = mx.Constellation([0, 1], probabilities=[0.98, 0.02], labels=[[0], [1]])
SLANTED = mx.Constellation([0, 1 + 1j, 2 + 1.5j, 3 + 3j], labels=[[0, 0], [0, 1], [1, 1], [1, 0]])
AWKWARD = {
    "unequal streams": (naive.rayleigh(3, 3, 1), ["qam16", "bpsk", "psk8"]),
    "means and a rare point": (naive.rayleigh(2, 4, 2), [SKEWED, RARE, SLANTED, "qam4"]),
    "singular": (np.ones((2, 3)), ["qam4", "qam4", "qam32"]),
    "a dead stream": (naive.rayleigh(3, 3, 3) * [1, 0, 1], ["qam16", SLANTED, "qam4"]),
}


def laws_of(channel, snr, count, miss, by_product):
    """Those of the kernel, and those of the sum over every input."""
    rng, batch = np.random.default_rng(0), batch_of(channel, channel.H[None], np.array([snr]))
    levels, streams = batch.levels("labelled split"), channel.constellations
    gain = levels.gain(batch.matrices)
    marginals = ExactMarginals(search_trees(gain, levels), miss)
    vars(marginals)["_by_product"] = np.array([by_product])
    points = np.stack([rng.choice(len(c), count, p=c.probabilities) for c in streams], axis=1)
    noise = rng.normal(size=(count, gain.shape[1]))
    found, _ = marginals(marginals.search.from_draws(np.zeros(count, int), points, noise)[0])
    inputs = np.indices(levels.sizes).reshape(len(levels), -1).T
    z = levels.coordinates(levels.symbols(points)) @ gain[0].T + noise
    distances = ((z[:, None] - levels.coordinates(inputs) @ gain[0].T) ** 2).sum(axis=2)
    law = softmax(levels.tables.log_prior[levels.kind, inputs].sum(axis=1) - distances / 2, axis=1)
    return found, np.einsum("ni,ils->nls", law, np.eye(found.shape[2])[inputs], optimize=True)


@pytest.mark.parametrize("by_product", [True, False])
@pytest.mark.parametrize("snr", [-10.0, 8.0, 22.0])
@pytest.mark.parametrize("name", AWKWARD)
def test_both_kernels_give_the_posterior(name, snr, by_product):
    found, truth = laws_of(mx.Channel(*AWKWARD[name]), snr, 37, 1e-14, by_product)
    np.testing.assert_allclose(found, truth, atol=1e-9)


def test_a_list_loses_no_more_of_the_posterior_than_it_may():
    found, truth = laws_of(mx.Channel(naive.rayleigh(4, 4, 4), "qam4"), 8.0, 1000, 0.05, False)
    assert 1e-9 < np.abs(found - truth).sum(axis=2).max(axis=1).mean() / 2 < 0.05


@pytest.mark.parametrize("name", AWKWARD)
def test_rates_and_errors_match_brute_force(name):
    channel = mx.Channel(*AWKWARD[name])
    points, masses, labels = (
        [getattr(c, field) for c in channel.constellations]
        for field in ("points", "probabilities", "labels")
    )
    link = naive.Link(channel.H, points, 10, masses, labels=labels)
    for quantity in (mx.gmi, mx.mmse):
        result = quantity(channel, 10, tol=0.02, rng=1)
        assert result.paths["Exact marginals"] == "answered"
        assert naive.agrees(result, *link.average(quantity.__name__, 3000))
