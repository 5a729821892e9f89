"""Error rates by counting, with every input listed. Nothing here imports mixent.

Rare errors are made common in ways that owe nothing to mixent's: by louder noise, or by matrices
that are squeezed along some direction. Each use then has a weight.
"""

import itertools

import numpy as np
from scipy.special import logsumexp

from tests.naive_detection import Transmission
from tests.naive_sequence import symbol_posteriors


class Detection(Transmission):
    def errors(self, streams, receiver, counts_bits, rng, is_circular=True):
        """The share of wrong bits or symbols at each use."""
        every = list(range(len(streams)))
        if receiver == "joint":
            laws = [belief.law for belief in self.ideal([[k] for k in every])]
            if counts_bits:
                ones = np.hstack([law @ s.labels for law, s in zip(laws, streams, strict=True)])
                return np.minimum(ones, 1 - ones).clip(0).mean(axis=1)
            return np.mean([1 - law.max(axis=1) for law in laws], axis=0)
        if receiver == "ml":
            law = self.ideal([every])[0].law
            best = (law * (1 + 1e-7 * rng.random(law.shape))).argmax(axis=1)  # ties are drawn
            decided = np.unravel_index(best, [len(each) for each in self.points])
        elif receiver == "sic":
            decided = self._with_feedback(every, is_circular)
        elif receiver == "zf":
            decided = [belief.law.argmax(axis=1) for belief in self.zero_forcing(every)]
        else:
            beliefs = self.linear(every, is_circular=is_circular)
            decided = [belief.law.argmax(axis=1) for belief in beliefs]
        pairs = zip(streams, self.sent, decided, strict=True)
        if counts_bits:
            return np.hstack([s.labels[a] != s.labels[b] for s, a, b in pairs]).mean(axis=1)
        return np.mean([a != b for _, a, b in pairs], axis=0)

    def _with_feedback(self, every, is_circular):
        roots = [self._root(k, is_circular) for k in every]
        spread = [B @ root @ (B @ root).mT for B, root in zip(self.blocks, roots, strict=True)]
        left = self._at_their_turns(
            every, np.ones((len(spread[0]), len(every)), bool), spread, roots
        )
        decided = np.zeros((len(every), len(self.which)), int)
        for count, k in itertools.product(range(len(every), 0, -1), every):
            is_left, z = left[k][self.which], self.noise.copy()
            for j in every:
                mean = self.masses[j] @ self.points[j]
                guess = np.where(is_left[:, j, None], mean, self.points[j][decided[j]]) * (j != k)
                z += self._through(self.blocks[j], self._symbols(j) - guess)
            matched = self._matched(k, left[k], spread)
            law = self._demap(k, self._through(matched, z), matched @ self.blocks[k]).law
            decided[k] = np.where(is_left.sum(axis=1) == count, law.argmax(axis=1), decided[k])
        return decided

    def louden(self, factor):
        """Multiply the noise. Returns the weights."""
        self.noise *= factor
        square = (self.noise**2).sum(axis=1)
        return factor ** self.noise.shape[1] * np.exp((factor**-2 - 1) * square / 2)


def squeezed_fades(mean, left, right, directions, squeezes, count, rng):
    """Draws of H = mean + left @ G @ right, and their weights.

    Each is squeezed along one of the unit `directions`, or along its own weakest one if those are
    None. Its amplitude there is multiplied by one of the `squeezes`, which must include 1.
    """
    rows, columns = mean.shape
    H = mean + left @ (rng.normal(size=(count, rows, columns, 2)) @ [1, 1j]) @ right / 2**0.5
    whitener = np.linalg.inv(np.kron(left, right.T))

    def log_density(H):
        return -(np.abs((H - mean).reshape(count, -1) @ whitener.T) ** 2).sum(axis=1)

    def along(H, e):
        return np.einsum("...ij,...j->...i", H, e)[:, :, None] * e.conj()[..., None, :]

    chosen = rng.choice(squeezes, count)[:, None, None]
    if directions is not None:
        H = H + (chosen - 1) * along(H, directions[rng.integers(len(directions), size=count)])
        logs = [
            log_density(H + (1 / s - 1) * part) - 2 * rows * np.log(s)
            for part in (along(H, e) for e in directions)
            for s in squeezes
        ]
    else:  # the volume of matrices with given squared singular values is a Vandermonde product
        power, axes = np.linalg.eigh(H.conj().mT @ H)
        part = along(H, axes[:, :, 0])
        H, least, logs = H + (chosen - 1) * part, power[:, :1] * chosen[:, 0] ** 2, []
        for s in squeezes:
            gaps = ((power[:, 1:] - least / s**2) / (power[:, 1:] - least)).clip(1e-300)
            volume = 2 * np.log(gaps).sum(axis=1) - 2 * (rows - columns + 1) * np.log(s)
            logs.append(log_density(H + (1 / s - 1) * chosen * part) + volume)
    return H, len(logs) * np.exp(log_density(H) - logsumexp(logs, axis=0))


def sequence_errors(taps, points, snr_db, receiver, blocks, seed=0, length=512):
    """The symbol error rate in each block, for real taps, real noise and equally likely points of
    mean 0 and energy 1."""
    points, size, rng = np.asarray(points), len(points), np.random.default_rng(seed)
    if receiver == "joint":
        mass = np.full(size, 1 / size)
        law, _ = symbol_posteriors(taps, points, snr_db, mass, True, blocks, length, seed)
        return 1 - law.max(axis=2).mean(axis=0)
    taps, sent = 10 ** (snr_db / 20) * np.asarray(taps), rng.integers(size, size=(blocks, length))
    gain = np.fft.fft(taps, length)
    z = np.fft.ifft(np.fft.fft(points[sent]) * gain).real + rng.normal(size=sent.shape)
    if receiver == "ml":
        return (_viterbi(taps, points, z) != sent)[:, 64:-64].mean(axis=1)
    spectrum, feedback = np.abs(gain) ** 2 + (receiver != "zf"), np.ones(length)
    if receiver == "sic":  # the monic, causal factor of the spectrum
        cepstrum = np.fft.ifft(np.log(spectrum))
        feedback = np.exp(np.fft.fft(cepstrum * (np.fft.fftfreq(length) > 0)))
    u = np.fft.ifft(np.fft.fft(z) * gain.conj() / spectrum * feedback).real
    bias = (np.abs(gain) ** 2 / spectrum * feedback).mean().real
    past, decided = np.fft.ifft(feedback).real[1 : len(taps)], sent.copy()
    for time in range(length):
        fed = points[decided[:, time - 1 - np.arange(len(past))]] @ past
        decided[:, time] = np.abs((u[:, time] - fed)[:, None] / bias - points).argmin(axis=1)
    return (decided != sent)[:, 64:].mean(axis=1)


def _viterbi(taps, points, z):
    size, each = len(points), np.arange(len(z))
    means = np.array(list(itertools.product(points, repeat=len(taps)))) @ taps[::-1]
    cost, oldest, decided = np.zeros((len(z), len(means) // size)), [], []
    for received in z.T:
        total = np.repeat(cost, size, axis=1) + (received[:, None] - means) ** 2
        total = total.reshape(len(z), size, -1)
        cost = total.min(axis=1)
        oldest.append(total.argmin(axis=1))
    state = cost.argmin(axis=1)
    for back in oldest[::-1]:
        state, symbol = np.divmod(back[each, state] * cost.shape[1] + state, size)
        decided.append(symbol)
    return np.array(decided[::-1]).T
