import math

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paper_cases import CASES, best, drawn, pair, sphere, triangle

import mixent as mx
from mixent.methods.paper.tree_search import whole_forest
from mixent.sampling.settings import Settings

FULL = [mx.DFS(math.inf), mx.KBest(k=10**6)]
FIR = mx.Channel(mx.catalogue.fir(), "bpsk")
ALL = [mx.DFS(), mx.KBest(k=3), mx.SDEA(), mx.SDEA(search=mx.KBest(k=3)), mx.SA(), mx.HD1()]


def all_bounds(method, mixture, z):
    return method._all_density_bounds(mixture, mixture._rows(z)[0])


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    name=st.sampled_from(list(CASES)),
    snr_db=st.floats(-20, 60),
    alpha=st.floats(1, 4),
    k=st.integers(1, 40),
    reorder=st.booleans(),
    babai=st.sampled_from(["successive", "zero_forcing"]),
)
def test_each_sample_lies_between_its_bounds(name, snr_db, alpha, k, reorder, babai):
    channel, link = pair(name, snr_db)
    _, z = link.draw(10, k)
    mixture, truth = channel.mixture(snr_db), link.logpdf(z)
    for method in mx.DFS(alpha, reorder, babai), mx.KBest(k, reorder=reorder):
        lower, *uppers = all_bounds(method, mixture, z)
        chain = np.array([lower, truth, *uppers])
        assert np.isfinite(chain).all()
        assert (np.diff(chain, axis=0) > -1e-8).all()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("method", FULL, ids=str)
def test_both_searches_are_exact_at_their_limits(name, method):
    channel, link = pair(name, 6)
    _, z = link.draw(20, 0)
    for bound in channel.mixture(6).logpdf_bounds(z, method):
        np.testing.assert_allclose(bound, link.logpdf(z), rtol=1e-11)
    found, exact = (
        mx.mutual_information(channel, 6, method=m, samples=100, rng=1) for m in (method, "exact")
    )
    for raw in found.raw.values():
        assert raw == pytest.approx(exact.raw["upper"], abs=1e-9)


@pytest.mark.parametrize("name", ["square", "deep"])
@pytest.mark.parametrize("alpha", [1, 1.7])
@pytest.mark.parametrize("babai", ["successive", "zero_forcing"])
def test_dfs_finds_exactly_the_points_in_the_sphere(name, alpha, babai):
    (H, points, _), (channel, link) = CASES[name], pair(name, 0)
    method = mx.DFS(alpha, reorder=False, babai=babai)
    samples, _, z = drawn(channel, 0, method, 8)
    bounds = np.exp(all_bounds(method, channel.mixture(0), z)) * (np.pi * len(points)) ** len(H)
    Q, R = triangle(H)
    for y, own, visited in zip(z, bounds.T, samples.nodes, strict=True):
        (*_, pruned, nodes), radius = sphere(R, y @ Q.conj(), points, alpha, babai != "successive")
        distances = (np.abs(y - link.means) ** 2).sum(axis=1)
        inside = distances <= radius + 1e-10
        found = np.exp(-distances[inside]).sum()
        plain = (~inside).sum() * np.exp(-radius)
        np.testing.assert_allclose(own, [found, found + pruned, found + plain], rtol=1e-9)
        assert visited == nodes


@pytest.mark.parametrize(("size", "order", "k"), [(4, 4, 1), (5, 16, 9), (21, 4, 30)])
def test_k_best_is_the_sorted_search(size, order, k):
    H, points = naive.rayleigh(size, size, 0), naive.qam(order)
    mixture = mx.Channel(H, f"qam{order}").mixture(0)
    z, (Q, R) = mixture.sample(10, rng=1), triangle(H)
    bounds = np.exp(mixture.logpdf_bounds(z, mx.KBest(k, reorder=False))) * (np.pi * order) ** size
    for y, own in zip(z, bounds.T, strict=True):
        _, costs, pruned, _ = best(R, y @ Q.conj(), points, k)
        np.testing.assert_allclose(own, np.exp(-costs).sum() + np.array([0, pruned]), rtol=1e-9)


@pytest.mark.parametrize("k", [1, 3, 9, 50])
def test_ties_leave_exactly_k_survivors(k):
    mixture, z = pair("silent", 0)[0].mixture(0), [0, 0]
    lower, upper = mixture.logpdf_bounds(z, mx.KBest(k))
    assert (lower - mixture.logpdf(z)) == pytest.approx(math.log(4 * k / 256))
    assert upper == pytest.approx(mixture.logpdf(z))


def test_node_counts_of_the_paper():
    for method, nodes in [(FULL[0], 4094), (FULL[1], 4094), (mx.KBest(k=50), 626)]:
        assert mx.mutual_information(FIR, 0, method=method, samples=10).nodes == nodes


