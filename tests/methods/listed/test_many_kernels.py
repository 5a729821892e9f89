"""The sum in single precision, and the controls, that large kernel densities get."""

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import mixent as mx
from mixent.inputs.draws import fresh_keys
from mixent.kernels import single_precision
from mixent.methods.listed.controls import Remoteness
from mixent.models.gaussian_mixture import components_of, search_of
from mixent.search.single_precision import SinglePrecisionSum


def spherical(means, variances, weights=None):
    weights = np.full(len(means), 1 / len(means)) if weights is None else weights
    variances = np.broadcast_to(variances, len(means))
    return mx.GaussianMixture(weights, means, variances, covariance_type="spherical")


def log_density(mixture, z):
    squares = sum((a[:, None] - b) ** 2 for a, b in zip(z.T, mixture.means.T, strict=True))
    variances = mixture.covariances
    terms = np.log(mixture.weights) - (squares / variances + z.shape[1] * np.log(variances)) / 2
    return logsumexp(terms, axis=1) - z.shape[1] / 2 * np.log(2 * np.pi)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 3, 8, 30]),
    st.sampled_from([1e-9, 0.02, 0.4, 30]),
    st.sampled_from([0, 0.3, 3]),
)
def test_rounding_stays_within_its_bound(seed, size, width, unevenness):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 700)
    weights, spreads = np.exp(unevenness * rng.normal(size=(2, count)))
    means = rng.standard_t(2.5, size=(count, size))
    mixture = spherical(means, width**2 * spreads, weights / weights.sum())
    z = mixture.sample(60, rng=seed) * np.repeat([1, 1.2, 1e6], [40, 18, 2])[:, None]
    own = components_of(mixture)
    value, error = SinglePrecisionSum(own)(own.to_frame(z))
    assert (np.abs(value - log_density(mixture, z)) <= error).all()


def test_the_power_of_two_is_as_good_as_the_bound_assumes():
    x = np.float32(np.concatenate([np.linspace(-1, 1, 2**16), np.linspace(-120, 1, 2**16)]))
    strips, totals = np.zeros((1, 2, single_precision.STRIP), np.float32), np.zeros(len(x))
    strips[0, 1] = 1
    single_precision.run(strips, x[:, None], totals)
    error = np.abs(totals / single_precision.STRIP / np.exp2(x.astype(float)) - 1).max()
    assert single_precision.EXP2_ERROR / 2 < error < 0.9 * single_precision.EXP2_ERROR


def test_points_that_rounding_would_spoil_are_summed_again():
    mixture = spherical(np.random.default_rng(0).normal(size=(2000, 8)), 0.25)
    z = mixture.sample(200, rng=1) * np.repeat([1, 5, 1e3], [190, 5, 5])[:, None]
    lower, upper = mixture.logpdf_bounds(z, method=mx.Tree(3e-4))
    truth = log_density(mixture, z)
    slack = 1e-12 * np.abs(truth)
    assert ((lower - slack <= truth) & (truth <= upper + slack)).all()
    assert 1e-5 < np.median(upper - lower) < 3e-4
    assert (upper - lower).max() < 8 * 3e-4
    assert search_of(mixture).work(3e-4) < search_of(mixture).work() / 3


@pytest.mark.parametrize("kind", ["full", "diag", "spherical"])
def test_the_controls_have_the_mean_zero(kind):
    parts = naive.random_listed(kind, 30, 3, 0.5, 1)[:3]
    own = components_of(mx.GaussianMixture(*parts, covariance_type=kind))
    controls = np.array(Remoteness(own)(*own.draw(fresh_keys(200_000, 0))[:2]))
    assert len(controls) == Remoteness.count
    assert (np.abs(controls.mean(axis=1)) < 4 * controls.std(axis=1) / 200_000**0.5).all()


def test_the_divergence_of_two_kernel_densities_agrees_with_plain_sampling():
    x, y = np.random.default_rng(0).normal(size=(2, 4000, 8))
    p, q = spherical(x, 0.3), spherical(y + 0.2, 0.35)
    found = mx.kl_divergence(p, q, tol=0.02, unit="nats", rng=1, workers=1)
    z = p.sample(30_000, rng=2)
    plain = p.logpdf(z) - q.logpdf(z)
    assert naive.agrees(found, plain.mean(), plain.std() / len(z) ** 0.5)
    assert found.stderr * found.samples**0.5 < 0.8 * plain.std()
