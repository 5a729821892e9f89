"""Rates that need only the law of each stream's own gain, and controls from such laws."""

import numpy as np
import pytest

import mixent as mx
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.rates import checked_rate
from mixent.methods.fading.wishart import ScatterControls
from mixent.models.catalogue import block_fading, kronecker, rayleigh, rician, selective

NAME = "Quadrature over each stream's gain"
SHAPED = mx.Constellation.maxwell_boltzmann("qam16", 3.2)


def test_zero_forcing_leaves_each_stream_one_rayleigh_gain():
    """The ergodic rate of BPSK at 0, 5 and 10 dB, once for each stream."""
    channel, snr = mx.FadingChannel(rayleigh(8, 8), "bpsk"), np.array([0, 5, 10]) + 10 * np.log10(8)
    r = mx.mutual_information(channel, snr, receiver="zf")
    np.testing.assert_allclose(r.by_stream.T, [[0.56571, 0.80118, 0.92657]] * 8, atol=1e-5)
    assert (r.upper - r.lower < 1e-3).all()
    assert not r.samples.any()


@pytest.mark.filterwarnings("ignore:This model's entries")
@pytest.mark.parametrize(
    ("function", "model", "power", "options"),
    [
        (mx.mutual_information, rayleigh(5, 3), "total", {"receiver": "zf"}),
        (mx.gmi, rayleigh(3, 3), "stream", {"receiver": "zf", "of": [0, 2]}),
        (mx.gmi, block_fading(3), "total", {}),
        (mx.mutual_information, block_fading(3), "stream", {"receiver": "lmmse", "of": [1]}),
    ],
)
def test_against_drawn_matrices(function, model, power, options):
    points, rng = ["bpsk", "qpsk", SHAPED], np.random.default_rng(0)
    r = function(mx.FadingChannel(model, points, power=power), 6, **options)
    stack = mx.Channel([model(rng) for _ in range(1500)], points, power=power)
    each = function(stack, 6, **options)
    assert r.paths[NAME] == "answered"
    assert abs(r.value - each.value.mean()) < 4 * each.value.std() / 1500**0.5
    for name in ("by_stream", "by_bit"):
        if (terms := getattr(each, name)) is not None:
            error = np.abs(getattr(r, name) - terms.mean(axis=0))
            assert (error <= 4 * terms.std(axis=0) / 1500**0.5).all()


@pytest.mark.parametrize(
    ("model", "noise", "options"),
    [
        (rician(2, 2, 1), {}, {"receiver": "zf"}),
        (kronecker(2, 2, 0, 0.5), {}, {"receiver": "zf"}),
        (rayleigh(2, 2), {"noise_cov": [1, 3]}, {"receiver": "zf"}),
        (rayleigh(2, 2), {}, {"receiver": "lmmse"}),
        (selective(2), {}, {}),
    ],
)
def test_other_laws_are_drawn(model, noise, options):
    r = mx.mutual_information(
        mx.FadingChannel(model, "bpsk", **noise), 3, tol=0.3, rng=0, **options
    )
    assert r.paths[NAME].startswith("not used")
    assert r.samples


@pytest.mark.parametrize("shape", [(3, 3), (2, 4), (5, 2)])
def test_controls_have_the_mean_0(shape):
    count, model = 4000, rayleigh(*shape)
    controls = ScatterControls(model.scatter_shape, np.array([3.0, 1e12]), by_stream=True)
    for point in (0, 1):
        scatter = model.scatter(np.arange(count, dtype=np.uint64))
        values = np.array(controls(scatter, np.full(count, point)))
        assert len(values) == 15
        assert (np.abs(values.mean(axis=1)) < 4 * values.std(axis=1) / count**0.5).all()


@pytest.mark.parametrize(
    ("shape", "receiver", "of"),
    [
        ((4, 3), "zf", None),
        ((2, 3), "lmmse", [0, 2]),
        ((3, 3), "sic", None),
        ((3, 4), "sic", [1, 2]),
        ((3, 3), "joint", [0]),
    ],
)
def test_each_receivers_gaussian_rate_over_rayleigh_fading_has_a_formula(shape, receiver, of):
    def rate(channel):
        asked = checked_rate(channel, "gaussian", receiver, of, among=["gaussian"])
        return estimate_over_snr(asked, 7, {})

    model, rng = rayleigh(*shape), np.random.default_rng(0)
    r = rate(mx.FadingChannel(model, "qpsk"))
    each = rate(mx.Channel([model(rng) for _ in range(2000)], "qpsk"))
    assert r.paths["Mean of a closed form"] == "answered"
    assert abs(r.value - each.value.mean()) < 4 * each.value.std() / 2000**0.5
    if each.by_stream is not None:
        error = np.abs(r.by_stream - each.by_stream.mean(axis=0))
        assert (error <= 4 * each.by_stream.std(axis=0) / 2000**0.5).all()
