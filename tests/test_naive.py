"""The references and the check that other tests rely on can themselves fail."""

from types import SimpleNamespace

import numpy as np
import pytest
from naive import Link, agrees, rayleigh
from naive_grid import Source, cross_entropy, linear, rayleigh_scaled, two_taps
from naive_sequence import information_rate, symbol_losses


def result(value, lower, upper, stderr=0.0, converged=True):
    return SimpleNamespace(
        value=value, lower=lower, upper=upper, stderr=stderr, converged=converged
    )


def test_a_narrow_result_within_four_standard_errors_agrees():
    assert agrees(result(6.83, 6.81, 6.85, 0.01), 6.8)
    assert agrees(result(6.7, 6.5, 6.9, converged=False), 6.8, width=0.5)


@pytest.mark.parametrize(
    ("estimate", "width"),
    [
        (result(6.8, 0, 12, converged=False), None),
        (result(6.8, 0, 12), 1),
        (result(0, 0, 12, converged=False), 12),
        (result(6.8, 6.9, 6.91, 0.01), None),
        (result(6.85, 6.83, 6.87, 0.01), None),
        (result(float("nan"), 6.79, 6.81), None),
    ],
)
def test_a_wide_interval_or_a_wrong_value_or_a_wrong_interval_does_not(estimate, width):
    assert not agrees(estimate, 6.8, width=width)


BPSK = Source(np.array([-1.0, 1]), np.array([0.5, 0.5]), np.array([[0], [1]]))


def test_the_grids_give_known_values():
    assert linear(np.eye(1), BPSK, 0)["mi"] == pytest.approx(0.4859441541, abs=1e-9)
    circular = BPSK._replace(points=BPSK.points + 0j)
    assert rayleigh_scaled(np.eye(1), circular, 5)["mi"] == pytest.approx(0.80118, abs=1e-5)
    scalar = {"mi": 0.4859441541, "gmi": 0.4859441541, "mmse": 0.4495995092}
    assert two_taps([1, 0], BPSK, 0) == pytest.approx(scalar, abs=5e-5)
    assert two_taps([1, 0], BPSK, 0)["mi"] == pytest.approx(scalar["mi"], abs=1e-6)
    pair = np.array([[0.5, 0.5], [-2, 2], [1, 1]])
    assert cross_entropy(pair, pair) * np.log(2) == pytest.approx(2.051658727, abs=1e-8)


def test_the_grids_agree_with_sampling():
    H, points, mass = rayleigh(1, 2, 0), np.array([0, 1j, 2]), np.array([0.6, 0.3, 0.1])
    labels = np.array([[0, 0], [0, 1], [1, 1]])
    for quantity, value in linear(H, Source(points, mass, labels), 8).items():
        mean, stderr = Link(H, points, 8, mass, labels=labels).average(quantity)
        assert abs(value - mean) < 4 * stderr
    skewed = BPSK._replace(probabilities=np.array([0.8, 0.2]))
    mean, stderr = information_rate([0.6, -0.8], skewed.points, 3, skewed.probabilities, real=True)
    exact = two_taps([0.6, -0.8], skewed, 3)
    assert abs(exact["mi"] - mean) < 4 * stderr
    sampled = symbol_losses([0.6, -0.8], skewed.points, skewed.labels, 3, [0.8, 0.2], True, 200)
    for quantity, (mean, stderr) in zip(("gmi", "mmse"), sampled, strict=True):
        assert abs(exact[quantity] - mean) < 4 * stderr
