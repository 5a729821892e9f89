"""Time and memory at the usual sizes and at ten times them, and start-up."""

import os
import subprocess
import sys
import tempfile

import numpy as np

import mixent as mx
from benchmarks.common import CURVE, channel, duration, heading, row, timed
from benchmarks.listed import arguments
from benchmarks.process import in_fresh_process


def streams(count):
    mx.mutual_information(channel(f"fading:{count}", "qpsk"), CURVE, rng=0)


def samples(count):
    mx.mutual_information(channel("rayleigh:4x4", "qam16"), 10, samples=count, rng=0)


def stack(count, kind, options):
    H = np.random.default_rng(0).normal(size=(count, 4, 8)).view(complex)
    H /= 8**0.5
    mx.mutual_information(kind(H, "qam16"), 15, rng=0, **options)


def components(count):
    mixture = mx.GaussianMixture(**arguments(8, "wide", 0, count))
    assert mx.entropy(mixture, tol=0.01, rng=0).converged


def precoder():
    mx.optimize_precoder(channel("rayleigh:16x16", "qam16"), 10, rng=0)


def start_up():
    with tempfile.TemporaryDirectory() as cache:
        curve = ["-m", "mixent", "mi", "--model", "fading:40", "-c", "qpsk", "--snr", "-10:5:30"]
        for label, command in (
            ("`import mixent`", ["-c", "import mixent"]),
            ("`mixent --help`", ["-m", "mixent", "--help"]),
            ("40-stream curve from the shell, first run", curve),
            ("the same, later runs", curve),
        ):
            options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}
            seconds, _ = timed(subprocess.run, [sys.executable, *command], check=True, **options)
            row(label, duration(seconds), "")


def main():
    heading("Scale", "Work", "Time", "Peak MB")
    start_up()
    for label, function, sizes, *more in (
        ("Fading curve, {:,} streams", streams, (40, 400)),
        ("4x4 16-QAM, {:,} samples", samples, (10**6, 10**7)),
        ("Mean of {:,} 4x4 16-QAM matrices", stack, (10**5, 10**6), mx.FadingChannel, {}),
        ("One result each, {:,} matrices", stack, (10**5,), mx.Channel, {}),
        ("The same at `tol=0.1`, {:,} matrices", stack, (10**5,), mx.Channel, {"tol": 0.1}),
        (
            "The same, 32 samples each, {:,} matrices",
            stack,
            (10**5, 10**6),
            mx.Channel,
            {"samples": 32},
        ),
        ("Entropy to 0.01 bit, {:,} components, d = 8", components, (10**5, 10**6)),
    ):
        for size in sizes:
            seconds, megabytes, _ = in_fresh_process(function, size, *more)
            row(label.format(size), duration(seconds), f"{megabytes:.0f}")
    seconds, megabytes, _ = in_fresh_process(precoder)
    row("Precoder, 16x16 16-QAM", duration(seconds), f"{megabytes:.0f}")
