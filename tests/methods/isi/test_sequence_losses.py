"""The GMI and MMSE of channels with memory."""

import numpy as np
import pytest
from naive import agrees
from naive_sequence import symbol_losses

import mixent as mx
from mixent.methods.isi import forward_backward
from mixent.methods.isi.forward_backward import ForwardBackward
from mixent.methods.method import Method
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.models.isi_channel import filters_at
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings

DICODE = mx.ISIChannel(np.array([1, -1]) / np.sqrt(2), "bpsk", noise="real")
SHAPED = mx.Constellation("pam4", probabilities=[0.1, 0.2, 0.3, 0.4])
NATURAL = mx.Constellation(
    (np.array([-3, -1, 1, 3])[:, None] + [-1j, 1j]).ravel(), labels=mx.Constellation("psk8").labels
)
CASES = [
    ([0.5, 1, -0.4], mx.Constellation("qpsk"), False),
    ([0.6, 0.7j], mx.Constellation("qpsk"), False),
    ([1, 0.8j, 0.3], mx.Constellation("bpsk"), False),
    ([1, 0.7], mx.Constellation("psk8"), False),
    ([1, 0.6], mx.Constellation("qam8"), False),
    ([0.4, 1], NATURAL, False),
    ([1, -0.7], SHAPED, True),
]


@pytest.mark.parametrize(("taps", "c", "real"), CASES)
def test_against_a_dense_forward_backward_pass(taps, c, real):
    channel = mx.ISIChannel(taps, c, noise="real" if real else "complex")
    truths = symbol_losses(taps, c.points, c.labels, 4, c.probabilities, real)
    k = 256 if c.name == "psk8" else 32  # its axes do not split, so a level has 8 choices
    for quantity, truth in zip((mx.gmi, mx.mmse), truths, strict=True):
        assert agrees(quantity(channel, 4, tol=0.02, rng=1), *truth)
        searched = quantity(channel, 4, method=mx.Sandwich(k), samples=250, rng=1)
        slack = 4 * np.hypot(searched.stderr * 1.5, truth[1])
        assert searched.raw["lower"] - slack < truth[0] < searched.raw["upper"] + slack
        assert searched.raw["upper"] - searched.raw["lower"] < 0.1


@pytest.mark.parametrize(("taps", "c", "real"), [CASES[k] for k in (2, 3, 5, 6)])
def test_chains_against_a_dense_forward_backward_pass(taps, c, real):
    """A late echo of no strength puts the trellis out of reach."""
    channel = mx.ISIChannel([*taps, *[0] * 11, 1e-7], c, noise="real" if real else "complex")
    truths = symbol_losses(taps, c.points, c.labels, -1, c.probabilities, real)
    for quantity, truth in zip((mx.gmi, mx.mmse), truths, strict=True):
        found = quantity(channel, -1, samples=1500, rng=1)
        assert found.paths["Markov chains on windows"] == "answered"
        slack = 4 * np.hypot(found.stderr, truth[1])
        assert found.raw["lower"] - slack < truth[0] < found.raw["upper"] + slack
        assert found.raw["upper"] - found.raw["lower"] + slack < 0.12


def test_chains_that_hardly_move_still_bracket_the_value(monkeypatch):
    monkeypatch.setattr("mixent.methods.isi.chains.WIDEST_STEP", np.inf)
    monkeypatch.setattr("mixent.methods.isi.chains.SWEEPS", np.array([8]))
    channel = mx.ISIChannel([1, -2, 1, *[0] * 11, 1e-7], "bpsk", noise="real")
    found = mx.mmse(channel, 3, samples=2000, rng=1)
    truth, error = symbol_losses([1, -2, 1], [-1, 1], [[0], [1]], 3, real=True)[1]
    assert found.raw["lower"] + 4 * error < truth < found.raw["upper"] - 4 * error


def test_one_tap_is_a_scalar_channel():
    for quantity in (mx.gmi, mx.mmse):
        scalar = quantity(mx.Channel(2j, "qam16"), [-3, 4])
        result = quantity(mx.ISIChannel([2j], "qam16"), [-3, 4], rng=1)
        assert result.value == pytest.approx(scalar.value, abs=1e-6)
    assert result.error_matrix == pytest.approx(scalar.error_matrix, abs=1e-6)


def test_short_blocks_bracket_a_filter_that_forgets_slowly():
    """With a margin of one symbol, the two treatments of the ends lie far apart."""
    channel = mx.ISIChannel([1, -2, 1], "bpsk", noise="real")
    sampler = ForwardBackward(filters_at(channel, 0), Settings(0.01), SQUARED_ERROR)
    sampler.margin = 1
    least, most = np.mean(sampler.block(0, np.arange(20_000, dtype=np.uint64), 0).bounds, axis=1)
    truth, error = symbol_losses([1, -2, 1], [-1, 1], [[0], [1]], 0, real=True)[1]
    assert least + 4 * error < truth < most - 4 * error


