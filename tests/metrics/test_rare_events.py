"""Cases in which a converged interval once missed. The battery counts their kinds."""

import numpy as np
import pytest
from naive import agrees, rayleigh

import mixent as mx

pytestmark = pytest.mark.filterwarnings("error::mixent.ConvergenceWarning")


@pytest.mark.parametrize("method", ["quadrature", "sandwich"])
def test_the_gmi_is_cut_at_zero_after_the_mean_over_matrices(method):
    mass = np.exp(-4 * np.abs(mx.Constellation("qam64").points) ** 2)
    shaped = mx.Constellation("qam64", probabilities=mass / mass.sum())
    channel = mx.FadingChannel([[[0.1]], [[1]]], shaped)
    assert agrees(mx.gmi(channel, 0, method=method, tol=0.02, rng=0), 0.34703, 2e-6)


def test_a_fading_average_allows_for_rare_symbols():
    sparse = mx.Constellation([0, 1, -1], probabilities=[0.999, 0.0005, 0.0005])
    channel = mx.FadingChannel(
        [[[1, 0.5], [0.3, 1]], [[0.8, -0.6], [0.9, 0.4]]], sparse, noise="real"
    )
    r = mx.mmse(channel, -11.5, tol=0.05, rng=0)
    assert agrees(r, 0.02241, 2e-6)


def test_one_confusion_can_flip_every_stream():
    copies = np.broadcast_to(np.eye(11) - 1 / 11, (20, 11, 11))
    r = mx.mmse(mx.Channel(copies, "bpsk", noise="real"), 25, tol=0.005, rng=0)
    assert r.converged.all()
    assert ((r.lower <= 22 / 2**11) & (r.upper >= 22 / 2**11)).sum() >= 16


def test_the_gmi_converges_at_very_low_snr():
    channel = mx.Channel(rayleigh(4, 4, 0), "qam16")
    r = mx.gmi(channel, -30, tol=1e-4, rng=0)
    assert r.converged
    # Gray labels on 4-PAM keep four fifths of the information as the SNR falls.
    assert r.value == pytest.approx(0.8 * mx.gaussian_bound(channel, -30), abs=3e-4)
