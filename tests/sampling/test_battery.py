"""A few cells of the battery, with fewer runs. `python -m benchmarks.battery` runs them all."""

import dataclasses

import pytest

from benchmarks.cells import all_cells

RUNS = 100
CELLS = {cell.name: cell for cell in all_cells()}
QUICK = [
    "mi, matrix, skewed, null space, auto",
    "mi, matrix, sparse, wide, auto",
    "mi, matrix, sparse, null space, exact",
    "mi, matrix, 8-PSK, 400 samples, sandwich",
    "mi, matrix, complex, wide, sandwich:k=2",
    "gmi, matrix, sparse, wide, auto",
    "gmi, matrix, offset, rank one, auto",
    "gmi, matrix, even, wide, sandwich:k=2",
    "mmse, matrix, even, rank one, exact",
    "mmse, matrix, even, 7 streams flip, sandwich",
    "mmse, stack, skewed, mixed ranks, auto",
    "mi, matrix, 12 orthogonal signals, auto",
    "required snr, matrix, even, wide, mi",
    *(name for name in CELLS if name.endswith("quadrature")),
    "mmse, fading stack, sparse, auto",
    "mi, fading function, even, Rayleigh scalar, auto",
    "outage, fading function, Rayleigh scalar, mi",
    "outage, fading model, correlated receivers",
    "mi, ISI, sparse, auto",
    "ser, matrix, dead column, joint",
    "entropy, listed, spikes",
    "kl, listed, rare far component to spikes",
    "kl, listed, normal to heavy-tailed kernels",
]


@pytest.mark.parametrize("name", QUICK)
def test_intervals_are_narrow_and_hold_the_truth(name):
    count = CELLS[name].count(RUNS)
    assert not count.faults, count


def test_a_count_notices_misses_and_wide_intervals():
    cell = CELLS["mi, matrix, even, square, auto"]
    assert dataclasses.replace(cell, truth=lambda: cell.truth() + 0.1).count(20).faults == [
        "misses"
    ]
    small_k = CELLS["gmi, matrix, skewed, rank one, sandwich:k=2"]
    assert dataclasses.replace(small_k, width=0).count(5).faults == ["wide"]
