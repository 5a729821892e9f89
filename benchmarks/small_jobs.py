"""A small job for each of the long benchmarks, so that two checkouts compare in minutes.

Each takes a seed, sets the job up, and gives the call to time. That call gives an `Estimate`, or
numbers that need no interval.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import mixent as mx
from benchmarks.common import channel
from benchmarks.jobs import GMI, MI, random_taps, square
from benchmarks.listed import arguments
from benchmarks.text import entries


def rate(function, link, snr_db, **options):
    return lambda seed: partial(function, link(seed), snr_db, rng=seed, workers=1, **options)


def matrix(size, constellation):
    return partial(square, size, constellation)


def stack(count, kind):
    def link(seed):
        H = np.random.default_rng(seed).normal(size=(count, 4, 8)).view(complex)
        return kind(H / 8**0.5, "qam16")

    return link


def with_rate(function):
    return lambda *given, **options: function(*given, **options).rate


def density(mixture, count, *method):
    def call(seed):
        made = mixture(seed)
        z = made.sample(count, rng=seed)
        return lambda: made.logpdf_bounds(z, *method)[0].mean() if method else made.logpdf(z).mean()

    return call


def listed(size, shape):
    return lambda seed: mx.GaussianMixture(**arguments(size, shape, seed))


def entropy(size, shape):
    return lambda seed: partial(
        mx.entropy, listed(size, shape)(seed), tol=0.01, rng=seed, workers=1
    )


def recording(seed):
    rng, points = np.random.default_rng(seed), mx.Constellation("qam64").points.ravel()
    sent = rng.choice(points, 500_000)
    received = sent + rng.normal(size=(len(sent), 2)) @ [0.1, 0.1j]
    return lambda: mx.achievable_rate(mx.Recording(sent, received, "qam64"), "gmi", workers=1)


def text(seed):
    folder = tempfile.TemporaryDirectory()
    np.savetxt(Path(folder.name, "table.csv"), entries(float, 100_000 + seed), "%.6g", ",")
    return lambda: mx.load_channel(Path(folder.name, "table.csv")).sum()


SMALL = {
    "speed: exact density, 4x4 16-QAM": density(lambda s: square(4, "qam16", s).mixture(10), 10**5),
    "speed: K-best, 40x40": density(
        lambda s: square(40, "qpsk", s).mixture(10), 5000, mx.KBest(64)
    ),
    "speed: scalar 64-QAM": rate(MI, lambda s: mx.Channel(1 + s / 1e4, "qam64"), 15, tol=1e-6),
    "listed: density, d = 8, wide": density(listed(8, "wide"), 2000),
    "listed: entropy, d = 2, wide": entropy(2, "wide"),
    "listed: entropy, d = 32, narrow": entropy(32, "narrow"),
    "responses: 4,096 taps at -15 dB": rate(MI, partial(random_taps, 4096, "qpsk"), -15),
    "responses: 200 taps at 5 dB": rate(MI, partial(random_taps, 200, "qpsk"), 5, max_nodes=3e8),
    "gradients: GMI of 4x4 16-QAM": rate(
        with_rate(mx.gradient), matrix(4, "qam16"), 14, metric="gmi", samples=8192
    ),
    "shaping: 16 points": rate(
        partial(with_rate(mx.optimize_constellation), metric="gmi", vary="points"),
        lambda s: mx.Channel(1, "qam16"),
        10,
    ),
    "recordings: GMI of 500,000 symbols": recording,
    "text: 100,000 rows": text,
    "growth: 32 streams, K = 256": rate(
        MI, matrix(32, "qam16"), 12, method=mx.Sandwich(k=256), samples=500
    ),
    "hard: 64x64 64-QAM": rate(MI, matrix(64, "qam64"), 22.5, max_nodes=3e8),
    "curves: 32x32 16-QAM": rate(MI, matrix(32, "qam16"), [12, 14, 16]),
    "knee: GMI of 16x16 64-QAM": rate(GMI, matrix(16, "qam64"), 22, max_nodes=3e8),
    "replica: 256 streams": rate(MI, matrix(256, "qam16"), 14, method="replica"),
    "scale: 400 fading streams": rate(MI, partial(channel, "fading:400", "qpsk"), 6),
    "scale: 200,000 samples": rate(MI, matrix(4, "qam16"), 10, samples=200_000),
    "scale: mean of 50,000 matrices": rate(MI, stack(50_000, mx.FadingChannel), 15),
    "scale: 4,000 results of 32 samples": rate(MI, stack(4000, mx.Channel), 15, samples=32),
    "scale: precoder, 4x4 16-QAM": rate(with_rate(mx.optimize_precoder), matrix(4, "qpsk"), 5),
}
