"""Draw a problem from its number, and look for anything wrong with its answers.

The first look is quick, with 95% intervals. Two that do not meet prove nothing, so they get a
second look with fresh seeds, at a confidence of 1 - 1e-7. Only if they miss again is it a
disagreement. If the intervals mean what they say, then 20,000 problems, with about 1% of second
looks, give a false alarm less than once in 1,000 runs.
"""

import time
import traceback
import warnings
from dataclasses import dataclass, field

import numpy as np

import mixent as mx
from tests.disguise.chance import pick
from tests.disguise.code import IMPORTS
from tests.disguise.error_rates import LinkErrors, SequenceErrors
from tests.disguise.filters import Filtered
from tests.disguise.gradients import Slopes
from tests.disguise.link_metrics import Exit, FilteredExit, GaussianRate
from tests.disguise.means import Mean, Outage, OutputEntropy, RequiredSnr
from tests.disguise.mixtures import OfMixtures
from tests.disguise.problem import Look

FAMILIES = {
    Mean: 80,
    Filtered: 6,
    Exit: 5,
    FilteredExit: 2,
    GaussianRate: 4,
    OfMixtures: 7,
    OutputEntropy: 2,
    Slopes: 2,
    RequiredSnr: 2,
    Outage: 1,
    LinkErrors: 8,
    SequenceErrors: 1,
}
LOOKS = Look(0.95, 1), Look(1 - 1e-7, 16)
MOST_WORK = 2e9  # so that a call which cannot converge ends soon
FAULTS = ("disagreement", "crash", "refusal", "contradiction", "wide interval", "malformed result")


class Fault(Exception):
    """Its arguments are one of `FAULTS`, and the lines that show it."""


@dataclass
class Verdict:
    number: int
    kind: str
    fault: str | None = None
    evidence: list[str] = field(default_factory=list)
    looks: int = 0
    met_brute_force: bool = False
    seconds: float = 0

    def __str__(self):
        again = f"python -m tests.disguise {self.number}"
        title = f"# Problem {self.number} ({self.kind}): {self.fault}. To repeat it: {again}"
        return "\n".join([title, IMPORTS, *self.evidence])


def draw_problem(number):
    rng = np.random.default_rng([number, 0])
    return pick(rng, FAMILIES).draw(rng)


def judge(number, problem=None):
    start, problem = time.process_time(), problem or draw_problem(number)
    verdict = Verdict(number, problem.kind)
    try:
        _compare(problem, verdict)
    except Fault as fault:
        verdict.fault, verdict.evidence = fault.args
    verdict.seconds = time.process_time() - start
    return verdict


def _compare(problem, verdict):
    names, other = problem.disguised(np.random.default_rng([verdict.number, 1]))
    doubted = ["disguise", "brute force"]
    for look in LOOKS:
        verdict.looks += 1
        rng = np.random.default_rng([verdict.number, 2, verdict.looks])
        code, answer = _ask(problem, look, rng, problem.tol)
        lines, witnesses = [code, f"# gives {answer}"], {}
        if "disguise" in doubted:
            code, witnesses["disguise"] = _ask(other, look, rng, other.tol)
            lines += [
                f"# In disguise ({', '.join(names)}):",
                code,
                f"# gives {witnesses['disguise']}",
            ]
        if (truth := problem.brute_force(look, rng, answer)) is not None:
            witnesses["brute force"], verdict.met_brute_force = truth, True
            lines.append(f"# Brute force gives {truth}")
        doubted = [
            x for x in doubted if x in witnesses and answer.misses(witnesses[x], problem.slack)
        ]
        if not doubted:
            return
    raise Fault("disagreement", lines)


def _ask(problem, look, rng, tol):
    """The call, and its answer if nothing is wrong with that on its face."""
    options = {"confidence": look.confidence, "max_nodes": MOST_WORK * look.effort, "workers": 1}
    code = problem.call(look, tol=tol, rng=int(rng.integers(10**6)), **options)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", mx.ConvergenceWarning)  # the width is checked below
            result = code.run()
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        lines = [code, f"# {error!r}", f"# at {place.filename}:{place.lineno}"]
        kinds = {"InputError": "refusal", "ContradictionWarning": "contradiction"}
        raise Fault(kinds.get(type(error).__name__, "crash"), lines) from error
    estimate, answer = problem.estimate(result), problem.answer(look, result)
    if flaw := problem.flaw(estimate) or (
        not np.isfinite(answer).all() and "a number is not finite"
    ):
        raise Fault("malformed result", [code, f"# {flaw}"])
    if problem.must_converge and np.max(estimate.upper - estimate.lower) > 2 * tol * (1 + 1e-9):
        raise Fault("wide interval", [code, f"# gives {answer}"])
    return code, answer
