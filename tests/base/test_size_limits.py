"""A request past a limit is refused before memory is allocated for it."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import mixent as mx

SNRS = np.linspace(0, 1, 90_000)
STACK = mx.Channel(np.ones((1000, 2, 2)), "qpsk")
SMALL = mx.Channel([[2, 1], [1, 1]], "qpsk")
TALL = mx.Channel(np.ones((30_000, 1)), "qpsk", noise_cov=2)
LISTED = mx.GaussianMixture([1], [[0, 0]], [np.eye(2)])
FADING = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")


def ones(*shape):
    """An array that takes no memory until it is copied."""
    return np.broadcast_to(1.0, shape)


def improper_mixture(count, size):
    arguments = ones(count) / count, ones(count, size), ones(count)
    return mx.GaussianMixture(
        *arguments, covariance_type="spherical", pseudo_covariances=ones(count) / 2
    )


REQUESTS = {
    "Gaussian bounds": lambda: mx.gaussian_bound(STACK, SNRS),
    "rates": lambda: mx.mutual_information(STACK, SNRS),
    "required SNRs": lambda: mx.required_snr(STACK, SNRS + 0.1),
    "target rates": lambda: mx.required_snr(SMALL, ones(10**12)),
    "SNRs": lambda: mx.gmi(SMALL, ones(10**7)),
    "SNRs as a range": lambda: mx.outage_probability(FADING, range(10**7), 1),
    "a stack": lambda: mx.Channel(ones(10**11, 2, 2), "qpsk"),
    "a stack of fades": lambda: mx.FadingChannel(ones(10**11, 2, 2), "qpsk"),
    "a drawn matrix": lambda: mx.FadingChannel(lambda rng: ones(10**6, 10**6), "qpsk"),
    "a sparse covariance": lambda: mx.Channel(TALL.H, "qpsk", noise_cov=sparse.eye(30_000, k=1)),
    "taps": lambda: mx.ISIChannel(range(10**12), "qpsk"),
    "points": lambda: mx.Constellation(range(10**7)),
    "labels": lambda: mx.Constellation([1, -1], labels=ones(2, 10**12)),
    "draws": lambda: LISTED.sample(10**12),
    "densities": lambda: LISTED.logpdf(ones(10**12, 2)),
    "pseudo-covariances": lambda: improper_mixture(100, 4000),
    "error rates": lambda: mx.bit_error_rate(STACK, SNRS),
    "EXIT curves": lambda: mx.exit_curve(SMALL, SNRS, SNRS),
    "recorded symbols": lambda: mx.Recording(ones(10**12), ones(10**12), "bpsk"),
    "recorded indices": lambda: mx.Recording.from_indices(range(10**12), ones(10**12), "bpsk"),
    "recorded LLRs": lambda: mx.Recording.from_llrs(ones(10**12), ones(10**12)),
    "a list of components": lambda: mx.kl_divergence(TALL.mixture(0), TALL.mixture(1)),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_is_refused_before_its_memory_is_taken(name):
    tracemalloc.start()
    try:
        with pytest.raises(mx.InputError, match="past the limit"):
            REQUESTS[name]()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30e6


@pytest.mark.parametrize("huge", [10**400, -(10**400)])
def test_a_whole_number_past_any_double_is_refused(huge):
    channel = mx.Channel(1, "qpsk")
    calls = [lambda: mx.KBest(huge), lambda: mx.Sandwich(huge), lambda: mx.DFS(huge)]
    calls += [
        lambda name=name: mx.gmi(channel, 0, **{name: huge})
        for name in ("samples", "max_nodes", "tol", "workers")
    ]
    for call in calls:
        with pytest.raises(mx.InputError):
            call()
