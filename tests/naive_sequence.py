"""A reference for channels with memory. Nothing here imports mixent."""

import itertools

import numpy as np
from scipy.special import softmax


def information_rate(
    taps, points, snr_db, probabilities=None, real=False, blocks=200, length=300, seed=0
):
    """Bits a symbol and their standard error, from a dense forward recursion in logarithms."""
    rng = np.random.default_rng(seed)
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
        state = np.logaddexp.reduce(branch.reshape(blocks, len(points), -1), axis=1)
        step = np.logaddexp.reduce(state, axis=1)
        state -= step[:, None]
        total -= step * (time >= warm_up)
    rates = total / length / np.log(2)
    return rates.mean(), rates.std(ddof=1) / np.sqrt(blocks)


def symbol_posteriors(
    taps, points, snr_db, mass, real=False, blocks=40, length=400, seed=0, hints=None
):
    """Each symbol's posterior (time, blocks, points), and the points sent (time, blocks).

    A dense forward-backward recursion in logarithms runs over blocks far longer than the filter's
    memory, and their ends are left out. `hints(sent)` gives more log-likelihoods of each symbol.
    """
    rng, skipped, size = np.random.default_rng(seed), 50, len(points)
    taps = 10 ** (snr_db / 20) * np.asarray(taps)
    means = np.array(list(itertools.product(points, repeat=len(taps)))) @ taps[::-1]
    sent = rng.choice(size, (blocks, length + len(taps) - 1), p=mass)
    white = rng.normal(size=(2, blocks, length))
    noise = white[0] if real else (white[0] + 1j * white[1]) / np.sqrt(2)
    z = np.array([np.convolve(points[row], taps, "valid") for row in sent]) + noise
    branch = -(np.abs(z.T[:, :, None] - means) ** 2) / (2 if real else 1)
    branch += np.tile(np.log(mass), len(means) // size)
    if hints:
        branch += np.tile(hints(sent.T[len(taps) - 1 :]), len(means) // size)
    before, after = np.zeros((2, length + 1, blocks, len(means) // size))
    for time in range(length):
        ahead = branch[time] + np.repeat(before[time], size, axis=1)
        before[time + 1] = np.logaddexp.reduce(ahead.reshape(blocks, size, -1), axis=1)
        behind = branch[-1 - time] + np.tile(after[-1 - time], size)
        after[-2 - time] = np.logaddexp.reduce(behind.reshape(blocks, -1, size), axis=2)
    joint = np.repeat(before[:-1], size, axis=2) + branch + np.tile(after[1:], size)
    law = softmax(joint, axis=2).reshape(length, blocks, -1, size).sum(axis=2)[skipped:-skipped]
    return law, sent.T[len(taps) - 1 :][skipped:-skipped]


def symbol_losses(taps, points, labels, snr_db, probabilities=None, real=False, blocks=40):
    """The GMI in bits and the MMSE, each with its standard error, from the sent symbols' losses."""
    points, labels = np.asarray(points), np.asarray(labels, float)
    size = len(points)
    mass = np.full(size, 1 / size) if probabilities is None else np.asarray(probabilities)
    law, sent = symbol_posteriors(taps, points, snr_db, mass, real, blocks)
    right = np.where(labels[sent], law @ labels, law @ (1 - labels))
    rates = np.log2(right).sum(axis=2).mean(axis=0) - mass @ np.log2(mass)
    errors = (np.abs(law @ points - points[sent]) ** 2).mean(axis=0)
    return [(each.mean(), each.std(ddof=1) / np.sqrt(blocks)) for each in (rates, errors)]
