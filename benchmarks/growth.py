"""How the sandwich's time a sample grows with Nt, M and K, on one thread."""

import mixent as mx
from benchmarks.common import channel, duration, heading, row, typical

CASES = [
    *((size, "qpsk", 5, 256) for size in (8, 32, 128, 256)),
    *((32, name, snr, 256) for name, snr in (("qam16", 12), ("qam64", 18), ("qam256", 24))),
    *((32, "qam16", 12, k) for k in (16, 4096, 32768)),
]


def sandwich_rate(size, constellation, snr, k):
    """Seconds and nodes a sample."""
    link = channel(f"rayleigh:{size}x{size}", constellation)
    options = {"method": mx.Sandwich(k), "rng": 0, "workers": 1}
    nodes = mx.mutual_information(link, snr, samples=8, **options).nodes
    samples = int(2e8 / nodes)
    seconds = typical(mx.mutual_information, link, snr, samples=samples, repeats=3, **options)
    return seconds / samples, mx.mutual_information(link, snr, samples=samples, **options).nodes


def main():
    heading("Growth", "Nt", "Constellation", "SNR, dB", "K", "Nodes a sample", "Time", "ns a node")
    for case in CASES:
        seconds, nodes = sandwich_rate(*case)
        row(*case, f"{nodes:,.0f}", duration(seconds), f"{1e9 * seconds / nodes:.2f}")