def test_the_gmi_is_cut_at_zero_once():
    """One axis has a negative bit-wise rate, which must count against the other's."""
    inner = np.array([0.49, 0.01, 0.01, 0.49])
    points = (np.array([-3, -1, 1, 3])[:, None] / 30 + [-1j, 1j]).ravel()
    labels = [[a, b, c] for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)) for c in (0, 1)]
    c = mx.Constellation(points, probabilities=np.repeat(inner, 2) / 2, labels=labels)
    result = mx.gmi(mx.ISIChannel([1, 0.3], c), [-10, 6], tol=0.02, rng=1)
    truth = symbol_losses([1, 0.3], c.points, c.labels, 6, c.probabilities)[0]
    assert result.raw["upper"][0] < -0.5
    assert result.upper[0] == 0
    assert result.value[1] == pytest.approx(truth[0], abs=0.02 + 4 * truth[1])


@pytest.mark.parametrize("method", ["bcjr", mx.Sandwich(k=16)])
def test_extreme_snrs(method):
    channel, snr = mx.ISIChannel([1, -3, 3, -1], "qpsk"), [-100, 200, 900]
    rate, error = (f(channel, snr, method=method, samples=30, rng=1) for f in (mx.gmi, mx.mmse))
    assert rate.value == pytest.approx([0, 2, 2], abs=1e-3)
    assert error.value == pytest.approx([1, 0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("snr_db", "path"), [(0, "Markov chains on windows"), (3, "Sandwich search on windows")]
)
def test_past_the_trellis_auto_takes_windows(snr_db, path):
    taps = np.zeros(16)
    taps[[0, 1, 15]] = 1, 0.5, 1e-6
    result = mx.mmse(mx.ISIChannel(taps, "bpsk"), snr_db, tol=0.03, rng=1)
    assert result.paths[path] == "answered"
    assert result.method == ("Sandwich()" if "Sandwich" in path else "auto")
    assert agrees(result, *symbol_losses([1, 0.5], [-1, 1], [[0], [1]], snr_db)[1])


def test_intervals_cover():
    snr = [-15, 0, 8, 13]
    truth = mx.gmi(DICODE, snr, samples=20_000, rng=0).value
    runs = [mx.gmi(DICODE, snr, tol=0.02, rng=seed, workers=1) for seed in range(1, 13)]
    assert all(r.converged.all() for r in runs)
    assert np.mean([(r.lower <= truth) & (truth <= r.upper) for r in runs]) >= 0.93


def test_required_snr_for_a_bit_wise_receiver():
    found = mx.required_snr(DICODE, 0.5, metric="gmi", tol=0.2, rng=1)
    assert found.converged
    assert found.lower > 0.823  # where the information itself reaches 0.5
    rate, error = symbol_losses(DICODE.taps, [-1, 1], [[0], [1]], found.value, real=True)[0]
    assert rate == pytest.approx(0.5, abs=0.02 + 4 * error)


def test_an_outside_method_gives_the_information_and_no_more():
    class Trivial(Method):
        def sequence(self, sequence, settings):
            ceiling = np.array([sequence.ceiling])
            return Averages.certain(0 * ceiling, ceiling, ceiling)

    assert 0.5 < mx.mutual_information(DICODE, 1, method=Trivial(), tol=1).upper < 0.6
    for method in (Trivial(), mx.BCJR(states=1), "meanfield"):
        with pytest.raises(mx.InputError, match="does not handle the GMI"):
            mx.gmi(DICODE, 0, method=method)


def test_a_trellis_too_large_to_keep_is_refused():
    with pytest.raises(mx.InputError, match="backward pass"):
        mx.mmse(mx.ISIChannel(np.ones(21), "bpsk"), 0, method="bcjr")


@pytest.mark.parametrize("taps", [[1, 1, -1], [0.4, 1j, 0.7], [2]])
def test_little_memory_and_shared_likelihoods_change_no_sample(taps, monkeypatch):
    sequence, keys = filters_at(mx.ISIChannel(taps, SHAPED), 2), np.arange(11, dtype=np.uint64)

    def bounds(keys):
        return ForwardBackward(sequence, Settings(0.01), SQUARED_ERROR).block(0, keys, 0).bounds

    usual = np.array(bounds(keys))
    assert np.array_equal(bounds(keys[9:]), usual[:, 9:])
    monkeypatch.setattr(forward_backward, "_RING_DOUBLES", 1300)
    monkeypatch.setattr(forward_backward, "_MOST_COMPARED", 0)
    assert bounds(keys) == pytest.approx(usual, abs=1e-11)
