"""Choosing a receiver from one half of a recording alone, and what that choice costs."""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.methods.auto import Auto
from mixent.methods.exact import Exact
from mixent.methods.method import Method
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.runs import survivor_counts
from mixent.recordings.bits import RecordedBits
from mixent.recordings.demappers.demapper import Demapper, GivenLLRs
from mixent.recordings.demappers.full_sum import MOST_LEAVES, FullSum, leaves_of
from mixent.recordings.demappers.metric import GaussianMetric, metric_of
from mixent.recordings.demappers.pruned_search import PrunedSearch
from mixent.recordings.rows import halves
from mixent.recordings.symbols import RecordedSymbols
from mixent.sampling.settings import Settings
from mixent.search.alphabets import Form
from mixent.search.levels import levels_of

_FEW_LEAVES = 512  # a search costs about as much as summing these
_QUICK_SUM = 10**8  # terms over a whole recording that are not worth a search's gap
_TYPICAL_SPREADS = 3  # within which a difference between two receivers is not rare


class Receiver(NamedTuple):
    """A demapper at its best scale."""

    demapper: Demapper
    scale: float


def train(
    data: RecordedSymbols | RecordedBits,
    half: int,
    by_bit: bool,
    method: Method,
    settings: Settings,
    key: Array,
) -> Receiver:
    """The receiver that one half suggests."""
    training = halves(len(data))[half]
    demapper: Demapper
    if isinstance(data, RecordedBits):
        if not isinstance(method, Auto | Exact):
            method.refuse("a recording of LLRs")
        demapper = GivenLLRs(data, training)
    else:
        form: Form = "labelled split" if by_bit else "split"
        levels = levels_of(data.constellations, data.is_complex, form)
        metric = metric_of(data.fit(data.moments[half]), levels)
        if _is_summed(method, metric, len(data), settings):
            demapper = FullSum(data, metric, by_bit)
        else:
            given = method.k if isinstance(method, Sandwich) else None
            searches = (
                PrunedSearch(data, metric, by_bit, k) for k in survivor_counts(levels, given)
            )
            demapper = _narrow_enough(list(searches), training, settings, len(data), key)
    return Receiver(demapper, demapper.best_scale(training, key))


def _is_summed(method: Method, metric: GaussianMetric, rows: int, settings: Settings) -> bool:
    leaves = leaves_of(metric)
    if isinstance(method, Exact):
        if max(leaves) > MOST_LEAVES:
            raise InputError(
                f"Exact sums over at most {MOST_LEAVES:,} inputs of a recording, and these "
                f'interfering streams have 2^{np.log2(float(max(leaves))):.0f}. Use method="auto".'
            )
        return True
    if isinstance(method, Auto):
        is_quick = sum(leaves) * rows <= min(_QUICK_SUM, settings.budget)
        is_flat = len(leaves) == len(metric.levels)  # no search could skip anything
        return is_flat or max(leaves) <= (MOST_LEAVES if is_quick else _FEW_LEAVES)
    if not isinstance(method, Sandwich):
        method.refuse("a recording")
    if method.look_ahead in ("fitted", "refitted"):
        method.refuse("a recording with a fitted look-ahead")
    return False


def _narrow_enough(
    searches: list[PrunedSearch], training: range, settings: Settings, rows: int, key: Array
) -> PrunedSearch:
    """The first search whose two runs agree well enough, or the last that can be paid for.

    Their gap should be half of `tol`. But there is no use in one far below the sampling error.
    """
    paid = [each for each in searches if each.work * rows <= settings.budget] or searches[:1]
    for search in paid[:-1]:
        losses = search.trial(search.trial_rows(training), 1.0, key)
        stderr = losses.achieved.std() / np.sqrt(rows)
        if np.mean(losses.achieved - losses.best_case) <= max(settings.tol, stderr) / 2:
            return search
    return paid[-1]


def fitting_cost(receivers: list[Receiver], count: int, keys: Array) -> float:
    """How much rate a receiver loses, on average, by being fitted on only half of the rows.

    To second order, that is half the mean square of the error in its log-probabilities. The two
    receivers have independent errors, so it is a quarter of the mean square of their difference.
    For a search, the product of two independent differences leaves out the noise of pruning.
    """
    rows = receivers[0].demapper.trial_rows(range(count))
    is_random = any(demapper.is_random for demapper, _ in receivers)
    differences = []
    for key in keys[: 1 + is_random, None]:
        first, second = (each.trial(rows, scale, key) for each, scale in receivers)
        is_alike = first.terms.shape == second.terms.shape
        difference = first.terms - second.terms if is_alike else first.achieved - second.achieved
        differences.append(difference)
    # A rare large error costs its size and not its square: half of it on average, hence the 2.
    knee = 2 + _TYPICAL_SPREADS * np.sqrt(np.mean(differences[-1] ** 2))
    squares = differences[0] * knee * np.tanh(differences[-1] / knee)
    return max(float(squares.sum()) / len(rows) / 4, 0.0)
