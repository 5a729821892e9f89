"""Cells of a `Channel`: one matrix or a stack, by each method."""

from functools import cache, partial
from unittest import mock

import numpy as np

import mixent as mx
from benchmarks.cells.cell import QUANTITIES, Cell, by_copy, by_seed
from benchmarks.cells.inputs import BPSK, draw_inputs, draw_matrices, make_input
from tests import naive, naive_grid

SNRS = np.array([-25.0, -4, 6, 13, 70])


def cells(seed):
    rng = np.random.default_rng([seed, 0])
    inputs = draw_inputs(rng)
    for name, given in inputs.items():
        for shape, H in draw_matrices(rng, name == "complex").items():
            if name != "sparse" or shape in ("wide", "null space"):  # it needs many samples
                yield from _matrix(f"{name}, {shape}", H, given)
        yield from _scalar(name, given)
    yield from _matrix("even, 2x5", rng.normal(size=(2, 5)) / 3**0.5, BPSK)
    yield from _stack(rng.normal(size=(4, 2, 2)), inputs["skewed"])
    pam8 = np.arange(-7, 8, 2)
    yield from _scalar("shaped", make_input(pam8, np.exp(-(pam8**2) / 5)))
    yield from _controls(rng)
    for streams in (7, 9):
        yield from _all_streams_flip(streams)
    # Two paths often lose a rare point, so that cell has the width of other such searches.
    for name, shape in (("even", "wide"), ("skewed", "null space"), ("complex", "wide")):
        H = draw_matrices(rng, name == "complex")[shape]
        yield _refitted(f"{name}, {shape}", H, inputs[name], (2 if name == "skewed" else 1) / 3)
    for name in ("even", "skewed", "offset", "complex"):
        yield from _copies(name, draw_matrices(rng, name == "complex")["wide"], inputs[name], rng)


def true_values(stack, given, snrs):
    """A function from a quantity's name to its (matrices, SNRs) values, the GMI not yet cut."""

    @cache
    def table():
        return [[naive_grid.linear(H, given.source, snr) for snr in snrs] for H in stack]

    return lambda quantity: np.array([[each[quantity] for each in row] for row in table()])


def _matrix(name, H, given):
    snrs = SNRS + given.shift_db
    values = true_values([H], given, snrs)
    for quantity, function in QUANTITIES.items():
        # A search that prunes loses a rare symbol, and then bounds the GMI and the MMSE by little.
        prunes = quantity == "mi" or "sparse" not in name
        for method in ("auto", "exact", "sandwich:k=2")[: 2 + prunes]:
            # With so small a k the gap may stay open, but must still cut the range by a third.
            width = ("k=" in method) * 2 / 3 * H.shape[1] * given.span(quantity)
            options = {"method": method, "tol": max(given.tols[quantity], width / 14)}
            options |= {"max_nodes": 5e5} if width and "sparse" not in name else {}
            yield Cell(
                f"{quantity}, matrix, {name}, {method}",
                snrs,
                lambda quantity=quantity: values(quantity)[0].clip(0),
                by_copy(function, H, given.channel, snrs, **options),
                width=width,
            )
    if name.endswith("wide") and "sparse" not in name:
        yield _required_snr("mi", name, H, given, snrs[1:3], values)
    if name.startswith(("even, square", "offset, square")):
        for metric in ("gmi", "mmse"):
            yield _required_snr(metric, name, H, given, snrs[1:3], values)


def _required_snr(metric, name, H, given, snrs, values):
    """Ask for the true rates at known SNRs."""

    def search(channel, **options):
        return mx.required_snr(channel, values(metric)[0, 1:3], metric, tol=1, **options)

    estimates = by_copy(search, H, given.channel)
    return Cell(f"required snr, matrix, {name}, {metric}", snrs, lambda: snrs, estimates, 1e-4)


