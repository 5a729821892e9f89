"""Sharing power among parallel tones, against mercury/water-filling from its definition."""

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import softmax

import mixent as mx


def qam_error(size, snr):
    """The MMSE of square QAM, by the trapezoid rule on one axis."""
    x, noise = naive.pam(round(size**0.5)), np.arange(-8, 8.01, 0.1)
    apart = np.sqrt(snr)[:, None, None, None] * (x[:, None, None] - x)
    guess = softmax(-((apart + noise[:, None]) ** 2) / 2, axis=-1) @ x
    return ((guess - x[:, None]) ** 2).mean(axis=1) @ softmax(-(noise**2) / 2)


def mercury(gains, sizes):
    """Each tone with power has the same gain * MMSE (Lozano, Tulino and Verdu, 2006)."""
    snr = np.append(0, np.geomspace(1e-3, 2e3, 400))
    falls = {size: -np.log(np.maximum(qam_error(size, snr), 1e-300)) for size in set(sizes)}

    def powers(log_price):
        each = (np.interp(np.log(gains) - log_price, falls[m], snr) * (sizes == m) for m in falls)
        return sum(each) / gains

    return powers(brentq(lambda log_price: powers(log_price).mean() - 1, -15, 10))


def allocate(gains, names, snr_db, metric="mi", **keywords):
    return mx.optimize_precoder(
        mx.Channel(gains, names, **keywords), snr_db, metric, diagonal=True, rng=1
    )


@pytest.mark.parametrize(
    ("size", "snr_db"), [(4, -5), (16, 8), pytest.param(64, 20, marks=pytest.mark.heavy)]
)
def test_4096_tones_get_mercury_water_filling(size, snr_db):
    gains = np.fft.fft(naive.rayleigh(1, 64, 0)[0], 4096)[:, None, None]
    gains /= np.sqrt(np.mean(np.abs(gains) ** 2))
    found = allocate(gains, f"qam{size}", snr_db)
    expected = mercury(np.abs(gains.ravel()) ** 2 * 10 ** (snr_db / 10), np.full(4096, size))
    assert found.powers == pytest.approx(expected, abs=2e-3, rel=2e-3)
    again = mx.mutual_information(mx.Channel(gains * found.precoder, f"qam{size}"), snr_db)
    assert found.rate.value == pytest.approx(again.value.sum(), abs=1e-3)
    assert found.rate.lower > max(found.no_precoding.upper, found.water_filling.upper)


def test_each_tone_may_have_its_own_constellation():
    gains, sizes = np.geomspace(0.2, 6, 12), np.tile([4, 16, 64], 4)
    found = allocate(np.diag(gains), [f"qam{size}" for size in sizes], 6, "mi")
    assert found.powers == pytest.approx(mercury(gains**2 * 10**0.6, sizes), abs=2e-3, rel=2e-3)


@pytest.mark.parametrize("snr_db", [-3, 6, 14])
def test_no_split_of_two_tones_has_a_higher_gmi(snr_db):
    gains, first = np.array([1.3, 0.7]), np.linspace(0, 2, 201)
    splits = gains * np.sqrt(np.column_stack([first, 2 - first]))
    rates = mx.gmi(mx.Channel(splits[..., None, None], "qam64"), snr_db).value.sum(axis=1)
    assert allocate(np.diag(gains), "qam64", snr_db, "gmi").rate.value > rates.max() - 1e-5


def test_other_forms_of_the_same_tones_get_the_same_powers():
    gains = np.array([2, 1j, 0.7, 0.25])
    plain, turn = allocate(np.diag(gains), "qam16", 9), np.linalg.qr(naive.rayleigh(4, 4, 0)).Q
    for other in (
        allocate(turn * gains, "qam16", 9),
        allocate(np.eye(4)[::-1] * gains * 2, "qam16", 9, power="total"),
        allocate(np.eye(4), "qam16", 9, noise_cov=np.diag(np.abs(gains) ** -2)),
        allocate(gains[:, None, None] * [[0.6], [0.8j]], "qam16", 9),
    ):
        assert other.powers == pytest.approx(plain.powers, abs=2e-3)
        assert other.rate.value == pytest.approx(plain.rate.value, abs=1e-5)


@pytest.mark.parametrize(
    "keywords",
    [{"noise_cov": [[1, 0.9], [0.9, 1]]}, {"noise_cov": np.eye(2), "noise_pseudo_cov": 0.9}],
)
def test_noise_that_makes_tones_unlike_scalars_is_heeded(keywords):
    H = np.diag([1, 0.6j])
    found = mx.optimize_precoder(
        mx.Channel(H, "bpsk", **keywords), -4, diagonal=True, rng=1, max_nodes=2e8
    )
    splits = [H * np.sqrt([x, 2 - x]) for x in (found.powers[0], *np.linspace(0, 2, 9))]
    own, *others = mx.mutual_information(mx.Channel(splits, "bpsk", **keywords), -4, rng=2).value
    assert found.rate.value == pytest.approx(own, abs=0.02)
    assert own > max(others) - 0.02


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([-90, -20, 3, 15, 150]), st.booleans())
def test_any_tones_keep_the_power_and_have_the_rate_of_their_matrix(seed, snr_db, is_bitwise):
    rng, metric = np.random.default_rng(seed), "gmi" if is_bitwise else "mi"
    H = np.diag(rng.choice([0, 0.01, 0.5, 1, 1, 30], 3))
    mass, labels = rng.dirichlet(np.ones(4)), mx.Constellation("pam4").labels
    own = mx.Constellation(rng.normal(size=4), probabilities=mass, labels=labels, normalize=False)
    names, energies = [own, "pam4", own], np.array([mass @ own.points**2, 1])[[0, 1, 0]]
    found = allocate(H, names, snr_db, metric, noise="real")
    assert found.powers @ energies == pytest.approx(energies.sum())
    function = mx.gmi if is_bitwise else mx.mutual_information
    again = function(mx.Channel(H @ found.precoder, names, noise="real"), snr_db, rng=1)
    assert again.lower - 1e-5 <= found.rate.value <= again.upper + 1e-5
