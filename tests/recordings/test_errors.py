"""What a recording refuses, and what it says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from links import QAM64, gaussian, record

import mixent as mx

SENT, RECEIVED = record(mx.Channel([[1, 0.2], [0.3j, 1]], "qam16"), 15, 2000, 1)
X, Y = SENT[:, 0], RECEIVED[:, 0]
BITS = np.random.default_rng(2).integers(2, size=(2000, 4))
LLRS = 4 * (1 - 2 * BITS) + 3 * np.random.default_rng(3).normal(size=BITS.shape)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


SYMBOL_FAULTS = {
    "differ in length: 2,000 and 1,999": (X, Y[1:], "qam16"),
    "2 samples per symbol": (X, Y.repeat(2), "qam16"),
    r"received must be finite.*index \[7\]": (X, changed(Y, 7, np.nan), "qam16"),
    r"stream 1 must be finite.*index \[7\]": (changed(SENT, (7, 1), np.inf), RECEIVED, "qam16"),
    "too few.*at least 100": (X[:99], Y[:99], "qam16"),
    "too few.*at least 220": (SENT[:200], np.tile(RECEIVED[:200], 10), "qam16"),
    "Transpose": (SENT.T, RECEIVED.T, "qam16"),
    "must be a vector": ([], [], "qam16"),
    "at index 1234, which is not a point": (changed(X, 1234, 0), Y, "qam16"),
    "stream 1 holds 9.0j at index 0,": (changed(SENT, (0, 1), 9), RECEIVED, "qam16"),
    "not a point of the constellation psk16": (X, Y, "psk16"),
    "swapped": (Y, X, "qam16"),
    "symbol numbers": (np.arange(2000) % 16, Y, "qam16"),
    "received is real": (X, Y.real, "qam16"),
    "only 16 of the 64 points": (X, Y, "qam64"),
    "never changes": (np.full(2000, 1 + 1j), Y, "qpsk"),
    "streams 0 and 1 are not independent": (np.c_[X, 1j * X], RECEIVED, "qam16"),
    "span 3": (SENT, RECEIVED, ["qam16"] * 3),
    "coincide": (X, Y, [1, 1, -1]),
    "received hardly varies": (X, np.full(2000, 0.1j), "qam16"),
    "too large": (X, 1e200 * Y, "qam16"),
    "a delay of 1 symbol:": (X, np.r_[0, Y[:-1]], "qam16"),
    r"shows a conjugation": (X, Y.conj(), "qam16"),
    "an advance of 30 symbols and a conjugation": (X, np.roll(Y.imag + 1j * Y.real, -30), "qam16"),
    "sent stream 1. It shows a delay of 5": (np.c_[X, np.roll(SENT[:, 1], -5)], RECEIVED, "qam16"),
}


@pytest.mark.parametrize(("message", "arguments"), SYMBOL_FAULTS.items(), ids=list(SYMBOL_FAULTS))
def test_faults_of_symbols(message, arguments):
    with pytest.raises(mx.InputError, match=message):
        mx.Recording(*arguments)


def test_i_and_q_may_be_neighbouring_columns_and_a_constant_column_is_left_out():
    expected = mx.Recording(X, Y, "qam16").snr_db
    for sent, received, note in [
        (np.c_[X.real, X.imag], Y, "of sent were taken as I and Q"),
        (X, np.c_[Y.real, Y.imag], "of received were taken as I and Q"),
        (X, changed(RECEIVED, (slice(None), 1), 0.1), "Column 1 of received hardly varies"),
    ]:
        run = mx.Recording(sent, received, "qam16")
        assert run.snr_db == pytest.approx(expected)
        assert note in repr(run)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(-60_000, 60_000).filter(bool))
def test_any_delay_is_found_at_low_snr(delay):
    sent, received = record(mx.Channel(1, "qpsk"), -10, 130_000, 1)
    kind = "a delay" if delay > 0 else "an advance"
    with pytest.raises(mx.InputError, match=f"{kind} of {abs(delay):,} symbol"):
        mx.Recording(sent, np.roll(received, delay), "qpsk")


def test_the_advice_on_a_delay_works():
    late = np.r_[np.zeros(3), Y[:-3]]
    advice = "drop the first 3 symbols of received and the last 3 symbols of sent"
    with pytest.raises(mx.InputError, match=advice):
        mx.Recording(X, late, "qam16")
    assert mx.Recording(X[:-3], late[3:], "qam16").snr_db > 10


@pytest.mark.filterwarnings("error")
def test_a_weak_link_with_a_repeated_pattern_is_no_fault():
    rng = np.random.default_rng(4)
    sent = np.tile(rng.choice(QAM64.points, 4096), 5)
    run = mx.Recording(sent.round(2), 0.2 * sent + gaussian(rng, len(sent)), "qam64")
    assert run.snr_db == pytest.approx(-14, abs=0.7)


def test_a_parity_bit_between_streams_is_found():
    numbers = np.random.default_rng(5).integers(64, size=(3000, 2))
    numbers[:, 1] = numbers[:, 1] & 62 | numbers[:, 0] & 1
    with pytest.raises(mx.InputError, match="not independent"):
        mx.Recording(QAM64.points[numbers], QAM64.points[numbers], "qam64")


BIASED = np.random.default_rng(6).random((2000, 12)) < 0.3
LLR_FAULTS = {
    "wrong sign.*positive=1": (BITS, -LLRS, {}),
    "wrong sign.*positive=0": (BITS, LLRS, {"positive": 1}),
    "wrong sign in column 1, 3": (BITS, LLRS * [1, -1, 1, -1], {}),
    "positive is the bit": (BITS, LLRS, {"positive": -1}),
    "0s and 1s, but holds -1": (1 - 2 * BITS, LLRS, {}),
    r"llrs must be numbers.*index \[3, 1\]": (BITS, changed(LLRS, (3, 1), np.nan), {}),
    "llrs must be real": (BITS, 1j * LLRS, {}),
    "differ in length": (BITS[1:], LLRS, {}),
    "one column for each of its bits": (BITS.ravel(), LLRS, {}),
    "a delay of 2 symbols": (BITS, np.roll(LLRS, 2, axis=0), {}),
    "at most 4": (BITS, LLRS, {"entropy": 5}),
    "not equally likely.*entropy=": (BIASED, 0.5 - BIASED, {}),
}


@pytest.mark.parametrize(("message", "arguments"), LLR_FAULTS.items(), ids=list(LLR_FAULTS))
def test_faults_of_llrs(message, arguments):
    with pytest.raises(mx.InputError, match=message):
        mx.Recording.from_llrs(*arguments[:2], **arguments[2])


@pytest.mark.parametrize("llrs", [LLRS[::-1], 0 * LLRS], ids=["unrelated", "zero"])
def test_llrs_that_say_nothing_give_a_warning_and_no_rate(llrs):
    with pytest.warns(UserWarning, match="almost nothing"):
        run = mx.Recording.from_llrs(BITS, llrs)
    assert mx.achievable_rate(run, "gmi").value == pytest.approx(0, abs=1e-3)


def test_faults_of_the_question():
    run, of_llrs = mx.Recording(X, Y, "qam16"), mx.Recording.from_llrs(BITS, LLRS)
    many = mx.Channel(np.eye(5) + 0.5, "qam16")
    for message, recording, options in [
        ("takes a Recording", run.channel, {}),
        ("metric must be", run, {"metric": "mmse"}),
        ("samples has no use", run, {"samples": 100}),
        ("does not handle a recording", run, {"method": "kbest"}),
        ("no joint rate", of_llrs, {}),
        ("needs bit labels", mx.Recording(X, Y, np.unique(X)), {"metric": "gmi"}),
        (r"have 2\^20", mx.Recording(*record(many, 9, 500, 1), "qam16"), {"method": "exact"}),
    ]:
        with pytest.raises(mx.InputError, match=message):
            mx.achievable_rate(recording, **options)
    with pytest.raises(mx.InputError, match="no channel"):
        _ = of_llrs.channel
