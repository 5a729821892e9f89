"""Formats that span many dimensions, and references for them. Nothing here imports mixent."""

import itertools

import numpy as np
from scipy.special import ndtr

from tests import naive


def counting_labels(size):
    return (np.arange(size)[:, None] >> np.arange((size - 1).bit_length())[::-1]) & 1


def orthogonal(size):
    return np.sqrt(size) * np.eye(size) + 0j


def index_modulation(size):
    """One of `size` places is active, and sends QPSK."""
    return np.kron(orthogonal(size), 1j ** np.arange(4)[:, None])


def block_code(length, bits, seed):
    """A random systematic linear code, sent as BPSK."""
    checks = np.random.default_rng(seed).integers(2, size=(bits, length - bits))
    return 1 - 2 * (counting_labels(2**bits) @ np.hstack([np.eye(bits), checks]) % 2) + 0j


def orthogonal_information(size, symbol_snr):
    """Bits of coherent orthogonal signals at this Es/N0, to about 1e-9.

    H(x | z) is E log(1 + S), where S sums the rivals' likelihood ratios. Frullani's integral,
    log(1 + S) = int (e^-t - e^-t(1 + S)) dt / t, makes the rivals independent given the own noise.
    """
    a, noise, log_t = np.sqrt(2 * symbol_snr), np.arange(-9, 9.01, 0.05), np.arange(-60, 60, 0.1)
    mass = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    own, rival = (np.exp(-np.exp(log_t[:, None] + a * noise + x)) @ mass for x in (a * a, 0))
    return np.log2(size) - 0.1 * np.sum(own * (1 - rival ** (size - 1))) / np.log(2)


def orthogonal_error_rate(size, symbol_snr):
    """The chance that some rival's correlation passes that of the sent signal."""
    noise = np.arange(-9, 9.01, 0.05)
    mass = np.exp(-(noise**2) / 2)
    return 1 - mass @ ndtr(noise + np.sqrt(2 * symbol_snr)) ** (size - 1) / mass.sum()


def link(H, formats, snr_db):
    """A `naive.Link` whose streams send the rows of these arrays, with counting labels."""
    made = naive.Link(H, np.zeros(1), snr_db)
    index = np.array(list(itertools.product(*map(range, map(len, formats))))).T
    pairs = list(zip(formats, index, strict=True))
    made.inputs = np.hstack([points.reshape(len(points), -1)[i] for points, i in pairs])
    made.bits = np.hstack([counting_labels(len(points))[i] for points, i in pairs])
    made.log_prior = np.full(index.shape[1], -np.log(index.shape[1]))
    made.means = 10 ** (snr_db / 20) * made.inputs @ np.transpose(H)
    return made
