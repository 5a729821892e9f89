"""Extrinsic information by brute force. Nothing here imports mixent."""

import itertools
from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import entr, softmax

from tests import naive_grid, naive_sequence


def j_function(deviation):
    """The information of a fair bit's consistent Gaussian LLR."""

    def loss(t):
        return np.logaddexp(0, -deviation * (deviation / 2 + t)) * np.exp(-t * t / 2)

    return 1 - quad(loss, -12, 12, epsabs=1e-12)[0] / np.sqrt(2 * np.pi) / np.log(2)


@cache
def deviation_of(prior):
    return brentq(lambda deviation: j_function(deviation) - prior, 1e-9, 14) if prior else 0.0


def draw_llrs(bits, prior, rng):
    """log P(0) / P(1). A full prior is one that no channel here outweighs."""
    if prior == 1:
        return 200 * (1 - 2.0 * bits)
    deviation = deviation_of(prior)
    return deviation**2 / 2 * (1 - 2.0 * bits) + deviation * rng.normal(size=bits.shape)


def samples(log_law, bits, sent, prior, rng):
    """1 less the mean entropy of the bits, each from a sum that never saw its own LLR.

    `log_law` is that of each input given z, and `bits` has each input's label.
    """
    llrs = draw_llrs(bits[sent], prior, rng)
    joint, entropy = log_law - llrs @ bits.T, 0
    for llr, bit in zip(llrs.T, bits.T, strict=True):
        one = (softmax(joint + llr[:, None] * bit, axis=1) @ bit).clip(0, 1)
        entropy = entropy + entr(one) + entr(1 - one)
    return 1 - entropy / bits.shape[1] / np.log(2)


def of_link(link, prior, count=4000, seed=0):
    """The mean and its standard error."""
    (sent, z), rng = link.draw(count, seed), np.random.default_rng([seed, 1])
    each = samples(link.log_likelihoods(z) + link.log_prior, link.bits, sent, prior, rng)
    return each.mean(), each.std(ddof=1) / np.sqrt(count)


def on_a_grid(H, source, snr_db, prior, step=0.35):
    """With no sampling, for up to three bits: the trapezoid rule over z and the other LLRs."""
    index = np.array(list(itertools.product(range(len(source.points)), repeat=H.shape[1])))
    inputs, mass = source.points[index], source.probabilities[index].prod(axis=1)
    bits = source.labels[index].reshape(len(index), -1)
    means = naive_grid.in_their_span(10 ** (snr_db / 20) * inputs @ H.T, np.iscomplexobj(inputs))

    def densities(centres):
        apart = naive_grid.nodes_near(centres, step)[:, None] - centres
        return (np.exp(-(apart**2) / 2) * step / np.sqrt(2 * np.pi)).prod(axis=2)

    joint, hint = (
        densities(means) * mass,
        densities(deviation_of(prior) * np.array([[0.5], [-0.5]])),
    )
    entropy = 0
    for k, bit in enumerate(bits.T):
        others = np.ones((1, len(bits)))
        for other in np.delete(bits, k, axis=1).T:
            others = (others[:, None] * hint[:, other]).reshape(-1, len(bits))
        for rows in np.array_split(joint, 1 + len(joint) * len(others) // 2**20):
            zero, one = (rows * (1 - bit)) @ others.T, (rows * bit) @ others.T
            entropy += (entr(zero) + entr(one) - entr(zero + one)).sum()
    return 1 - entropy / bits.shape[1] / np.log(2)


def of_filter(taps, points, labels, snr_db, prior, mass=None, real=False, blocks=30, seed=0):
    """The same for a channel with memory, for a prior below 1."""
    points, labels, drawn = np.asarray(points), np.asarray(labels, float), []
    mass = np.full(len(points), 1 / len(points)) if mass is None else mass

    def hints(sent):
        drawn.append(draw_llrs(labels[sent], prior, np.random.default_rng([seed, 1])))
        return -drawn[0] @ labels.T

    given = taps, points, snr_db, mass, real, blocks
    law, _ = naive_sequence.symbol_posteriors(*given, seed=seed, hints=hints)
    skipped = (len(drawn[0]) - len(law)) // 2
    zero, one = law @ (1 - labels), law @ labels * np.exp(drawn[0][skipped:-skipped])
    entropy = entr(zero / (zero + one)) + entr(one / (zero + one))
    each = 1 - entropy.mean(axis=(0, 2)) / np.log(2)
    return each.mean(), each.std(ddof=1) / np.sqrt(blocks)