@pytest.mark.parametrize("budget", [22, 41, 42, 625, 626, 635, 636, 4093])
def test_a_budget_takes_the_largest_k_that_fits(budget):
    k = mx.KBest(budget=budget).survivors(FIR)
    assert mx.KBest(k).nodes(FIR) <= budget < mx.KBest(k + 1).nodes(FIR)


@pytest.mark.parametrize("max_nodes", [100, 3000, 40_000])
def test_a_stopped_search_still_bounds_each_sample(max_nodes):
    mixture = FIR.mixture(-3)
    z, search = mixture.sample(50, rng=1), mixture._density.plain_trees(True)
    targets, offset = mixture._density.targets(search, mixture._rows(z)[0])
    limit = Settings(tol=1, samples=100, max_nodes=max_nodes)
    for alpha in 2, math.inf:
        found = mx.DFS(alpha).searcher(whole_forest(search), limit)(targets)
        lower, enhanced, plain = found.bounds + offset
        assert found.nodes.max() <= max_nodes // 100 + 1
        chain = np.array([lower, mixture.logpdf(z), enhanced, plain])
        assert np.isfinite(chain).all()
        assert (np.diff(chain, axis=0) > -1e-12).all()


def test_a_hopeless_search_ends_with_a_valid_interval():
    channel = mx.Channel(naive.rayleigh(30, 30, 0), "qpsk")
    with pytest.warns(mx.ConvergenceWarning):
        result = mx.mutual_information(channel, 0, method=mx.DFS(), max_nodes=1e6, rng=1)
    assert np.isfinite(list(result.raw.values())).all()
    assert result.lower <= mx.mutual_information(channel, 0, rng=1).value <= result.upper


@pytest.mark.parametrize("method", ALL, ids=str)
def test_extreme_snrs_and_stacks(method):
    stack = np.array([naive.rayleigh(3, 3, seed) for seed in range(2)])
    options = {"method": method, "samples": 50, "rng": 3}
    result = mx.mutual_information(mx.Channel(stack, "qam16"), [-200, 8, 200], **options)
    np.testing.assert_allclose(result.value[:, [0, 2]], [[0, 12]] * 2, atol=1e-9)
    alone = mx.mutual_information(mx.Channel(stack[0], "qam16"), 8, **options)
    assert alone.value == pytest.approx(result.value[0, 1], rel=1e-12)
    for name in CASES:
        result = mx.mutual_information(pair(name, 0)[0], [-1000, 0, 1000], **options)
        assert np.isfinite([result.value, result.stderr, *result.raw.values()]).all()


@pytest.mark.parametrize("method", [*FULL, mx.SDEA(-math.inf, math.inf, FULL[1])], ids=str)
def test_fading_and_formats_of_two_dimensions(method):
    points = naive.rayleigh(6, 2, 1) + 0.3
    channels = [
        mx.FadingChannel(mx.catalogue.selective(3), "qpsk"),
        mx.Channel(naive.rayleigh(3, 3, 2), [mx.Constellation(points), "psk8"]),
    ]
    for channel in channels:
        found, exact = (
            mx.mutual_information(channel, 4, method=m, samples=200, rng=1).value
            for m in (method, "exact")
        )
        assert found == pytest.approx(exact, abs=1e-8)


def test_nested_sampling_has_the_right_standard_error():
    # Copies of one matrix have their own draws. The rare points' information stands far out, so
    # samples that share an input are strongly correlated.
    points = mx.Constellation([0, 0.1, 1, 8], probabilities=[0.3, 0.3, 0.2, 0.2])
    channel = mx.Channel(np.ones((600, 1, 1)), points, noise="real")
    options = {"method": mx.KBest(), "samples": 1600, "rng": 1}
    nested = mx.mutual_information(channel, 15, noises_per_input=40, **options)
    flat = mx.mutual_information(channel, 15, **options)
    spread = nested.raw["upper"].std(ddof=1)
    assert spread > 2 * flat.raw["upper"].std()
    assert np.sqrt(np.mean(nested.stderr**2)) == pytest.approx(spread, rel=4 / math.sqrt(2 * 600))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mx.DFS(0.9), "alpha must be at least 1"),
        (lambda: mx.DFS(math.nan), "alpha"),
        (lambda: mx.DFS(reorder="no"), "True or False"),
        (lambda: mx.KBest(0), "k must be"),
        (lambda: mx.KBest(5, 100), "not both"),
        (lambda: mx.KBest(budget=21).nodes(FIR), "at least 22"),
        (lambda: mx.gmi(FIR, 0, method="dfs"), "does not handle"),
        (lambda: FIR.mixture(0).logpdf_bounds(np.zeros(11), "sa"), "does not handle"),
        (
            lambda: mx.mutual_information(mx.Channel(np.eye(40), "qpsk"), 0, method=mx.KBest(1e30)),
            "too much memory",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mx.InputError, match=message):
        call()
