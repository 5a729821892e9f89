"""Cells of outages that are drawn with weights, and of the SNR that an error rate needs."""

import numpy as np

import mixent as mx
from benchmarks.cells.cell import Cell, by_seed
from tests import naive_outage

_WORK = 2e9


def cells(seed):
    for name, case in naive_outage.cases().items():
        snrs, estimates = np.array(case.snrs, float), case.estimate
        runs = by_seed(estimates, snrs, rtol=0.2, max_nodes=_WORK)
        yield Cell(f"outage, fading model, {name}", snrs, case.truth, runs, accuracy=0)
    # The control needs a tolerance that takes many draws.
    case = naive_outage.cases()["low rate"]._replace(snrs=(-3.0,))
    runs = by_seed(case.estimate, -3, tol=0.015, max_nodes=_WORK)
    yield Cell("outage, fading model, common", np.array(case.snrs), case.truth, runs)
    yield _hidden_fade()
    yield _diversity()


def _hidden_fade():
    """A function whose second column is dead now and then. The rarer case is out of reach."""
    snrs, good = np.array([10.0, 40]), np.eye(2)

    def draw(rng):
        chance = rng.random()
        return good * [1, 0 if chance < 1e-6 else 0.1 if chance < 0.03 else 1]

    runs = by_seed(mx.outage_probability, mx.FadingChannel(draw, "bpsk"), snrs, 1.5, max_nodes=1e8)
    return Cell("outage, fading function, dead column", snrs, lambda: [0.03, 1e-6], runs, 0)


def _diversity():
    """BPSK on 2 receivers, of which one has twice the noise, so that no closed form is taken."""
    snrs = np.array([5.0, 30])
    gains = np.outer(10 ** (snrs / 10), [1, 0.5])
    rates = (1 - np.sqrt(gains / (1 + gains))) / 2 @ [2, -1]
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 1), "bpsk", noise_cov=[1, 2])
    runs = by_seed(mx.required_snr, channel, rates, "ber", tol=0.5)
    return Cell("required snr, fading model, ber", snrs, lambda: snrs, runs)
