import math

import naive
import numpy as np
import pytest
from paper_cases import CASES, best, drawn, pair, sphere, triangle

import mixent as mx
from mixent.methods.paper.tree_search import batch_at
from mixent.search.search_trees import plain_trees

INF = math.inf
FADING = mx.Channel(mx.catalogue.named_channel("fading:6", 0), "qpsk")
GRADED = mx.Channel(np.diag(np.sqrt([0.1, 1, 2, 5, 10.1])), "qpsk")


def approximation(channel, snr_db, method, samples=400):
    result = mx.mutual_information(channel, snr_db, method=method, samples=samples, rng=1)
    return result.raw["approximation"], result.stderr


def between(diagonal):
    """Thresholds in dB that take in 0, 1, ... of the streams."""
    decibels = 10 * np.log10(diagonal)
    return [-INF, *(decibels[1:] + decibels[:-1]) / 2, INF]


@pytest.mark.parametrize("search", [mx.DFS(1.6), mx.KBest(2)], ids=str)
@pytest.mark.parametrize(("low", "high"), [(2, 5), (0, 3), (9, 12), (3, 3), (10, 11)])
def test_the_combined_density(search, low, high):
    size, points = 12, naive.qam(4)
    channel = mx.Channel(2 * naive.rayleigh(size, size, 3), "qpsk")
    order = plain_trees(batch_at(channel, 0), True).order[0, ::-1]
    Q, R = triangle(channel.H[:, order])
    edges = between(np.sort(np.abs(R.diagonal()) ** 2))
    samples, d, z = drawn(channel, 0, mx.SDEA(edges[low], edges[high], search, rho_c_db=0), 10)
    A, B, C = slice(low), slice(low, high), slice(high, size)
    K = R[A, A] @ R[A, A].conj().T + np.eye(low)
    nodes = np.broadcast_to(samples.nodes, 10)
    for sent, v, own, visited in zip(
        d[:, order], z @ Q.conj(), samples.bounds[0], nodes, strict=True
    ):
        rest = v - R[:, C] @ sent[C]
        leaves, costs, count = np.zeros((1, 0)), 0, 0
        if high > low and isinstance(search, mx.DFS):
            leaves, costs, _, count = sphere(R[B, B], rest[B], points, 1.6)[0]
        elif high > low:
            leaves, costs, _, count = best(R[B, B], rest[B], points, 2)
        miss = rest[A] - leaves @ R[A, B].T
        costs = costs + np.einsum("li,ij,lj->l", miss.conj(), np.linalg.inv(K), miss).real
        density = np.exp(-costs - np.linalg.norm(rest[C]) ** 2).sum() / 4 ** (size - low)
        expected = -(np.linalg.norm(v - R @ sent) ** 2) - np.log(density / np.linalg.det(K).real)
        assert own == pytest.approx(expected, abs=1e-9)
        assert visited == count


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("search", [mx.DFS(), mx.KBest(3)], ids=str)
def test_properties_a_b_and_c(name, search):
    channel, snr = pair(name, 0)[0], [3, 200]
    known, error = approximation(channel, snr, mx.SDEA(-INF, -INF, search))
    np.testing.assert_array_less(abs(known - mx.source_entropy(channel)), 4 * error + 1e-9)
    gaussian, error = approximation(channel, snr, mx.SDEA(INF, INF, search))
    np.testing.assert_array_less(abs(gaussian - mx.gaussian_bound(channel, snr)), 4 * error + 1e-9)
    bound = mx.mutual_information(channel, 3, method=search, samples=400, rng=1).raw["upper"]
    assert approximation(channel, 3, mx.SDEA(-INF, INF, search))[0] == pytest.approx(bound)


def test_property_d_the_bc_curve_falls():
    edges = between(mx.SDEA().partition(FADING, 0).diagonal)
    curve = [approximation(FADING, 0, mx.SDEA(-INF, edge, mx.DFS(2), 0))[0] for edge in edges]
    assert curve[0] == pytest.approx(12)
    assert (np.diff(curve) < 0).all()


def test_property_e_the_ab_curve_can_pass_the_gaussian_bound_but_the_value_cannot():
    edge = between(mx.SDEA().partition(FADING, 0).diagonal)[3]
    method, bound = mx.SDEA(edge, INF, mx.DFS(1), -15), mx.gaussian_bound(FADING, -15)
    result = mx.mutual_information(FADING, -15, method=method, samples=400, rng=1)
    assert result.raw["approximation"] > bound + 4 * result.stderr
    assert result.lower < result.value == result.upper == pytest.approx(bound)


@pytest.mark.parametrize("name", ["square", "wide", "singular", "real", "shaped"])
def test_the_two_trivial_bounds_cross_at_rho_c(name):
    channel = pair(name, 0)[0]
    crossing = mx.SDEA().partition(channel, 7).rho_c_db
    assert mx.gaussian_bound(channel, crossing) == pytest.approx(mx.source_entropy(channel))


@pytest.mark.parametrize(
    ("method", "snr_db", "sizes"),
    [
        (mx.SDEA(-4, 4, rho_c_db=0), 0, [1, 2, 2]),
        (mx.SDEA(-4, 4, rho_c_db=0), 8, [0, 1, 4]),
        (mx.SDEA(-4, 4, rho_c_db=8), 0, [3, 2, 0]),
        (mx.SDEA(width=1, rho_c_db=0), 0, [3, 1, 1]),
        (mx.SDEA(width=7, rho_c_db=0), 0, [2, 2, 1]),
        (mx.SDEA(width=10.1, rho_c_db=0), 0, [0, 5, 0]),
    ],
)
def test_thresholds_scale_and_follow_from_a_width(method, snr_db, sizes):
    assert method.partition(GRADED, snr_db).sizes.tolist() == sizes


def test_the_crossing_rule_centres_on_the_crossing_of_the_curves():
    _, diagonal, snr = mx.SDEA().partition(FADING, 0)
    gaps = [
        approximation(FADING, snr, mx.SDEA(edge, INF), 4000)[0]
        - approximation(FADING, snr, mx.SDEA(-INF, edge), 4000)[0]
        for edge in between(diagonal)
    ]
    crossing = np.argmax(np.array(gaps) >= 0)
    sizes = mx.SDEA(width=1e-6, centre="crossing").partition(FADING, snr).sizes
    assert sizes.tolist() == [crossing - 1, 1, 6 - crossing]


def test_the_default_is_close_on_a_small_channel_and_cheap_on_a_large_one():
    snr, options = np.arange(-10, 25, 5), {"samples": 2000, "rng": 1}
    found, exact = (
        mx.mutual_information(FADING, snr, method=m, **options) for m in ("sdea", "exact")
    )
    assert np.abs(found.value - exact.value).max() < 0.05 * 6
    large = mx.Channel(naive.rayleigh(64, 64, 0), "qpsk")
    assert mx.SDEA().partition(large, 5).sizes[1] == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gamma_low_db": 4, "gamma_high_db": -4}, "Swap"),
        ({"gamma_low_db": 4}, "both"),
        ({"gamma_low_db": 0, "gamma_high_db": 1, "width": 1}, "not both"),
        ({"width": -1}, "linear"),
        ({"centre": "crossing"}, "Give width"),
        ({"rho_c_db": 0}, "scales thresholds"),
        ({"search": mx.SA()}, "DFS"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(mx.InputError, match=message):
        mx.SDEA(**arguments)
