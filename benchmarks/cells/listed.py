"""Cells of listed mixtures, and of linear ones taken as densities."""

from functools import cache

import numpy as np

import mixent as mx
from benchmarks.cells.cell import Cell, by_seed
from benchmarks.cells.inputs import draw_inputs
from tests import naive, naive_grid

TOL = 0.03
NO_SNR = np.array([np.nan])


def cells(seed):
    rng = np.random.default_rng([seed, 3])
    lines = _draw_lines(rng)
    cross = cache(lambda p, q: naive_grid.cross_entropy(lines[p], lines[q]))
    mixtures = {name: mx.GaussianMixture(*parts) for name, parts in lines.items()}
    for p in list(lines)[1:]:
        yield _cell(f"entropy, listed, {p}", lambda p=p: cross(p, p), mx.entropy, mixtures[p])
    for p, q, tol in [
        ("normal", "narrow kernels", TOL),
        ("normal", "wide kernels", 0.01),
        ("narrow kernels", "normal", TOL),
        ("wide kernels", "narrow kernels", 0.3),
        ("heavy-tailed kernels", "normal", TOL),
        ("normal", "heavy-tailed kernels", TOL),
        ("rare far component", "spikes", TOL),
        ("rare wide component", "wide kernels", TOL),
        ("spikes", "rare wide component", TOL),
        ("normal", "spikes", TOL),
        ("many kernels", "rare wide component", TOL),
        ("wide kernels", "many kernels", TOL),
    ]:

        def truth(p=p, q=q):
            return cross(p, q) - cross(p, p)

        name = f"kl, listed, {p} to {q}"
        yield _cell(name, truth, mx.kl_divergence, mixtures[p], mixtures[q], tol=tol)
    yield from _planes(seed)
    yield _linear(rng)


def _cell(name, truth, function, *mixtures, tol=TOL):
    return Cell(name, NO_SNR, truth, by_seed(function, *mixtures, tol=tol), accuracy=1e-4)


def _draw_lines(rng):
    """Weights, means and variances in one dimension."""

    def kernels(centres, bandwidth):
        return np.full(len(centres), 1 / len(centres)), centres, np.full(len(centres), bandwidth**2)

    rare = 10 ** rng.uniform(-4, -3.5)
    lines = {
        "normal": ([1], [0], [1]),
        "narrow kernels": kernels(rng.normal(size=1500), 0.04),
        "wide kernels": kernels(rng.normal(size=300), 0.3),
        "heavy-tailed kernels": kernels(rng.standard_t(2.5, size=500), 0.1),
        "spikes": ([0.9, 0.097, 0.003], [0, *rng.normal(size=2)], [1, 1e-3, 1e-5]),
        "rare far component": ([0.5, 0.5 - rare, rare], [-0.5, 0.5, 60], [1, 0.5, 1]),
        "rare wide component": ([0.6, 0.398, 0.002], [-0.3, 0.3, 0], [0.4, 0.6, 25]),
        "many kernels": kernels(rng.standard_t(4, size=12_000), 0.5),
    }
    return {name: tuple(np.array(x, float) for x in parts) for name, parts in lines.items()}


def _planes(seed):
    """Full covariances in two dimensions."""
    q = naive.random_listed("full", 4, 2, 1.0, 2 * seed)[:3]
    for name, width in (("overlapping", 1.0), ("nearly apart", 0.15)):
        p = naive.random_listed("full", 6, 2, width, 2 * seed + 1)[:3]
        own = cache(lambda p=p: naive.listed_expectation(p, p) / np.log(2))
        mixtures = mx.GaussianMixture(*p), mx.GaussianMixture(*q)
        yield _cell(f"entropy, listed, plane, {name}", own, mx.entropy, mixtures[0])
        yield _cell(
            f"kl, listed, plane, {name}",
            lambda p=p, own=own: naive.listed_expectation(p, q) / np.log(2) - own(),
            mx.kl_divergence,
            *mixtures,
        )


def _linear(rng):
    """The entropy of an output is the information plus the entropy of the noise."""
    given, H = draw_inputs(rng)["skewed"], rng.normal(size=(2, 3))
    return _cell(
        "entropy, linear mixture, skewed, wide",
        lambda: naive_grid.linear(H, given.source, 8)["mi"] + np.log2(2 * np.pi * np.e),
        mx.entropy,
        given.channel(H).mixture(8),
    )
