"""Small random draws."""

import numpy as np


def pick(rng, weights):
    """A key of `weights`, with a probability in proportion to its value."""
    mass = np.array(list(weights.values()), float)
    return list(weights)[rng.choice(len(mass), p=mass / mass.sum())]


def one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def normal(rng, shape, is_real):
    """Independent entries of variance 1."""
    real, imag = rng.normal(size=(2, *shape))
    return real if is_real else (real + 1j * imag) / np.sqrt(2)


def rounded(rng, shape, is_real):
    """The same with two decimals, so that a printed call stays short."""
    return normal(rng, shape, is_real).round(2)


def unitary(rng, size, is_real):
    return np.linalg.qr(normal(rng, (size, size), is_real))[0]


def mixing(rng, size, is_real):
    """A dense matrix that is far from singular."""
    return unitary(rng, size, is_real) * rng.uniform(0.6, 1.6, size) @ unitary(rng, size, is_real)
