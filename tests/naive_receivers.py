"""Receivers by their textbook formulas, on listed input vectors. Nothing here imports mixent."""

import numpy as np
from scipy.special import logsumexp


class Experiment:
    """Draws from z = sqrt(rho) H d + n. Each stream is anything with `points`, `probabilities` and
    `labels`. Rates come per sample and in bits, as (samples, terms)."""

    def __init__(self, H, streams, snr_db, count, real=False, cov=None, seed=0):
        rng, self.streams, self.scale = np.random.default_rng(seed), streams, 0.5 if real else 1
        self.H = 10 ** (snr_db / 20) * np.asarray(H)
        if cov is not None:
            self.H = np.linalg.solve(np.linalg.cholesky(cov), self.H)
        self.sent = np.array([rng.choice(len(s), count, p=s.probabilities) for s in streams])
        self.d = np.array([s.points[k] for s, k in zip(streams, self.sent, strict=True)])
        noise = rng.normal(size=(2, len(self.H), count))
        self.z = self.H @ self.d + (noise[0] if real else (noise[0] + 1j * noise[1]) / 2**0.5)

    def ideal(self, groups, given=(), bits=False):
        """I(d_group; z | d_given) for each group, or with `bits` each stream's GMI."""
        index = np.indices([len(s) for s in self.streams]).reshape(len(self.streams), -1)
        inputs = np.array([s.points[k] for s, k in zip(self.streams, index, strict=True)])
        priors = np.log([s.probabilities[k] for s, k in zip(self.streams, index, strict=True)])
        means = self.H @ inputs
        scores = 2 * (self.z.conj().T @ means).real - (np.abs(means) ** 2).sum(axis=0)
        scores = self.scale * scores + priors.sum(axis=0)
        for k in given:
            scores[self.sent[k, :, None] != index[k]] = -np.inf
        rates = []
        for group in groups:
            values = [(self.sent[group].T[:, :, None] == index[group]).all(axis=1)]
            if bits:
                labels = self.streams[group[0]].labels.T
                values = [b[self.sent[group[0]], None] == b[index[group[0]]] for b in labels]
            rates.append(self._rate(scores, values, group))
        return np.array(rates).T

    def linear(self, receiver, of=None, given=(), bits=False):
        """Each stream's rate behind the filter, in the order of the streams."""
        rates = {}
        for k, w, variance, left in self._turns(receiver, of, given):
            is_left = np.isin(np.arange(len(self.streams)), left)[:, None]
            known = np.where(is_left, self._means[:, None], self.d)
            y = w.conj() @ (self.z - self.H @ known) + self._means[k]
            rates[k] = self._demapped(k, y, variance, self.sent[k], bits)
        return np.array([rates[k] for k in sorted(rates)]).T

    def linear_mean(self, receiver, bits=False, step=0.3):
        """The mean of `linear`, by the trapezoid rule over the noise around every input."""
        noise = axis = np.arange(-6.6, 6.7, step)
        if self.scale == 1:
            noise = (axis[:, None] + 1j * axis).ravel() / 2**0.5
        weights, rates = np.exp(-self.scale * np.abs(noise) ** 2), np.zeros(len(self.streams))
        for k, w, variance, left in self._turns(receiver, None, ()):
            index = np.indices([len(self.streams[j]) for j in left]).reshape(len(left), -1)
            pairs = [(self.streams[j], i) for j, i in zip(left, index, strict=True)]
            d = np.array([s.points[i] for s, i in pairs]) - self._means[left, None]
            mass = np.outer(np.prod([s.probabilities[i] for s, i in pairs], axis=0), weights)
            centres = w.conj() @ self.H[:, left] @ d + self._means[k]
            y = np.add.outer(centres, np.linalg.norm(w) * noise).ravel()
            sent = index[left.index(k)].repeat(len(noise))
            rates[k] = mass.ravel() @ self._demapped(k, y, variance, sent, bits) / mass.sum()
        return rates

    @property
    def _means(self):
        return np.array([s.probabilities @ s.points for s in self.streams])

    def _turns(self, receiver, of, given):
        """Each stream in its turn, its filter, the variance that leaves, and who is unknown."""
        power = np.array([s.probabilities @ np.abs(s.points) ** 2 for s in self.streams])
        power = power - np.abs(self._means) ** 2
        left = [k for k in range(len(power)) if k not in given]
        waiting = list(left if of is None else of)
        while waiting:
            filters = {k: self._filter(receiver, k, left, power) for k in waiting}
            k = max(waiting, key=lambda k, filters=filters: power[k] / filters[k][1])
            yield k, *filters[k], left
            waiting.remove(k)
            left = [j for j in left if j != k or receiver != "sic"]

    def _demapped(self, k, y, variance, sent, bits):
        stream = self.streams[k]
        scores = -self.scale * np.abs(y[:, None] - stream.points) ** 2 / variance
        values = stream.labels.T if bits else [np.arange(len(stream))]
        same = [value[sent, None] == value for value in values]
        return self._rate(scores + np.log(stream.probabilities), same, [k])

    def _filter(self, receiver, k, left, power):
        """The unbiased filter, and the variance of what it leaves."""
        if receiver == "zf":
            w = np.linalg.pinv(self.H[:, left])[left.index(k)].conj()
            return w, np.vdot(w, w).real
        others = [j for j in left if j != k]
        cov = np.eye(len(self.H)) + self.H[:, others] * power[others] @ self.H[:, others].conj().T
        w = np.linalg.solve(cov, self.H[:, k])
        gain = np.vdot(self.H[:, k], w).real
        return w / gain, 1 / gain

    def _rate(self, scores, decisions, group):
        masses = [self.streams[k].probabilities for k in group]
        entropy, total = -sum(p @ np.log(p) for p in masses), logsumexp(scores, axis=1)
        losses = sum(total - logsumexp(np.where(same, scores, -np.inf), 1) for same in decisions)
        return (entropy - losses) / np.log(2)


def total(rates):
    """The mean of the sum of the terms, and its standard error."""
    sums = rates.sum(axis=1)
    return sums.mean(), sums.std() / len(sums) ** 0.5
