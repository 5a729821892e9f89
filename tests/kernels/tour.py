"""Small seeded calls that between them run every kernel, on inputs that are full of ties.

`python tour.py [NAME ...]` prints each call's numbers as JSON. With the JIT off, it also lists
the kernels that never ran.
"""

import functools
import importlib
import json
import os
import pkgutil
import sys
import warnings

import numpy as np

import mixent as mx
from mixent import kernels
from mixent.kernels import jit

RNG = np.random.default_rng(0)
DENSE = RNG.normal(size=(9, 9, 2)) @ [1, 1j] / 18**0.5
CIRCULANT = np.eye(5) + 0.6j * np.roll(np.eye(5), 1, axis=0)
SMALL, SCATTER = DENSE[:3, :3], RNG.normal(size=(700, 2))
TAPS = [0.7, 0.5j, -0.4]
LONG = np.kron(np.eye(9), [[1], [1j]])


def on(H, points, snr_db, method, quantity=mx.mutual_information, samples=9):
    return lambda: quantity(mx.Channel(H, points), snr_db, method=method, samples=samples, rng=0)


def on_taps(taps, points, method):
    channel = mx.ISIChannel(taps, points)
    return lambda: mx.mutual_information(channel, 5, method=method, samples=2, rng=0)


def listed(variance, count=700):
    return mx.GaussianMixture(
        np.full(count, 1 / count), SCATTER[:count], variance * np.eye(2), covariance_type="tied"
    )


def slipped():
    sent = np.random.default_rng(1).choice([-1, 1], 200)
    received = sent * np.repeat([1, -1], 100) + 0.3 * SCATTER[:200, 0]
    return mx.achievable_rate(mx.Recording(sent, received, "bpsk", undo_slips=True))


