import naive
import numpy as np
import pytest
from naive_outage import binary_pair
from scipy.optimize import brentq
from scipy.special import ndtri

import mixent as mx

GAINS = np.diag([1.0, 0.4])


def scalar_root(rate):
    channel = mx.Channel(GAINS, "qpsk")
    return brentq(lambda snr: mx.mutual_information(channel, snr).value - rate, -60, 30)


def test_published_values():
    # The 16-QAM figures are from the tables of TU Eindhoven's ICT Lab.
    qam = mx.Channel(1, "qam16")
    assert mx.required_snr(qam, 3.2).value == pytest.approx(10.156, abs=0.015)
    assert mx.required_snr(qam, 3.2, "gmi").value == pytest.approx(10.161, abs=0.015)
    bpsk = mx.Channel(1, "bpsk", noise="real")
    result = mx.required_snr(bpsk, np.log(2) / 2, unit="nats", tol=1e-4)
    assert (result.value, result.unit) == (pytest.approx(0.187, abs=5e-4), "dB")
    assert 0 < result.upper - result.lower <= 2e-4


def test_stacks_and_arrays_of_rates_at_any_scale():
    rates, scales = [1e-4, 1, 3.999], np.array([1, 1e-9, 1e6])
    result = mx.required_snr(mx.Channel(scales[:, None, None] * GAINS, "qpsk"), rates)
    truth = np.array([scalar_root(rate) for rate in rates]) - 20 * np.log10(scales)[:, None]
    assert result.value == pytest.approx(truth, abs=2e-3)
    assert ((result.lower < truth) & (truth < result.upper) & result.converged).all()


@pytest.mark.parametrize("options", [{"tol": 0.2}, {"samples": 200}])
def test_intervals_cover(options):
    rates = [0.1, 2, 3.8]
    stack = mx.Channel(np.tile(GAINS, (100, 1, 1)), "qpsk")
    result = mx.required_snr(stack, rates, method="exact", rng=1, **options)
    truth = [scalar_root(rate) for rate in rates]
    assert ((result.lower <= truth) & (truth <= result.upper)).mean(axis=0).min() >= 0.93
    assert result.converged.all() or "samples" in options
    assert np.median(result.upper - result.lower) < 3


def test_sampled_rates_next_to_the_limits():
    rates = [1e-9, 3.999]
    result = mx.required_snr(mx.Channel(GAINS, "qpsk"), rates, method="sandwich", tol=0.5, rng=1)
    truth = [10 * np.log10(1e-9 * np.log(2) / (GAINS**2).sum()), scalar_root(3.999)]
    assert ((result.lower < truth) & (truth < result.upper) & result.converged).all()


def test_fading_and_memory():
    fading = mx.FadingChannel(mx.catalogue.rayleigh(1, 1), "bpsk")
    result = mx.required_snr(fading, 0.56571, tol=0.4, rng=1)
    assert result.lower < 0 < result.upper < result.lower + 0.8
    dicode = mx.ISIChannel(np.array([1, -1]) / np.sqrt(2), "bpsk", noise="real")
    result = mx.required_snr(dicode, 0.5, rng=1)
    assert result.lower < 0.823 < result.upper < result.lower + 0.1


def test_a_loose_method_gives_a_wide_interval_that_holds():
    channel = mx.Channel(naive.rayleigh(4, 4, 1), "qpsk")
    close = mx.required_snr(channel, 5, rng=1)
    with pytest.warns(mx.ConvergenceWarning, match="dB"):
        loose = mx.required_snr(channel, 5, method=mx.Sandwich(k=1), rng=1)
    assert loose.lower < close.lower < close.upper < loose.upper < loose.lower + 8


def test_digits_do_not_depend_on_workers():
    channel = mx.Channel([[2, 1], [1, 1]], "qam16")
    one, three = (mx.required_snr(channel, 5, rng=1, workers=n) for n in (1, 3))
    assert (one.value, one.lower) == (three.value, three.lower)


@pytest.mark.parametrize(
    ("H", "rate", "message"),
    [
        (1, 1, "cannot reach 1 bits.* is 1 bits"),
        ([[1, 1]], 1.7, r"cannot reach 1.7 bits.* is 1\.(5|49)"),
        ([[1, 1]], 2.5, r"cannot reach 2.5 bits.* is 1\.(5|49)"),
        ([[[1]], [[0]]], 0.5, r"Matrix \[1\] cannot reach"),
        (1, 0, "above 0"),
        (1, [], "empty"),
        (1, np.nan, "finite"),
    ],
)
def test_rates_out_of_reach(H, rate, message):
    with pytest.raises(mx.InputError, match=message):
        mx.required_snr(mx.Channel(H, "bpsk"), rate, rng=1)


def bpsk_error(rho):
    """In complex noise: one less the mean of tanh of half the LLR."""
    x, weights = np.polynomial.hermite_e.hermegauss(200)
    return 1 - weights @ np.tanh(2 * rho + np.sqrt(2 * rho) * x) / weights.sum()


