"""A false short cut costs a warning and some time, and never the right value."""

import numpy as np
import pytest
from naive import Link, agrees, qam, rayleigh
from put_back import energy_of_ones

import mixent as mx
from mixent.methods.sandwich.paths import Search
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Sampler, Samples

F, C, R = mx.FadingChannel, mx.Constellation, mx.catalogue.rayleigh
SPACE_SHIFT = F(R(2, 4), C(np.eye(4) + 0j))
REPEATED = F(R(2, 2), C(qam(4)[:, None] * np.ones(2)))
H = rayleigh(3, 3, 0)


@pytest.mark.parametrize(
    ("channel", "snr_db", "truth"), [(SPACE_SHIFT, 5, 1.69), (REPEATED, -5, 0.645)]
)
def test_a_false_mean_energy(channel, snr_db, truth, monkeypatch):
    """The first breaks a limit, and the second only the mean of a control."""
    assert agrees(mx.mutual_information(channel, snr_db, rng=0), truth, 0.002)
    energy_of_ones(monkeypatch)
    with pytest.warns(mx.ContradictionWarning, match="computed again with no short cuts"):
        found = mx.mutual_information(channel, snr_db, rng=0)
    assert agrees(found, truth, 0.002)


def test_a_false_mean_energy_in_a_search_over_snr(monkeypatch):
    right = mx.required_snr(SPACE_SHIFT, 1.69, rng=0, tol=0.5)
    assert agrees(right, 5, 0.03)
    energy_of_ones(monkeypatch)
    with pytest.warns(mx.ContradictionWarning):
        assert agrees(mx.required_snr(SPACE_SHIFT, 1.69, rng=0, tol=0.5), 5, 0.03)


@pytest.mark.parametrize(
    ("scales", "what"),
    [((0.3, 0.6), "above a limit"), ((1.25, 1.5), "below a limit"), ((2, 0.5), "above an upper")],
)
@pytest.mark.parametrize("matrix", [H, np.eye(3), H[:2, :2]], ids=["search", "integral", "grid"])
def test_false_limits(scales, what, matrix, monkeypatch):
    truth, error = Link(matrix, qam(4), -2).average("mi")

    def limits(self, batch):
        return tuple(np.full(len(batch), truth * np.log(2) * scale) for scale in scales)

    for name in ("limits", "rough_limits"):
        monkeypatch.setattr(type(INFORMATION), name, limits)
    with pytest.warns(mx.ContradictionWarning, match=what):
        found = mx.mutual_information(mx.Channel(matrix, "qpsk"), -2, rng=0, tol=0.01)
    assert agrees(found, truth, error)


def test_bounds_that_cross_even_with_no_short_cuts_are_not_used(monkeypatch):
    class Crossed(Sampler):
        costs, rare_event_size = np.array([[1.0]]), np.ones(1)

        def __call__(self, draws):
            return Samples([np.full(len(draws.key), x) for x in (2.0, 1.0)], [], 1.0, 1.0)

    monkeypatch.setattr(Search, "prepare", lambda self, problem: Crossed())
    with pytest.warns((mx.ContradictionWarning, mx.ConvergenceWarning)) as caught:
        found = mx.mutual_information(mx.Channel(H, "qpsk"), 0, rng=0)
    assert {each.category for each in caught} == {mx.ContradictionWarning, mx.ConvergenceWarning}
    assert (found.lower, found.upper, found.converged) == (0, pytest.approx(6), False)


RARE = C([0, 1, 30], probabilities=[0.6, 0.3995, 0.0005], labels=[[0, 0], [0, 1], [1, 1]])


@pytest.mark.filterwarnings("ignore::mixent.ConvergenceWarning")
@pytest.mark.parametrize("samples", [2, 3, 8, 40])
@pytest.mark.parametrize("points", ["qpsk", RARE], ids=["even", "heavy tails"])
@pytest.mark.parametrize("quantity", [mx.mutual_information, mx.gmi, mx.mmse])
def test_right_code_stays_quiet(quantity, points, samples):
    """1,400 results each, from far below the noise to saturation. The warning is an error."""
    stack = mx.Channel([rayleigh(3, 3, seed) for seed in range(200)], points)
    found = quantity(
        stack, [-30, -10, 0, 10, 16, 22, 40], samples=samples, method="sandwich", rng=1
    )
    assert (found.samples == samples).all()