def _scalar(name, given):
    snrs = np.arange(-40.0, 61, 4) + given.shift_db
    values = true_values([np.eye(1)], given, snrs)
    for quantity, function in QUANTITIES.items():
        yield Cell(
            f"{quantity}, scalar, {name}, quadrature",
            snrs,
            lambda quantity=quantity: values(quantity)[0].clip(0),
            by_seed(function, given.channel(1), snrs, method="quadrature"),
            is_random=False,
        )


def _stack(stack, given):
    """Matrices that differ in rank and scale, side by side."""
    stack[0], stack[1, :, 1], stack[2] = 0, stack[1, :, 0], 1e3 * stack[2]
    snrs = SNRS[1:4]
    values = true_values(stack, given, snrs)
    for quantity, function in QUANTITIES.items():
        yield Cell(
            f"{quantity}, stack, skewed, mixed ranks, auto",
            np.tile(snrs, len(stack)),
            lambda quantity=quantity: values(quantity).ravel().clip(0),
            by_copy(function, stack, given.channel, snrs, tol=given.tols[quantity]),
        )


def _controls(rng):
    """Fixed numbers of samples, so that the sampler runs even where the certain limits meet."""
    H, snrs = rng.normal(size=(1, 2, 2)) @ [1, 1j] / 2, np.array([-30.0, -8, 3, 10])
    qam16 = naive.qam(16)
    for name, given in {
        "8-PSK": make_input(np.exp(2j * np.pi * np.arange(8) / 8), np.ones(8)),
        "shaped QAM": make_input(qam16, np.exp(-2 * np.abs(qam16) ** 2)),
    }.items():
        values = true_values([H], given, snrs)
        for quantity, function in QUANTITIES.items():
            yield Cell(
                f"{quantity}, matrix, {name}, 400 samples, sandwich",
                snrs,
                lambda quantity=quantity, values=values: values(quantity)[0].clip(0),
                by_copy(function, H, given.channel, snrs, method="sandwich", samples=400),
                width=given.span(quantity) / 2,
            )


def _copies(name, H, given, rng, count=12):
    """Rotated copies of a small channel in strong noise, for Markov chains."""
    snrs = np.array([-12.0, -3]) + given.shift_db
    values, big = true_values([H], given, snrs), np.kron(np.eye(count), H)
    big = np.linalg.qr(rng.normal(size=(len(big), len(big))))[0] @ big
    for quantity in ("gmi", "mmse"):
        options = {"tol": count**0.5 * given.tols[quantity]}
        yield Cell(
            f"{quantity}, matrix, {name}, {count} copies, chains",
            snrs,
            lambda quantity=quantity: (count * values(quantity)[0]).clip(0),
            by_copy(partial(_by_chains, QUANTITIES[quantity]), big, given.channel, snrs, **options),
        )


def _by_chains(function, *arguments, **options):
    """`auto` would search the copies apart."""
    with mock.patch("mixent.methods.chains._EVEN", 1e9):
        return function(*arguments, **options)


def _refitted(name, H, given, share):
    """The search of large channels, with so few paths that it prunes even here."""
    snrs, method = SNRS[2:4] + given.shift_db, mx.Sandwich(2, "refitted")
    values = true_values([H], given, snrs)
    return Cell(
        f"mi, matrix, {name}, 200 samples, refitted",
        snrs,
        lambda: values("mi")[0],
        by_copy(mx.mutual_information, H, given.channel, snrs, method=method, samples=200),
        width=share * H.shape[1] * given.span("mi"),
    )


def _all_streams_flip(streams):
    """At high SNR only the two constant inputs are confused, and they differ in every stream."""
    H, chance, snrs = np.eye(streams) - 1 / streams, 2.0 ** (1 - streams), np.array([25.0])
    truths = {"mi": streams - chance, "gmi": streams * (1 - chance), "mmse": streams * chance}
    for quantity, function in QUANTITIES.items():
        yield Cell(
            f"{quantity}, matrix, even, {streams} streams flip, sandwich",
            snrs,
            lambda truth=truths[quantity]: truth,
            by_copy(function, H, BPSK.channel, snrs, method="sandwich", tol=streams * chance / 2),
        )
