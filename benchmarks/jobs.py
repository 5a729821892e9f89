"""The jobs that are timed by name. Each takes a seed, and gives a `Job`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import mixent as mx
from benchmarks.common import CURVE, channel

MI, GMI, SNR = mx.mutual_information, mx.gmi, mx.required_snr
GMI_SNR = partial(SNR, metric="gmi")


class Job(NamedTuple):
    function: Callable
    model: Any
    points: Any  # its second argument, such as the SNRs
    tol: float | None = None

    def run(self, **options):
        return self.function(self.model, self.points, tol=self.tol, workers=1, **options)

    def warm_up(self):
        """A small run, which loads the kernels."""
        model, is_stack = self.model, isinstance(self.model, mx.Channel) and self.model.batch_shape
        if is_stack:
            model = mx.Channel(model.H[:20], model.constellations[0])
        self._replace(model=model, tol=None).run(rng=0, max_nodes=3e7)


def stack(count, size, constellation, seed):
    model, rng = mx.catalogue.rayleigh(size, size), np.random.default_rng(seed)
    return mx.Channel([model(rng) for _ in range(count)], constellation)


def fading(receivers, streams, constellation="qam16"):
    return mx.FadingChannel(mx.catalogue.rayleigh(receivers, streams), constellation)


def square(size, constellation, seed):
    return channel(f"rayleigh:{size}x{size}", constellation, seed)


def random_taps(count, constellation, seed):
    taps = np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]
    return mx.ISIChannel(taps / np.linalg.norm(taps), constellation)


def kernel_densities(count, size, seed):
    """Of two samples of one Gaussian, with Scott's bandwidth."""
    means = np.random.default_rng(seed).normal(size=(2, count, size))
    weights, variances = np.full(count, 1 / count), np.full(count, count ** (-2 / (size + 4)))
    return [mx.GaussianMixture(weights, m, variances, covariance_type="spherical") for m in means]


def _behind(receiver):
    return lambda s: Job(partial(GMI, receiver=receiver), stack(200, 4, "qam64", s), 20)


EVERYDAY = {
    "GMI curve, 8x8 16-QAM": lambda s: Job(GMI, square(8, "qam16", s), CURVE),
    "GMI curve, 4x4 256-QAM": lambda s: Job(GMI, square(4, "qam256", s), CURVE),
    "Ergodic curve, scalar 16-QAM": lambda s: Job(MI, fading(1, 1), CURVE),
    "Ergodic curve, 4x4 16-QAM": lambda s: Job(MI, fading(4, 4), CURVE),
    "3,276 matrices of 2x2 64-QAM, 15 dB": lambda s: Job(MI, stack(3276, 2, "qam64", s), 15),
    "1,000 matrices of 4x4 16-QAM, 10 dB": lambda s: Job(MI, stack(1000, 4, "qam16", s), 10),
    "4x4 16-QAM curve to ±0.001 bit": lambda s: Job(MI, square(4, "qam16", s), CURVE, 1e-3),
    "2x2 16-QAM to ±0.0003 bit, 3 SNRs": lambda s: Job(
        MI, square(2, "qam16", s), [5, 12, 18], 3e-4
    ),
    "Required SNR of 4x4 16-QAM for 0.1 bit": lambda s: Job(SNR, square(4, "qam16", s), 0.1),
    "Required SNR for a GMI of 0.1 bit": lambda s: Job(GMI_SNR, square(4, "qam16", s), 0.1),
    "4x4 16-QAM curve": lambda s: Job(MI, square(4, "qam16", s), CURVE),
    "16x16 16-QAM curve": lambda s: Job(MI, square(16, "qam16", s), CURVE),
    "40-stream fading curve": lambda s: Job(MI, channel("fading:40", "qpsk", s), CURVE),
}

DEMANDING = {
    "GMI of 1,000 matrices of 2x2 64-QAM, 15 dB": lambda s: Job(
        GMI, stack(1000, 2, "qam64", s), 15
    ),
    "GMI of 200 matrices of 4x4 16-QAM, 10 dB": lambda s: Job(GMI, stack(200, 4, "qam16", s), 10),
    "LMMSE GMI of 200 matrices of 4x4 64-QAM, 20 dB": _behind("lmmse"),
    "ZF GMI of 200 matrices of 4x4 64-QAM, 20 dB": _behind("zf"),
    "SIC GMI of 200 matrices of 4x4 64-QAM, 20 dB": _behind("sic"),
    "Ergodic curve, 16x16 16-QAM": lambda s: Job(MI, fading(16, 16), CURVE),
    "Ergodic curve, 64x16 16-QAM": lambda s: Job(MI, fading(64, 16), CURVE),
    "Ergodic GMI curve, 4x4 16-QAM": lambda s: Job(GMI, fading(4, 4), CURVE),
    "SNRs for an ergodic GMI of 4, 8 and 12 bits, 4x4 16-QAM": lambda s: Job(
        GMI_SNR, fading(4, 4), [4, 8, 12]
    ),
    "SNR for 1.499 bits on [[1, 1]] with BPSK": lambda s: Job(
        SNR, mx.Channel([[1, 1]], "bpsk"), 1.499
    ),
    "Outage of 8 bits, 4x4 16-QAM, 4 SNRs": lambda s: Job(
        partial(mx.outage_probability, rate=8), fading(4, 4), [6, 8, 10, 12]
    ),
    "GMI curve, scalar 512-QAM": lambda s: Job(GMI, mx.Channel(1, "qam512"), CURVE),
    "Scalar 512-QAM over Rayleigh fading, 25 dB": lambda s: Job(MI, fading(1, 1, "qam512"), 25),
    "GMI curve, taps (1, 1, -1, -1) / 2, 4-PAM": lambda s: Job(
        GMI, mx.ISIChannel([0.5, 0.5, -0.5, -0.5], "pam4", noise="real"), CURVE
    ),
    "20 random taps, 16-QAM, 3 SNRs": lambda s: Job(MI, random_taps(20, "qam16", s), [0, 10, 20]),
    "Curve of separate detection, 8x8 16-QAM": lambda s: Job(
        partial(MI, receiver="separate"), square(8, "qam16", s), CURVE
    ),
    "KL between densities of 20,000 kernels in 8 dimensions": lambda s: Job(
        mx.kl_divergence, *kernel_densities(20_000, 8, s)
    ),
}