@pytest.mark.parametrize(("method", "targets"), [("auto", [1.99, 0.7, 1e-3]), ("sandwich", [1.0])])
def test_the_snr_for_an_mmse(method, targets):
    def excess(snr_db, target):
        return sum(bpsk_error(10 ** (snr_db / 10) * gain**2) for gain in np.diag(GAINS)) - target

    truth = np.array([brentq(excess, -40, 20, (target,)) for target in targets])
    found = mx.required_snr(
        mx.Channel(GAINS, "bpsk"), targets, "mmse", method=method, tol=0.2, rng=1
    )
    assert naive.agrees(found, truth)


@pytest.mark.parametrize(
    ("H", "target", "message"),
    [(GAINS, 2, "below 2,"), (GAINS, 0, "above 2e-06"), (np.ones((1, 2)), 0.1, "its floor")],
)
def test_an_mmse_out_of_reach(H, target, message):
    with pytest.raises(mx.InputError, match=message):
        mx.required_snr(mx.Channel(H, "bpsk"), target, "mmse", rng=1)


def test_bad_metric():
    with pytest.raises(mx.InputError, match="metric"):
        mx.required_snr(mx.Channel(1, "bpsk"), 0.5, "evm")
    with pytest.raises(mx.InputError, match="labels"):
        mx.required_snr(mx.Channel(1, mx.Constellation([0, 1, 2])), 0.5, "gmi")


def holds(result, truth):
    return np.all((result.lower <= truth) & (truth <= result.upper) & result.converged)


def test_error_rates_have_closed_forms():
    rates = np.array([0.4, 1e-3, 1e-12, 1e-80])
    assert holds(mx.required_snr(mx.Channel(1, "qpsk"), rates, "ber"), 20 * np.log10(-ndtri(rates)))
    by_axis = -np.expm1(np.log1p(-rates) / 2)
    found = mx.required_snr(mx.Channel(1, "qpsk"), rates, "ser")
    assert holds(found, 20 * np.log10(-ndtri(by_axis)))
    # Behind zero forcing, each stream has one Rayleigh gain at half the SNR.
    fading, mean = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "bpsk"), (1 - 2 * rates[:3]) ** 2
    found = mx.required_snr(fading, rates[:3], "ber", receiver="zf")
    assert holds(found, 10 * np.log10(2 * mean / (4 * rates[:3] * (1 - rates[:3]))))


def test_a_sampled_error_rate():
    """Two Rayleigh gains of unequal means have the errors of each alone, in a partial fraction."""
    gains = 1000 * np.array([1, 0.5])
    rate = (1 - np.sqrt(gains / (1 + gains))) / 2 @ [2, -1]
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 1), "bpsk", noise_cov=[1, 2])
    found = mx.required_snr(channel, rate, "ber", tol=0.3, confidence=0.999, rng=1)
    assert holds(found, 30)
    assert found.quantity == "required SNR for the bit error rate"


def test_error_rates_out_of_reach():
    """Two equal columns leave each bit in doubt half of the time."""
    with pytest.raises(mx.InputError, match=r"reach 0.1: its floor.* is 0\.2"):
        mx.required_snr(mx.Channel([[1, 1]], "bpsk"), 0.1, "ber", rng=1)
    for rate, words in ((0.6, "surely above 0.6"), (0, "error rate here"), (2, "error rate here")):
        with pytest.raises(mx.InputError, match=words):
            mx.required_snr(mx.Channel(1, "bpsk"), rate, "ber")
    with pytest.raises(mx.InputError, match="all streams"):
        mx.required_snr(mx.Channel(GAINS, "bpsk"), 0.1, "ber", of=[0])


def test_the_gaussian_rate_and_the_ngmi():
    rates, shaped = np.array([0.01, 3, 40]), mx.Constellation.maxwell_boltzmann("qam16", 3.5)
    found = mx.required_snr(mx.Channel(1, "bpsk"), rates, "gaussian")
    assert holds(found, 10 * np.log10(2**rates - 1))
    channel = mx.Channel(1, shaped)
    assert holds(mx.required_snr(channel, mx.ngmi(channel, 8).value, "ngmi"), 8)
    with pytest.raises(mx.InputError, match=r"above 0\.125"):
        mx.required_snr(channel, 0.1, "ngmi")


def test_a_curve_that_levels_off_needs_no_samples():
    channel = mx.Channel([[1, 1]], "bpsk")
    found = mx.required_snr(channel, 1.499, rng=1)
    amplitudes = 2**0.5 * 10 ** (np.array([found.lower, found.upper]) / 20)
    ends = binary_pair(np.multiply.outer(amplitudes, [[1, 1], [0, 0]]), 0.5, nodes=100)
    assert ends[0] < 1.499 < ends[1]
    assert (found.converged, found.samples) == (True, 0)
