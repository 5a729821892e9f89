"""Problems on mixtures whose components are listed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from tests.disguise.chance import mixing, one_of, pick, rounded
from tests.disguise.code import call
from tests.disguise.disguises import NUDGE, disguise
from tests.disguise.problem import Problem
from tests.naive_detection import noise_covariance, real_points


@dataclass(frozen=True, eq=False)
class Listed:
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray  # in full, whatever `kind` they are given as
    kind: str = "full"
    pseudo_covariances: np.ndarray | None = None

    @property
    def code(self):
        def given(full):
            diagonal = np.einsum("kii->ki", full)
            return {"full": full, "tied": full[0], "diag": diagonal, "spherical": diagonal[:, 0]}[
                self.kind
            ]

        pseudo = None if self.pseudo_covariances is None else given(self.pseudo_covariances)
        arguments = self.weights, self.means, given(self.covariances)
        return call(
            "mx.GaussianMixture", *arguments, covariance_type=self.kind, pseudo_covariances=pseudo
        )

    def real(self):
        """The same in real coordinates, with full covariances."""
        if np.isrealobj(self.means):
            return replace(self, kind="full")
        pseudo = (
            [None] * len(self.means) if self.pseudo_covariances is None else self.pseudo_covariances
        )
        full = [
            noise_covariance(len(c), False, c, p)
            for c, p in zip(self.covariances, pseudo, strict=True)
        ]
        return Listed(self.weights, real_points(self.means), np.array(full))

    def logpdf(self, z, kept=slice(None)):
        """In bits, of the coordinates `kept` of a real mixture."""
        is_used = self.weights > 0
        roots = np.linalg.cholesky(self.covariances[is_used][:, kept][:, :, kept])
        white = (z[:, kept] - self.means[is_used][:, None, kept]) @ np.linalg.inv(roots).mT
        scale = np.log(np.sqrt(2 * np.pi) * np.einsum("kii->ki", roots)).sum(axis=1)
        terms = (np.log(self.weights[is_used]) - scale)[:, None] - (white**2).sum(axis=2) / 2
        return np.logaddexp.reduce(terms, axis=0) / np.log(2)

    def samples(self, function, count, rng):
        """Values whose mean is that of function(z). Each holds a draw of every component."""
        white = rng.normal(size=(len(self.means), count, self.means.shape[1]))
        z = self.means[:, None] + white @ np.linalg.cholesky(self.covariances).mT
        return self.weights @ function(z.reshape(-1, z.shape[2])).reshape(-1, count)


def draw_listed(rng, size, is_real, spread):
    count, kind = one_of(rng, 1, 2, 2, 3, 5, 8), one_of(rng, "full", "tied", "diag", "spherical")
    weights = rng.choice([1, 1, 1, 0.3, 1e-3, 0], count)
    weights[rng.integers(count)] = 1
    means = spread * rounded(rng, (count, size), is_real)
    means *= one_of(rng, 1, 1, 1, np.arange(size) == 0, np.arange(count)[:, None] > 1)
    scales = rng.choice(one_of(rng, [1], [0.5, 1, 2], [0.2, 1, 3]), (count, 1, 1))
    roots = {
        "full": scales * [mixing(rng, size, is_real) for _ in range(count)],
        "tied": np.array([mixing(rng, size, is_real)] * count),
        "diag": scales * rng.uniform(0.5, 1.5, (count, size, 1)).round(1) * np.eye(size),
        "spherical": scales * np.eye(size),
    }[kind]
    pseudo = 0.6j * roots @ roots.mT if not is_real and rng.random() < 0.4 else None
    return Listed(weights / weights.sum(), means, roots @ roots.conj().mT, kind, pseudo)


@dataclass(frozen=True)
class OfMixtures(Problem):
    function: str
    mixtures: tuple[Listed, ...]
    groups: tuple[list[int], ...] = ()  # of dimensions: x, y and those given
    tol: float = 0.03

    @classmethod
    def draw(cls, rng):
        counts = {
            "entropy": 1,
            "kl_divergence": 2,
            "js_divergence": 2,
            "mutual_information_between": 1,
        }
        name, is_real = pick(rng, dict.fromkeys(counts, 1)), rng.random() < 0.7
        is_split = name == "mutual_information_between"
        size = int(rng.integers(1, 4)) + is_split
        spread = one_of(rng, 0.1, 1, 1, 2, 1 if name == "kl_divergence" else 30)
        mixtures = tuple(draw_listed(rng, size, is_real, spread) for _ in range(counts[name]))
        if rng.random() < 0.1:
            mixtures = mixtures[:1] * len(mixtures)
        roles = rng.permutation([0, 1, *rng.integers(4, size=2)][:size])
        groups = tuple(np.flatnonzero(roles == role).tolist() for role in range(3 * is_split))
        problem = cls(f"mx.{name}", mixtures, groups)
        return replace(problem, tol=float(f"{0.02 * max(1, problem.samples(100, rng).std()):.2g}"))

    @property
    def kind(self):
        return f"{self.function[3:]}, listed"

    def call(self, look, **options):
        return call(self.function, *(p.code for p in self.mixtures), *self.groups, **options)

    def disguised(self, rng):
        return disguise(rng, self, {mapped: 0.8, components_split: 0.7})

    def brute_force(self, look, rng, answer):
        samples = self.samples(1000 * look.effort, rng)
        return look.mean(samples, rare=1)

    def real(self):
        size, parts = self.mixtures[0].means.shape[1], 1 + np.iscomplexobj(self.mixtures[0].means)
        groups = tuple([k + size * part for part in range(parts) for k in x] for x in self.groups)
        return replace(self, mixtures=tuple(p.real() for p in self.mixtures), groups=groups)

    def samples(self, count, rng):
        real = self.real()
        p, q = real.mixtures[0], real.mixtures[-1]

        def dependence(z):
            x, y, given = real.groups
            within = p.logpdf(z, x + y + given) + (p.logpdf(z, given) if given else 0)
            return within - p.logpdf(z, x + given) - p.logpdf(z, y + given)

        def over_middle(a, b):
            return a.samples(lambda z: 1 - np.logaddexp2(0, b.logpdf(z) - a.logpdf(z)), count, rng)

        if self.function == "mx.js_divergence":
            return (over_middle(p, q) + over_middle(q, p)) / 2
        terms = {
            "mx.entropy": lambda z: -p.logpdf(z),
            "mx.kl_divergence": lambda z: p.logpdf(z) - q.logpdf(z),
            "mx.mutual_information_between": dependence,
        }
        return p.samples(terms[self.function], count, rng)


def mapped(rng, problem):
    """An affine map of real coordinates that keeps volumes, and keeps the groups apart."""
    problem = problem.real()
    size = problem.mixtures[0].means.shape[1]
    groups = [group for group in problem.groups if group]
    groups += [rest] if (rest := sorted(set(range(size)).difference(*groups))) else []
    place = np.argsort(np.concatenate(groups))
    A = block_diag(*(mixing(rng, len(group), True) for group in groups))[np.ix_(place, place)]
    A, shift = A / np.abs(np.linalg.det(A)) ** (1 / size), rng.normal(size=size)
    moved = [
        Listed(p.weights, p.means @ A.T + shift, A @ p.covariances @ A.T) for p in problem.mixtures
    ]
    return replace(problem, mixtures=tuple(moved))


def components_split(rng, problem):
    """Each component becomes two that nearly coincide, and all are shuffled."""

    def split(p):
        count, share = len(p.weights), rng.uniform(0.1, 0.9, len(p.weights))
        order = rng.permutation(2 * count)
        weights, parent = np.r_[p.weights * share, p.weights * (1 - share)][order], order % count
        means = p.means[parent] + NUDGE * rng.normal(size=p.means[parent].shape)
        pseudo = None if p.pseudo_covariances is None else p.pseudo_covariances[parent]
        return Listed(weights, means, p.covariances[parent], p.kind, pseudo)

    return replace(problem, mixtures=tuple(map(split, problem.mixtures)))
