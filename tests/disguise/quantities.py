"""The quantities that are a mean over a channel's uses.

To add one, write its score and enter it in `QUANTITIES`. It is then asked of matrices, stacks,
fading models and filters, beside their disguises and against brute force.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

RECEIVERS = ("joint", "separate", "lmmse", "zf", "sic")


@dataclass(frozen=True)
class Quantity:
    function: str
    # From a stream and a receiver's probabilities (samples, points), the score of each point had
    # it been the one sent. A stream's term is the mean score of the point that was.
    score: Callable
    span: Callable  # about the most that one stream's term can be, which scales `tol`
    # From the sum of the terms and the decoded streams, the result. It may not fall as they rise.
    finish: Callable = lambda total, streams: total
    receivers: tuple[str, ...] = RECEIVERS
    has_subsets: bool = True
    together: bool = False  # the joint receiver scores all its streams as one symbol
    has_summed_terms: bool = True  # `by_stream` holds the streams' terms
    survives_joining: bool = True  # streams may be joined into one format
    keywords: dict = field(default_factory=dict, hash=False)  # more arguments of the function


def _log2(x):
    return np.log2(np.maximum(x, 1e-300))


def information(stream, law):
    return stream.entropy + _log2(law)


def bit_information(stream, law):
    ones, zeros = stream.labels.astype(float), 1.0 - stream.labels
    return stream.entropy + _log2(law @ ones) @ ones.T + _log2(law @ zeros) @ zeros.T


def squared_error(stream, law):
    points = stream.centred
    guess, energy = law @ points, (np.abs(points) ** 2).sum(axis=1)
    return (np.abs(guess) ** 2).sum(axis=1)[:, None] - 2 * (guess @ points.conj().T).real + energy


def cut_at_zero(total, streams):
    """A rate that shaping or a mismatched demapper makes negative is reported as 0."""
    return np.maximum(total, 0)


def per_label_bit(total, streams):
    lacking = sum(stream.entropy for stream in streams) - np.maximum(total, 0)
    return 1 - lacking / sum(stream.labels.shape[1] for stream in streams)


MI = Quantity("mx.mutual_information", information, lambda s: s.entropy, cut_at_zero, together=True)
GMI = Quantity("mx.gmi", bit_information, lambda s: s.entropy, cut_at_zero)
NGMI = Quantity("mx.ngmi", bit_information, GMI.span, per_label_bit, has_summed_terms=False)
MMSE = Quantity(
    "mx.mmse", squared_error, lambda s: s.variance, receivers=("joint",), has_subsets=False
)

QUANTITIES = {MI: 5, GMI: 3, NGMI: 0.7, MMSE: 1.5}  # how often each is drawn
RATES = {"mi": MI, "gmi": GMI}  # by the name that `metric` takes
