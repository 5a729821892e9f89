"""The errors of a recording, against those that the true law's decisions make on the same rows."""

import numpy as np
import pytest
from links import SHAPED, all_inputs, gaussian_law, record, true_losses
from scipy.special import softmax
from scipy.stats import binomtest

import mixent as mx

LINKS = {
    "square": (mx.Channel(1j, "qam16"), 10, {}),
    "shaped": (mx.Channel(1, SHAPED), 12, {}),
    "per point": (mx.Channel(1, "psk8"), 8, {"demapper": "per_point"}),
    "coupled": (mx.Channel([[1, 0.5], [0.3j, 1]], ["qam16", "psk8"]), 10, {}),
    "searched": (mx.Channel([[1, 0.5], [0.3j, 1]], "qpsk"), 4, {"method": mx.Sandwich(k=16)}),
}


@pytest.mark.parametrize(("channel", "snr_db", "options"), LINKS.values(), ids=LINKS)
def test_the_counts_are_those_of_the_best_detector(channel, snr_db, options):
    sent, received = record(channel, snr_db, 8000, 1)
    law = gaussian_law(received, lambda points: 10 ** (snr_db / 20) * points @ channel.H.T)
    by_bit = (true_losses(channel.constellations, sent, law)[1] > 1).mean(axis=0)
    points, log_prior, _ = all_inputs(channel.constellations)
    posterior, by_stream = softmax(law(points) + log_prior, axis=1), []
    for own, column, truth in zip(channel.constellations, points.T, sent.T, strict=True):
        decided = own.points[(posterior @ (column[:, None] == own.points)).argmax(axis=1)]
        by_stream.append(np.mean(decided != truth))
    run = mx.Recording(sent, received, channel.constellations)
    ber = mx.bit_error_rate(run, rng=1, workers=1, **options)
    ser = mx.symbol_error_rate(run, rng=1, workers=1, **options)
    # On the same rows, only those within the fit's error of a border are decided otherwise.
    assert ber.by_bit == pytest.approx(by_bit, abs=0.004)
    assert ser.by_stream == pytest.approx(by_stream, abs=0.006)
    assert (ber.value, ser.value) == pytest.approx((ber.by_bit.mean(), ser.by_stream.mean()))
    assert ber.converged
    assert ber.unit == "probability"


def test_the_interval_is_about_binomial_in_white_noise_and_wider_for_bursts():
    def widening(memory, seed):
        run = mx.Recording(*record(mx.Channel(1, "qpsk"), 6, 20_000, seed, memory), "qpsk")
        result = mx.symbol_error_rate(run, rtol=0.9, workers=1)
        low, high = binomtest(int(result.raw["errors"]), 20_000).proportion_ci()
        return (result.upper - result.lower) / (high - low)

    assert 0.9 < np.mean([widening(0, seed) for seed in range(6)]) < 1.4
    assert 2.5 < np.mean([widening(0.97, seed) for seed in range(6)]) < 7


def test_a_slip_counts_in_full_unless_it_is_undone():
    sent, received = record(mx.Channel(1, "qpsk"), 20, 4000, 1)
    received[3000:] *= 1j
    with pytest.warns(UserWarning, match="cycle slip"):
        run = mx.Recording(sent, received, "qpsk")
    assert mx.bit_error_rate(run).value == 0.125
    assert mx.symbol_error_rate(run).value == 0.25
    with pytest.warns(mx.ConvergenceWarning, match="holds 0 errors") as caught:
        mended = mx.bit_error_rate(mx.Recording(sent, received, "qpsk", undo_slips=True))
    assert caught[0].filename == __file__
    assert mended.value == mended.lower == 0
    assert 3 / 8000 < mended.upper < 10 / 8000
    assert mended.quantity == "bit error rate with slips mended"


def test_llrs_are_decided_by_their_signs():
    rng = np.random.default_rng(2)
    bits = rng.integers(2, size=(3000, 3))
    llrs = 1 - 2 * bits + rng.normal(size=bits.shape)
    run, is_wrong = mx.Recording.from_llrs(bits, llrs), (llrs < 0) != bits
    assert mx.bit_error_rate(run).by_bit == pytest.approx(is_wrong.mean(axis=0))
    assert mx.symbol_error_rate(run).value == pytest.approx(is_wrong.any(axis=1).mean())


def test_bad_questions():
    channel = mx.Channel(1, "qpsk")
    run = mx.Recording(*record(channel, 3, 200, 1), "qpsk")
    for message, arguments, options in [
        ("takes no snr_db", (run, 10), {}),
        ("takes no snr_db or receiver", (run,), {"receiver": "zf"}),
        ("samples has no use", (run,), {"samples": 10}),
        ("demapper must be", (run,), {"demapper": "cubic"}),
        ("snr_db is missing", (channel,), {}),
        ("demapper is for a Recording", (channel, 10), {"demapper": "per_point"}),
    ]:
        with pytest.raises(mx.InputError, match=message):
            mx.bit_error_rate(*arguments, **options)
