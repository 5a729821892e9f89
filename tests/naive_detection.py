"""What each receiver believes about the sent symbols, by brute force. Nothing here imports mixent.

A stream is anything with `points` of shape (M, D) and `probabilities`. Everything is in real
coordinates in which the noise is N(0, I), so formats and improper noise need no case of their own.
"""

from typing import NamedTuple

import numpy as np

TIE = 1e-9  # successive cancellation takes streams that are this close in the order of numbers


class Belief(NamedTuple):
    """A receiver's probabilities (samples, points) for one symbol, and the point that was sent."""

    law: np.ndarray
    sent: np.ndarray
    is_exact: bool  # whether `law` is the true posterior

    def mean(self, scores):
        """For each sample, a value whose mean is that of the sent point's score."""
        if self.is_exact:
            return (self.law * scores).sum(axis=1)
        return scores[np.arange(len(scores)), self.sent]


def noise_covariance(receivers, is_real, cov=None, pseudo_cov=None):
    """Of the real parts, and then of the imaginary ones."""
    cov = np.eye(receivers) * (1 if cov is None else cov) if np.ndim(cov) < 2 else cov
    if is_real:
        return cov.real
    plus, minus = (cov + sign * (0 if pseudo_cov is None else pseudo_cov) for sign in (1, -1))
    return np.block([[plus.real, -minus.imag], [plus.imag, minus.real]]) / 2


def real_matrix(H):
    return np.block([[H.real, -H.imag], [H.imag, H.real]])


def real_points(points):
    return np.concatenate([points.real, points.imag], axis=-1)


