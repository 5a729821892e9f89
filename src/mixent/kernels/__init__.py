"""Numba kernels: arrays in, arrays out.

Write `kernels.sandwich.run(...)`: a module, and with it the compiler, loads on first use.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixent.kernels import best_path as best_path
    from mixent.kernels import block_search as block_search
    from mixent.kernels import cavities as cavities
    from mixent.kernels import components as components
    from mixent.kernels import controls as controls
    from mixent.kernels import demapper as demapper
    from mixent.kernels import descent as descent
    from mixent.kernels import draws as draws
    from mixent.kernels import entropies as entropies
    from mixent.kernels import enumeration as enumeration
    from mixent.kernels import forward_backward as forward_backward
    from mixent.kernels import gibbs as gibbs
    from mixent.kernels import grid as grid
    from mixent.kernels import k_best as k_best
    from mixent.kernels import leaves as leaves
    from mixent.kernels import marginals as marginals
    from mixent.kernels import mismatch as mismatch
    from mixent.kernels import moments as moments
    from mixent.kernels import nearest as nearest
    from mixent.kernels import neighbours as neighbours
    from mixent.kernels import ordering as ordering
    from mixent.kernels import pairs as pairs
    from mixent.kernels import partition as partition
    from mixent.kernels import posterior_means as posterior_means
    from mixent.kernels import product_sum as product_sum
    from mixent.kernels import projection as projection
    from mixent.kernels import propagation as propagation
    from mixent.kernels import pruned_sum as pruned_sum
    from mixent.kernels import quadrature as quadrature
    from mixent.kernels import reduced_trellis as reduced_trellis
    from mixent.kernels import sandwich as sandwich
    from mixent.kernels import single_precision as single_precision
    from mixent.kernels import sphere as sphere
    from mixent.kernels import sphere_list as sphere_list
    from mixent.kernels import tile_sums as tile_sums
    from mixent.kernels import tilts as tilts
    from mixent.kernels import trellis as trellis
    from mixent.kernels import triangles as triangles
    from mixent.kernels import viterbi as viterbi
else:

    def __getattr__(name):
        is_plain = name.isidentifier() and not name.startswith("_")
        if not (is_plain and importlib.util.find_spec(f"{__name__}.{name}")):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module(f"{__name__}.{name}")
