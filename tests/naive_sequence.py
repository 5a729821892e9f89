"""A reference for channels with memory. Nothing here imports mixent."""

import itertools

import numpy as np
from scipy.special import logsumexp


def information_rate(taps, points, snr_db, probabilities=None, real=False, blocks=200, length=300):
    """Bits a symbol and their standard error, from a dense forward recursion in logarithms."""
    rng = np.random.default_rng(0)
    taps, points, warm_up = 10 ** (snr_db / 20) * np.asarray(taps), np.asarray(points), 60
    mass = np.full(len(points), 1 / len(points)) if probabilities is None else probabilities
    oldest_first = np.array(list(itertools.product(points, repeat=len(taps))))
    means = (oldest_first @ taps[::-1]).reshape(-1, len(points))
    sent = rng.choice(points, (blocks, warm_up + length + len(taps) - 1), p=mass)
    white = rng.normal(size=(2, blocks, warm_up + length))
    noise = white[0] if real else (white[0] + 1j * white[1]) / np.sqrt(2)
    z = np.array([np.convolve(row, taps, "valid") for row in sent]) + noise
    state, total = np.zeros((blocks, len(means))), np.zeros(blocks)
    for time in range(warm_up + length):
        excess = np.abs(z[:, time, None, None] - means) ** 2
        excess -= np.abs(noise[:, time, None, None]) ** 2
        branch = state[:, :, None] + np.log(mass) - excess / (2 if real else 1)
        state = logsumexp(branch.reshape(blocks, len(points), -1), axis=1)
        step = logsumexp(state, axis=1)
        state -= step[:, None]
        total -= step * (time >= warm_up)
    rates = total / length / np.log(2)
    return rates.mean(), rates.std(ddof=1) / np.sqrt(blocks)
