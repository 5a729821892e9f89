"""The NGMI against its definition, and log det against formulas and plain Monte Carlo."""

import numpy as np
import pytest
from scipy.special import exp1

import mixent as mx
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.rates import checked_rate

H = np.array([[1, 0.5j, 0.2], [0.3, -0.9, 0.4j], [0.1j, 0.6, 1.1]])
SHAPED = mx.Constellation.maxwell_boltzmann("qam16", entropy=3.3)
CHANNELS = {
    "matrix": mx.Channel(H[:2, :2], SHAPED),
    "fading": mx.FadingChannel([H[:2, :2], H[1:, 1:]], SHAPED),
    "isi": mx.ISIChannel([1, 0.4], SHAPED),
}


def gaussian(channel, snr_db, **options):
    rate = checked_rate(channel, "gaussian", among=["gaussian"])
    return estimate_over_snr(rate, snr_db, {"rng": 1, "confidence": 0.999, **options})


def log_det(matrices, rho):
    gram = matrices.conj().mT @ matrices
    return np.linalg.slogdet(np.eye(gram.shape[-1]) + rho * gram)[1] / np.log(2)


@pytest.mark.parametrize("channel", CHANNELS.values(), ids=CHANNELS)
def test_the_ngmi_is_what_the_gmi_lacks_for_each_label_bit(channel):
    bits, entropy = 4 * channel.streams, 3.3 * channel.streams
    gmi = mx.gmi(channel, [-40, 6, 40], tol=0.04, rng=1)
    ngmi = mx.ngmi(channel, [-40, 6, 40], tol=0.04 / bits, rng=1, unit="nats")
    for name in ("value", "lower", "upper"):
        assert getattr(ngmi, name) == pytest.approx(1 - (entropy - getattr(gmi, name)) / bits)
    assert ngmi.upper.max() <= 1
    assert (ngmi.quantity, ngmi.unit, ngmi.per_stream) == ("NGMI", "bits per label bit", None)


def test_the_ngmi_counts_only_the_decoded_streams():
    channel = mx.Channel(H, ["qpsk", "qam16", "psk8"])
    asked = {"receiver": "zf", "of": [1], "given": [0]}
    assert mx.ngmi(channel, 8, **asked).value == pytest.approx(
        mx.gmi(channel, 8, **asked).value / 4
    )


def test_a_recording_of_the_channel_has_the_same_ngmi():
    rng = np.random.default_rng(1)
    sent = rng.choice(SHAPED.points, 30_000, p=SHAPED.probabilities)
    received = sent * 10**0.35 + rng.normal(0, 0.5**0.5, (len(sent), 2)) @ [1, 1j]
    measured = mx.achievable_rate(mx.Recording(sent, received, SHAPED), "ngmi", confidence=0.999)
    assert measured.lower < mx.ngmi(mx.Channel(1, SHAPED), 7).value < measured.upper


def test_each_receiver_of_gaussian_inputs_has_its_textbook_rate():
    channel, rho, gram = mx.Channel(H, "qam16"), 10, H.conj().T @ H
    errors = np.linalg.inv(np.eye(3) + rho * gram).diagonal().real
    forced = np.log2(1 + rho / np.linalg.inv(gram).diagonal().real)
    for asked, expected in [
        ({"receiver": "lmmse"}, -np.log2(errors).sum()),
        ({"receiver": "separate", "of": [0, 2]}, -np.log2(errors[[0, 2]]).sum()),
        ({"receiver": "zf"}, forced.sum()),
        ({"receiver": "sic"}, log_det(H, rho)),
        ({"of": [0, 2]}, log_det(H, rho) - log_det(H[:, [1]], rho)),
        ({"of": 2, "given": 0}, log_det(H[:, 1:], rho) - log_det(H[:, [1]], rho)),
    ]:
        assert mx.gaussian_bound(channel, 10, **asked) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("receiver", ["joint", "lmmse", "zf", "sic"])
@pytest.mark.parametrize(("taps", "noise"), [([1, 0.5j, 0.2], "complex"), ([2, 0, -1], "real")])
def test_a_filter_is_the_limit_of_its_circulants(receiver, taps, noise):
    circulant = sum(tap * np.roll(np.eye(64), lag, axis=0) for lag, tap in enumerate(taps))
    dense = mx.gaussian_bound(mx.Channel(circulant, "pam4", noise=noise), 5, receiver=receiver)
    endless = mx.gaussian_bound(mx.ISIChannel(taps, "pam4", noise=noise), 5, receiver=receiver)
    assert endless == pytest.approx(dense / 64, rel=1e-7)


def test_a_null_of_the_taps():
    channel = mx.ISIChannel([1, 1], "qpsk")
    rate = checked_rate(channel, "gaussian", "lmmse", among=["gaussian"])
    assert mx.gaussian_bound(channel, 20, receiver="lmmse") == pytest.approx(np.log2(401) / 2)
    with pytest.warns(mx.ConvergenceWarning):
        loud = estimate_over_snr(rate, 150, {})
    assert loud.lower < np.log2(1 + 4e15) / 2 < loud.upper
    with pytest.raises(mx.InputError, match="lmmse"):
        mx.gaussian_bound(channel, 20, receiver="zf")


def test_one_rayleigh_gain_has_the_exponential_integral():
    rho = np.array([0.01, 1, 1e4])
    bound = mx.gaussian_bound(mx.FadingChannel(mx.catalogue.rayleigh(1, 1), "qpsk"), [-20, 0, 40])
    assert bound == pytest.approx(np.exp(1 / rho) * exp1(1 / rho) / np.log(2), rel=1e-10)


@pytest.mark.parametrize(
    ("model", "constellation", "options", "is_sampled"),
    [
        (mx.catalogue.rayleigh(3, 2), mx.Constellation([-3, 3], normalize=False), {}, False),
        (mx.catalogue.rician(3, 1, 2), "qpsk", {}, False),
        (mx.catalogue.rician(2, 2, 3), "qpsk", {}, True),
        (mx.catalogue.rayleigh(2, 2), "qpsk", {"noise_cov": np.diag([1, 4])}, True),
        (
            mx.catalogue.rayleigh(2, 2),
            ["qpsk", mx.Constellation([-3, 3], normalize=False)],
            {},
            True,
        ),
        (lambda rng: rng.normal(size=(2, 2)) * 10 ** rng.normal(0, 0.4), "qpsk", {}, True),
    ],
)
def test_the_mean_over_a_function(model, constellation, options, is_sampled):
    rng = np.random.default_rng(2)
    each = mx.gaussian_bound(
        mx.Channel([model(rng) for _ in range(6000)], constellation, **options), 12
    )
    found = gaussian(mx.FadingChannel(model, constellation, **options), 12, tol=0.15)
    slack = 4 * each.std() / np.sqrt(each.size)
    assert found.lower - slack < each.mean() < found.upper + slack
    assert found.converged
    assert (found.samples > 0) == is_sampled


def test_a_function_that_is_seldom_loud_is_not_taken_as_silent():
    channel = mx.FadingChannel(lambda rng: np.array([[100.0 * (rng.random() < 0.002)]]), "qpsk")
    found = gaussian(channel, 0, tol=0.02)
    assert found.lower < 0.002 * np.log2(1 + 1e4) < found.upper


def test_a_stack_is_averaged_whole_whatever_the_samples():
    found = gaussian(mx.FadingChannel([H, 2 * H], "qpsk"), 0, samples=3)
    assert [found.lower, found.upper] == pytest.approx([(log_det(H, 1) + log_det(H, 4)) / 2] * 2)
