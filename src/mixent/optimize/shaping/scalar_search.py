"""The best constellation for one symbol in Gaussian noise, where a grid gives exact slopes."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.gradients.grid import Grid, Integral, integrate
from mixent.optimize.shaping.space import Coordinates, Shape, Space
from mixent.optimize.shaping.starts import probability_starts, starts

_FIRST_STEP = 0.02  # L-BFGS first steps by 1, which would be as long as the whole vector
_STARTS = 14  # the regular layouts, and a few random ones
_RIVALS = 3  # that are shaken in turn at first, and polished at the end
_SHAKES, _MOST_FAILURES = 8, 3  # for each point: how many in all, and how many in a row may fail
_PROGRESS = 5e-5  # nat; a smaller gain is the same optimum again
_TIE = 1e-6  # nat; for less, a later and less regular start does not win
_STARTING, _RIVALRY, _SHAKING = 0.35, 0.55, 0.9  # the share of the work at which each stage ends


class _Climb(NamedTuple):
    grids: tuple[Grid, Grid]  # for up to two axes, and for more
    evaluations: int
    least_gain: float  # of a step, as a share of the rate


# The rough grids are good to about 1e-4 and 1e-3 nat, and much of that is alike for all shapes.
_ROUGH = _Climb((Grid(0.9, 4.5), Grid(1.0, 4.0)), 100, 1e-6)
_BRIEF = _ROUGH._replace(evaluations=25)
_POLISH = _Climb((Grid(0.45, 6.0), Grid(0.75, 5.0)), 400, 1e-9)


class Found(NamedTuple):
    rate: float  # in nats
    shape: Shape


class ScalarSearch:
    """The output is `shape.points @ gain.T` plus unit noise. With `labels`, the rate is the GMI."""

    def __init__(
        self,
        space: Space,
        gain: Array,
        labels: Array | None,
        work: float,
        report: Callable[[float], None],
    ) -> None:
        self.space, self.gain, self.labels = space, gain, labels
        self.work, self.spent, self.report = work, 0.0, report

    def run(self, rng: np.random.Generator) -> list[Shape]:
        """A few good shapes, the best first."""
        found = []
        if self.space.moves_probabilities:
            origins = probability_starts(self.space, self.rate)
        if not self.space.moves_points:
            found = [self.climb(origin, _POLISH) for origin in origins]
            best = max(rate for rate, _ in found)
            return [next(shape for rate, shape in found if rate >= best - _TIE)]
        if self.space.moves_probabilities:
            found.append(self.climb(origins[0], _ROUGH))
        for start in islice(starts(self.space, self.labels is not None, rng), _STARTS):
            found.append(self.climb(start, _ROUGH))
            if self.spent > _STARTING * self.work:
                break
        rivals = _best_first(self._improved(_best_first(found)[:_RIVALS], rng))
        polished = [self.climb(shape, _POLISH) for _, shape in rivals]
        return [shape for _, shape in _best_first(polished)]

    def rate(self, shape: Shape, factor: float = 1.0) -> float:
        """With the gain multiplied by `factor`."""
        return self._integral(shape, factor * self.gain, _POLISH).rate

    def climb(self, origin: Shape, plan: _Climb, factor: float = 1.0) -> Found:
        """By L-BFGS, until it gains no more or the work runs out."""
        from scipy.optimize import minimize

        coordinates, gain = Coordinates(self.space, origin), factor * self.gain

        def loss(scaled: Array) -> tuple[float, Array]:
            vector = scaled * _FIRST_STEP
            found = self._integral(coordinates.shape(vector), gain, plan)
            slope = coordinates.gradient(vector, found.centres @ gain, found.probabilities)
            return -found.rate, -slope * _FIRST_STEP

        def check_work(xk: Array) -> None:
            if self.spent > self.work:
                raise StopIteration

        limits: Any = {"maxfun": plan.evaluations, "ftol": plan.least_gain, "gtol": 0, "maxcor": 20}
        end = minimize(
            loss,
            coordinates.first / _FIRST_STEP,
            jac=True,
            method="L-BFGS-B",
            callback=check_work,
            options=limits,
        )
        return Found(-float(end.fun), coordinates.shape(end.x * _FIRST_STEP))

    def _improved(self, rivals: list[Found], rng: np.random.Generator) -> list[Found]:
        """Shake a shape, climb again, and keep the result if it is better."""
        size, failures = len(self.space.symmetry.leaders), 0
        for shake in range(_SHAKES * size):
            done = max(self.spent / self.work, shake / (_SHAKES * size))
            if done > _SHAKING or failures > _MOST_FAILURES * size:
                break
            self.report(done)
            rivals = rivals if done < _RIVALRY else _best_first(rivals)
            turn = shake % len(rivals) if done < _RIVALRY else 0
            found = self.climb(self._shaken(rivals[turn].shape, rng), _ROUGH)
            failures = 0 if found.rate > rivals[turn].rate + _PROGRESS else failures + 1
            if found.rate > rivals[turn].rate:
                rivals[turn] = found
        return rivals

    def _shaken(self, shape: Shape, rng: np.random.Generator) -> Shape:
        """Let the points regroup at a lower SNR, scatter some neighbours, or swap their labels."""
        symmetry = self.space.symmetry
        points, mass = shape.points[symmetry.leaders], shape.probabilities[symmetry.leaders]
        size, axes = points.shape
        spacing = len(shape.points) ** (-1 / axes)  # about half of it
        scatter = spacing * rng.normal(size=points.shape)
        can_swap = self.labels is not None and size > 1
        kind = rng.choice(["regroup", "scatter", "swap"][: 2 + can_swap])
        if kind == "regroup":
            points = symmetry.unfolded(points + 0.3 * scatter)
            loosened = self.space.scaled(points, shape.probabilities)
            return self.climb(loosened, _BRIEF, 10 ** (-rng.uniform(1, 8) / 20)).shape
        for centre in rng.integers(size, size=1 if kind == "scatter" else rng.integers(1, 4)):
            nearest = np.argsort(((points - points[centre]) ** 2).sum(axis=1))
            if kind == "scatter":
                moved = nearest[: rng.integers(2, size // 4 + 3)]
                points[moved] += 2 * scatter[moved]
            else:
                pair = [centre, rng.choice(nearest[1:12])]
                points[pair] = points[pair[::-1]]
                mass[pair] = mass[pair[::-1] if self.space.moves_probabilities else pair]
        return self.space.scaled(symmetry.unfolded(points), mass[symmetry.orbit])

    def _integral(self, shape: Shape, gain: Array, plan: _Climb) -> Integral:
        grid = plan.grids[shape.points.shape[1] > 2]
        found = integrate(shape.points @ gain.T, shape.probabilities, self.labels, grid)
        self.spent += found.work
        self.report(self.spent / self.work)
        return found


def _best_first(found: list[Found]) -> list[Found]:
    return sorted(found, key=lambda each: -each.rate)
