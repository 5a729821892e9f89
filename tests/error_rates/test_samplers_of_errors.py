"""The inner parts of the samplers of errors, against lists of all inputs and integrals."""

import itertools

import numpy as np
import pytest
from scipy.linalg import convolution_matrix
from small_problems import by_every_path

import mixent as mx
from mixent.evaluation.error_rates import checked_error_rate
from mixent.inputs.draws import fresh_keys
from mixent.methods.error_rates.confusions import MatrixSource
from mixent.methods.error_rates.enumeration import Enumeration
from mixent.methods.error_rates.filter_events import events_of
from mixent.methods.error_rates.pair_trellis import PairTrellis
from mixent.models.channel import batch_of, stack_of
from mixent.search.decisions import decisions_of

SHAPED = mx.Constellation.maxwell_boltzmann("qam16", 3.2)


def listed(points, shape, snr_db):
    """The gains and decisions of random matrices, and every input's symbols, output and prior."""
    H = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    channel = mx.Channel(H, points)
    batch = batch_of(channel, stack_of(channel), np.full(shape[0], snr_db))
    levels = batch.levels("labelled split")
    symbols = np.array(list(itertools.product(*map(range, levels.sizes))))
    gain, log_prior = levels.gain(batch.matrices), levels.tables.log_prior[levels.kind, symbols]
    outputs = levels.coordinates(symbols) @ gain.mT
    return gain, decisions_of(levels, True), symbols, outputs, log_prior.sum(axis=1)


@pytest.mark.parametrize("rtol", [100, 1, 1e-3])
@pytest.mark.parametrize(
    ("points", "shape", "snr_db"),
    [(SHAPED, (1, 2, 2), 12), ("psk8", (1, 2, 3), 15), ("qpsk", (3, 3, 3), 8)],
)
def test_pairs_have_the_right_weights_however_few_are_listed(points, shape, snr_db, rtol):
    gain, decisions, symbols, outputs, log_prior = listed(points, shape, snr_db)
    bits = decisions.values(symbols)
    squares = ((outputs[:, None] - outputs[:, :, None]) ** 2).sum(axis=3)
    masses = np.exp((log_prior[:, None] + log_prior) / 2 - squares / 8).mean(axis=0)
    union = (masses * (bits[:, None] != bits).mean(axis=2)).sum()
    pairs = MatrixSource(gain, decisions, rtol).pairs
    _, known, log_weight = pairs.draw(fresh_keys(20000, 0))
    wrong = (decisions.values(known[:, 0]) != decisions.values(known[:, 1])).mean(axis=1)
    samples = np.exp(log_weight) * wrong
    assert samples.max() <= pairs.bound * (1 + 1e-9)
    assert abs(samples.mean() - union) <= 4 * samples.std() / 20000**0.5 < 0.1 * union
    assert rtol >= 1 or pairs.bound < 3 * union


@pytest.mark.parametrize("tolerance", [0, 0.01])
@pytest.mark.parametrize(
    ("points", "shape", "snr_db"), [(SHAPED, (1, 3, 3), -8), ("qam32", (1, 1, 2), 0)]
)
def test_a_long_search_finds_what_a_list_does(points, shape, snr_db, tolerance):
    """The noise is so strong that many start again from the nearest point of the box."""
    gain, decisions, symbols, [outputs], log_prior = listed(points, shape, snr_db)
    rng = np.random.default_rng(1)
    sent, noise = rng.integers(len(symbols), size=40), 2 * rng.normal(size=(40, gain.shape[1]))
    scores = log_prior - (((outputs[sent] + noise)[:, None] - outputs) ** 2).sum(axis=2) / 2
    asked = np.zeros(40, int), fresh_keys(40, 0), symbols[sent, None].repeat(2, axis=1), noise
    found = Enumeration(gain, decisions).run(*asked, tolerance, 10**7)
    np.testing.assert_array_equal(found.best, symbols[scores.argmax(axis=1)])
    assert found.nodes.max() > 13 * gain.shape[2] ** 2
    if tolerance:
        ones = np.exp(scores - scores[np.arange(40), sent, None]) @ decisions.values(symbols)
        seen = decisions.masses(found.tables)[:, :, 1]
        assert np.all((seen <= ones * 1.000001) & (ones <= (seen + found.rest[:, None]) * 1.000001))


