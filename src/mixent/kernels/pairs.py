"""The tree whose leaves are the differences between two inputs: growing it, and walks down it."""

import math
from typing import NamedTuple

from mixent.kernels import simd
from mixent.kernels.elementary import exp
from mixent.kernels.jit import kernel, step
from mixent.kernels.layout import LANES, Array

_LARGEST_LOG = 300.0  # of a bound, far past any that is of use
_NEGLIGIBLE = 50.0  # nats below the heaviest rival, where no uniform number can reach


class Tree(NamedTuple):
    """Levels are in the order of their matrix, and all are as wide as the widest.

    Classes are padded to whole vectors, with a log-mass of minus infinity.
    """

    rows: Array  # (matrices, levels, width, columns) of the lower triangle
    kind: Array  # (matrices, levels)
    share: Array  # (matrices, levels) what one wrong decision adds to the rate
    matrix: Array  # (forms,)
    scale: Array  # (forms,)
    log_factor: Array  # (forms,)
    log_ahead: Array  # (forms, levels) the most by which later levels multiply a mass
    wrong_ahead: Array  # (forms, levels) the most that later levels add to the rate
    steps: Array  # (kinds, width, classes)
    log_mass: Array  # (kinds, classes)
    wrong: Array  # (kinds, classes)


class Nodes(NamedTuple):
    """The expanded nodes. Each is followed by those below it."""

    root: Array  # (forms,) its place
    child: Array  # (capacity,) the class that leads to a node
    end: Array  # (capacity,) the place after those below it
    bound: Array  # (capacity,) on the mass below it


class Memory(NamedTuple):
    """The path from a root to the node in hand."""

    steps: Array  # (columns,)
    miss: Array  # (classes,)
    factors: Array  # (levels, classes) the logs by which children multiply their node's mass
    bounds: Array  # (levels, classes)
    log_mass: Array  # (levels + 1,)
    wrong: Array  # (levels + 1,)
    node: Array  # (levels,)
    next_child: Array  # (levels,)


class Walks(NamedTuple):
    classes: Array  # (samples, levels)
    log_weight: Array  # (samples,) the leaf's log-mass, less the log of its chance from its root


@kernel
def grow(tree: Tree, least: float, faint: float, memory: Memory, nodes: Nodes) -> tuple[int, float]:
    """Expand every node whose bound is above `least`, and those where no input differs yet.

    A child whose log-mass is below `faint` is counted at that. Returns the number of nodes, or -1
    if they do not fit, and the mass of the leaves among them.
    """
    count, listed, (depth, classes) = 0, 0.0, memory.bounds.shape
    for form in range(len(nodes.root)):
        level, same, memory.log_mass[0], memory.wrong[0] = 0, 0, tree.log_factor[form], 0.0
        nodes.root[form], is_new = count, True
        while level >= 0:
            if is_new:
                if count == len(nodes.end):
                    return -1, listed
                _bounds(tree, form, level, faint, memory)
                memory.node[level], memory.next_child[level], nodes.bound[count] = count, 0, 0.0
                count += 1
            node, child, bounds = memory.node[level], memory.next_child[level], memory.bounds[level]
            is_same = level == same and child == 0 and level < depth - 1
            light = 0.0
            while child < classes and bounds[child] <= least and not is_same:
                light, child = light + bounds[child], child + 1
            nodes.bound[node] += light
            memory.next_child[level], is_new = child + 1, child < classes and level < depth - 1
            if child == classes:
                nodes.end[node], level, same = count, level - 1, min(same, level - 1)
                if level >= 0:
                    nodes.bound[memory.node[level]] += nodes.bound[node]
            elif count == len(nodes.end):
                return -1, listed
            elif is_new:
                _take(tree, form, level, child, memory.factors[level, child], memory)
                nodes.child[count], level, same = child, level + 1, same + is_same
            else:
                nodes.child[count], nodes.end[count] = child, count + 1
                nodes.bound[count], listed = bounds[child], listed + bounds[child]
                nodes.bound[node] += bounds[child]
                count += 1
    return count, listed


