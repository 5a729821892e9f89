"""Choosing a receiver from some rows of a recording alone."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from mixent.base.advice import USE_AUTO, option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.methods.auto import Auto
from mixent.methods.exact import Exact
from mixent.methods.method import Method
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.runs import survivor_counts
from mixent.recordings.bits import RecordedBits
from mixent.recordings.demappers.demapper import Demapper, GivenLLRs
from mixent.recordings.demappers.full_sum import MOST_LEAVES, FullSum
from mixent.recordings.demappers.linear import FittedChannel, KnownChannel
from mixent.recordings.demappers.metric import GaussianMetric
from mixent.recordings.demappers.per_point import PerPoint
from mixent.recordings.demappers.pruned_search import PrunedSearch
from mixent.recordings.demappers.receiver import Receiver, tuned
from mixent.recordings.rows import take
from mixent.recordings.symbols import RecordedSymbols
from mixent.sampling.settings import Settings
from mixent.search.levels import levels_of

DemapperName: TypeAlias = Literal["linear", "per_point"]
DEMAPPERS = ("linear", "per_point")

_FEW_LEAVES = 512  # a search costs about as much as summing these
_QUICK_SUM = 10**8  # terms over a whole recording that are not worth a search's gap


class Design(NamedTuple):
    """What kind of receiver is wanted."""

    by_bit: bool
    demapper: str
    method: Method
    settings: Settings


def train(
    data: RecordedSymbols | RecordedBits, training: range, design: Design, key: Array
) -> Receiver:
    """The receiver that these rows suggest."""
    if design.demapper == "per_point":
        _check_per_point(data, design.method)
    if isinstance(data, RecordedBits):
        if not isinstance(design.method, Auto | Exact):
            design.method.refuse("a recording of LLRs")
        return tuned(GivenLLRs(data, training), training, 0.0, key)
    wild_share = 0.0 if data.wild is None else float(take(data.wild, training).mean())
    return tuned(_demapper(data, training, design, key), training, wild_share, key)


def _check_per_point(data: RecordedSymbols | RecordedBits, method: Method) -> None:
    name = option("demapper", "per_point")
    if isinstance(data, RecordedBits):
        raise InputError(name + " needs symbols. LLRs have been through a demapper already.")
    if data.H is not None:
        raise InputError(
            name + " fits where each point arrives, but with " + option("H") + " that differs from "
            "row to row. Leave out one of the two."
        )
    if not isinstance(method, Auto | Exact):
        raise InputError(name + " always sums over the points. " + USE_AUTO)


def _demapper(data: RecordedSymbols, training: range, design: Design, key: Array) -> Demapper:
    by_bit, name, method, settings = design
    if name == "per_point":
        levels = levels_of(
            data.constellations, data.is_complex, "labelled whole" if by_bit else "whole"
        )
        return FullSum(data, PerPoint(data, training, levels), by_bit)
    levels = levels_of(
        data.constellations, data.is_complex, "labelled split" if by_bit else "split"
    )
    fit = data.fit(moments := data.moments(training))
    metric = FittedChannel(fit, levels) if data.H is None else KnownChannel(fit, levels, data.H)
    if isinstance(metric, FittedChannel) and data.wild is not None:
        metric.drop_faint_weights(fit, moments.covariance.diagonal()[data.inputs :])
    if _is_summed(method, metric, len(data), settings):
        return FullSum(data, metric, by_bit)
    given = method.k if isinstance(method, Sandwich) else None
    searches = [PrunedSearch(data, metric, by_bit, k) for k in survivor_counts(levels, given)]
    return _narrow_enough(searches, training, settings, len(data), key)


def _is_summed(method: Method, metric: GaussianMetric, rows: int, settings: Settings) -> bool:
    leaves = metric.leaves
    if isinstance(method, Exact):
        if max(leaves) > MOST_LEAVES:
            raise InputError(
                f"Exact sums over at most {MOST_LEAVES:,} inputs of a recording, and these "
                f"interfering streams have 2^{np.log2(float(max(leaves))):.0f}. " + USE_AUTO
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
        if np.mean((losses.terms - losses.best_case).sum(axis=0)) <= max(settings.tol, stderr) / 2:
            return search
    return paid[-1]
