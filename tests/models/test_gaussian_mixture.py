import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import listed_log_terms, random_listed
from scipy.special import logsumexp
from scipy.stats import gaussian_kde
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture
from sklearn.neighbors import KernelDensity

import mixent as mx

KINDS = ["full", "tied", "diag", "spherical"]


@given(
    kind=st.sampled_from(KINDS),
    count=st.sampled_from([1, 2, 63, 64, 65, 700]),
    size=st.integers(1, 5),
    width=st.sampled_from([1e-3, 0.05, 2.0]),
    seed=st.integers(0, 1000),
)
def test_density_bounds_and_nearest_match_the_plain_sum(kind, count, size, width, seed):
    weights, means, covariances, full = random_listed(kind, count, size, width, seed)
    mixture = mx.GaussianMixture(weights, means, covariances, covariance_type=kind)
    z = np.vstack([mixture.sample(35, rng=seed), 4 * means[:1] + 1])
    terms = listed_log_terms(z, weights, means, full)
    truth = logsumexp(terms, axis=1)
    slack = 1e-9 * (1 + np.abs(truth))
    assert (np.abs(mixture.logpdf(z) - truth) <= slack).all()
    for method in ("auto", mx.Tree(1.0)):
        lower, upper = mixture.logpdf_bounds(z, method=method)
        assert (lower <= truth + slack).all()
        assert (truth <= upper + slack).all()
    numbers, log_weights = mixture.nearest(z, min(count, 3))
    np.testing.assert_array_equal(numbers, np.argsort(-terms, axis=1)[:, :3])
    np.testing.assert_allclose(log_weights, -np.sort(-terms, axis=1)[:, :3], rtol=1e-9, atol=1e-9)


def test_the_tree_serves_narrow_mixtures_and_the_dense_path_wide_ones():
    def nodes(width):
        weights, means, covariances, _ = random_listed("spherical", 20_000, 2, width, 0)
        mixture = mx.GaussianMixture(weights, means, covariances, covariance_type="spherical")
        return mx.entropy(mixture, samples=200, rng=0).nodes

    assert nodes(1e-3) < 400
    assert nodes(1.0) == 20_000


@pytest.mark.parametrize("kind", KINDS)
def test_samples_have_the_mixtures_moments(kind):
    weights, means, covariances, full = random_listed(kind, 3, 2, 1.0, 1)
    z = mx.GaussianMixture(weights, means, covariances, covariance_type=kind).sample(50_000, rng=0)
    outer = z[:, :, None] * z[:, None]
    second = np.einsum("k,kij->ij", weights, full + means[:, :, None] * means[:, None])
    assert (np.abs(outer.mean(axis=0) - second) < 4 * outer.std(axis=0) / len(z) ** 0.5).all()


def test_an_improper_mixture_equals_its_real_form():
    weights, means, _, full = random_listed("full", 4, 4, 0.8, 2)
    to_complex = np.kron(np.eye(2), [[1, 1j]])
    improper = mx.GaussianMixture(
        weights,
        means @ to_complex.T,
        to_complex @ full @ to_complex.conj().T,
        pseudo_covariances=to_complex @ full @ to_complex.T,
    )
    real = mx.GaussianMixture(weights, means, full)
    z = real.sample(20, rng=0)
    np.testing.assert_allclose(improper.logpdf(z @ to_complex.T), real.logpdf(z), atol=1e-10)
    assert mx.entropy(improper, rng=1).value == pytest.approx(mx.entropy(real, rng=1).value)


@pytest.mark.parametrize(
    ("kind", "covariances"),
    [
        ("spherical", [2.0]),
        ("diag", [[2.0, 2.0]]),
        ("tied", 2 * np.eye(2)),
        ("full", [2 * np.eye(2)]),
    ],
)
@pytest.mark.parametrize("pseudo", [False, True])
def test_a_proper_complex_component_has_the_circular_density(kind, covariances, pseudo):
    zeros = np.zeros_like(covariances) if pseudo else None
    mixture = mx.GaussianMixture(
        [1], [[1j, 0]], covariances, covariance_type=kind, pseudo_covariances=zeros
    )
    assert mixture.logpdf([1 + 1j, 1j]) == pytest.approx(-1 - 2 * np.log(2 * np.pi))