FITTED = mx.Sandwich(3, "fitted")
CALLS = {
    "sandwich": on(DENSE, "qpsk", 5, mx.Sandwich(9)),
    "sandwich, circulant": on(CIRCULANT, "qpsk", 8, mx.Sandwich(3)),
    "sandwich, wide": on(DENSE[:2, :5], "qpsk", 30, mx.Sandwich(3)),
    "sandwich, rank one": on(np.ones((2, 4)), "qpsk", 3, mx.Sandwich(2)),
    "sandwich, long formats": on(
        DENSE[:4].repeat(2, axis=1) + np.eye(4, 18), LONG, 0, mx.Sandwich(3)
    ),
    "sandwich, GMI": on(SMALL, "qpsk", 10, mx.Sandwich(3), mx.gmi),
    "sandwich, MMSE": on(SMALL, "qpsk", 10, mx.Sandwich(3), mx.mmse),
    "gradient of the GMI": lambda: (
        mx.gradient(mx.Channel(SMALL, "qpsk"), 5, "gmi", method=mx.Sandwich(3), samples=16, rng=0).H
    ).view(float),
    "gradient on a grid": lambda: mx.gradient(mx.Channel(1, "qpsk"), 0, "gmi").H,
    "gradient from all inputs": lambda: (
        mx.gradient(mx.Channel(SMALL[:2, :2], "qpsk"), 5, "gmi", samples=16, rng=0).H
    ).view(float),
    "sandwich, smoothed": on(SMALL, "qam16", 0, mx.Sandwich(3), mx.gmi),
    "grid": lambda: mx.mutual_information(mx.Channel(SMALL[:2, :2], "qpsk"), 10),
    "marginals": lambda: mx.gmi(mx.Channel(SMALL, "qpsk"), 0, samples=9, rng=0),
    "marginals, listed": lambda: mx.gmi(mx.Channel(DENSE[:, :7], "qpsk"), 12, samples=9, rng=0),
    "sampled demapper": lambda: mx.gmi(
        mx.Channel(SMALL, "psk8"), 5, receiver="lmmse", method="exact", samples=12, rng=0
    ),
    "linear receiver": lambda: mx.gmi(mx.Channel(SMALL, "qpsk"), 5, receiver="lmmse"),
    "confusions": on(SMALL, "qpsk", 25, "auto", mx.bit_error_rate),
    "tilted errors": lambda: mx.bit_error_rate(
        mx.Channel(SMALL, "psk8"), 15, receiver="sic", samples=9, rng=0
    ),
    "chains": lambda: mx.mmse(mx.ISIChannel(TAPS * 3, "qpsk"), -3, samples=2, rng=0),
    "likeliest vector": lambda: mx.bit_error_rate(
        mx.Channel(SMALL, "qam256"), -10, receiver="ml", samples=4, rng=0
    ),
    "likeliest sequence": lambda: mx.bit_error_rate(
        mx.ISIChannel(TAPS, "bpsk"), 0, receiver="ml", samples=2, rng=0
    ),
    "fitted": on(DENSE, "qpsk", 8, FITTED),
    "refitted": on(CIRCULANT, "qpsk", 8, mx.Sandwich(3, "refitted")),
    "fitted, circulant": on(CIRCULANT, "qpsk", 8, FITTED),
    "exact": on(SMALL, "qpsk", 5, "exact", samples=30),
    "exact, high SNR": on(DENSE[:2, :3], "qpsk", 40, "exact"),
    "to a tolerance": lambda: mx.mutual_information(
        mx.Channel(SMALL, "qpsk"), 10, method="sandwich", tol=0.3, rng=0
    ),
    "quadrature": lambda: mx.mutual_information(mx.Channel(1, "pam4"), 5),
    "quadrature, round": lambda: mx.mmse(mx.Channel(1, np.exp(2j * np.pi * np.arange(3) / 3)), 9),
    "fading": lambda: mx.mutual_information(
        mx.FadingChannel(mx.catalogue.rayleigh(2, 3), "qpsk"), 8, samples=9, rng=0
    ),
    "DFS": on(CIRCULANT, "qpsk", 5, mx.DFS()),
    "K-best": on(CIRCULANT, "qpsk", 5, mx.KBest(k=3)),
    "HD1": on(SMALL, "qpsk", 5, mx.HD1()),
    "SDEA": on(SMALL, "qpsk", 5, mx.SDEA()),
    "BCJR": on_taps(TAPS, "bpsk", mx.BCJR()),
    "BCJR, GMI": lambda: mx.gmi(mx.ISIChannel([0.8, 0.6], "bpsk"), 5, samples=2, rng=0),
    "BCJR, reduced": on_taps(TAPS, "bpsk", mx.BCJR(states=2)),
    "sandwich, taps": on_taps([0.8, 0.6], "bpsk", mx.Sandwich(2)),
    "sandwich, short blocks": on_taps([0.7, 0.8, 0.7], "bpsk", mx.Sandwich(2)),
    "cycle slip": slipped,
    "nearest inputs": lambda: (
        mx.Channel(SMALL, "qpsk").mixture(5).nearest(DENSE[4, :3], 3).log_weights
    ),
    "entropy, overlapping": lambda: mx.entropy(listed(1.0, 70), samples=9, rng=0),
    "density in single precision": lambda: np.round(
        listed(1.0).logpdf_bounds([0.1, 0.2], method=mx.Tree(1e-3)), 3
    ),
    "entropy, apart": lambda: mx.entropy(listed(1e-4), samples=9, rng=0),
    "divergence": lambda: mx.kl_divergence(listed(0.5, 3), listed(1.0, 9), samples=9, rng=0),
    "nearest components": lambda: listed(0.1).nearest([0.1, 0.2], 3).log_weights,
}


def numbers(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", mx.ConvergenceWarning)
        found = CALLS[name]()
    if isinstance(found, mx.Estimate):
        found = [found.value, found.lower, found.upper, *found.raw.values()]
    return np.ravel(found).tolist()


def watch_kernels():
    """Load every kernel as plain Python. Returns their names, each of which goes when it runs."""
    idle = set()

    def kernel(function):
        idle.add(name := f"{function.__module__}.{function.__name__}")

        @functools.wraps(function)
        def watched(*arguments, **keywords):
            idle.discard(name)
            return function(*arguments, **keywords)

        return watched

    plain, jit.kernel = jit.kernel, kernel
    for found in pkgutil.iter_modules(kernels.__path__, "mixent.kernels."):
        loaded = sys.modules.get(found.name)
        if loaded is None:
            importlib.import_module(found.name)
        elif getattr(loaded, "kernel", None) is plain:
            importlib.reload(loaded)
    return idle


if __name__ == "__main__":
    idle = watch_kernels() if os.environ.get("NUMBA_DISABLE_JIT") == "1" else set()
    warnings.simplefilter("ignore", RuntimeWarning)  # the generator's integers wrap on purpose
    results = {name: numbers(name) for name in sys.argv[1:] or CALLS}
    print(json.dumps({"numbers": results, "idle": sorted(idle)}))
