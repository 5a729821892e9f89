"""Confusions under Gaussian fading, where the matrix is drawn weak along the pair's difference.

With H = mean + left @ G @ right and independent entries in G, the received difference A e is
Gaussian. Its law depends on the scattering only through D = |right e|^2, so its Bhattacharyya
factor E exp(-|A e|^2 / 8) has a closed form. A sum of exponentials in D lies above that factor.
"""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.base.real_form import complex_vectors, real_matrices
from mixent.inputs.draws import child_keys, draw_normals
from mixent.methods.error_rates.confusions import Confusions, Source, draw_work, step_between
from mixent.methods.error_rates.enumeration import Enumeration
from mixent.methods.error_rates.pair_tree import Forms, PairTree
from mixent.models.scattering import Scattering
from mixent.search.decisions import Decisions
from mixent.search.search_trees import search_trees

_TILT_STREAM = 2**42
_CHECKS_A_KNOT = 8
_FITS = 30


class FadingSource(Source):
    def __init__(self, model: Scattering, decisions: Decisions, rtol: float, enough: float) -> None:
        self.model, self.decisions, levels = model, decisions, decisions.levels
        self.spread = levels.gain(real_matrices(model.right))
        self.mean = levels.gain(model.whitened(model.mean))
        scatter = model.whitened(model.left) / math.sqrt(2)
        power, self.axes = np.linalg.eigh(scatter.T @ scatter)
        self.power, self.scatter = np.maximum(power, 0), scatter @ self.axes
        search = search_trees(self.spread[None], levels, look_ahead=False)
        reach = np.linalg.norm(self.spread, axis=0) @ np.ptp(levels.column_points, axis=1)
        self.log_factor, self.scale = _exponentials(self.power, self._least_mean(), reach**2)
        first = np.zeros(len(self.scale), np.int64)
        forms = Forms(search.triangles, search.order, first, self.log_factor, self.scale)
        self.pairs, self.rows = PairTree(forms, decisions, rtol, enough), len(self.mean)
        self.work = draw_work(decisions, self.rows) + model.work

    def _least_mean(self) -> float:
        """A number that |mean e|^2 / D is never below."""
        if len(self.mean) < self.mean.shape[1] or not self.spread.any():
            return 0.0
        least = np.linalg.svd(self.mean, compute_uv=False)[-1]
        return float(least / np.linalg.norm(self.spread, 2)) ** 2

    def draw(self, keys: Array) -> Confusions:
        _, known, log_weight = self.pairs.draw(keys)
        step = step_between(self.decisions, known)
        along, centre = (np.einsum("ij,nj->ni", each, step) for each in (self.spread, self.mean))
        distance = (along**2).sum(axis=1, keepdims=True)
        # A e = centre + sqrt(D) scatter @ g for white g, whose law is tilted by exp(-|A e|^2 / 8).
        precision = 1 + self.power * distance / 4
        shift = -np.sqrt(distance) * np.einsum("ni,ij->nj", centre, self.scatter) / (4 * precision)
        log_factor = (precision * shift**2 - np.log(precision)).sum(axis=1) / 2
        log_factor -= (centre**2).sum(axis=1) / 8
        normals = draw_normals(child_keys(keys, _TILT_STREAM), len(self.power))
        tilted = np.einsum("ij,nj->ni", self.axes, shift + normals / np.sqrt(precision))

        entries = self.model.entries(keys)
        direction = complex_vectors(along / np.sqrt(np.maximum(distance, 1e-300)))
        change = complex_vectors(tilted) / math.sqrt(2) - np.einsum(
            "nij,nj->ni", entries, direction
        )
        entries += change[:, :, None] * direction.conj()[:, None, :]
        gain = self.decisions.levels.gain(self.model.whitened(self.model.matrices(entries)))
        envelope = np.logaddexp.reduce(self.log_factor - self.scale * distance / 8, axis=1)
        search, tree = Enumeration(gain, self.decisions), np.arange(len(keys))
        return Confusions(search, tree, known, log_weight + log_factor - envelope)


def _exponentials(power: Array, least_mean: float, reach: float) -> tuple[Array, Array]:
    """log c and s, such that the sum of c exp(-s D / 8) is above the factor for D up to `reach`.

    The factor is at most the log-convex function below. The terms start as its tangents, and are
    then fitted to it. Between two checks, the function is below its chord and the sum above its
    tangents, which gives the scale that makes the sum a certain bound.
    """
    top = max(float(power.max()), 1e-300)

    def log_factor(distance: Array) -> Array:
        scattered = np.log1p(power * distance[:, None] / 4).sum(axis=1) / 2
        return np.asarray(-scattered - least_mean * distance / (8 + 2 * top * distance))

    span = max(math.log1p(top * reach / 4), 1e-9)
    steepness = (power > 0).sum() / 2 + min(least_mean / top, 1e3)
    knots = math.ceil(span * math.sqrt(steepness + 1)) + 1
    checks = 4 * np.expm1(np.linspace(0, span, (knots - 1) * _CHECKS_A_KNOT + 1)) / top
    at, wanted = checks[::_CHECKS_A_KNOT], log_factor(checks)
    scale = (power / (1 + power * at[:, None] / 4)).sum(axis=1)
    scale += least_mean / (1 + top * at / 4) ** 2
    log_c = wanted[::_CHECKS_A_KNOT] + scale * at / 8
    for _ in range(_FITS):
        fitted = np.logaddexp.reduce(log_c - scale * at[:, None] / 8, axis=1)
        log_c += wanted[::_CHECKS_A_KNOT] - fitted
    terms = log_c - scale * checks[:, None] / 8
    fitted = np.logaddexp.reduce(terms, axis=1)
    slope = np.exp(terms - fitted[:, None]) @ scale / 8
    tangent = fitted[:-1] - slope[:-1] * np.diff(checks)
    return log_c + max((wanted - fitted).max(), (wanted[1:] - tangent).max()), scale
