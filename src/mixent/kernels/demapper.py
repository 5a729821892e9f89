"""The losses of a Gaussian demapper at drawn outputs, which lie across the lanes."""

from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.elementary import exp, log
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array

_NEVER = -1e300


class Level(NamedTuple):
    """An alphabet, and what a receiver decides of it."""

    points: Array  # (symbols, width)
    log_prior: Array
    values: Array  # (decisions, symbols)
    means: Array  # (decisions, width, symbols) of the point, given the decision's value
    powers: Array  # (decisions, width) of those means
    spacing: float


class Outputs(NamedTuple):
    """Each is `gain @ x + error`. Along the last axis they fill whole vectors."""

    sent: Array  # (outputs,)
    error: Array  # (width, outputs)
    variance: Array  # (width, outputs) of the error
    gain: Array  # (width, width, outputs)


@kernel
def run(level: Level, outputs: Outputs, spare: Array, losses: Array, controls: Array) -> None:
    """Fill `losses` and `controls`, (decisions, outputs).

    `spare` has a vector for each symbol, one for each axis, and one more.
    """
    symbols, width = level.points.shape
    own = spare[symbols * LANES :]
    for at in range(0, len(outputs.sent), LANES):
        sent = outputs.sent[at : at + LANES]
        for axis in range(width):
            simd.store(own, (axis + 1) * LANES, _gather(level.points[:, axis], sent, own))
        for symbol in range(symbols):
            simd.store(spare, symbol * LANES, _score(level, symbol, outputs, at, own))
        total = _log_sum(spare, level.values[0], simd.splat(0.0), symbols)
        for decision, values in enumerate(level.values):
            right = _log_sum(spare, values, _gather(values, sent, own), 0)
            simd.store(losses[decision], at, total - right)
            simd.store(controls[decision], at, _control(level, decision, outputs, at, own))


@step
def _gather(table: Array, sent: Array, spare: Array) -> simd.Vector:
    for lane in range(LANES):
        spare[lane] = table[sent[lane]]
    return simd.load(spare, 0)


@step
def _score(level: Level, symbol: int, outputs: Outputs, at: int, own: Array) -> simd.Vector:
    """At the distance e from the sent point: e @ error - e @ gain @ e / 2, and the log prior."""
    score, point = simd.splat(level.log_prior[symbol]), level.points[symbol]
    for axis in range(len(point)):
        pull = simd.load(outputs.error[axis], at)
        for other in range(len(point)):
            apart = simd.load(own, (other + 1) * LANES) - point[other]
            pull += simd.load(outputs.gain[axis, other], at) * apart * 0.5
        score -= pull * (simd.load(own, (axis + 1) * LANES) - point[axis])
    return score


@step
def _log_sum(scores: Array, values: Array, value: simd.Vector, slack: int) -> simd.Vector:
    """Over the symbols whose value is within `slack` of this one."""
    top, total, reach = simd.splat(_NEVER), simd.splat(0.0), slack * slack + 0.5
    for symbol in range(len(values)):
        apart = value - values[symbol]
        score = simd.where(apart * apart < reach, simd.load(scores, symbol * LANES), _NEVER)
        top = simd.maximum(top, score)
    for symbol in range(len(values)):
        apart = value - values[symbol]
        score = simd.where(apart * apart < reach, simd.load(scores, symbol * LANES), _NEVER)
        total += exp(score - top)
    found: simd.Vector = top + log(total)
    return found


@step
def _control(level: Level, decision: int, outputs: Outputs, at: int, own: Array) -> simd.Vector:
    """The information density of a Gaussian input, less its exact mean.

    The symbol is replaced by its mean given the decision. The weight falls as the points separate.
    """
    control = simd.splat(0.0)
    for axis, power in enumerate(level.powers[decision]):
        mean = _gather(level.means[decision, axis], outputs.sent[at : at + LANES], own)
        snr = simd.maximum(simd.load(outputs.gain[axis, axis], at), 0.0)
        error, variance = simd.load(outputs.error[axis], at), simd.load(outputs.variance[axis], at)
        squares = snr * (mean * mean - power) - (error * error - variance) * power
        control += (
            exp(snr * (-(level.spacing**2) / 8)) / (snr + 1.0) * (mean * error + squares * 0.5)
        )
    return control
