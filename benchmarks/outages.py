"""Time rare outages with default options, and check that each reaches a fifth of its value."""

import time

import mixent as mx
from benchmarks.common import SEEDS, duration, forget_tables, heading, row

POINTS = [  # the model, the bits and the SNR in dB
    ("rayleigh:1x1", 2, 96),
    ("block:4", 8, 38),
    ("rayleigh:2x2", 3, 22),
    ("rayleigh:2x2", 6, 39),
    ("rayleigh:4x4", 2, 4),
    ("rayleigh:4x4", 8, 14.2),
    ("rayleigh:4x4", 11, 18.1),
    ("rayleigh:4x4", 14, 25),
]


def main():
    columns = "Model", "Bits", "SNR (dB)", "Outage", "Half-width", "Matrices", "Time"
    heading("Rare outages of 16-QAM, on one thread", *columns)
    for model, bits, snr_db in POINTS:
        channel = mx.FadingChannel(mx.catalogue.named_source(model), "qam16")
        mx.outage_probability(channel, snr_db, bits, samples=20, rng=0)  # loads the kernels
        forget_tables()
        start = time.process_time()
        found = mx.outage_probability(channel, snr_db, bits, rng=SEEDS[0], workers=1)
        seconds, share = time.process_time() - start, (found.upper - found.lower) / 2 / found.value
        width = f"{share:.1%}" + " (too wide)" * (share > 0.2)
        row(model, bits, snr_db, f"{found.value:.2e}", width, found.samples, duration(seconds))
