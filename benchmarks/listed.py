"""Listed mixtures against NumPy and scikit-learn, one thread each."""

import numpy as np

import mixent as mx
from benchmarks.common import (
    SEEDS,
    duration,
    heading,
    is_installed,
    ratio_heading,
    ratio_row,
    row,
    timed,
    typical,
)
from benchmarks.peers import NumpyListed

CASES = [(size, shape) for size in (2, 8, 32) for shape in ("narrow", "wide")] + [(8, "full")]


def arguments(size, shape, seed, count=100_000):
    """Equal weights and N(0, I) means; spherical, or 1,000 with full covariances."""
    rng = np.random.default_rng(seed)
    if shape == "full":
        count = 1000
        roots = rng.normal(size=(count, size, 2 * size))
        covariances = 0.3 * roots @ roots.mT / (2 * size)
    else:
        width = count ** (-1 / (size + 4)) if shape == "wide" else 0.1 * count ** (-1 / size)
        covariances = np.full(count, width**2)
    return {
        "weights": np.full(count, 1 / count),
        "means": rng.normal(size=(count, size)),
        "covariances": covariances,
        "covariance_type": "full" if shape == "full" else "spherical",
    }


def logpdf_against_numpy(size, shape, seed):
    mixture = mx.GaussianMixture(**arguments(size, shape, seed))
    z = mixture.sample(20_000 if shape == "full" else 2000, rng=seed)
    theirs, values = timed(NumpyListed(mixture).logpdf, z)
    # The peer's expanded square loses digits on narrow components, so check the direct form.
    apart = z[:20, None] - mixture.means
    if shape != "full":
        terms = -(apart**2).sum(axis=2) / (2 * mixture.covariances)
        terms += np.log(mixture.weights) - size / 2 * np.log(2 * np.pi * mixture.covariances)
        assert np.abs(np.logaddexp.reduce(terms, axis=1) - mixture.logpdf(z[:20])).max() < 1e-8
    assert np.abs(values - mixture.logpdf(z)).max() < (1e-6 if shape == "narrow" else 1e-8)
    return theirs / len(z), typical(mixture.logpdf, z, repeats=3) / len(z)


def entropy_against_sklearn(size, shape, seed):
    """The peer would take up to an hour, so its time is its measured rate times its need."""
    from sklearn.mixture import GaussianMixture

    given = arguments(size, shape, seed)
    ours, r = timed(lambda: mx.entropy(mx.GaussianMixture(**given), tol=0.01, rng=seed, workers=1))
    assert r.converged
    mixture = mx.GaussianMixture(**given)
    peer = GaussianMixture(len(mixture.weights), covariance_type=mixture.covariance_type)
    peer.weights_, peer.means_, spreads = mixture.weights, mixture.means, mixture.covariances
    is_full = shape == "full"
    peer.precisions_cholesky_ = (
        np.linalg.inv(np.linalg.cholesky(spreads)).mT if is_full else spreads**-0.5
    )
    z = mixture.sample(4000, rng=seed)
    bits = -mixture.logpdf(z) / np.log(2)
    assert abs(bits.mean() - r.value) < 4 * np.hypot(bits.std() / len(z) ** 0.5, r.stderr)
    batch = z if is_full else z[:100]
    assert np.allclose(peer.score_samples(batch), mixture.logpdf(batch))
    rate = typical(peer.score_samples, batch, repeats=1) / len(batch)
    return rate * (1.96 * bits.std() / 0.01) ** 2, ours


def kernel_densities(seed, count=20_000, size=8):
    """Of two samples of N(0, I), with Scott's bandwidth."""
    variances = np.full(count, count ** (-2 / (size + 4)))
    return [
        mx.GaussianMixture(np.full(count, 1 / count), x, variances, covariance_type="spherical")
        for x in np.random.default_rng(seed).normal(size=(2, count, size))
    ]


DENSITY_JOBS = {
    "KL divergence": mx.kl_divergence,
    "JS divergence": mx.js_divergence,
    "Entropy": lambda p, q, **options: mx.entropy(p, **options),
    "Information between two halves": lambda p, q, **options: mx.mutual_information_between(
        p, range(4), range(4, 8), **options
    ),
}


def main():
    heading("Densities of 20,000 kernels in 8 dimensions, to 0.005 bit", "Work", "Time")
    for name, job in DENSITY_JOBS.items():
        job(*kernel_densities(0), samples=64)  # compiles
        runs = [timed(job, *kernel_densities(seed), rng=seed, workers=1) for seed in SEEDS]
        assert all(result.converged for _, result in runs)
        row(name, duration(np.median([seconds for seconds, _ in runs])))
    ratio_heading("Speed on listed mixtures")
    for size, shape in CASES:
        pairs = (logpdf_against_numpy(size, shape, seed) for seed in SEEDS)
        ratio_row(f"`logpdf`, d = {size}, {shape}", "NumPy", pairs)
    if is_installed("sklearn", "scikit-learn", "Entropy"):
        for size, shape in CASES:
            pairs = (entropy_against_sklearn(size, shape, seed) for seed in SEEDS)
            ratio_row(f"Entropy to 0.01 bit, d = {size}, {shape}", "scikit-learn", pairs)
