"""The tree whose leaves are the differences between two inputs: its children, and walks down it."""

import math
from typing import NamedTuple

from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import Array

_NEGLIGIBLE = 50.0  # nats below the heaviest rival, where no uniform number can reach


class Tree(NamedTuple):
    """Levels are in the order of their matrix, and all are as wide as the widest."""

    rows: Array  # (matrices, levels, width, columns) of the lower triangle
    kind: Array  # (matrices, levels)
    share: Array  # (matrices, levels) what one wrong decision adds to the rate
    matrix: Array  # (forms,)
    scale: Array  # (forms,)
    wrong_ahead: Array  # (forms, levels) the most that later levels add to the rate
    steps: Array  # (kinds, width, classes)
    log_mass: Array  # (kinds, classes)
    wrong: Array  # (kinds, classes)


class Listed(NamedTuple):
    """The expanded nodes. The first are the roots, one for each form."""

    running: Array  # (nodes, classes) sums of the children's bounds, in any unit
    log_chance: Array  # (nodes, classes) of each child
    child: Array  # (nodes, classes) its own number, or -1 if it was not expanded


class Memory(NamedTuple):
    steps: Array  # (columns,) of the walk so far
    miss: Array  # (classes,)
    factors: Array  # (classes,)
    running: Array  # (classes,)


class Walks(NamedTuple):
    classes: Array  # (samples, levels)
    log_weight: Array  # (samples,) gains the leaf's log-mass, less the log of the walk's chance


@kernel
def expand(tree: Tree, level: int, forms: Array, steps: Array, miss: Array, out: Array) -> None:
    """The log of the factor by which each child multiplies its node's mass: (nodes, classes)."""
    for node in range(len(forms)):
        _factors(tree, forms[node], level, steps[node], 0, miss, out[node])


@kernel
def walk(
    tree: Tree, listed: Listed, forms: Array, uniform: Array, memory: Memory, out: Walks
) -> None:
    """From each form's root to a leaf, taking children in proportion to their bounds."""
    width = tree.steps.shape[1]
    for sample in range(len(forms)):
        form = node = forms[sample]
        matrix, wrong = tree.matrix[form], 0.0
        for level in range(tree.kind.shape[1]):
            kind, share = tree.kind[matrix, level], tree.share[matrix, level]
            if node >= 0:
                child = _pick(listed.running[node], uniform[sample, level])
                _factors(tree, form, level, memory.steps, child, memory.miss, memory.factors[:1])
                out.log_weight[sample] += memory.factors[0] - listed.log_chance[node, child]
                node = listed.child[node, child]
            else:
                _factors(tree, form, level, memory.steps, 0, memory.miss, memory.factors)
                ahead = wrong + tree.wrong_ahead[form, level]
                top = _add_up(memory, tree.wrong[kind], share, ahead)
                child = _pick(memory.running, uniform[sample, level])
                own = ahead + share * tree.wrong[kind, child]
                out.log_weight[sample] += top + math.log(memory.running[-1] / own)
            wrong += share * tree.wrong[kind, child]
            out.classes[sample, level] = child
            for axis in range(width):
                memory.steps[level * width + axis] = tree.steps[kind, axis, child]


@step
def _factors(
    tree: Tree, form: int, level: int, steps: Array, first: int, miss: Array, out: Array
) -> None:
    """Of as many children as `out` holds, from the `first` on."""
    matrix, width, weight = tree.matrix[form], tree.steps.shape[1], tree.scale[form] / 8
    kind, rows = tree.kind[matrix, level], tree.rows[matrix, level]
    log_mass = tree.log_mass[kind, first:]
    for child in range(len(out)):
        out[child] = log_mass[child]
    for axis in range(width):
        shift = 0.0
        for column in range(level * width):
            shift += rows[axis, column] * steps[column]
        for child in range(len(out)):
            miss[child] = shift
        for other in range(axis + 1):
            entry, own = rows[axis, level * width + other], tree.steps[kind, other, first:]
            for child in range(len(out)):
                miss[child] += entry * own[child]
        for child in range(len(out)):
            out[child] -= weight * miss[child] * miss[child]


@step
def _add_up(memory: Memory, wrong: Array, share: float, ahead: float) -> float:
    """Fill in the running sums of the bounds, and return the log of their unit."""
    factors, rival, total = memory.factors, -math.inf, 0.0
    for child in range(1, len(wrong)):
        rival = max(rival, factors[child])
    top = max(rival, factors[0]) if ahead > 0 else rival  # the first child adds nothing wrong
    for child in range(len(wrong)):
        if factors[child] > rival - _NEGLIGIBLE:
            total += (ahead + share * wrong[child]) * math.exp(min(factors[child] - top, 0.0))
        memory.running[child] = total
    return top


@step
def _pick(running: Array, uniform: float) -> int:
    place, low, high = uniform * running[-1], 0, len(running) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if running[middle] < place else (low, middle)
    return low
