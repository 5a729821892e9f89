"""The sampling loop, which runs many problems in step so that Python's overhead is shared."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.sampling.chunks import split_round
from mixent.sampling.contradictions import weigh_samples
from mixent.sampling.executors import Runner
from mixent.sampling.forecast import LEAST
from mixent.sampling.interval import Fit, fit
from mixent.sampling.plan import Plan
from mixent.sampling.sampler import Averages, Outcome, Sampler
from mixent.sampling.settings import Settings
from mixent.sampling.tally import Tally

_BEFORE_TOP_UP = 0.9  # of the progress bar, since a round may fall a little short
_ENDED_EARLY = (
    " The default limit was forecast to fall short, so only part of it was spent. A given "
    + option("max_nodes")
    + " is spent in full."
)


def average(
    sampler: Sampler,
    keys: Array,
    floor: Array,
    ceiling: Array,
    settings: Settings,
    runner: Runner,
    report: Callable[[float], None] | None = None,
) -> Averages:
    """Sample each problem from its own key until it meets `tol` or its work runs out.

    The truth is known to lie between `floor` and `ceiling`. `report` is told the fraction done.
    """
    plan = Plan(sampler, *settings.reported(floor, ceiling), settings)
    is_bounded = {"lower", "upper"} <= set(sampler.names)
    is_contradicted, disagreement = np.zeros(len(keys), bool), None
    tally = Tally(len(keys), len(sampler.names))
    while (problems := np.flatnonzero(plan.wanted)).size:
        # Pilots have streams of their own, and those of one attempt share theirs, which pairs them.
        # Every method's first attempt sees the same draws.
        is_pilot, attempt = plan.is_pilot[problems], plan.attempt[problems]
        stream = np.where(is_pilot, 2 * attempt + 1, 2 * np.maximum(attempt - 1, 0))
        setting = plan.variant[problems] * sampler.costs.shape[1] + plan.effort[problems]
        starts, goal = tally.count[problems], tally.count[problems] + plan.wanted[problems]
        stream_keys = child_keys(keys[problems], stream)
        chunks = list(
            split_round(sampler, problems, stream_keys, starts, plan.wanted[problems], setting)
        )
        for moments in runner(sampler, chunks):
            tally.add(moments)
            if report:
                by_count = _BEFORE_TOP_UP * (~is_pilot & ((starts > 0) | bool(plan.fixed)))
                by_work = tally.spent[problems] / settings.budget
                done = np.clip(by_work, by_count * tally.count[problems] / goal, 1)
                report(1 - float((1 - done).sum()) / len(keys))
        found = fit(tally, problems, sampler, settings)
        limits = floor[problems], ceiling[problems], sampler.rare_event_size[problems]
        evidence = weigh_samples(found, *limits, settings.scale)
        plan.revise(problems, found, tally, evidence.is_suspect & is_bounded)
        if is_bounded and evidence.example:
            is_contradicted[problems] |= evidence.is_certain
            plan.wanted[is_contradicted], disagreement = 0, disagreement or evidence.example
    averages = _summarise(sampler, plan, tally)
    outcome = np.where(is_contradicted, Outcome.CONTRADICTION, averages.outcome)
    return replace(averages, outcome=outcome, disagreement=disagreement)


def _summarise(sampler: Sampler, plan: Plan, tally: Tally) -> Averages:
    floor, ceiling = plan.floor, plan.ceiling
    final = fit(tally, np.arange(len(floor)), sampler, plan.settings)
    lower, upper = final.interval(floor, ceiling)
    outcome = plan.outcome
    if "approximation" in sampler.names:
        lower, upper, outcome = floor, ceiling, np.full(len(floor), Outcome.NO_GUARANTEE)
    low, high = np.clip([final.lower, final.upper], floor, ceiling)
    value = np.where(
        final.count > 0, low + sampler.upper_share * (high - low), (floor + ceiling) / 2
    )
    count = np.maximum(final.count, 1)
    stderr = np.where(count > 1, final.value_spread / np.sqrt(count), (ceiling - floor) / 2)
    raw = {
        name: np.where(final.count > 0, mean, ceiling if name == "upper" else floor)
        for name, mean in final.means.items()
    }
    drawn = count * sampler.group
    extras = {name: (total.T / drawn).T for name, total in tally.totals.items()}
    work = float(tally.spent.sum())
    samples, nodes = final.count * sampler.group, tally.nodes / drawn
    averages = Averages(lower, upper, value, stderr, samples, nodes, outcome, raw, extras)
    caveat = _caveat(final, outcome)
    if (plan.has_ended_early & (outcome == Outcome.OUT_OF_WORK)).any():
        caveat += _ENDED_EARLY
    return replace(averages, advice=sampler.advice, work=work, caveat=caveat)


def _caveat(final: Fit, outcome: Array) -> str:
    """Says so where the work ran out on the allowance for rare events, not on the spread seen."""
    count, side = np.maximum(final.count, 1), final.averaged(final.value_spread)
    seen = side._replace(rare_event_size=np.zeros(len(count))).margin(count)
    is_unseen = side.margin(count) > 2 * seen + final.upper - final.lower
    if (is_unseen & (count >= LEAST) & (outcome == Outcome.OUT_OF_WORK)).any():
        return " Most of the width allows for events that may be too rare to have been drawn."
    return ""