class Transmission:
    """Uses of z = H d + n. `matrices` include the SNR, and `which` picks one for each use.

    The symbols are drawn with `probabilities`, by default the streams' own.
    """

    def __init__(self, matrices, which, streams, covariance, rng, probabilities=None):
        is_real = len(covariance) == matrices.shape[1]
        whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        edges = np.cumsum([s.points.shape[1] for s in streams])[:-1]
        self.blocks = [
            whitener @ (block.real if is_real else real_matrix(block))
            for block in np.split(matrices, edges, axis=2)
        ]
        self.points = [s.points.real if is_real else real_points(s.points) for s in streams]
        self.masses, self.which = [s.probabilities for s in streams], which
        self.sent = [rng.choice(len(p), len(which), p=p) for p in probabilities or self.masses]
        self.noise = rng.normal(size=(len(which), len(covariance)))

    def ideal(self, groups, given=()):
        """The true posterior of each group of streams, whose points are listed in C order."""
        left = [k for k in range(len(self.points)) if k not in given]
        sizes = [len(self.points[k]) for k in left]
        index = np.indices(sizes).reshape(len(left), -1)
        inputs = np.hstack([self.points[k][i] for k, i in zip(left, index, strict=True)])
        prior = np.prod([self.masses[k][i] for k, i in zip(left, index, strict=True)], axis=0)
        B = np.concatenate([self.blocks[k] for k in left], axis=2)
        z = self.noise + sum(self._through(self.blocks[k], self._symbols(k)) for k in left)
        law = self._posterior(self._through(B.mT, z), B.mT @ B, inputs, prior)
        beliefs = []
        for group in groups:
            shape = [len(self.points[k]) for k in group]
            point = np.ravel_multi_index([index[left.index(k)] for k in group], shape)
            sent = np.ravel_multi_index([self.sent[k] for k in group], shape)
            beliefs.append(Belief(law @ np.eye(np.prod(shape))[point], sent, True))
        return beliefs

    def zero_forcing(self, of, given=()):
        left = [k for k in range(len(self.points)) if k not in given]
        inverse = np.linalg.pinv(np.concatenate([self.blocks[k] for k in left], axis=2))
        edges = np.cumsum([self.points[k].shape[1] for k in left])[:-1]
        filters, beliefs = dict(zip(left, np.split(inverse, edges, axis=1), strict=True)), []
        for k in of:
            precision = np.linalg.inv(filters[k] @ filters[k].mT)
            y = self._symbols(k) + self._through(filters[k], self.noise)
            beliefs.append(self._demap(k, self._through(precision, y), precision, True))
        return beliefs

    def linear(self, of, given=(), cancels=False, is_circular=True):
        """A demapper that takes the other streams as Gaussian, as it does behind an LMMSE filter.

        With `cancels`, streams are decoded best first and then subtracted. With `is_circular`,
        the Gaussians are circular in complex coordinates.
        """
        roots = [self._root(k, is_circular) for k in range(len(self.points))]
        spread = [B @ root @ (B @ root).mT for B, root in zip(self.blocks, roots, strict=True)]
        is_left = np.tile(~np.isin(np.arange(len(roots)), given), (len(spread[0]), 1))
        interferers = dict.fromkeys(of, is_left)
        if cancels:
            interferers = self._at_their_turns(of, is_left, spread, roots)
        beliefs = []
        for k in of:
            matched = self._matched(k, interferers[k], spread)
            z = self.noise + self._through(self.blocks[k], self._symbols(k))
            for j in set(range(len(roots))) - {k}:
                centred = self._symbols(j) - self.masses[j] @ self.points[j]
                z += interferers[k][self.which, j, None] * self._through(self.blocks[j], centred)
            beliefs.append(self._demap(k, self._through(matched, z), matched @ self.blocks[k]))
        return beliefs

    def _at_their_turns(self, of, is_left, spread, roots):
        """For each stream, which others are not yet subtracted when it is decoded."""
        of = sorted(of)
        is_left, found = is_left.copy(), {k: is_left.copy() for k in of}
        for _ in of[1:]:
            errors = []
            for k in of:
                gain = roots[k] @ self._matched(k, is_left, spread) @ self.blocks[k] @ roots[k]
                error = np.einsum("pii->p", np.linalg.inv(np.eye(len(roots[k])) + gain))
                errors.append(np.where(is_left[:, k], error / len(roots[k]), np.inf))
            best = np.take(of, (errors <= np.min(errors, axis=0) * (1 + TIE)).argmax(axis=0))
            is_left[np.arange(len(best)), best] = False
            for k in of:
                found[k][is_left[:, k]] = is_left[is_left[:, k]]
        return found

    def _matched(self, k, interferes, spread):
        others = sum(interferes[:, j, None, None] * (j != k) * s for j, s in enumerate(spread))
        return np.linalg.solve(np.eye(others.shape[1]) + others, self.blocks[k]).mT

    def _root(self, k, is_circular):
        centred = self.points[k] - self.masses[k] @ self.points[k]
        covariance = centred.T * self.masses[k] @ centred
        if is_circular:
            turn = real_matrix(1j * np.eye(len(covariance) // 2))
            covariance = (covariance + turn @ covariance @ turn.T) / 2
        power, axes = np.linalg.eigh(covariance)
        return axes * np.sqrt(power.clip(0)) @ axes.T

    def _symbols(self, k):
        return self.points[k][self.sent[k]]

    def _through(self, matrices, vectors):
        if len(matrices) == 1:
            return vectors @ matrices[0].T
        return np.einsum("nij,nj->ni", matrices[self.which], vectors)

    def _demap(self, k, matched, gram, is_exact=False):
        law = self._posterior(matched, gram, self.points[k], self.masses[k])
        return Belief(law, self.sent[k], is_exact)

    def _posterior(self, matched, gram, inputs, prior):
        squares = (inputs[:, :, None] * inputs[:, None]).reshape(len(inputs), -1)
        with np.errstate(divide="ignore"):
            offset = np.log(prior) - gram.reshape(len(gram), -1) @ squares.T / 2
        scores = matched @ inputs.T + offset[self.which]
        law = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -600))
        return law / law.sum(axis=1, keepdims=True)
