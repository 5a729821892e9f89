"""Outages by closed forms and plain quadrature, for channels chosen to fool a sampler."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.special import gammainc, logsumexp
from scipy.stats import ncx2

import mixent as mx
from mixent import catalogue

SIGNS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


class Case(NamedTuple):
    channel: mx.FadingChannel
    rate: float
    keywords: dict
    snrs: tuple[float, float]  # at which the outage is common, and rare
    chance: Callable[[float], float]  # at a linear SNR

    def truth(self):
        return np.array([self.chance(10 ** (snr / 10)) for snr in self.snrs])

    def estimate(self, snr_db, **options):
        return mx.outage_probability(self.channel, snr_db, self.rate, **self.keywords, **options)


def binary_pair(gains, prior, nodes=24):
    """The bits of two streams of +-1 through (..., 2, 2), in real noise of variance 1."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(nodes)
    noise = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    weights = np.outer(weights, weights).ravel() / (2 * np.pi)
    mass = np.where(SIGNS > 0, prior, 1 - prior).prod(axis=1)
    apart = (SIGNS[:, None] - SIGNS) @ gains[..., None, :, :].mT
    logs = -(apart**2).sum(axis=-1, keepdims=True) / 2 - apart @ noise.T + np.log(mass)[:, None]
    return -logsumexp(logs, axis=-2) @ weights @ mass / np.log(2)


def crossing(gains, prior, rate):
    """The factor on the energy of each matrix at which it carries the rate."""
    low, high = np.full((2, len(gains)), [[-10.0], [50.0]])
    for _ in range(17):
        middle = (low + high) / 2
        is_short = binary_pair(gains * np.exp(middle / 2)[:, None, None], prior) < rate
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.exp((low + high) / 2)


@cache
def _directions(prior, rate):
    """The two columns of a real matrix of unit energy: by their ratio, and the angle between."""
    ratio, turn = (x.ravel() for x in np.meshgrid(np.arange(0.25, 14, 0.5), np.arange(0.2, 8, 0.4)))
    weak, sine, cosine = 1 / (1 + np.exp(ratio)), 1 / np.cosh(turn), np.tanh(turn)
    gains = np.zeros((len(weak), 2, 2))
    gains[:, 0, 0], gains[:, :, 1] = (1 - weak) ** 0.5, (weak**0.5 * [cosine, sine]).T
    # Columns of 4 real entries: the share is Beta(2, 2), and the angle has the density sine^2.
    mass = (weak * (1 - weak)) ** 2 * sine**3
    signs = (1,) if prior == 0.5 else (1, -1)
    needed = [crossing(gains * [1, sign], prior, rate) for sign in signs]
    return np.array(needed), mass / mass.sum() / len(signs)


def binary_rayleigh(prior, rate):
    """2x2. At a high rate, one weak column is an outage, and so are two that are nearly equal."""

    def chance(rho):
        needed, mass = _directions(prior, rate)
        return float((gammainc(4, needed / rho) * mass).sum())

    return chance


def wishart_pair(rho, bits):
    """The log det of 2x2 Rayleigh, by the joint density of the two eigenvalues."""

    def given(x):
        y = (2**bits / (1 + rho * x / 2) - 1) * 2 / rho
        inner = x * x * gammainc(1, y) - 2 * x * gammainc(2, y) + 2 * gammainc(3, y)
        return np.exp(-x) * inner / 2

    return quad(given, 0, (2**bits - 1) * 2 / rho, epsabs=0, limit=200)[0]


def selective_pair(rho, bits):
    """The log det of diag(a) G, where G has unit rows and the determinant 0.6."""

    def given(x):
        return np.exp(-x) * -np.expm1(-(2**bits - 1 - rho * x) / (rho + 0.36 * rho**2 * x))

    return quad(given, 0, (2**bits - 1) / rho, epsabs=0, limit=200)[0]


def correlated_pair(energy):
    """Two Rayleigh gains that correlate by 0.9 have the eigenvalues 1.9 and 0.1."""
    return (0.1 * np.expm1(-energy / 0.1) - 1.9 * np.expm1(-energy / 1.9)) / 1.8


def cases():
    def case(model, points, rate, snrs, chance, metric="gaussian", noise_cov=None, **keywords):
        channel = mx.FadingChannel(catalogue.named_source(model), points, noise_cov=noise_cov)
        return Case(channel, rate, {"metric": metric, **keywords}, snrs, chance)

    shaped = mx.Constellation([1, -1], probabilities=[0.8, 0.2])
    equal = cache(lambda: crossing(np.array([[[1.0, 1], [0, 0]]]), 0.5, 1.25)[0])
    return {
        "log det": case("rayleigh:2x2", "qpsk", 6, (16, 45), lambda r: wishart_pair(r, 6)),
        "low rate": case("rayleigh:2x2", "bpsk", 0.7, (1, 14), binary_rayleigh(0.5, 0.7), "mi"),
        "high rate": case("rayleigh:2x2", "bpsk", 1.75, (12, 35), binary_rayleigh(0.5, 1.75), "mi"),
        "shaped": case("rayleigh:2x2", shaped, 1.3, (13, 35), binary_rayleigh(0.8, 1.3), "mi"),
        "equal columns": case(
            "kronecker:2x2:0:1", "bpsk", 1.25, (10, 40), lambda r: gammainc(2, equal() / r), "mi"
        ),
        "wide": case("rayleigh:1x4", "qpsk", 2, (11, 30), lambda r: gammainc(4, 12 / r)),
        "Rician": case(
            "rician:1x3:5", "qpsk", 2, (8, 16), lambda r: ncx2.cdf(2 * 18 * 3 / r, 6, 2 * 15)
        ),
        "correlated receivers": case(
            "kronecker:2x1:0.9:0", "qpsk", 2, (15, 45), lambda r: correlated_pair(3 / r)
        ),
        "unequal noises": case(
            "rayleigh:2x1",
            "qpsk",
            2,
            (15, 45),
            lambda r: correlated_pair(3 / r),
            noise_cov=[1 / 1.9, 10],
        ),
        "zero forcing, correlated": case(
            "kronecker:3x3:0:0.8",
            "qpsk",
            2,
            (30, 80),
            lambda r: -np.expm1(-9 / 0.36 / r),
            receiver="zf",
            of=[0],
        ),
        "selective": case("fading:2", "qpsk", 5, (18, 45), lambda r: selective_pair(r, 5)),
    }
