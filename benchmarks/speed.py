"""Linear channels against the fastest peers, one thread each, on five channel draws."""

import numpy as np

import mixent as mx
from benchmarks.common import (
    CURVE,
    SEEDS,
    channel,
    is_installed,
    ratio_heading,
    ratio_row,
    timed,
    typical,
)
from benchmarks.peers import NumpyExactSum, SionnaExactGMI, SionnaKBest


def curve_against_numpy(seed):
    link, rng = channel("rayleigh:4x4", "qam16", seed), np.random.default_rng(seed)
    theirs, values = timed(lambda: [NumpyExactSum(link, s).information(0.02, rng) for s in CURVE])
    r = mx.mutual_information(link, CURVE, rng=seed, workers=1)
    assert r.converged.all()
    assert np.abs(r.value - values).max() < 0.06  # four standard errors of the difference
    return theirs, typical(mx.mutual_information, link, CURVE, rng=seed, workers=1)


def logpdf_against_numpy(spec, constellation, snr, seed):
    link = channel(spec, constellation, seed)
    mixture, peer = link.mixture(snr), NumpyExactSum(link, snr)
    z = mixture.sample(4000, rng=seed)
    theirs, values = timed(peer.logpdf, z)
    assert np.abs(mixture.logpdf(z) - values).max() < 1e-9
    return theirs / len(z), typical(mixture.logpdf, z) / len(z)


def k_best_against_sionna(size, seed):
    link = channel(f"rayleigh:{size}x{size}", "qpsk", seed)
    mixture, peer = link.mixture(10), SionnaKBest(link, 10, 64)
    z = mixture.sample(16_000 // size, rng=seed)
    lower, _ = mixture.logpdf_bounds(z, mx.KBest(64))
    assert np.mean(lower - peer.log_lower(z)) > -0.01  # ours finds at least as much
    theirs = typical(peer.log_lower, z, repeats=1)
    return theirs / len(z), typical(mixture.logpdf_bounds, z, mx.KBest(64)) / len(z)


def fading_against_sionna(seed):
    link, theirs = channel("fading:40", "qpsk", seed), 0
    for snr in CURVE:
        z = link.mixture(snr).sample(2500, rng=seed)
        theirs += timed(SionnaKBest(link, snr, 64).log_lower, z)[0]
    assert mx.mutual_information(link, CURVE, rng=seed).converged.all()
    return theirs, typical(mx.mutual_information, link, CURVE, rng=seed, workers=1)


def subcarriers_against_sionna(seed, subcarriers=612, compared=2, snr=15, tol=0.01):
    """Seconds per subcarrier, over eight echoes in 20 MHz. The peer takes a few, evenly spaced."""
    rng, model = np.random.default_rng(seed), mx.catalogue.rayleigh(2, 2)
    echoes = np.array([model(rng) for _ in range(8)]) / 8**0.5
    link = mx.Channel(np.fft.fft(echoes, subcarriers, axis=0), "qam64")
    some, peer = slice(0, None, subcarriers // compared), SionnaExactGMI(2, 6)
    matrices, points = 10 ** (snr / 20) * link.H[some], link.constellations[0].points
    peer(matrices[0], points, 1, rng)
    theirs, values = timed(lambda: [peer(H, points, tol, rng) for H in matrices])
    mx.gmi(mx.Channel(link.H[some], "qam64"), snr, rng=seed, workers=1)
    ours, r = timed(mx.gmi, link, snr, tol=tol, rng=seed, workers=1)
    assert r.converged.all()
    assert np.abs(r.value[some] - values).max() < 2.5 * tol  # four standard errors
    return theirs / len(values), ours / subcarriers


def scalar_against_opticommpy(snr, symmetry):
    from optic.comm.metrics import theoryMI

    def ours():
        return mx.mutual_information(mx.Channel(1, "qam64"), snr, tol=1e-6, workers=1)

    theirs, value = timed(theoryMI, 64, "qam", snr, symmetry=symmetry)
    assert ours().converged
    assert symmetry or abs(value - ours().value) < 1e-3
    return theirs, typical(ours, repeats=51)


def main():
    ratio_heading("Speed on linear channels")
    ratio_row("4x4 16-QAM curve", "NumPy", map(curve_against_numpy, SEEDS))
    for size, name, label in ((4, "qam16", "16-QAM"), (8, "qpsk", "4-QAM")):
        for snr in (0, 10, 20, 30):
            pairs = (logpdf_against_numpy(f"rayleigh:{size}x{size}", name, snr, s) for s in SEEDS)
            ratio_row(f"`logpdf`, {size}x{size} {label}, {snr} dB", "NumPy", pairs)
    if is_installed("sionna", "torch sionna-no-rt", "K-best and the 40-stream curve"):
        for size in (8, 40):
            pairs = (k_best_against_sionna(size, seed) for seed in SEEDS)
            ratio_row(f"`KBest(64)` bounds, {size}x{size} 4-QAM", "Sionna", pairs)
        ratio_row("40-stream fading curve", "Sionna", map(fading_against_sionna, SEEDS))
        pairs = map(subcarriers_against_sionna, SEEDS)
        ratio_row("GMI per subcarrier of an OFDM slot, 2x2 64-QAM", "Sionna", pairs)
    if is_installed("optic", "opticommpy", "Scalar 64-QAM"):
        scalar_against_opticommpy(0, True)  # it compiles on first use too
        pairs = (scalar_against_opticommpy(snr, False) for snr in (0, 5, 10, 15, 20))
        ratio_row("Scalar 64-QAM, one SNR", "OptiCommPy", pairs)
