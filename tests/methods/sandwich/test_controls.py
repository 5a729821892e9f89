"""Control variates have the means that they claim, and remove the variance that they should."""

import naive
import numpy as np
import pytest
from scipy import integrate, stats

import mixent as mx
from mixent.inputs.draws import fresh_keys
from mixent.methods.fading.matrices import GaussianMatrices
from mixent.methods.fading.rice import energy_nodes
from mixent.methods.fading.wishart import _eigenvalue_law
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.models.channel import batch_of, stack_of
from mixent.sampling.sampler import Draws
from mixent.sampling.settings import Settings

COUNT = 20_000
SHAPED = mx.Constellation("psk8", probabilities=np.arange(3, 11) / 52)


def assert_mean_zero(controls):
    controls = np.array(controls)
    stderr = controls.std(axis=1) / controls.shape[1] ** 0.5
    assert (stderr > 0).sum() > len(controls) / 2
    assert (np.abs(controls.mean(axis=1)) <= 4.5 * stderr + 1e-12).all()


@pytest.mark.parametrize("quantity", [INFORMATION, BIT_RATE], ids=str)
@pytest.mark.parametrize(
    ("shape", "c", "snr"),
    [((3, 3), "qam16", 10), ((2, 3), SHAPED, 5), ((3, 3), ["bpsk", "qam64", "apsk16"], 20)],
)
def test_polynomials_under_hard_pruning(shape, c, snr, quantity):
    channel, keys = mx.Channel(naive.rayleigh(*shape, 2), c), fresh_keys(COUNT, 0)
    batch = batch_of(channel, stack_of(channel), np.array([float(snr)]))
    sampler = mx.Sandwich(k=2).linear(batch, quantity, Settings(0.01))
    assert_mean_zero(sampler(Draws(np.zeros(COUNT, int), keys, keys)).controls)


def test_they_remove_most_of_the_variance_at_a_middling_snr():
    H = naive.rayleigh(3, 3, 0)
    plain = naive.Link(H, naive.qam(16), 8).average("mi", 4000)
    r = mx.mutual_information(mx.Channel(H, "qam16"), 8, samples=4000, rng=1)
    assert naive.agrees(r, *plain)
    assert r.stderr < plain[1] / 10


@pytest.mark.parametrize(
    "model",
    [
        mx.catalogue.rayleigh(2, 5),
        mx.catalogue.rician(3, 2, 4),
        mx.catalogue.kronecker(3, 3, 0.9, -0.5),
        mx.catalogue.selective(4),
    ],
)
def test_those_of_a_fading_model(model):
    matrices = GaussianMatrices(
        mx.FadingChannel(model, "qam16"), np.array([10.0]), INFORMATION, model
    )
    assert_mean_zero(matrices.draw(fresh_keys(COUNT, 0), np.zeros(COUNT, int)).controls)


@pytest.mark.parametrize(("size", "excess"), [(1, 0), (4, 0), (32, 0), (2, 300), (1, 4000)])
def test_the_law_of_the_eigenvalues_has_the_moments_of_a_wishart_matrix(size, excess):
    power, mass = _eigenvalue_law(size, excess)
    rows = size + excess
    moments = [size, size * rows, size * rows * (size + rows)]
    assert [mass @ power**k for k in range(3)] == pytest.approx(moments, rel=1e-9)


@pytest.mark.parametrize(("receivers", "k"), [(1, 0), (1, 3), (1, 30), (2, 0), (64, 0), (8, 1e4)])
def test_the_law_of_the_energy_is_a_noncentral_chi_square(receivers, k):
    law = stats.ncx2(2 * receivers, 2 * receivers * k + 1e-12, scale=1 / (2 * receivers * (1 + k)))
    ends = law.ppf([1e-14, 1 - 1e-14])
    truth, _ = integrate.quad(
        lambda x: np.log1p(100 * x) * law.pdf(x), *ends, points=[1], limit=200
    )
    energy, weights = energy_nodes(receivers, k)
    assert weights @ np.log1p(100 * energy) == pytest.approx([truth, truth], abs=1e-6)


def test_the_ergodic_rate_of_one_stream_takes_no_samples():
    r = mx.mutual_information(mx.FadingChannel(mx.catalogue.rayleigh(1, 1), "qam16"), [0, 10, 20])
    assert r.value == pytest.approx([0.84331, 2.59352, 3.76820], abs=1e-5)
    assert (r.upper - r.lower).max() < 1e-6
    assert not r.samples.any()
