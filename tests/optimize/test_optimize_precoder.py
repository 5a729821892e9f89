import naive
import numpy as np
import pytest
from scipy.optimize import brentq

import mixent as mx
from mixent.optimize.precoders import Precoders

H = np.array([[2.0, 1], [1, 1]])


def integrated(matrices, points, real, nodes):
    """Nats for 2x2 matrices at 0 dB, by Gauss-Hermite quadrature over the noise."""
    x, w = np.polynomial.hermite_e.hermegauss(nodes)
    axes = 2 if real else 4
    grid, weights = (np.stack(np.meshgrid(*[a] * axes)).reshape(axes, -1) for a in (x, w / w.sum()))
    means = np.asarray(matrices) @ np.stack(np.meshgrid(points, points)).reshape(2, -1)
    if not real:
        means = np.sqrt(2) * np.concatenate([means.real, means.imag], axis=-2)
    apart = np.moveaxis(means[..., None] - means[..., None, :], -3, -1)
    ratio = np.exp(-(apart**2).sum(axis=-1, keepdims=True) / 2 - apart @ grid).mean(axis=-2)
    return -(np.log(ratio) @ weights.prod(axis=0)).mean(axis=-1)


@pytest.mark.parametrize(("name", "real"), [("bpsk", True), ("bpsk", False), ("qpsk", False)])
def test_gradient_and_slope_match_finite_differences(name, real):
    matrix, precoder, direction = (naive.rayleigh(2, 2, seed) for seed in (1, 2, 3))
    if real:
        matrix, precoder, direction = 2 * matrix.real, precoder.real, direction.real
    noise, points = "real" if real else "complex", naive.pam(2) if name == "bpsk" else naive.qam(4)
    error = mx.mmse(mx.Channel(matrix @ precoder, name, noise=noise), 0, samples=400_000, rng=1)
    space = Precoders(mx.Channel(matrix, name, noise=noise), 0, diagonal=False)
    gradient = space.gram @ precoder @ error.error_matrix * (1 if real else 2)  # Palomar and Verdu
    for step in (direction, precoder):  # the second is the slope against the SNR
        ends = [matrix @ (precoder + sign * 1e-4 * step) for sign in (-1, 1)]
        slope = np.diff(integrated(ends, points, real, 10))[0] / 2e-4
        spread = (
            np.linalg.norm(step.conj().T @ space.gram @ precoder) * (2 if real else 4) / 4e5**0.5
        )
        assert np.vdot(gradient, step).real == pytest.approx(slope, abs=4 * spread)


@pytest.mark.parametrize("snr_db", [-5, 0, 4])
def test_it_matches_a_grid_search(snr_db):
    # The best left factor is the channel's own, which leaves a power split and a rotation.
    gains = 10 ** (snr_db / 20) * np.linalg.svd(H, compute_uv=False)
    split, turn = (a.ravel() for a in np.meshgrid(*[np.linspace(0, np.pi / 2, 61)] * 2))
    scales = np.sqrt(2) * gains * np.stack([np.cos(split), np.sin(split)], axis=1)
    rotations = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]).T
    best = integrated(scales[:, :, None] * rotations, naive.pam(2), True, 16).max()
    found = mx.optimize_precoder(mx.Channel(H, "bpsk", noise="real"), snr_db, rng=1)
    reached = integrated(10 ** (snr_db / 20) * H @ found.precoder, naive.pam(2), True, 30)
    assert (best - reached) / np.log(2) < 0.01
    assert naive.agrees(found.rate, reached / np.log(2))
    assert np.linalg.norm(found.precoder) ** 2 == pytest.approx(2)


def test_complex_noise_lets_bpsk_share_the_best_mode():
    found = mx.optimize_precoder(mx.Channel(H, "bpsk"), -10, rng=1)
    shared = mx.mutual_information(mx.Channel(np.sqrt(2) * np.linalg.norm(H, 2), "qpsk"), -10).value
    reached = integrated(10**-0.5 * H @ found.precoder, naive.pam(2), False, 12) / np.log(2)
    assert reached > shared - 0.01


