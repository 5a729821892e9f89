"""The best detector's bit error rate over Rayleigh fading, with default options on one thread."""

import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import mixent as mx
from benchmarks.common import SEEDS, duration, heading, is_installed, ratio_heading, ratio_row, row
from benchmarks.process import in_fresh_process

ERRORS = (1.96 / 0.1) ** 2  # that a count needs for 10%, if they were independent
BATCH = 1024
COUNTED = {"4x4 4-QAM": (4, "qam4", range(0, 21, 2)), "2x2 16-QAM": (2, "qam16", range(1, 38, 4))}
LARGE = {
    "16x16 16-QAM": (16, 16, "qam16", [0, 6, 12, 15, 17, 18, 19, 20, 21]),
    "64x32 4-QAM": (64, 32, "qam4", [0, 3, 6, 7, 8, 10, 12, 13.5]),
    "32x32 16-QAM": (32, 32, "qam16", [0, 8, 12, 14, 16, 18, 20, 22]),
}


def measured(receivers, streams, points, snr_db, seed=SEEDS[0], **options):
    """Seconds of the processor, and the result."""
    channel = mx.FadingChannel(mx.catalogue.rayleigh(receivers, streams), points)
    start = time.process_time()
    found = mx.bit_error_rate(channel, snr_db, rng=seed, workers=1, **options)
    return time.process_time() - start, found


def flat_cost():
    heading("4x4 4-QAM", "SNR", "Bit error rate", "Converged", "Samples", "Time", "Over the first")
    times = []
    for snr_db in (14, 38):
        seconds, found = zip(*(measured(4, 4, "qam4", snr_db, s) for s in SEEDS), strict=True)
        times.append(np.median(seconds))
        value, samples = np.median([(each.value, each.samples) for each in found], axis=0)
        converged = f"{sum(each.converged for each in found)} of {len(found)}"
        costs = int(samples), duration(times[-1]), f"{times[-1] / times[0]:.2f}"
        row(f"{snr_db} dB", f"{value:.1e}", converged, *costs)


def sionna_errors(size, points, snr_db, count, seed, method="app"):
    """Wrong bits (count, bits) of Sionna's exact detector, and the seconds that it alone took."""
    import torch
    from sionna.phy.mimo import MaximumLikelihoodDetector

    torch.set_num_threads(1)
    qam, rng = mx.Constellation(points), np.random.default_rng(seed)
    sent = rng.integers(len(qam), size=(count, size))
    normals = rng.normal(size=(count, size, size + 1, 2)) @ [1, 1j] / 2**0.5
    H, noise = normals[..., 1:] * (10 ** (snr_db / 10) / size) ** 0.5, normals[..., 0]
    z = np.einsum("nij,nj->ni", H, qam.points[sent]) + noise
    given = [torch.tensor(x, dtype=torch.complex64) for x in (z, H, 0 * H + np.eye(size))]
    detector = MaximumLikelihoodDetector("bit", method, size, "qam", qam.labels.shape[1])
    start = time.process_time()
    llrs = torch.cat([detector(*x) for x in zip(*(x.split(BATCH) for x in given), strict=True)])
    return ((llrs.numpy() > 0) != qam.labels[sent]).reshape(count, -1), time.process_time() - start


def against_counting():
    """Sionna is timed per vector, and that is multiplied by the vectors that a count needs."""
    ratio_heading("A curve down to 1e-5, to 10%")
    for name, (size, points, snrs) in COUNTED.items():
        if is_installed("sionna", "sionna-no-rt", name):
            pairs = []
            for seed in SEEDS:
                ours, found = measured(size, size, points, list(snrs), seed)
                assert found.converged.all()
                assert found.value[-1] < 1e-5
                wrong, seconds = sionna_errors(size, points, 10, 2 * BATCH, seed)
                pairs.append((seconds / wrong.size * (ERRORS / found.value).sum(), ours))
            ratio_row(name, "Sionna's exact detector, extrapolated", pairs)


def curve(receivers, streams, points, snrs):
    with threadpool_limits(1):
        for snr_db in (0, 30):  # loads the compiled code
            measured(4, 4, "qam16", snr_db)
        return list(map(partial(measured, receivers, streams, points), snrs))


def large(name):
    _, megabytes, results = in_fresh_process(curve, *LARGE[name])
    heading(f"{name}, in {megabytes:.0f} MB", "SNR", "Lower", "Upper", "Ratio", "Converged", "Time")
    for seconds, found in results:
        ends = f"{found.lower:.2e}", f"{found.upper:.2e}", f"{found.upper / found.lower:.3g}"
        row(f"{found.snr_db:g} dB", *ends, "yes" if found.converged else "no", duration(seconds))


def main():
    flat_cost()
    against_counting()
    for name in LARGE:
        large(name)
