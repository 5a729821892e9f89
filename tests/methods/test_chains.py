"""Markov chains on matrices, against brute force on rotated copies of a small channel."""

import naive_grid
import numpy as np
import pytest
from naive import agrees

import mixent as mx
from mixent.search.alphabets import alphabets_of
from mixent.search.chains import joining_step

SMALL, COPIES = np.array([[1, 0.8, -0.3], [0.2, -0.7, 1]]), 10
POINTS, MASS = np.array([-1.0, 0.2, 2]), np.array([0.6, 0.3, 0.1])
LABELS = np.array([[0, 0], [0, 1], [1, 1]])


def copies():
    H = np.kron(np.eye(COPIES), SMALL)
    H = np.linalg.qr(np.random.default_rng(0).normal(size=(len(H), len(H))))[0] @ H
    points = mx.Constellation(POINTS, probabilities=MASS, labels=LABELS, normalize=False)
    return mx.Channel(H, points, noise="real")


def truth(name, snr_db):
    return COPIES * naive_grid.linear(SMALL, naive_grid.Source(POINTS, MASS, LABELS), snr_db)[name]


@pytest.mark.parametrize("name", ["gmi", "mmse"])
def test_chains_hold_the_value_in_strong_noise(name, monkeypatch):
    monkeypatch.setattr("mixent.methods.chains._EVEN", 1e9)
    found = getattr(mx, name)(copies(), 0, tol=0.1, rng=1)
    assert found.paths["Markov chains"] == "answered"
    assert agrees(found, truth(name, 0))


def test_chains_that_hardly_move_still_bracket_the_value(monkeypatch):
    monkeypatch.setattr("mixent.methods.chains.WIDEST_STEP", np.inf)
    monkeypatch.setattr("mixent.methods.chains._EVEN", 1e9)
    monkeypatch.setattr("mixent.methods.chains.SWEEPS", np.array([8]))
    found = mx.mmse(copies(), 15, samples=500, rng=1)
    assert found.paths["Markov chains"] == "answered"
    assert found.raw["lower"] + 4 * found.stderr < truth("mmse", 15) < found.raw["upper"]


def test_chains_are_for_dense_channels_and_a_search_for_blocks():
    """Two 8-PSK streams into one receiver have two far solutions, between which no chain moves."""
    dense = mx.Channel(mx.catalogue.rayleigh(16, 16)(np.random.default_rng(0)), "psk8")
    blocks = mx.Channel(np.kron(np.eye(16), [[1, 0.9j]]), "psk8")
    assert mx.gmi(dense, 3, samples=8, rng=1).paths["Markov chains"] == "answered"
    assert mx.gmi(blocks, 6, samples=8, rng=1).paths["Sandwich search"] == "answered"


def test_weak_noise_goes_to_a_search():
    assert "too weak" in mx.mmse(copies(), 15, samples=8, rng=1).paths["Markov chains"]


def test_the_joining_step_is_the_gap_between_two_clusters():
    points = mx.Constellation([0, 0.1, 0.3j, 2, 2.1 + 0.1j], normalize=False)
    (alphabet,) = alphabets_of(points, True, "whole")
    assert joining_step(alphabet) == pytest.approx(1.9)
