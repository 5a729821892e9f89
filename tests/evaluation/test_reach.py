"""Asking for more, or allowing more work, must not widen an interval; and set-up is work."""

import numpy as np
import pytest
from naive import rayleigh

import mixent as mx
from mixent.metrics.information import Information

pytestmark = pytest.mark.filterwarnings("ignore::mixent.ConvergenceWarning")
FADING = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")
CASES = {
    "grid": (mx.mutual_information, mx.Channel(rayleigh(2, 2, 0), "qam16"), 12, {}),
    "demapper": (mx.gmi, mx.Channel(rayleigh(4, 4, 0), "psk8"), 12, {"receiver": "lmmse"}),
    "search": (mx.mutual_information, mx.Channel(rayleigh(8, 8, 0), "qam64"), 12, {}),
    "marginals": (mx.gmi, mx.Channel(rayleigh(8, 8, 0), "qam16"), 22, {}),
    "drawn limits": (mx.mutual_information, FADING, -10, {}),
    "drawn matrices": (mx.gmi, FADING, 5, {}),
    "drawn integrals": (mx.mutual_information, FADING, 12, {"receiver": "lmmse"}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_smaller_tol_or_more_work_gives_no_wider_interval(name):
    """Widths are random, and an integral's accuracy moves in steps, which leaves half as room."""
    function, channel, snr, options = CASES[name]
    results = [
        [function(channel, snr, tol=tol, max_nodes=work, rng=0, **options) for work in (1e5, 1e6)]
        for tol in (0.03, 1e-3, 1e-6)
    ]
    lower, upper = np.transpose([[(r.lower, r.upper) for r in row] for row in results])
    for axis in (0, 1):
        assert (upper - lower <= 1.5 * np.minimum.accumulate(upper - lower, axis)).all()


def test_a_coarser_integral_is_not_called_converged():
    function, channel, snr, _ = CASES["grid"]
    with pytest.warns(mx.ConvergenceWarning, match="work limit"):
        coarse = function(channel, snr, tol=1e-9, max_nodes=1e6)
    assert not coarse.converged
    assert not coarse.samples
    assert coarse.lower <= function(channel, snr, tol=1e-4).value <= coarse.upper


def test_a_long_stack_is_not_gone_through_on_a_small_budget(monkeypatch):
    few = np.array([rayleigh(2, 2, seed) for seed in range(10)])
    truth = mx.mutual_information(mx.FadingChannel(few, "qpsk"), 5, rng=0).value
    seen, limits = [], Information.limits
    monkeypatch.setattr(Information, "limits", lambda q, b: seen.append(len(b)) or limits(q, b))
    channel = mx.FadingChannel(np.tile(few, (5000, 1, 1)), "qpsk")
    r = mx.mutual_information(channel, 5, max_nodes=1e6, confidence=0.999, rng=0)
    assert sum(seen) < 1000
    assert r.lower < truth < r.upper < r.lower + 0.5


def test_a_large_model_is_not_factored_on_a_small_budget():
    channel = mx.FadingChannel(mx.catalogue.rayleigh(400, 400), "qpsk")
    with pytest.warns(mx.ConvergenceWarning, match="Setting up a channel of this size"):
        assert not mx.mutual_information(channel, 5, max_nodes=1e6, rng=0).samples
