"""EXIT curves against brute force, closed forms and known values."""

import naive
import naive_exit
import naive_grid
import numpy as np
import pytest

import mixent as mx
from mixent.metrics.binary import binary_entropy, llr_deviation
from mixent.sampling import loop

H = np.array([[1, 0.6j, 0.5], [0.3, -0.9, 0.7j], [0.4j, 0.6, 1.1]])
QAM = mx.Constellation("qam16")
SHAPED = mx.Constellation.maxwell_boltzmann("qam16", entropy=3.3)
NATURAL = mx.Constellation(QAM.points, labels=(np.arange(16)[:, None] * 7 >> np.arange(4)) & 1)
QUICK = {"tol": 0.01, "rng": 1}


def link_of(matrix, formats, snr_db):
    formats = [mx.Constellation(each) if isinstance(each, str) else each for each in formats]
    given = ([getattr(c, name) for c in formats] for name in ("points", "probabilities", "labels"))
    points, masses, labels = given
    return naive.Link(matrix, points, snr_db, masses, labels=labels)


def test_known_values_under_rayleigh_fading():
    channel = mx.FadingChannel(mx.catalogue.rayleigh(4, 4), "qam4")
    curve = mx.exit_curve(channel, 2, [0.01, 0.5, 0.99], rng=1)
    assert curve.converged.all()
    assert curve.value == pytest.approx([0.471, 0.537, 0.599], abs=0.004)


@pytest.mark.parametrize("deviation", [1e-3, 0.3, 2.0, 3.1, 7.0, 11.0])
def test_the_j_function_and_its_inverse(deviation):
    truth = naive_exit.j_function(deviation)
    assert binary_entropy(np.array(deviation)) == pytest.approx((1 - truth) * np.log(2), abs=2e-6)
    assert llr_deviation(truth) == pytest.approx(deviation, rel=1e-3)


CHANNELS = {
    "matrix": mx.Channel(H[:2, :2], "qam16"),
    "past brute force": mx.Channel(naive.rayleigh(8, 8, 1), "qam16"),
    "fading": mx.FadingChannel([H[:2, :2], H[1:, 1:]], "qpsk"),
    "isi": mx.ISIChannel([1, 0.7, -0.3], "qam16"),
    "shaped": mx.Channel(H[:2, :2], SHAPED),
}


@pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
def test_with_no_prior_it_is_the_gmi_per_label_bit(channel):
    ngmi = mx.ngmi(channel, 6, tol=0.004, rng=2)
    curve = mx.exit_curve(channel, 6, [0, 1e-6], **QUICK)  # only the first takes the GMI's paths
    assert naive.agrees(curve, ngmi.value, ngmi.stderr)


def test_labels_that_share_a_point_are_told_apart_only_by_priors():
    """The point is the parity of two bits. Alone it says nothing of either."""
    parity = mx.Constellation([1, -1, -1, 1], labels=[[0, 0], [0, 1], [1, 0], [1, 1]])
    channel = mx.Channel(1, parity)
    assert mx.ngmi(channel, 30).upper < 1e-3
    assert naive.agrees(mx.exit_curve(channel, 30, [0, 0.3, 1], **QUICK), np.array([0, 0.3, 1]))


def rate_given_all_others(link):
    """Each input has one rival for each bit, so the mean of J over their distances."""
    bits = link.bits.astype(int)
    first, second = np.nonzero(np.abs(bits[:, None] - bits).sum(axis=2) == 1)
    distances = np.sqrt(2) * np.linalg.norm(link.means[first] - link.means[second], axis=1)
    distinct, counts = np.unique(distances.round(10), return_counts=True)
    return np.average([naive_exit.j_function(each) for each in distinct], weights=counts)


@pytest.mark.parametrize("points", [QAM, NATURAL, mx.Constellation("psk8")], ids=str)
def test_with_a_full_prior_it_is_the_rate_of_a_bit_given_all_others(points):
    truth = rate_given_all_others(link_of(H[:2, :2], [points] * 2, 3))
    channel = mx.Channel(H[:2, :2], points)
    full = mx.exit_curve(channel, 3, 1)
    assert full.lower <= truth <= full.upper < full.lower + 1e-5
    assert naive.agrees(mx.exit_curve(channel, 3, 1 - 1e-9, **QUICK), truth)


@pytest.mark.parametrize("method", ["bcjr", "sandwich"])
def test_with_a_full_prior_a_filter_meets_its_matched_filter(method):
    taps = np.array([0.5, 0.7j, -0.5])
    truth = rate_given_all_others(link_of(taps[:, None], ["qpsk"], 2))
    curve = mx.exit_curve(mx.ISIChannel(taps, "qpsk"), 2, [1 - 1e-9, 1], method=method, **QUICK)
    assert naive.agrees(curve, truth)


@pytest.mark.parametrize(
    ("matrix", "formats", "snr_db", "prior", "k"),
    [
        (H[:2, :2], [QAM, QAM], 8, 0.5, None),
        (H[:2, :2], [SHAPED, NATURAL], 8, 0.7, None),
        (H[:2, :2], [SHAPED, "psk8"], 3, 1, None),
        (H[:1], ["bpsk", "qpsk", "psk8"], 12, 0.4, None),
        (H, ["qpsk", QAM, "qpsk"], 4, 0.6, 8),
        (np.ones((2, 3)) * 1e8, ["qpsk"] * 3, 0, 0.5, None),
        (np.diag([1e9, 1]), ["qpsk", NATURAL], 5, 0.5, 4),
    ],
)
def test_matrices_agree_with_brute_force(matrix, formats, snr_db, prior, k):
    truth = naive_exit.of_link(link_of(matrix, formats, snr_db), prior)
    channel = mx.Channel(matrix, formats)
    for method in ("auto", mx.Sandwich(k=k)):
        assert naive.agrees(mx.exit_curve(channel, snr_db, prior, method=method, **QUICK), *truth)


