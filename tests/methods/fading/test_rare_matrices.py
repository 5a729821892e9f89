"""The bounds on rare sets of matrices, against the worst such sets among many draws."""

import itertools

import numpy as np
import pytest

import mixent as mx
from mixent.methods.fading.matrices import GaussianMatrices
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.models.fading_channel import draw_matrices
from mixent.sampling.settings import Settings

ODDS, DRAWS = 128, 2560
SKEWED = mx.Constellation([0, 1, 3j, 2 + 1j], probabilities=[0.7, 0.1, 0.1, 0.1])
SPACE_SHIFT = mx.Constellation(np.eye(2, dtype=complex))
LINKS = {
    "tall": (mx.catalogue.rayleigh(6, 2), "qpsk", {}),
    "wide": (mx.catalogue.rayleigh(1, 2), "bpsk", {}),
    "sight": (mx.catalogue.rician(2, 2, 8), ["bpsk", SKEWED], {}),
    "correlated": (mx.catalogue.kronecker(3, 2, 0.9, -0.7), "bpsk", {}),
    "selective": (mx.catalogue.selective(2), "bpsk", {}),
    "coloured": (mx.catalogue.rayleigh(2, 1), "qpsk", {"noise_cov": [[1, 0.8], [0.8, 2]]}),
    "space shift": (mx.catalogue.rayleigh(3, 2), SPACE_SHIFT, {}),
    "one gain for two dimensions": (mx.catalogue.rayleigh(1, 1), SPACE_SHIFT, {}),
}


def matrices_of(name, snr, quantity=INFORMATION):
    model, points, options = LINKS[name]
    channel = mx.FadingChannel(model, points, **options)
    return GaussianMatrices(channel, np.array(snr, float), quantity, model)


@pytest.mark.parametrize(
    ("name", "quantity"), [*((name, INFORMATION) for name in LINKS), ("tall", BIT_RATE)]
)
def test_the_best_and_the_worst_matrices_lie_within_the_bounds(name, quantity):
    snr, (_, points, options) = [-12, 9], LINKS[name]
    matrices = matrices_of(name, snr, quantity)
    stack = draw_matrices(matrices.channel, np.arange(DRAWS, dtype=np.uint64))
    function = mx.gmi if quantity.needs_labels else mx.mutual_information
    each = function(mx.Channel(stack, points, **options), snr, tol=0.05, unit="nats", rng=0)
    rates = np.sort(each.value, axis=0)
    worst, mean, best = (
        r.mean(0) for r in (rates[: DRAWS // ODDS], rates, rates[-DRAWS // ODDS :])
    )
    least, most, shift = matrices.rare(Settings(0.01, samples=ODDS))
    assert (least <= worst).all()
    assert (best <= most + 1e-12).all()
    assert (np.maximum(best - mean, mean - worst) <= shift).all()
    assert (matrices.limits[0] <= mean).all()


@pytest.mark.parametrize("name", ["tall", "wide", "space shift"])
def test_the_floor_is_the_sum_over_all_pairs_of_inputs(name):
    """With independent entries, each pair's mean Bhattacharyya coefficient has a closed form."""
    snr = np.array([0, 10, 25])
    matrices = matrices_of(name, snr)
    each = (c.points.reshape(len(c), -1) for c in matrices.channel.constellations)
    inputs = np.array([np.hstack(symbols) for symbols in itertools.product(*each)])
    _, receivers, streams = LINKS[name][0].scatter_shape
    squares = (np.abs(inputs[:, None] - inputs) ** 2).sum(axis=2)
    pairs = (1 + np.multiply.outer(10 ** (snr / 10), squares) / (4 * streams)) ** -receivers
    loss = np.log(pairs.sum(axis=(1, 2)) / len(inputs))
    found = np.log(len(inputs)) - matrices.limits[0]
    assert (loss <= found + 1e-12).all()
    assert (found <= loss * 1.05**receivers + 1e-12).all()  # distances and gains are rounded down


def test_a_large_channel_gets_a_small_allowance():
    model = mx.catalogue.rayleigh(64, 16)
    channel = mx.FadingChannel(model, "qam16")
    matrices = GaussianMatrices(channel, np.array([0.0, 10, 20]), INFORMATION, model)
    assert (matrices.rare(Settings(0.05)).shift < [2.5, 8, 0.1]).all()  # of 44 nats
