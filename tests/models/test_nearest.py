import naive
import numpy as np
import pytest
from paper_cases import CASES, pair

import mixent as mx


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("n", [1, 7, 64])
def test_the_heaviest_components_come_first(name, n):
    channel, link = pair(name, 5)
    _, z = link.draw(12, 0)
    weights = link.log_likelihoods(z) + link.log_prior
    components, log_weights = channel.mixture(5).nearest(z, n)
    np.testing.assert_allclose(log_weights, -np.sort(-weights)[:, :n], rtol=1e-10)
    for own, listed, all_weights in zip(components, log_weights, weights, strict=True):
        index = np.abs(own[:, None] - link.inputs).sum(axis=2).argmin(axis=1)
        assert len(set(index)) == n
        np.testing.assert_allclose(all_weights[index], listed, rtol=1e-10)


def test_a_long_search_goes_on_across_kernel_calls():
    H = naive.rayleigh(1, 8, 0)
    link = naive.Link(H, naive.qam(4), 10)
    _, z = link.draw(90, 0)
    found = mx.Channel(H, "qpsk").mixture(10).nearest(z, 1).log_weights[:, 0]
    np.testing.assert_allclose(found, (link.log_likelihoods(z) + link.log_prior).max(axis=1))


def test_shapes_and_refusals():
    mixture = pair("wide", 0)[0].mixture(0)
    assert mixture.nearest(np.zeros((3, 5, 2)), 6).components.shape == (3, 5, 6, 4)
    assert mixture.nearest(np.zeros((0, 2)), 6).log_weights.shape == (0, 6)
    assert mixture.nearest([0, 1], 6).log_weights.shape == (6,)
    for n, message in (0, "at least 1"), (257, "256 components"):
        with pytest.raises(mx.InputError, match=message):
            mixture.nearest([0, 1], n)
