"""Write objects_VERSION.pickle. Run this with that release installed.

Release 0.1.0 is commit 42dc81d, and release 0.2.0 is commit 06ba001.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import mixent as mx


def objects():
    """The models are used first, so that whatever they cache is stored with them."""
    channel = mx.Channel([[2, 1], [1, 1]], "qpsk", noise_cov=2)
    listed, linear = mx.GaussianMixture([0.5, 0.5], [-1, 1], [1, 1]), channel.mixture(3)
    isi = mx.ISIChannel([0.8, 0.6], "qpsk")
    listed.logpdf(0.0)
    linear.logpdf(np.ones(2))
    linear.logpdf_bounds(np.ones(2))
    mx.mutual_information(isi, 0, tol=0.1)
    names = "BCJR DFS HD1 SA SDEA Exact Huber KBest Pairwise Quadrature"
    found = {
        "estimate": mx.mmse(channel, [0, 5], rng=1),
        "channel": channel,
        "listed": listed,
        "linear": linear,
        "isi": isi,
        "fading": mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "bpsk"),
        "precoding": mx.optimize_precoder(channel, 0, rng=1, max_nodes=1e8, tol=0.1),
        "bounds": listed.logpdf_bounds(0.0),
        "methods": [*(getattr(mx, name)() for name in names.split()), mx.Sandwich(4), mx.Tree()],
        "error": mx.InputError("x"),
    }
    if mx.__version__ != "0.1.0":
        mx.entropy(linear, tol=0.1, rng=1)
        mx.entropy(listed, tol=0.1, rng=1)
        found |= {
            "gradient": mx.gradient(channel, 0, tol=0.1, rng=1),
            "shaping": mx.optimize_constellation(mx.Channel(1, "pam4"), 0, tol=0.1, rng=1),
            "replica": mx.Replica(),
            "nearest": linear.nearest(np.ones(2), 2),
            "selective": mx.FadingChannel(mx.catalogue.selective(2), "bpsk"),
        }
    return found


if __name__ == "__main__":
    if mx.__version__ not in ("0.1.0", "0.2.0"):
        sys.exit("This mixent is not a release, so its objects would test nothing.")
    path = Path(__file__).with_name(f"objects_{mx.__version__}.pickle")
    path.write_bytes(pickle.dumps(objects(), 4))
