"""Outputs of the LMMSE filter that are drawn with no matrix, against those of drawn matrices."""

import numpy as np
import pytest
from scipy import stats

import mixent as mx
from mixent.inputs.draws import draw_gammas, fresh_keys
from mixent.methods.fading.lmmse_outputs import LmmseOutputs
from mixent.models.catalogue import kronecker, rayleigh, rician

NAME = LmmseOutputs.name
OUTLIER = mx.Constellation([1, 2, 3j, 9], probabilities=[0.5, 0.3, 0.17, 0.03])


@pytest.mark.filterwarnings("ignore:This model's entries")
@pytest.mark.parametrize(
    ("function", "shape", "points", "power", "of"),
    [
        (mx.gmi, (2, 2), "qam16", "total", None),
        (mx.gmi, (1, 3), "bpsk", "stream", [0, 2]),
        (mx.mutual_information, (2, 3), OUTLIER, "stream", None),
        (mx.gmi, (5, 3), "psk8", "stream", [1]),
    ],
)
def test_against_drawn_matrices(monkeypatch, function, shape, points, power, of):
    """With few interferers, the interference is furthest from Gaussian."""
    channel = mx.FadingChannel(rayleigh(*shape), points, power=power)
    options = {"receiver": "lmmse", "of": of, "samples": 12_000, "workers": 1}
    expected = function(channel, 14, rng=1, method="exact", **options)
    monkeypatch.setattr(LmmseOutputs, "cost", lambda self, problem: 1.0)
    r = function(channel, 14, rng=2, **options)
    assert r.paths[NAME] == "answered" != expected.paths[NAME]
    assert abs(r.value - expected.value) < 4 * np.hypot(r.stderr, expected.stderr) < 0.13
    np.testing.assert_allclose(r.by_stream, expected.by_stream, atol=0.06)


def test_a_large_channel_takes_it_and_meets_tol():
    r = mx.gmi(mx.FadingChannel(rayleigh(24, 24), "qpsk"), [-20, 10], receiver="lmmse", rng=0)
    assert r.paths[NAME] == "answered"
    assert r.converged.all()
    assert (r.upper - r.lower < [0.02, 0.24]).all()


@pytest.mark.filterwarnings("ignore:This model's entries")
@pytest.mark.parametrize(
    ("model", "points", "noise"),
    [
        (rician(8, 8, 1), "qpsk", {}),
        (kronecker(8, 8, 0, 0.5), "qpsk", {}),
        (rayleigh(8, 8), "qpsk", {"noise_cov": np.arange(1, 9)}),
        (rayleigh(8, 8), ["bpsk"] + ["qpsk"] * 7, {}),
    ],
)
def test_other_channels_are_drawn(model, points, noise):
    r = mx.gmi(mx.FadingChannel(model, points, **noise), 3, receiver="lmmse", tol=3, rng=0)
    assert r.paths[NAME].startswith("not used")


def test_gamma_draws_have_their_law():
    shapes = np.array([0, 1, 2, 63])
    drawn = draw_gammas(fresh_keys(20_000, 0), shapes)
    assert not drawn[:, 0].any()
    for shape, each in zip(shapes[1:], drawn.T[1:], strict=True):
        assert stats.kstest(each, stats.gamma(shape).cdf).pvalue > 1e-4
    assert np.abs(np.corrcoef(drawn.T[1:]) - np.eye(3)).max() < 4 / 20_000**0.5
