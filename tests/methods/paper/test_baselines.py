import numpy as np
import pytest
from paper_cases import CASES, babai, drawn, pair, triangle
from scipy.special import logsumexp

import mixent as mx


def sent_and_statistical(link, d, z):
    """log f(z|d), and the larger of log f_h and log f_l."""
    sent = np.abs(d[:, None] - link.inputs).sum(axis=2).argmin(axis=1)
    likelihood = link.log_likelihoods(z)[np.arange(len(z)), sent]
    prior = np.exp(link.log_prior)
    centred = link.means - prior @ link.means
    K = centred.T * prior @ centred.conj() + link.root @ link.root.conj().T
    miss = z - prior @ link.means
    square = np.einsum("si,ij,sj->s", miss.conj(), np.linalg.inv(K), miss).real
    share = 0.5 if link.real else 1
    gaussian = -share * (square + np.linalg.slogdet(np.pi / share * K)[1])
    return likelihood, np.maximum(likelihood + link.log_prior[sent], gaussian)


@pytest.mark.parametrize("name", CASES)
def test_sa_is_the_larger_of_two_densities(name):
    channel, link = pair(name, 7)
    samples, d, z = drawn(channel, 7, mx.SA())
    likelihood, density = sent_and_statistical(link, d, z)
    np.testing.assert_allclose(samples.bounds[0], likelihood - density, atol=1e-9)


@pytest.mark.parametrize("name", ["square", "deep", "shaped"])
@pytest.mark.parametrize("rule", ["successive", "zero_forcing"])
def test_hd1_adds_the_neighbours_of_the_babai_point(name, rule):
    (H, points, _), (channel, link) = CASES[name], pair(name, 7)
    samples, d, z = drawn(channel, 7, mx.HD1(reorder=False, babai=rule))
    Q, R = triangle(H * 10 ** (7 / 20))
    centres = np.array([babai(R, v, points, rule != "successive") for v in z @ Q.conj()])
    is_near = (centres[:, None] != link.inputs).sum(axis=2) <= 1
    middle = logsumexp(link.log_likelihoods(z) + link.log_prior, b=is_near, axis=1)
    likelihood, density = sent_and_statistical(link, d, z)
    assert (middle > density).any() or rule == "zero_forcing"
    np.testing.assert_allclose(
        samples.bounds[0], likelihood - np.maximum(middle, density), atol=1e-9
    )
    assert samples.nodes == is_near[0].sum() - 1
