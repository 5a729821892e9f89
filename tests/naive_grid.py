"""True values by integration on grids, with no sampling. Nothing here imports mixent."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import entr, expit, logsumexp

REACH = 7.5  # standard deviations of the noise, past which lies 1e-12 of it


class Source(NamedTuple):
    """The input of each stream. The noise is real if the points are."""

    points: np.ndarray
    probabilities: np.ndarray
    labels: np.ndarray


def linear(H, source, snr_db, step=0.2):
    """The "mi" and "gmi" in bits and the "mmse", if the outputs span at most two real dimensions.

    Each is an integral of the posterior over the output, taken by the trapezoid rule. The GMI is
    not cut at 0.
    """
    index = np.array(list(itertools.product(range(len(source.points)), repeat=H.shape[1])))
    inputs, prior = source.points[index], source.probabilities[index].prod(axis=1)
    bits = source.labels[index].reshape(len(index), -1).astype(float)
    means = in_their_span(10 ** (snr_db / 20) * inputs @ H.T, np.iscomplexobj(inputs))
    nodes, entropy = nodes_near(means, step), entr(prior).sum()
    totals = np.zeros(3)
    for z in np.array_split(nodes, 1 + len(nodes) * len(means) // 2**16):
        distance = sum((a[:, None] - b) ** 2 for a, b in zip(z.T, means.T, strict=True))
        joint = prior * np.exp(-np.minimum(distance / 2, 300))
        density = joint.sum(axis=1)
        posterior = joint / density[:, None]
        bit_entropy = (entr(posterior @ bits) + entr(posterior @ (1 - bits))).sum(axis=1)
        power = posterior @ (np.abs(inputs) ** 2).sum(axis=1)
        variance = power - (np.abs(posterior @ inputs) ** 2).sum(axis=1)
        totals += np.array([entr(posterior).sum(axis=1), bit_entropy, variance]) @ density
    totals *= (step / np.sqrt(2 * np.pi)) ** means.shape[1]
    mi, gmi = (entropy - totals[:2]) / np.log(2)
    return {"mi": mi, "gmi": gmi, "mmse": totals[2]}


def in_their_span(means, is_complex):
    """Real coordinates in which the noise is N(0, I)."""
    means = means - means.mean(axis=0)
    means = np.sqrt(2) * np.hstack([means.real, means.imag]) if is_complex else means
    _, spread, axes = np.linalg.svd(means, full_matrices=False)
    rank = max(1, (spread > 1e-10 * spread[0]).sum())
    assert rank <= 2
    return means @ axes[:rank].T


def nodes_near(means, step):
    """The points of one square lattice that lie within reach of any mean."""
    side = np.arange(-round(REACH / step), round(REACH / step) + 1)
    ball = np.array(list(itertools.product(side, repeat=means.shape[1])))
    ball = ball[np.linalg.norm(ball, axis=1) <= side[-1]]
    as_number = np.array([1, 1j])[: means.shape[1]]
    nodes = np.unique(np.add.outer(np.unique(np.round(means / step) @ as_number), ball @ as_number))
    return step * np.stack([nodes.real, nodes.imag], axis=1)[:, : means.shape[1]]


def rayleigh_scaled(H, source, snr_db, density=lambda gain: np.exp(-gain)):
    """`linear` averaged over a factor on the SNR, by default an exponential one with mean 1."""
    log_gain = np.arange(-20, 3.5, 0.25)
    mass = np.exp(log_gain) * density(np.exp(log_gain))
    each = [linear(H, source, snr_db + 10 * x / np.log(10), 0.3) for x in log_gain]
    return {name: mass @ [row[name] for row in each] / mass.sum() for name in each[0]}


def two_taps(taps, source, snr_db):
    """The "mi" and "gmi" in bits and the "mmse" for two real taps and two real points, to 1e-4.

    The posterior of the last symbol is a Markov chain on [0, 1]. The output's entropy rate is
    the entropy of the next output given that posterior, averaged over the chain's stationary law.
    The outputs after a symbol make the same chain with the taps reversed, and given the symbol
    they are independent of those before. The GMI is that of one label bit.
    """
    belief, before, noisy = _stationary_belief(taps, source, snr_db)
    after, prior = _stationary_belief(taps[::-1], source, snr_db)[1], source.probabilities
    zero, one = np.outer(1 - belief, 1 - belief) / prior[0], np.outer(belief, belief) / prior[1]
    mass, posterior = np.outer(before, after) * (zero + one), one / (zero + one)
    doubt = (mass * (entr(posterior) + entr(1 - posterior))).sum()
    return {
        "mi": (noisy - np.log(2 * np.pi * np.e) / 2) / np.log(2),
        "gmi": (entr(prior).sum() - doubt) / np.log(2),
        "mmse": (mass * posterior * (1 - posterior)).sum() * np.ptp(source.points) ** 2,
    }


def _stationary_belief(taps, source, snr_db):
    """A grid of posteriors of the last symbol, their law, and the output's entropy rate."""
    belief, step = expit(np.linspace(-16, 16, 801)), 0.05
    means = 10 ** (snr_db / 20) * np.add.outer(taps[1] * source.points, taps[0] * source.points)
    z = nodes_near(means.reshape(-1, 1), step)
    branch = np.exp(-((z[:, :, None] - means) ** 2) / 2) * source.probabilities
    joint = np.einsum("bo,zon->bzn", np.stack([1 - belief, belief], axis=1), branch)
    density = joint.sum(axis=2) / np.sqrt(2 * np.pi)
    place = np.interp(joint[:, :, 1] / joint.sum(axis=2), belief, np.arange(len(belief)))
    below = np.minimum(place.astype(int), len(belief) - 2)
    moves, start = np.zeros((len(belief), len(belief))), np.arange(len(belief))[:, None]
    np.add.at(moves, (start, below), step * density * (1 + below - place))
    np.add.at(moves, (start, below + 1), step * density * (place - below))
    law = np.linalg.solve((np.eye(len(belief)) - moves + 1).T, np.ones(len(belief)))
    return belief, law, step * law @ entr(density).sum(axis=1)


def cross_entropy(p, q):
    """-E_p[log2 q], for mixtures on a line that are given as (weights, means, variances)."""
    spread = np.sqrt(p[2])
    step = np.sqrt(min(p[2].min(), q[2].min())) / 4
    ends = np.round([(p[1] - 9 * spread) / step, (p[1] + 9 * spread) / step]).astype(int)
    nodes = step * np.unique(np.concatenate([np.arange(*pair) for pair in ends.T]))

    def logpdf(z, weights, means, variances):
        terms = (z[:, None] - means) ** 2 / variances + np.log(2 * np.pi * variances)
        return logsumexp(np.log(weights) - terms / 2, axis=1)

    blocks = np.array_split(nodes, 1 + len(nodes) * (len(p[0]) + len(q[0])) // 2**17)
    return -step * sum(np.exp(logpdf(z, *p)) @ logpdf(z, *q) for z in blocks) / np.log(2)
