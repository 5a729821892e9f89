"""The floor on a linear receiver's rate, against sums over disturbances that are made to hurt."""

import numpy as np
import pytest
from scipy.special import logsumexp

import mixent as mx
from mixent.metrics.terms import decisions
from mixent.models.channel import batch_of
from mixent.receivers.mismatch import ANY_TAILS, floor_of, tails_of

FORMATS = {
    "bpsk": "bpsk",
    "qam16": "qam16",
    "psk8": "psk8",
    "shaped": mx.Constellation.maxwell_boltzmann("qam64", 4.2),
    "lopsided": mx.Constellation(
        [0, 1, 1 + 0.3j, 4],
        probabilities=[0.6, 0.25, 0.13, 0.02],
        labels=[[0, 0], [1, 1], [0, 1], [1, 0]],
    ),
}


def levels_of(points, form):
    return batch_of(mx.Channel(np.eye(2) * 1j, points), np.eye(2)[None], np.zeros(1)).levels(form)


def rate_under(alphabet, snr, disturbances, chances):
    points = alphabet.points @ alphabet.basis.T / np.linalg.norm(alphabet.basis) * snr**0.5
    outputs, mass = points[:, None, None] + disturbances[:, None], alphabet.probabilities
    scores = np.log(mass) - ((outputs - points) ** 2).sum(axis=3) / 2
    losses = sum(
        logsumexp(scores, axis=2) - logsumexp(scores, 2, (value[:, None] == value)[:, None])
        for value in decisions(alphabet)
    )
    return alphabet.entropy - mass @ losses @ chances


@pytest.mark.parametrize("form", ["split", "labelled split"])
@pytest.mark.parametrize("name", FORMATS)
def test_one_interferer_with_no_noise_leaves_at_least_the_floor(name, form):
    channel = mx.Channel(1j, FORMATS[name])
    points, mass = channel.constellations[0].points.ravel(), channel.constellations[0].probabilities
    points = (points - mass @ points) / np.sqrt(mass @ np.abs(points - mass @ points) ** 2 / 2)
    levels, rng = levels_of(FORMATS[name], form), np.random.default_rng(1)
    alphabet = levels.alphabets[0]
    floor = floor_of(alphabet, tails_of(levels, 2))
    assert floor_of(alphabet, ANY_TAILS).least < floor.least
    for snr in np.geomspace(1e-4, 1e4, 25):
        turned = points * np.exp(0.25j * np.pi * rng.integers(8))
        found = rate_under(alphabet, snr, np.column_stack([turned.real, turned.imag]), mass)
        assert found >= max(floor.least, floor.at_rest - floor.slope * snr) - 1e-12


def test_the_floor_of_qam_is_close():
    for form, least in (("split", -1e-9), ("labelled split", -0.52)):
        levels = levels_of("qam16", form)
        floor = floor_of(levels.alphabets[0], tails_of(levels, 2))
        assert least <= floor.least <= floor.at_rest + 1e-12 <= 1e-9
        assert floor.at_rest > -1e-5
