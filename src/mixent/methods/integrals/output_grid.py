"""The mutual information of two streams, from the entropy of their output on a grid."""

import math
from functools import lru_cache

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import BLOCK, CALL_WORK, LANES, aligned_zeros
from mixent.metrics.scalar.integral import aliasing_error
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels

_STEPS = 1.08 * 0.9 ** np.arange(16)  # in standard deviations of the noise
_REACHES = np.arange(4.0, 8.01, 0.1)
_CUT_SHARE = 0.12  # of the error, for the tails that are cut off
_MOST_DOUBLES = 2**22  # in the planes of one channel
_QUARTER_TURN = np.array([[0.0, -1], [1, 0]])


def _cut_error(reach: Array) -> Array:
    """The entropy that lies beyond `reach`, in one plane and along two axes, with room for where
    the nodes fall."""
    return np.asarray(3 * (reach**2 / 2 + 1) * np.exp(-(reach**2) / 2))


class OutputGrid:
    """For each channel: the coarsest grid that meets its `tol`, with that grid's error and work."""

    def __init__(self, gain: Array, levels: Levels, tol: Array) -> None:
        self._alphabets = [levels.alphabets[kind] for kind in levels.kind]
        errors = 4 * np.array([aliasing_error(step) for step in _STEPS])
        grade = (errors[:-1] > (1 - _CUT_SHARE) * tol[:, None]).sum(axis=1)
        cut = (_cut_error(_REACHES[:-1]) > (tol - errors[grade])[:, None]).sum(axis=1)
        self.error = errors[grade] + _cut_error(_REACHES[cut])
        self._step, self._reach = _STEPS[grade], _REACHES[cut] / _STEPS[grade]

        triangle = _lower_triangles(gain, levels) / self._step[:, None, None]
        first, second = (_in_the_plane(alphabet) for alphabet in self._alphabets)
        self._top, self._cross = first @ triangle[:, :2, :2].mT, first @ triangle[:, 2:, :2].mT
        self._own = second @ triangle[:, 2:, 2:].mT
        turn = np.kron(np.eye(2), _QUARTER_TURN)
        twist = np.abs(triangle @ turn - turn @ triangle).max(axis=(1, 2))
        self._folds = np.minimum(min(map(symmetry, self._alphabets)), np.where(twist < 1e-9, 4, 2))

        # Nodes lie at halves on each side of 0, which a turn maps to each other.
        margin = self._reach[:, None] + 1
        self._top_half = np.ceil(np.abs(self._top).max(axis=1) + margin - 1.5)
        spread = np.abs(self._cross).max(axis=1) + np.abs(self._own).max(axis=1)
        self._plane_half = np.ceil(spread + margin - 0.5)
        plane = 4 * self._plane_half.prod(axis=1)
        nodes = 4 * self._top_half.prod(axis=1) / self._folds
        # As measured: a node of the grid costs a logarithm, and a term for each symbol in reach.
        near = len(first) * np.minimum(1, np.pi * self._reach**2 / (nodes * self._folds))
        self._node_work = plane * (0.2 + near / 50) + len(first)
        work = nodes * self._node_work + len(first) * (len(second) * self._reach * 2 + plane / 8)
        self.work = np.where(
            (plane * len(first) < _MOST_DOUBLES) & (self.error <= tol), work, np.inf
        )

    def information(self, channel: int) -> float:
        """In nats."""
        step, folds, half = self._step[channel], self._folds[channel], self._plane_half[channel]
        centres = kernels.grid.Centres(
            *(self._top[channel], self._cross[channel] + half - 0.5, self._own[channel]),
            *(self._alphabets[0].probabilities, self._alphabets[1].probabilities),
            curvature=step**2 / 2,
            reach=self._reach[channel],
        )
        rows, length, symbols = int(2 * half[0]), int(2 * half[1]), len(centres.top)
        memory = kernels.grid.Memory(
            # An odd number of vectors keeps the planes from sharing places in the cache.
            aligned_zeros(symbols, (rows * length // BLOCK + 2) * BLOCK + LANES),
            np.zeros(length + BLOCK),
            np.zeros(symbols, np.int64),
            np.zeros((symbols, kernels.grid.NODES_AT_ONCE)),
        )
        nodes = _nodes(*self._top_half[channel].astype(int).tolist(), int(folds))
        stride, mass, weighted = max(1, int(CALL_WORK / self._node_work[channel])), 0.0, 0.0
        for start in range(0, len(nodes), stride):
            sums = kernels.grid.add_up(centres, nodes[start:][:stride], length, start == 0, memory)
            mass, weighted = mass + sums[0], weighted + sums[1]
        entropy = math.log(folds * mass * step**4) - weighted / mass
        return entropy - 2 * math.log(2 * math.pi * math.e)


def _lower_triangles(gain: Array, levels: Levels) -> Array:
    """L with L^T L = A^T A and a positive diagonal. A real stream gets an empty second axis."""
    count, rows, _ = gain.shape
    padded = np.zeros((count, max(rows, 4), 4))
    axis = np.arange(levels.columns) - levels.first_column[levels.level_of_column]
    padded[:, :rows, 3 - 2 * levels.level_of_column - axis] = gain
    upper = np.asarray(np.linalg.qr(padded, mode="r"))
    return np.asarray(upper * np.copysign(1, np.einsum("pii->pi", upper))[:, :, None])[
        :, ::-1, ::-1
    ]


def _in_the_plane(alphabet: Alphabet) -> Array:
    return np.pad(alphabet.points, ((0, 0), (0, 2 - alphabet.points.shape[1])))


@lru_cache(maxsize=64)
def symmetry(alphabet: Alphabet) -> int:
    """4 if a quarter turn leaves the law of the points as it is, or 2 if a half turn does."""
    points = _in_the_plane(alphabet)
    for folds, turn in ((4, _QUARTER_TURN), (2, -np.eye(2))):
        both = [np.column_stack([x, alphabet.probabilities]) for x in (points, points @ turn)]
        before, after = (rows[np.lexsort(np.round(rows, 6).T)] for rows in both)
        if np.allclose(before, after, rtol=1e-10, atol=1e-12):
            return folds
    return 1


@lru_cache(maxsize=256)
def _nodes(first: int, second: int, folds: int) -> Array:
    """Of the first two axes, in the part of their plane that the symmetry repeats `folds` times.

    They go in squares of four, since nodes that are summed together should be near each other.
    """
    across = np.arange(-first * (folds < 2), first)
    along = np.arange(-second * (folds < 4), second)
    nodes = np.stack(np.meshgrid(across, along, indexing="ij"), axis=-1).reshape(-1, 2)
    return np.asarray(nodes[np.lexsort([nodes[:, 1], nodes[:, 0] // 2])] + 0.5)
