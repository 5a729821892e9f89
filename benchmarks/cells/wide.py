"""Cells of formats that span more than 8 complex dimensions."""

import numpy as np

import mixent as mx
from benchmarks.cells.cell import QUANTITIES, Cell, by_copy
from benchmarks.cells.inputs import draw_inputs
from benchmarks.cells.linear import SNRS, true_values
from tests import formats

SYMBOL_SNRS = np.array([0.05, 2, 6, 14])


def cells(seed):
    rng = np.random.default_rng([seed, 7])
    for size in (12, 64):
        yield _orthogonal(size)
    yield from _spread(rng, draw_inputs(rng)["skewed"])


def _orthogonal(size):
    snrs, points = 10 * np.log10(SYMBOL_SNRS / size), formats.orthogonal(size)
    return Cell(
        f"mi, matrix, {size} orthogonal signals, auto",
        snrs,
        lambda: np.array([formats.orthogonal_information(size, x) for x in SYMBOL_SNRS]),
        by_copy(
            mx.mutual_information, np.eye(size), lambda H: mx.Channel(H, points), snrs, tol=0.15
        ),
    )


def _spread(rng, given):
    """Two streams, each spread over 20 chips, which H despreads and then mixes."""
    H, snrs = np.eye(2) + 0.5 * rng.normal(size=(2, 2)), SNRS[1:4]
    (points, mass, labels), chips = given.source, rng.choice([-1, 1], 20) / 20**0.5
    values = true_values([H], given, snrs)
    wide = mx.Constellation(
        np.outer(points, chips) + 0j, probabilities=mass, labels=labels, normalize=False
    )

    def form(stack):
        return mx.Channel(stack, wide, noise="real")

    for quantity, function in QUANTITIES.items():
        options = {"method": "sandwich", "tol": given.tols[quantity]}
        yield Cell(
            f"{quantity}, matrix, skewed, spread over 20 dimensions, sandwich",
            snrs,
            lambda quantity=quantity: values(quantity)[0].clip(0),
            by_copy(function, np.kron(H, chips), form, snrs, **options),
        )