@kernel
def walk(
    tree: Tree, nodes: Nodes, faint: float, forms: Array, uniform: Array, memory: Memory, out: Walks
) -> None:
    """From each form's root to a leaf, taking children in proportion to their bounds."""
    for sample in range(len(forms)):
        form = forms[sample]
        node, memory.log_mass[0], memory.wrong[0] = nodes.root[form], tree.log_factor[form], 0.0
        log_chance, chance = -math.log(nodes.bound[node]), 1.0
        for level in range(out.classes.shape[1]):
            factors, bounds = memory.factors[level], memory.bounds[level]
            if node < 0:
                _relative_bounds(tree, form, level, memory)
                child, total = _pick(bounds, uniform[sample, level])
                chance *= bounds[child] / total
            else:
                child, node, bound = _step_down(
                    tree, nodes, form, level, faint, node, uniform[sample, level], memory
                )
                if node < 0 or level == out.classes.shape[1] - 1:
                    log_chance += math.log(bound)
            if chance < 1e-100:
                log_chance, chance = log_chance + math.log(chance), 1.0
            _factors(tree, form, level, memory.steps, child, memory.miss, factors[:1])
            _take(tree, form, level, child, factors[0], memory)
            out.classes[sample, level] = child
        out.log_weight[sample] = memory.log_mass[-1] - log_chance - math.log(chance)


@step
def _step_down(
    tree: Tree,
    nodes: Nodes,
    form: int,
    level: int,
    faint: float,
    node: int,
    uniform: float,
    memory: Memory,
) -> tuple[int, int, float]:
    """From an expanded node: a child's class, its place or -1, and its bound."""
    left, below, last = uniform * nodes.bound[node], node + 1, node
    while below < nodes.end[node]:
        if left <= nodes.bound[below]:
            return int(nodes.child[below]), below, nodes.bound[below]
        last = below if nodes.bound[below] > 0 else last
        left, below = left - nodes.bound[below], int(nodes.end[below])
    _bounds(tree, form, level, faint, memory)
    bounds, below, rest = memory.bounds[level], node + 1, nodes.bound[node]
    while below < nodes.end[node]:
        bounds[nodes.child[below]], rest = 0.0, rest - nodes.bound[below]
        below = int(nodes.end[below])
    child, _ = _pick(bounds, left / max(rest, left))
    if bounds[child] > 0:
        return child, -1, bounds[child]
    return int(nodes.child[last]), last, nodes.bound[last]  # only rounding was left


@step
def _take(tree: Tree, form: int, level: int, child: int, factor: float, memory: Memory) -> None:
    matrix, width = tree.matrix[form], tree.steps.shape[1]
    kind, share = tree.kind[matrix, level], tree.share[matrix, level]
    memory.log_mass[level + 1] = memory.log_mass[level] + factor
    memory.wrong[level + 1] = memory.wrong[level] + share * tree.wrong[kind, child]
    for axis in range(width):
        memory.steps[level * width + axis] = tree.steps[kind, axis, child]


@step
def _bounds(tree: Tree, form: int, level: int, faint: float, memory: Memory) -> None:
    """Of the children of the node in hand."""
    _factors(tree, form, level, memory.steps, 0, memory.miss, memory.factors[level])
    _weigh(tree, form, level, memory.log_mass[level] + tree.log_ahead[form, level], faint, memory)


@step
def _relative_bounds(tree: Tree, form: int, level: int, memory: Memory) -> None:
    """As `_bounds`, in units of the heaviest child that may lead to an error."""
    factors, rival = memory.factors[level], -math.inf
    _factors(tree, form, level, memory.steps, 0, memory.miss, factors)
    for child in range(1, len(factors)):
        rival = max(rival, factors[child])
    may_err = memory.wrong[level] + tree.wrong_ahead[form, level] > 0  # with no step here
    top = max(rival, factors[0]) if may_err else rival
    _weigh(tree, form, level, -top, max(rival - top - _NEGLIGIBLE, -690.0), memory)


@step
def _weigh(
    tree: Tree, form: int, level: int, log_unit: float, faint: float, memory: Memory
) -> None:
    matrix, factors, bounds = tree.matrix[form], memory.factors[level], memory.bounds[level]
    wrong, share = tree.wrong[tree.kind[matrix, level]], tree.share[matrix, level]
    ahead = memory.wrong[level] + tree.wrong_ahead[form, level]
    for child in range(0, len(bounds), LANES):
        log_mass = simd.load(factors, child) + log_unit
        held = simd.where(log_mass < _LARGEST_LOG, simd.maximum(log_mass, faint), _LARGEST_LOG)
        bound = exp(held) * (simd.load(wrong, child) * share + ahead)
        simd.store(bounds, child, simd.where(log_mass > -math.inf, bound, 0.0))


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
def _pick(bounds: Array, uniform: float) -> tuple[int, float]:
    """A child in proportion to its bound, and the sum of all."""
    total, child = 0.0, 0
    for each in range(len(bounds)):
        total += bounds[each]
    left = uniform * total
    for each in range(len(bounds)):
        if bounds[each] > 0:
            child, left = each, left - bounds[each]
            if left <= 0:
                break
    return child, total
