"""A new quantity takes one record, and no change anywhere else."""

import naive
import numpy as np
import pytest
from scipy.special import softmax

import mixent as mx
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.rates import Rate
from mixent.metrics.quantity import Quantity

STACK = np.array([[[1, 0.6], [0.2, 0.9]], [[0.5, -0.7], [0.8, 0.1]]])
SNR_DB = 10
DRAWS = 40_000


class SymbolErrors(Quantity):
    """The symbols that the best detector of each one gets wrong, per channel use."""

    name = "errors"
    title = "symbol errors"
    unit = "symbols"
    rises_with_snr = False

    def extremes(self, batch):
        return 0.0, float(len(self.levels(batch)))

    def limits(self, batch):
        return np.zeros(len(batch)), self.rare_event_size(batch)

    def rare_event_size(self, batch):
        return np.full(len(batch), self.extremes(batch)[1])

    def sample(self, posterior):
        """A detector with extra information errs less than the best, and any other errs more."""
        decisions = posterior.runs.marginals.argmax(axis=-1)
        errors = (decisions != posterior.symbols[:, None]).sum(axis=-1)
        return posterior.samples(*errors.T.astype(float))


def brute_force(H):
    link = naive.Link(H, naive.pam(4), SNR_DB, real=True)
    sent, z = link.draw(DRAWS, seed=0)
    posterior = softmax(link.log_likelihoods(z), axis=1)
    marginals = np.einsum("ni,isp->nsp", posterior, link.inputs[..., None] == naive.pam(4))
    return (naive.pam(4)[marginals.argmax(axis=-1)] != link.inputs[sent]).sum(axis=1)


@pytest.mark.parametrize(("kind", "matrices"), [(mx.Channel, 0), (mx.FadingChannel, slice(2))])
def test_it_agrees_with_brute_force(kind, matrices):
    channel = kind(STACK[matrices], "pam4", noise="real")
    options = {"tol": 0.02, "confidence": 0.999, "rng": 1}
    result = estimate_over_snr(Rate.whole(channel, SymbolErrors()), SNR_DB, options)
    errors = np.concatenate([brute_force(H) for H in STACK[matrices].reshape(-1, 2, 2)])
    slack = 4 * errors.std() / np.sqrt(errors.size)
    assert result.converged
    assert result.lower - slack < errors.mean() < result.upper + slack
    assert repr(result).startswith("Symbol errors (symbols)")
