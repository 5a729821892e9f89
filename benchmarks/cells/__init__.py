"""The cells of the battery: seeded problems whose true values come from tests/naive_grid.py."""

from benchmarks.cells import (
    error_rates,
    fading,
    isi,
    linear,
    link_metrics,
    listed,
    outages,
    rare,
    wide,
)


def all_cells(seed=0):
    """Another seed draws other problems of the same kinds."""
    kinds = linear, fading, error_rates, isi, listed, outages, rare, wide, link_metrics
    return [cell for kind in kinds for cell in kind.cells(seed)]
