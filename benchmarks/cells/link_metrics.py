"""Cells of EXIT curves, the NGMI and the Gaussian rate."""

from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.special import entr

import mixent as mx
from benchmarks.cells.cell import Cell, by_copy, by_seed
from benchmarks.cells.inputs import BPSK, draw_inputs, make_input
from benchmarks.cells.isi import DICODE
from benchmarks.cells.linear import true_values
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.rates import checked_rate
from tests import naive_exit, naive_grid

SNRS = np.array([-15.0, 3, 10, 40])
PRIORS = 0.3, 0.9


def cells(seed):
    rng = np.random.default_rng([seed, 7])
    inputs, row = draw_inputs(rng), rng.normal(size=(1, 3))
    square = np.eye(2) + 0.5 * rng.normal(size=(2, 2, 2))
    for prior in PRIORS:
        yield from _exit_matrix("even, wide", row, BPSK, prior)
        yield from _exit_matrix("even, null space", np.eye(3) - 1 / 3, BPSK, prior)
        yield from _exit_matrix("offset, rank one", np.ones((1, 3)), inputs["offset"], prior)
        yield from _exit_matrix(
            "sparse", np.array([[1, 0.9]]), make_input([0, 1], [998, 2], -18), prior
        )
        yield _exit_large(np.array([[1, 0.9], [0.1, 0.5]]), prior, rng)
        yield _exit_rare_fade(square, prior)
    yield from _exit_filter()
    yield from _ngmi(square, inputs["skewed"])
    yield from _gaussian()


def _exit_truth(matrices, given, snrs, prior):
    return cache(
        lambda: np.array(
            [[naive_exit.on_a_grid(H, given.source, x, prior) for x in snrs] for H in matrices]
        )
    )


def _exit_matrix(name, H, given, prior):
    """With so few survivors the gap may stay open, but must still cut the range by a third."""
    snrs = SNRS + given.shift_db
    values = _exit_truth([H], given, snrs, prior)
    for method in ("auto", f"sandwich:k={H.shape[1] - 1}"):
        width = ("k=" in method) * 2 / 3
        options = {"method": method, "tol": 0.004 if name == "sparse" else 0.015} | (
            {"max_nodes": 2e6} if width else {}
        )
        estimates = by_copy(mx.exit_curve, H, given.channel, snrs, prior, **options)
        name_in_full = f"exit at {prior}, matrix, {name}, {method}"
        yield Cell(name_in_full, snrs, lambda: values()[0], estimates, width=width)


def _exit_large(H, prior, rng):
    """Eight copies, which a faint nudge joins into one tree that must be pruned."""
    large, snrs = np.kron(np.eye(8), H) + 1e-7 * rng.normal(size=(16, 16)), SNRS[1:3]
    values = _exit_truth([H], BPSK, snrs, prior)
    estimates = by_copy(mx.exit_curve, large, BPSK.channel, snrs, prior, tol=0.015)
    return Cell(f"exit at {prior}, matrix, even, 16x16", snrs, lambda: values()[0], estimates, 1e-5)


def _exit_rare_fade(pair, prior):
    matrices, counts, snrs = pair * [[[1]], [[0.01]]], [199, 1], SNRS[1::2]
    stack, values = np.repeat(matrices, counts, axis=0), _exit_truth(matrices, BPSK, snrs, prior)
    channel = BPSK.fading(lambda rng: stack[rng.integers(len(stack))])
    estimates = by_seed(mx.exit_curve, channel, snrs, prior, tol=0.05)
    name = f"exit at {prior}, fading function, even, rare fade"
    return Cell(name, snrs, lambda: np.average(values(), 0, counts), estimates)


def _exit_filter():
    """Just inside its ends, the curve has true values that no limit settles."""
    channel, snrs = mx.ISIChannel(DICODE, **BPSK.options), np.array([2.0, 9])
    truths = {
        1e-7: lambda: np.array([naive_grid.two_taps(DICODE, BPSK.source, x)["gmi"] for x in snrs]),
        1 - 1e-7: lambda: np.array([naive_exit.j_function(2 * 10 ** (x / 20)) for x in snrs]),
    }
    for prior, truth in truths.items():
        for method in ("auto", "sandwich"):
            estimates = by_seed(mx.exit_curve, channel, snrs, prior, method=method, tol=0.05)
            name = f"exit near {prior:.0f}, ISI, even, spectral null, {method}"
            yield Cell(name, snrs, truth, estimates, accuracy=1e-4)


def _ngmi(pair, given):
    values, (_, mass, labels) = true_values(pair, given, SNRS), given.source
    entropy, bits = 2 * entr(mass).sum() / np.log(2), 2 * labels.shape[1]
    for name, channel, weights in (
        ("matrix", given.channel(pair[0]), [1, 0]),
        ("fading stack", given.fading(pair), [1, 1]),
    ):
        yield Cell(
            f"ngmi, {name}, skewed, auto",
            SNRS,
            lambda w=weights: 1 - (entropy - np.average(values("gmi"), 0, w).clip(0)) / bits,
            by_seed(mx.ngmi, channel, SNRS, tol=0.03),
        )


def _gaussian():
    """The gain of a 1x1 Rayleigh matrix is exponential, as is one eigenvalue's of a row of ones."""

    def estimate(channel, snrs, **options):
        return estimate_over_snr(
            checked_rate(channel, "gaussian", among=["gaussian"]), snrs, options
        )

    def mean(rho, density):
        return quad(
            lambda t: np.log2(1 + rho * np.exp(t)) * density(np.exp(t)) * np.exp(t), -40, 5
        )[0]

    cases = {
        "function, Rayleigh scalar": (
            lambda rng: rng.exponential() ** 0.5 * np.eye(1),
            lambda x: np.exp(-x),
        ),
        # Telatar's density of the eigenvalues, for entries of variance 1 / 2.
        "model, rayleigh:2x2": (
            mx.catalogue.rayleigh(2, 2),
            lambda x: 2 * (1 + (1 - 2 * x) ** 2) * np.exp(-2 * x),
        ),
    }
    for name, (source, density) in cases.items():
        yield Cell(
            f"gaussian, fading {name}, auto",
            SNRS,
            lambda density=density: np.array([mean(10 ** (x / 10), density) for x in SNRS]),
            by_seed(estimate, mx.FadingChannel(source, "qpsk"), SNRS, tol=0.5),
        )
