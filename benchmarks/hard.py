"""How wide the interval is on hard channels, with default options."""

import numpy as np

import mixent as mx
from benchmarks.common import CURVE, SEEDS, channel, duration, heading, row, timed
from benchmarks.process import in_fresh_process

# The coarse curve, and steps of 1 dB where the search is hardest.
CASES = [
    ("rayleigh:64x64", "qpsk", range(6, 10), 0.01),
    ("rayleigh:64x16", "qam64", range(11, 15), 0.01),
    ("fading:400", "qpsk", range(6, 10), 0.01),
    ("rayleigh:32x32", "qam16", range(13, 19), 0.02),
    ("rayleigh:4x16", "qpsk", range(16, 25), 0.02),
    ("rayleigh:256x256", "qpsk", range(6, 10), 0.03),
    ("rayleigh:64x64", "qam16", range(14, 19), 0.10),
]
BEYOND = [
    ("rayleigh:32x32", "qam64", [22, 23, 24, 25]),
    ("rayleigh:64x64", "qam64", [24]),
    ("rayleigh:16x64", "qpsk", [20]),
    ("rayleigh:256x256", "qam16", [16]),
]


def widths(spec, constellation, snrs):
    link = channel(spec, constellation)
    mx.mutual_information(channel("rayleigh:4x4", "qam16"), 0, rng=0)  # loads the kernels
    runs = [timed(mx.mutual_information, link, snr, rng=SEEDS[0]) for snr in snrs]
    return np.array([((r.upper - r.lower) / link.streams, seconds) for seconds, r in runs]).T


def report(spec, constellation, snrs, target):
    _, megabytes, (width, seconds) = in_fresh_process(widths, spec, constellation, snrs)
    # Among the points that met tol, the hardest is the one that took longest.
    worst = width.argmax() if width.max() > 0.01 else seconds.argmax()
    verdict = f"{target or ''}" + (", **missed**" if target and width.max() > target else "")
    cells = f"{width.max():.4f}", verdict, snrs[worst], duration(seconds.max()), f"{megabytes:.0f}"
    row(f"`{spec}`, {constellation}", *cells)


def main():
    columns = "Widest, bit a stream", "Target", "Hardest SNR, dB", "Slowest point", "Peak MB"
    heading("Hard channels", "Channel", *columns)
    for spec, constellation, fine, target in CASES:
        report(spec, constellation, np.union1d(CURVE, fine), target)
    for case in BEYOND:
        report(*case, None)
