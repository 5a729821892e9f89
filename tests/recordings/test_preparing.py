"""`align`, `rows` and `from_indices` give the rate of the same symbols prepared by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from links import SHAPED, gaussian, record

import mixent as mx

pytestmark = pytest.mark.filterwarnings("error")

QAM16, COUNT = mx.Constellation("qam16"), 3000
SENT, RECEIVED = record(mx.Channel(np.eye(2), QAM16), 12, COUNT, 1)
X, Y = SENT[:, 0], RECEIVED[:, 0]
NUMBERS = np.abs(X[:, None] - QAM16.points).argmin(axis=1)
NOISE = gaussian(np.random.default_rng(2), 10_000)


def gmi(*arguments, demapper="linear", make=mx.Recording, **options):
    run = make(*arguments, **options)
    return mx.achievable_rate(run, "gmi", demapper=demapper, rng=1, workers=1)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.tuples(*[st.integers(-1000, 1000)] * 2),
    st.tuples(*[st.booleans()] * 2),
    st.permutations([0, 1]),
)
def test_any_delays_conjugations_and_order_of_a_pattern_that_wraps(delays, conjugates, order):
    each = zip(RECEIVED.T, delays, conjugates, strict=True)
    columns = [np.roll(own.conj() if flips else own, delay) for own, delay, flips in each]
    result = gmi(SENT, np.transpose(columns)[:, order], QAM16, align=True)
    # The halves are cut elsewhere, and a delay of a few rows may be taken as not wrapping round.
    assert result.by_stream == pytest.approx(gmi(SENT, RECEIVED, QAM16).by_stream, abs=0.015)
    assert result.samples > COUNT - 30


def test_a_capture_that_begins_before_the_signal_and_ends_after_it():
    run = mx.Recording(X, np.r_[NOISE[:4321], Y, NOISE[5000:]], QAM16, align=True)
    assert "a delay of 4,321 symbols, now undone" in repr(run)
    assert "3,000 of the 12,321 rows" in repr(run)
    assert mx.achievable_rate(run, "gmi").value == gmi(X, Y, QAM16).value


def test_a_capture_of_a_part_of_what_was_sent():
    result = gmi(X, Y[700:1900], QAM16, align=True)
    assert result.value == gmi(X[700:1900], Y[700:1900], QAM16).value


def test_a_skew_between_receivers_behind_crosstalk():
    mixed = RECEIVED @ [[1, 0.4], [-0.4, 1]]
    skewed = np.c_[mixed[:-3, 0], mixed[3:, 1].conj()]
    result = gmi(SENT, skewed, QAM16, align=True)
    assert result.value == pytest.approx(gmi(SENT, mixed, QAM16).value, abs=0.01)


@pytest.mark.parametrize(
    ("message", "received"),
    [
        ("in doubt: .*a delay of 5 symbols", Y + np.roll(Y, 5)),
        ("in doubt: .*a conjugation", Y.real + 1j * NOISE[:COUNT].real),
        ("cannot be aligned", NOISE),
        ("cannot be aligned.*one sample per symbol", Y.repeat(2)),
    ],
)
def test_an_alignment_in_doubt_is_refused(message, received):
    with pytest.raises(mx.InputError, match=message):
        mx.Recording(X, received, QAM16, align=True)


def test_no_receiver_learns_the_interference_of_a_pattern_by_heart():
    """Each of 64 points comes about four times in the pattern, always with the same neighbour."""
    rng, shortfalls = np.random.default_rng(3), []

    def arrived(sent):
        return 20 * (sent + 0.3 * np.roll(sent, 1)) + gaussian(rng, len(sent))

    points = mx.Constellation("qam64").points
    sent = rng.choice(points, 20_000)
    truth = gmi(sent, arrived(sent), "qam64", demapper="per_point").value
    for _ in range(10):
        pattern = rng.choice(points, 255)
        received = arrived(np.tile(pattern, 12))
        result = gmi(pattern, received, "qam64", align=True, demapper="per_point")
        shortfalls.append(truth - result.value)
    assert -0.05 < np.mean(shortfalls) < 0.3


def test_a_pattern_too_short_to_be_cut_in_two_draws_a_warning():
    sent = np.tile(X[:50], 60)
    with pytest.warns(UserWarning, match="repeats every 50 rows.*may be too high"):
        mx.Recording(sent, 4 * sent + NOISE[:COUNT], QAM16)


IS_DATA = np.arange(COUNT) % 16 > 0


@pytest.mark.parametrize("rows", [IS_DATA, np.flatnonzero(IS_DATA), IS_DATA.astype(int).tolist()])
def test_rows_that_are_left_out_may_hold_anything(rows):
    sent, received = np.where(IS_DATA, X, 7), np.where(IS_DATA, Y, np.nan)
    expected = gmi(X[IS_DATA], Y[IS_DATA], QAM16).value
    assert gmi(sent, received, QAM16, rows=rows).value == expected
    late = np.r_[NOISE[:40], received]
    assert gmi(sent, late, QAM16, rows=rows, align=True).value == expected


def test_a_warning_names_the_rows_of_the_capture_itself():
    received = np.r_[NOISE[:40], Y * 1j ** (np.arange(COUNT) > 2000)]
    with pytest.warns(UserWarning, match="at row 2,041"):
        mx.Recording(X, received, QAM16, rows=IS_DATA, align=True)


def test_a_grid_with_pilot_subcarriers_and_their_gains():
    gains, is_data = 1 + gaussian(np.random.default_rng(4), 12) / 2, np.arange(12) % 4 > 0
    sent = X.reshape(25, 10, 12)
    received = 4 * gains * sent + NOISE[:COUNT].reshape(sent.shape)
    flat = (own[..., is_data].ravel() for own in (sent, received, gains + 0 * sent))
    expected = gmi(next(flat), next(flat), QAM16, H=next(flat)).value
    assert gmi(sent, received, QAM16, rows=is_data, H=gains).value == pytest.approx(expected)


@pytest.mark.parametrize("first", [0, 1])
def test_symbol_numbers_count_from_0_or_1(first):
    result = gmi(NUMBERS + first, Y, QAM16, make=mx.Recording.from_indices)
    assert result.value == gmi(X, Y, QAM16).value


def test_symbol_numbers_in_another_order_draw_a_warning():
    levels = np.array([-3, -1, 1, 3])
    natural = np.add.outer(levels, 1j * levels).ravel()
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(16) if seed else np.arange(16)
        with pytest.warns(UserWarning) as caught:  # noqa: PT030
            mx.Recording.from_indices(NUMBERS, natural[order][NUMBERS] + NOISE[:COUNT], QAM16)
        assert "in another order" in str(caught[-1].message)


def test_distortion_is_not_taken_for_another_order():
    sent, received = record(mx.Channel(1, SHAPED), 30, 20_000, 5)
    numbers = np.abs(sent - SHAPED.points).argmin(axis=1)
    compressed = received / (1 + np.abs(received / 35) ** 4) ** 0.25
    assert len(mx.Recording.from_indices(numbers, compressed, SHAPED)) == 20_000


@pytest.mark.parametrize(
    ("message", "indices", "options"),
    [
        ("may count from 0 or from 1", NUMBERS.clip(1, 15), {}),
        ("runs from 2 to 17", NUMBERS + 2, {}),
        ("whole numbers", NUMBERS + 0.5, {}),
        ("first must be 0 or 1", NUMBERS, {"first": 2}),
        ("mask of 2,999 rows", NUMBERS, {"rows": IS_DATA[1:]}),
        ("names a row twice", NUMBERS, {"rows": [*range(200), 5]}),
        ("numbers of some of the 3,000 rows", NUMBERS, {"rows": range(2900, 3100)}),
        ("50 rows in use are too few", NUMBERS, {"rows": slice(50), "first": 0}),
        ("one matrix for each row", NUMBERS, {"H": np.ones(5)}),
        ("is 0 in every row", NUMBERS, {"H": np.zeros(COUNT)}),
        ("align must be True or False", NUMBERS, {"align": "yes"}),
    ],
)
def test_bad_options(message, indices, options):
    with pytest.raises(mx.InputError, match=message):
        mx.Recording.from_indices(indices, Y, QAM16, **options)


@pytest.mark.parametrize("rest", [0 * NOISE, 1e6 * NOISE], ids=["silent", "loud"])
def test_a_capture_whose_power_changes_shows_no_false_delay(rest):
    for seed in range(5):
        sent, received = (own[:, 0] for own in record(mx.Channel(1, QAM16), 12, 1000, seed))
        run = mx.Recording(sent, np.r_[rest, received], QAM16, align=True)
        assert "a delay of 10,000 symbols" in repr(run)
        with pytest.raises(mx.InputError, match="cannot be aligned"):
            mx.Recording(sent[::-1], np.r_[rest, received], QAM16, align=True)
