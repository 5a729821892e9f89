"""On a channel with memory, asking for more never gives less, and all the work is counted."""

import numpy as np
import pytest

import mixent as mx

pytestmark = pytest.mark.filterwarnings("ignore::mixent.ConvergenceWarning")
CHANCE = 1.12  # the factor by which a width varies with the draws and with the choice of K


def random_taps(count, points):
    taps = np.random.default_rng(1).normal(size=(count, 2)) @ [1, 1j]
    return mx.ISIChannel(taps / np.linalg.norm(taps), points)


CASES = {
    "forward": (mx.mutual_information, random_taps(3, "qpsk"), 5),
    "backward": (mx.gmi, random_taps(3, "qpsk"), 5),
    "blocks": (mx.mutual_information, random_taps(20, "qam16"), 10),
    "windows": (mx.gmi, random_taps(10, "qpsk"), 3),
    "mean field": (mx.mutual_information, random_taps(300, "qpsk"), 5),
}


def widths(case, tols, budgets):
    quantity, channel, snr_db = CASES[case]
    each = np.broadcast(tols, budgets)
    results = (quantity(channel, snr_db, tol=t, max_nodes=b, rng=1, workers=1) for t, b in each)
    return np.array([r.upper - r.lower for r in results])


@pytest.mark.parametrize("case", CASES)
def test_a_smaller_tol_never_widens_the_interval(case):
    found = widths(case, [0.1, 0.01, 1e-7], 1.5e7)
    assert (found <= CHANCE * np.minimum.accumulate(found)).all()


@pytest.mark.parametrize("case", CASES)
def test_more_work_never_widens_the_interval(case):
    assert (np.diff(widths(case, 1e-3, [1e3, 1e6, 5e6, 2e7])) <= 0).all()


def test_tables_count_as_work():
    """Those of 512 points take more than this limit, and a few windows would take less."""
    channel = random_taps(2, "qam512")
    assert mx.gmi(channel, 20, max_nodes=1e7, rng=1).samples == 0


def test_a_factor_that_passes_the_limit_is_not_built():
    with pytest.warns(mx.ConvergenceWarning, match="Setting up"):
        mx.mutual_information(random_taps(300, "qpsk"), 5, method="sandwich", max_nodes=2e6, rng=1)
