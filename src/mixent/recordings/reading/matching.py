"""Which point of the constellation each sent symbol is, at whatever scale it was stored."""

import numpy as np

from mixent.base.advice import Advice
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.real_form import real_vectors
from mixent.inputs.constellation import Constellation
from mixent.recordings.rows import ROWS, Rows, runs_in, spread_over, take
from mixent.search.alphabets import real_points

_TOLERANCE = 0.1  # of the least distance between points: room for a file with few decimals
_CELLS = 2**14  # of the lookup table, which then fits the cache
_TRIAL_ROWS = 256  # that a scale must fit before all rows are tried
_MOST_SCALES = 1024  # the largest sent symbol is sought on this many of the outer rings


class Matcher:
    """Finds points by a table over one projection, and by a search where the table is wrong."""

    def __init__(self, constellation: Constellation) -> None:
        from scipy.spatial import KDTree

        self.name, self.points = constellation.name, real_points(constellation, True)
        self.tree = KDTree(self.points)
        spacing = float(np.min(self.tree.query(self.points, k=[2])[0]))
        if not 0 < spacing < np.inf:
            raise InputError(
                f"The constellation {self.name} has points that coincide, or only one, so a sent "
                "symbol does not say which was meant. Give two or more distinct points."
            )
        self.tolerance = _TOLERANCE * spacing
        # Irrational ratios keep the points of a grid apart.
        direction = np.pi ** -np.arange(self.points.shape[1])
        self.direction = direction * (_CELLS / 2 - 1) / np.abs(self.points @ direction).max()
        keys = self.points @ self.direction + _CELLS / 2
        order = np.argsort(keys)
        borders = (keys[order][1:] + keys[order][:-1]) / 2
        self.table = order[np.searchsorted(borders, np.arange(_CELLS) + 0.5)]

    def match(self, sent: Array, name: str, sources: Rows, scale: float | None, out: Array) -> None:
        """Write the point numbers of `sent`, (n, complex dimensions), to `out`.

        `sources` are its rows in the user's array. Without a `scale`, the best is found.
        """
        scale = scale or self._scale(sent)
        for rows in runs_in(range(len(sent))):
            numbers = self._numbers(real_vectors(take(sent, rows)) * scale)
            if numbers.min() < 0:
                raise self._stray(sent, name, rows[int(numbers.argmin())], sources)
            take(out, rows)[:] = numbers

    def _numbers(self, symbols: Array) -> Array:
        """The point that each real-form row is, or -1."""
        cells = (symbols @ self.direction + _CELLS / 2).clip(0, _CELLS - 1).astype(np.intp)
        numbers: Array = self.table.take(cells)
        miss = symbols - self.points.take(numbers, axis=0)
        if np.abs(miss).max() > self.tolerance / 4:  # 4 is the root of the most real dimensions
            missed = np.flatnonzero(np.linalg.norm(miss, axis=1) > self.tolerance)
            distance, nearest = self.tree.query(symbols[missed])
            numbers[missed] = np.where(distance > self.tolerance, -1, nearest)
        return numbers

    def _scale(self, sent: Array) -> float:
        """The factor that puts most symbols on points. Shaping may leave the outer rings unused."""
        trial = real_vectors(take(sent, spread_over(range(len(sent)), _TRIAL_ROWS)))
        peak = max(float(np.abs(trial).max()), 1e-300) if trial.any() else 1.0
        radius = peak * max(float(np.linalg.norm(trial / peak, axis=1).max()), 1.0)
        radii = np.linalg.norm(self.points, axis=1)
        rings = np.unique((radii / radii.max()).round(9))[::-1] * radii.max()
        # The ratio of medians comes last. It finds the stray symbol where that is the largest.
        typical = peak * (float(np.median(np.linalg.norm(trial / peak, axis=1))) or 1.0)
        scales = [*rings[rings > 0][:_MOST_SCALES] / radius]
        scales.append(np.median(radii) / max(typical, 1e-300))
        strays = []
        for scale in scales:
            strays.append(np.count_nonzero(self._numbers(trial * scale) < 0))
            if strays[-1] == 0:
                break
        return float(scales[np.argmin(strays)])

    def _stray(self, sent: Array, name: str, row: int, sources: Rows) -> InputError:
        trial = take(sent, spread_over(range(len(sent)), _TRIAL_ROWS))
        remedy = (
            "Check the constellation and its rotation, and leave out any pilots or padding with "
            + ROWS
            + ". If sent and received are swapped, swap them back."
        )
        if not trial.imag.any() and (trial.real >= 0).all() and (trial.real % 1 == 0).all():
            remedy = "These look like symbol numbers. " + Advice(
                "Use Recording.from_indices.", "Give them with --indices in place of --sent."
            )
        value = ", ".join(f"{x:.4g}" for x in sent[row])
        return InputError(
            f"{name} holds {value} at index {sources[row]}, which is not a point of the "
            f"constellation {self.name} at any scale that fits the other symbols. " + remedy
        )