@pytest.mark.parametrize(
    ("channel", "method"),
    [
        (mx.Channel(H, ["psk8", SHAPED, "bpsk"]), "auto"),
        (mx.Channel(H, ["psk8", SHAPED, "bpsk"]), "exact"),
        (mx.Channel(H[:2], ["psk8", SHAPED, "psk8"]), "sandwich:k=2"),
        (mx.ISIChannel([1, 0.6j, 0.3], "psk8"), "sandwich:k=1"),
    ],
    ids=["list", "whole tree", "pruned", "windows"],
)
def test_every_control_has_the_mean_0(channel, method, monkeypatch):
    """The two axes of a PSK point depend on each other, given its LLRs."""
    tallies, summarise = [], loop._summarise
    monkeypatch.setattr(loop, "_summarise", lambda *all: tallies.append(all[2]) or summarise(*all))
    count = 2000 if isinstance(channel, mx.ISIChannel) else 8000
    mx.exit_curve(channel, 7, 0.7, method=method, samples=count, rng=1)
    means, squares = tallies[0].mean[0, 2:], np.diag(tallies[0].products[0])[2:]
    assert len(means) >= 10
    assert (np.abs(means) <= 4.5 * np.sqrt(squares) / count).all()


@pytest.mark.parametrize(("method", "samples"), [("auto", 3000), ("sandwich:k=64", 5000)])
def test_few_samples_meet_the_default_tol(method, samples):
    """With no controls, and rare events that upset every bit, it would take about 10,000."""
    channel = mx.Channel(naive.rayleigh(4, 4, 1), "qam16")
    found = mx.exit_curve(channel, 12, 0.5, method=method, samples=samples, rng=1)
    assert found.upper - found.lower < 0.006


@pytest.mark.parametrize("prior", [0.2, 0.8])
@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_bounds_hold_for_a_search_that_is_far_too_small(prior, k):
    """Here a search that saw a bit's own LLR would show it."""
    matrix = naive.rayleigh(2, 4, 3)
    truth, stderr = naive_exit.of_link(link_of(matrix, ["qpsk"] * 4, 12), prior)
    channel = mx.Channel(matrix, "qpsk")
    found = mx.exit_curve(channel, 12, prior, method=mx.Sandwich(k=k), samples=4000, rng=1)
    slack = 4 * np.hypot(stderr, found.stderr)
    assert found.raw["lower"] - slack < truth < found.raw["upper"] + slack


def test_the_level_without_priors_stands_for_all_levels():
    """Equal columns are confused in pairs, and two survivors serve the levels very unequally."""
    source = naive_grid.Source(np.array([-1.0, 1]), np.array([0.7, 0.3]), np.array([[0], [1]]))
    points = mx.Constellation(source.points, probabilities=[0.7, 0.3], labels=source.labels)
    truth = naive_exit.on_a_grid(np.ones((1, 3)), source, 8, 0.9)
    channel = mx.Channel(np.ones((1, 3)), points, noise="real")
    found = mx.exit_curve(channel, 8, 0.9, method="sandwich:k=2", samples=60_000, rng=1)
    assert found.lower - 0.002 < truth < found.upper
    assert found.upper - found.lower < 0.15


@pytest.mark.parametrize("method", ["bcjr", "sandwich"])
@pytest.mark.parametrize(
    ("taps", "points", "prior"),
    [([0.41, 0.82, 0.41], mx.Constellation("qpsk"), 0.6), ([1, 0.6j], SHAPED, 0.3)],
    ids=["real taps", "shaped"],
)
def test_filters_agree_with_brute_force(taps, points, prior, method):
    given = taps, points.points, points.labels, 5, prior, points.probabilities
    found = mx.exit_curve(mx.ISIChannel(taps, points), 5, prior, method=method, tol=0.015, rng=1)
    assert naive.agrees(found, *naive_exit.of_filter(*given, blocks=12))


def test_the_axes_are_the_stack_then_the_snrs_then_the_priors():
    stack, snr_db, priors = np.array([H[:2, :2], H[1:, 1:]]), [0, 3, 6], [0, 0.3, 0.6, 1]
    curve = mx.exit_curve(mx.Channel(stack, "qpsk"), snr_db, priors, tol=0.02, rng=1)
    assert curve.value.shape == (2, 3, 4)
    assert (np.diff(curve.value, axis=1) > 0).all()
    one = mx.exit_curve(mx.Channel(stack, "qpsk"), 3, 0.6, tol=0.02, rng=1)
    assert curve.value[:, 1, 2] == pytest.approx(one.value, rel=1e-9)
    row = {name: column[12 + 4 + 2] for name, column in curve.to_dict().items()}
    assert (row["index_0"], row["snr_db"], row["prior"]) == (1, 3, 0.6)
    assert row["value"] == curve.value[1, 1, 2]
    assert repr(curve).startswith("Extrinsic information (bits per label bit)")
    lines = curve.plot().lines
    assert len(lines) == 6
    assert lines[3].get_label() == "3 dB, matrix 1"
    assert np.array_equal(lines[3].get_xydata().T, [priors, curve.value[1, 1]])


@pytest.mark.parametrize(
    ("points", "prior", "words"),
    [
        ("qpsk", 1.2, "from 0 to 1"),
        ("qpsk", [], "empty"),
        ("qpsk", np.nan, "prior"),
        ([1, 2, 3], 0.5, "needs bit labels"),
    ],
)
def test_bad_input_is_refused(points, prior, words):
    with pytest.raises(mx.InputError, match=words):
        mx.exit_curve(mx.Channel(1, points), 0, prior)