@pytest.mark.parametrize("receiver", ["lmmse", "zf"])
@pytest.mark.parametrize(("points", "snr_db"), [("qam16", 14), ("qam16", 32), (SHAPED, 25)])
def test_tilted_draws_agree_with_the_integral(points, snr_db, receiver):
    channel = mx.Channel([[1, 0.6j, 0.3], [0.4, 1, -0.7], [0.2j, 0.5, 0.9]], points)
    rate = checked_error_rate(channel, "ber", receiver)
    exact, *_, drawn = by_every_path(rate, snr_db, tol=1e-6, samples=20000).values()
    assert (exact.samples, drawn.samples) == (0, 20000)
    assert abs(drawn.value - exact.value) < 4 * drawn.stderr < 0.05 * exact.value


@pytest.mark.parametrize("points", ["psk8", "qam32", [0, 1, 1j, -2, 3 + 1j, 0.4 - 3j, 0.5 + 1e-7j]])
def test_no_error_in_a_plane_lacks_a_neighbour_that_wins(points):
    channel = mx.Channel(1, points)
    batch = batch_of(channel, stack_of(channel), np.zeros(1))
    decisions = checked_error_rate(channel, "ser", "zf").quantity.decisions(batch)
    [alphabet] = decisions.levels.alphabets
    pairs, real = events_of(alphabet, decisions).pairs, alphabet.points @ alphabet.basis.T
    outputs = np.random.default_rng(0).standard_t(2, size=(5000, 1, 2))
    distance = ((outputs - real) ** 2).sum(axis=2)
    wins = distance[:, pairs[:, 1]] < distance[:, pairs[:, 0]]
    is_beaten = wins @ (pairs[:, :1] == np.arange(len(real)))
    np.testing.assert_array_equal(is_beaten, distance > distance.min(axis=1, keepdims=True))
    assert len(pairs) < 6 * len(real)


@pytest.mark.parametrize(("points", "length"), [("bpsk", 7), ("qpsk", 5)])
def test_the_trellis_of_pairs_has_their_whole_mass(points, length):
    taps = np.array([2, 1 - 1.5j, 0.7j])
    H = convolution_matrix(taps, length, "valid")
    window, alone = (
        batch_of(c, stack_of(c), np.zeros(1))
        for c in (mx.Channel(H, points), mx.Channel(taps[:, None], points))
    )
    levels, one = (
        window.levels("labelled split"),
        decisions_of(alone.levels("labelled split"), True),
    )
    decisions = decisions_of(levels, True, length // 2)
    symbols = np.array(list(itertools.product(*map(range, levels.sizes))))
    [gain], bits = levels.gain(window.matrices), decisions.values(symbols)
    outputs, middle = levels.coordinates(symbols) @ gain.T, slice(length // 2 * len(one), None)
    bits = bits[:, middle][:, : len(one)]
    masses = np.exp(-((outputs[:, None] - outputs) ** 2).sum(axis=2) / 8) / len(symbols)
    masses *= (bits[:, None] != bits).mean(axis=2)
    pairs = PairTrellis(one.levels.gain(alone.matrices).reshape(3, 2, -1), one, length)
    assert pairs.bound == pytest.approx(masses.sum(), rel=1e-9)
    _, known, log_weight = pairs.draw(fresh_keys(20000, 0))
    sent, rival = (np.ravel_multi_index(known[:, side].T, levels.sizes) for side in (0, 1))
    samples = np.exp(log_weight) * (bits[sent] != bits[rival]).mean(axis=1)
    samples *= ((outputs[sent] - outputs[rival]) ** 2).sum(axis=1)
    truth = (masses * ((outputs[:, None] - outputs) ** 2).sum(axis=2)).sum()
    assert abs(samples.mean() - truth) < 4 * samples.std() / 20000**0.5 < 0.03 * truth
