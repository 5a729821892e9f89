"""Pickle recordings, before and after use, with their rates. Run it under release 0.2.0."""

import pickle
from pathlib import Path

import numpy as np

import mixent as mx

rng = np.random.default_rng(1)
shaped = mx.Constellation.maxwell_boltzmann("qam16", 3.3)
numbers = rng.choice(16, (300, 2), p=shaped.probabilities)
sent = shaped.points[numbers]
received = sent @ [[1, 0.3j], [0.2, 1]] + rng.normal(0, 0.25, (300, 2, 2)) @ [1, 1j]
bits = shaped.labels[numbers[:, 0]]
llrs = 2 - 4.0 * bits + 2 * rng.normal(size=bits.shape)
makers = {
    "symbols": lambda: mx.Recording(sent, received, shaped),
    "measured": lambda: mx.Recording(sent[:, 0], received[:, 0], "qam16"),
    "llrs": lambda: mx.Recording.from_llrs(bits, llrs),
}
stored = {}
for name, make in makers.items():
    used = make()
    stored[name] = make(), used, repr(used), float(mx.achievable_rate(used, "gmi").value)
(Path(__file__).parent / "recordings_0.2.0.pickle").write_bytes(pickle.dumps(stored))