@pytest.mark.parametrize("snr_db", [-3, 10])
def test_power_allocation_is_mercury_water_filling(snr_db):
    gains = np.array([2, 1, 0.7, 0.25]) ** 2 * 10 ** (snr_db / 10)
    x, w = np.polynomial.hermite_e.hermegauss(150)

    def error(snr):
        return (2 / (1 + np.exp(np.minimum(2 * snr + 2 * np.sqrt(snr) * x, 700)))) @ w / w.sum()

    def powers(price):
        roots = [g > price and brentq(lambda s, g=g: g * error(s) - price, 0, 200) for g in gains]
        return np.array(roots) / gains

    mercury = powers(brentq(lambda price: powers(price).sum() - 4, 1e-6, gains[0]))
    channel = mx.Channel(np.diag([2, 1, 0.7, 0.25]), "qpsk")
    found = mx.optimize_precoder(channel, snr_db, diagonal=True, rng=1)
    assert found.precoder**2 == pytest.approx(np.diag(mercury), abs=0.02)
    assert found.rate.lower > max(found.no_precoding.upper, found.water_filling.upper)


@pytest.mark.parametrize("diagonal", [False, True])
def test_water_filling_is_best_for_gaussian_symbols(diagonal):
    matrix = naive.rayleigh(3, 4, 5)
    space = Precoders(mx.Channel(matrix, "qpsk"), 3, diagonal)
    filled, rng = space.water_filling(), np.random.default_rng(0)
    nearby = filled + 0.03 * rng.normal(size=(200, 4, 4)) * (np.eye(4) if diagonal else 1)
    rivals = mx.gaussian_bound(mx.Channel(matrix @ space.normalized(nearby), "qpsk"), 3)
    assert mx.gaussian_bound(mx.Channel(matrix @ filled, "qpsk"), 3) > rivals.max() - 1e-6


def test_it_beats_both_baselines_on_a_dense_channel_for_any_workers():
    channel = mx.Channel(naive.rayleigh(4, 4, 1), "qam16")
    one, three = (
        mx.optimize_precoder(channel, 14, max_nodes=3e8, tol=0.05, rng=1, workers=n) for n in (1, 3)
    )
    assert one.rate.lower > max(one.no_precoding.upper, one.water_filling.upper)
    assert np.array_equal(one.precoder, three.precoder)


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize(("matrix", "snr_db"), [(0 * H, 0), (H, -100), ([[1, 1]], 200), (2, 0)])
def test_degenerate_cases_keep_the_power(matrix, snr_db, diagonal):
    channel = mx.Channel(matrix, "qpsk")
    found = mx.optimize_precoder(channel, snr_db, diagonal=diagonal, max_nodes=2e7, tol=0.1, rng=1)
    assert np.linalg.norm(found.precoder) ** 2 == pytest.approx(channel.streams)
    assert found.rate.upper >= found.no_precoding.lower


def test_bad_input():
    with pytest.raises(mx.InputError, match="one matrix"):
        mx.optimize_precoder(mx.Channel([H, H], "bpsk"), 0)
    with pytest.raises(mx.InputError, match="single number"):
        mx.optimize_precoder(mx.Channel(H, "bpsk"), [0, 1])
    with pytest.raises(mx.InputError, match="starts"):
        mx.optimize_precoder(mx.Channel(H, "bpsk"), 0, starts=1)
    with pytest.raises(mx.InputError, match="FFT of the taps"):
        mx.optimize_precoder(mx.ISIChannel([1, 1], "bpsk"), 0)
    with pytest.raises(mx.InputError, match="labels"):
        mx.optimize_precoder(mx.Channel(H, [1, 2]), 0, "gmi")
    with pytest.raises(mx.InputError, match="True or False"):
        mx.optimize_precoder(mx.Channel(H, "bpsk"), 0, diagonal="yes")


def test_a_rough_rate_does_not_overrule_the_search():
    """Certain limits settle the rate with no precoding, and their value is 0.006 bit too high."""
    H = np.random.default_rng(4).normal(size=(2, 2, 2)) @ [0.5, 0.5j]
    found = mx.optimize_precoder(mx.Channel(H, "qam16"), 8, rng=1, max_nodes=1.5e9)
    plain, precoded = (
        mx.mutual_information(mx.Channel(each, "qam16"), 8, tol=1e-4, rng=1)
        for each in (H, H @ found.precoder)
    )
    assert precoded.lower > plain.upper + 0.002
