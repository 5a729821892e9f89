"""Cells of an `ISIChannel`. Only two taps and two points have true values without sampling."""

from functools import cache, partial

import numpy as np
from scipy.signal import lfilter

import mixent as mx
from benchmarks.cells.cell import QUANTITIES, Cell, by_seed
from benchmarks.cells.inputs import BPSK, draw_inputs, make_input
from tests import naive_grid

SNRS = np.array([-15.0, 2, 11])
DICODE = np.array([1, -1]) / 2**0.5


def cells(seed):
    rng = np.random.default_rng([seed, 2])
    angle = rng.uniform(0.3, 1.2)
    taps = np.array([np.cos(angle), np.sin(angle)])
    yield from _channel("even, spectral null", DICODE, BPSK)
    yield from _channel("offset", taps, draw_inputs(rng)["offset"])
    yield from _channel("skewed, spectral null", DICODE, make_input([-1, 1], [9, 1], 0, [0.03] * 3))
    yield from _channel("sparse", taps, make_input([0, 1], [998, 2], -18, [0.006, 0.006, 0.2]))
    yield from _faint_echo("even, spectral null", DICODE, BPSK)
    yield from _faint_echo("skewed", taps, make_input([-1, 1], [9, 1], 0, [0.03] * 3))
    echo, skewed = np.array([1, 0.5]), make_input([-1, 1], [3, 1])
    yield _mean_field("even, two taps", echo, echo, BPSK)
    yield _mean_field("even, dense response", _spread(taps, rng), taps, BPSK)
    yield _mean_field("skewed, dense response", _spread(echo, rng), echo, skewed)


def _true_values(taps, given, snrs):
    each = cache(lambda: [naive_grid.two_taps(taps, given.source, x) for x in snrs])
    return lambda quantity: np.array([values[quantity] for values in each()])


def _faint_echo(name, taps, given):
    """A late echo that changes nothing puts the trellis out of reach, so Markov chains answer."""
    channel = mx.ISIChannel([*taps, *np.zeros(12), 1e-7], **given.options)
    snrs = np.array([-6.0, 1])
    values = _true_values(taps, given, snrs)
    for quantity in ("gmi", "mmse"):
        estimates = by_seed(QUANTITIES[quantity], channel, snrs, tol=given.tols[quantity])
        yield Cell(
            f"{quantity}, ISI, chains, {name}", snrs, partial(values, quantity), estimates, 1e-4
        )


def _channel(name, taps, given):
    channel, snrs = mx.ISIChannel(taps, **given.options), SNRS + given.shift_db
    values = _true_values(taps, given, snrs)
    for quantity, function in QUANTITIES.items():
        for method in ("auto", "sandwich") if taps is DICODE else ("auto",):
            yield Cell(
                f"{quantity}, ISI, {name}, {method}",
                snrs,
                partial(values, quantity),
                by_seed(function, channel, snrs, method=method, tol=given.tols[quantity]),
                accuracy=1e-4,
            )
    if given is BPSK:
        estimates = by_seed(
            lambda **options: mx.required_snr(channel, values("mi")[1], **options), tol=1
        )
        yield Cell(f"required snr, ISI, {name}, mi", snrs[1:2], lambda: snrs[1], estimates, 2e-3)


def _spread(taps, rng):
    """An all-pass filter spreads two taps over hundreds, and changes neither spectrum nor rate."""
    spread = np.pad(taps, (0, 400))
    for radius, angle in rng.uniform([0.8, 0], [0.9, np.pi], (30, 2)):
        poles = [1, -2 * radius * np.cos(angle), radius**2]
        spread = lfilter(poles[::-1], poles, spread)
    return spread


def _mean_field(name, response, taps, given):
    """`response` has the spectrum of `taps`. A block is slow, so there are few of them."""
    channel, snrs = mx.ISIChannel(response, **given.options), np.array([0.0, 5])
    return Cell(
        f"mi, ISI, {name}, meanfield",
        snrs,
        partial(_true_values(taps, given, snrs), "mi"),
        by_seed(mx.mutual_information, channel, snrs, method="meanfield", samples=8, tol=0.07),
        accuracy=1e-4,
    )