def test_zero_weights_keep_the_components_numbers():
    mixture = mx.GaussianMixture([0, 0.5, 0.5], [0, 5, 1], [1, 1, 1])
    assert mixture.nearest(0.0, 2).components.tolist() == [2, 1]
    assert pickle.loads(pickle.dumps(mixture)).logpdf(0.3) == mixture.logpdf(0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ([0.5, 0.5], np.eye(2), [np.eye(2), np.ones((2, 2))]),
            "component 1 .*singular.*reg_covar",
        ),
        (([0.5, 0.5], np.eye(2), [[[1, 0.5], [0, 1]], np.eye(2)]), "component 0 .*symmetric"),
        (([0.2] * 5, np.ones(5), [1, 1, 1, -1, 1]), "component 3"),
        (([1.5, -0.5], [0, 1], [1, 1]), "negative"),
        (([1, 1], [0, 1], [1, 1]), "sum to 1.*normalize=True"),
        (([0.5, 0.5], np.eye(3), np.ones(3)), r"\(K,\) and \(K, d\)"),
        (([0.5, 0.5], np.eye(2), np.ones(2)), 'fits covariance_type="spherical"'),
        (([1], [[np.nan]], [1]), "NaN"),
    ],
)
def test_bad_components_are_refused(arguments, message):
    with pytest.raises(mx.InputError, match=message):
        mx.GaussianMixture(*arguments)


def test_weights_can_be_normalised():
    assert mx.GaussianMixture([1, 3], [0, 1], [1, 1], normalize=True).weights.tolist() == [
        0.25,
        0.75,
    ]


DATA = np.random.default_rng(0).normal(size=(200, 3)) @ np.triu(np.ones((3, 3)))


@pytest.mark.parametrize(
    "model",
    [
        *(GaussianMixture(3, covariance_type=kind, random_state=0) for kind in KINDS),
        KernelDensity(bandwidth="scott"),
    ],
)
def test_from_sklearn(model):
    mixture = mx.GaussianMixture.from_sklearn(model.fit(DATA))
    np.testing.assert_allclose(mixture.logpdf(DATA), model.score_samples(DATA), atol=1e-8)


def test_from_sklearn_with_sample_weights_and_a_bayesian_fit():
    kde = KernelDensity(bandwidth=0.7).fit(DATA, sample_weight=np.arange(1, 201))
    logpdf = mx.GaussianMixture.from_sklearn(kde).logpdf(DATA)
    np.testing.assert_allclose(logpdf, kde.score_samples(DATA), atol=1e-8)
    fit = BayesianGaussianMixture(n_components=2, random_state=0, max_iter=500).fit(DATA)
    terms = listed_log_terms(DATA, fit.weights_, fit.means_, fit.covariances_)
    np.testing.assert_allclose(
        mx.GaussianMixture.from_sklearn(fit).logpdf(DATA), logsumexp(terms, 1)
    )


@pytest.mark.parametrize("model", [GaussianMixture(), KernelDensity(kernel="tophat").fit(DATA)])
def test_from_sklearn_refuses_what_is_no_fitted_gaussian_mixture(model):
    with pytest.raises(mx.InputError, match=r"call fit|kernel='gaussian'"):
        mx.GaussianMixture.from_sklearn(model)


def test_from_scipy():
    kde = gaussian_kde(DATA.T, weights=np.arange(1, 201))
    np.testing.assert_allclose(mx.GaussianMixture.from_scipy(kde).logpdf(DATA), kde.logpdf(DATA.T))


@pytest.mark.heavy
def test_from_torch():
    import torch
    from torch import distributions as d

    torch.manual_seed(0)
    loc, scale = torch.randn(4, 3, requires_grad=True), torch.rand(4, 3) + 0.5
    for parts in (
        d.Normal(loc[:, 0], scale[:, 0]),
        d.Independent(d.Normal(loc, scale), 1),
        d.MultivariateNormal(loc, torch.diag_embed(scale) + 0.2),
        d.LowRankMultivariateNormal(loc, torch.randn(4, 3, 1), scale),
    ):
        theirs = d.MixtureSameFamily(d.Categorical(logits=torch.randn(4)), parts)
        z = theirs.sample((20,))
        ours = mx.GaussianMixture.from_torch(theirs).logpdf(z.numpy())
        np.testing.assert_allclose(ours, theirs.log_prob(z).detach().numpy(), atol=1e-4)
    with pytest.raises(mx.InputError, match="not Gaussian"):
        mx.GaussianMixture.from_torch(
            d.MixtureSameFamily(d.Categorical(torch.ones(4)), d.Laplace(loc[:, 0], 1))
        )


@pytest.mark.heavy
def test_from_stonesoup():
    from stonesoup.types.mixture import GaussianMixture as Theirs
    from stonesoup.types.state import WeightedGaussianState

    weights, means, _, full = random_listed("full", 3, 3, 1.0, 0)
    parts = zip(means, full, 2 * weights, strict=True)
    theirs = Theirs([WeightedGaussianState(m, c, weight=w) for m, c, w in parts])
    with pytest.raises(mx.InputError, match="normalize=True"):
        mx.GaussianMixture.from_stonesoup(theirs)
    ours = mx.GaussianMixture.from_stonesoup(theirs, normalize=True)
    truth = logsumexp(listed_log_terms(DATA, weights, means, full), axis=1)
    np.testing.assert_allclose(ours.logpdf(DATA), truth)
