"""The information rate of a long, dense filter, by raising the SNR in small steps.

A step adds one more noisy look at the signal. What it tells is at most what it would tell if the
error of any estimate so far were Gaussian. The steps from 0 up to the SNR therefore add up to an
upper bound. Those from there on, to where the symbols are known, add up to a bound on what is
still unknown, and so give a lower bound. Both hold whatever the estimates, and are close where
the estimates are nearly the best, as an iterative equalizer's are among many weak interferers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixent.base.advice import RAISE_WORK_OR_TOL
from mixent.base.arrays import Array
from mixent.methods.isi import trellis
from mixent.methods.isi.circle import Circle
from mixent.methods.isi.problem import SEARCH_WORK, SYMBOLS, SequenceProblem
from mixent.methods.isi.sampler import BLOCK_DOUBLES, SequenceSampler, information_event
from mixent.methods.method import Method, Prepared
from mixent.methods.path import Assumptions, Path
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.banded_tree import longest_block
from mixent.search.filters import Filter, FilterSet
from mixent.search.spectrum import interferers

_DENSE = 64  # interferers, or about 200 random taps, from which the sandwich is the wider
_LARGE_EDGE = 0.05  # of the entropy; a sandwich whose edge takes more is the wider too
_BLOCKS = 8  # that the work limit is shared among; each is so long that few are needed
_SHORTEST, _LONGEST = 2**12, 2**19  # symbols; the longest takes about 100 MB
_LEAST_SPANS = 4  # of the filter in one block
_EDGE_SHARE = 0.5  # of tol, for the edge and again for the size of the steps
_STEP_ERROR = 0.4  # about what the steps cost, in nats per real axis, over their size
_FINEST, _COARSEST = 0.004, 0.25  # steps in log(1 + SNR)
_AXIS_WORK = 10  # nodes for one real number in one step
_CLEAR = 6.5  # noise deviations between points at which the matched filter makes few errors
_BEYOND = 4.0  # how far log(1 + SNR) may rise past that, if the symbols are still not known
_FAINTEST = 1e-9  # SNR of a first look; a larger one only raises the upper bound
_KNOWN = 2.0  # times tol: the entropy per symbol that is left to the symbols' own posteriors
_BELOW_AIM = 5  # a tol that is this many times below what can be reached is not worth more steps
_MOST_LEFT = 0.02  # of the entropy; with more, those posteriors would be far from independent


@dataclass(frozen=True)
class MeanField(Method, name="meanfield"):
    """Bounds on the information rate of an `ISIChannel` with a long, dense impulse response.

    They come from the errors of an iterative equalizer at every SNR, and hold for any taps. They
    are close only where many weak echoes share the interference, and "auto" chooses it there.

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.ISIChannel([1, 0.1], "bpsk", noise="real")
    >>> round(mx.mutual_information(channel, 0, method="meanfield", tol=0.05, rng=1).value, 1)
    0.5
    """

    has_paths = True


class SnrSteps(Path[SequenceProblem]):
    name = "Mean field"
    kind = SequenceProblem
    methods = ("meanfield",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield problem.quantity == INFORMATION, "it gives only the mutual information"

    def cost(self, problem: SequenceProblem) -> float:
        """Either way takes the whole work limit on such filters, so the closer one counts as the
        cheaper. A small trellis beats both."""
        is_long = trellis.most_branches(problem.sequence) > SEARCH_WORK
        return SYMBOLS * SEARCH_WORK * (0.5 if is_long and _is_closer(problem.sequence) else 2)

    def prepare(self, problem: SequenceProblem) -> Prepared:
        return _StepSampler(problem.sequence, problem.settings)


def _is_closer(sequence: FilterSet) -> bool:
    """Whether its bounds are likely to be closer than the sandwich's."""
    part = sequence.filters[0]
    if interferers(part.taps) >= _DENSE:
        return True
    length = longest_block(part)
    return part.edge_of(length) > _LARGE_EDGE * length * part.entropy


class _StepSampler(SequenceSampler):
    """A block is convolved around a circle, and pays for the outputs that wrap."""

    advice = RAISE_WORK_OR_TOL

    def __init__(self, sequence: FilterSet, settings: Settings) -> None:
        self.length, self.step, work, aim = _sizes(sequence, settings)
        size_of = partial(information_event, length=self.length)
        super().__init__(sequence, settings, size_of, _AXIS_WORK * self.length)
        self.known = _KNOWN * max(settings.tol, aim / _BELOW_AIM)
        self.costs = np.array([[work * (1 + _BEYOND / min(map(_rise, self.filters)))]])
        self.footprint = BLOCK_DOUBLES * self.length

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, length = self.filters[number], self.length
        below, above, steps = np.array([self._climb(part, key) for key in keys[:, None]]).T
        lower = part.entropy - above - _wrapped(part) / length
        work = steps * length * _AXIS_WORK * part.levels("split").columns
        upper = below * length / (length - part.memory)
        return Samples([lower, upper], [], steps * len(part.taps), work)

    def _climb(self, part: Filter, key: Array) -> tuple[float, float, int]:
        """Bounds on one block's information and on its equivocation per symbol, and the steps."""
        block, snr = Circle(part, self.length, key), part.power * part.powers.mean
        wanted, last = math.log1p(max(snr, _FAINTEST)), _rise(part) + _BEYOND
        level = below = above = 0.0
        known = min(self.known, _MOST_LEFT * part.entropy)
        while level < last and block.entropy > known:
            is_below = level < wanted
            level = min(level + self.step, wanted) if is_below else level + self.step
            told = block.look_again(math.expm1(level))
            below, above = below + told * is_below, above + told * (not is_below)
        left = block.surprise()
        unknown = above + left + below * (snr < _FAINTEST)
        return below + left * (level < wanted), unknown, block.looks


def _sizes(sequence: FilterSet, settings: Settings) -> tuple[int, float, float, float]:
    """The length of a block, the size of a step, about its work, and what the edge may cost.

    The edge costs `edge / length` of the interval, and the steps `error * step`. Where `tol` takes
    too much work, the two give way equally.
    """
    parts, share = sequence.filters, _EDGE_SHARE * settings.tol
    edge = sum(p.copies * (_wrapped(p) + p.memory * p.entropy / 2) for p in parts)
    error = _STEP_ERROR * sum(p.copies * p.levels("split").columns for p in parts)
    work = _AXIS_WORK * sum(p.levels("split").columns * _rise(p) for p in parts)
    aim = max(share, math.sqrt(edge * error * work * _BLOCKS / settings.budget))
    least = max(_SHORTEST, _LEAST_SPANS * len(parts[0].taps))
    length = 1 << round(math.log2(np.clip(edge / aim, least, _LONGEST)))
    affordable = work * length * _BLOCKS / settings.budget
    step = float(np.clip(max(share / error, affordable), _FINEST, _COARSEST))
    return length, step, work * length / step, aim


def _wrapped(part: Filter) -> float:
    """The most that the outputs which wrap around the circle can tell."""
    gaussian = part.rows / 2 * math.log1p(part.power * part.powers.mean)
    return part.memory * min(gaussian, 2 * part.entropy)


def _rise(part: Filter) -> float:
    """log(1 + SNR) where the symbols become known, if nothing interferes."""
    return math.log1p((_CLEAR / float(part.levels("split").spacings.min())) ** 2)
