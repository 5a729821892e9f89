"""A fault draws a warning that says where it is, and costs about its share of the rate."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from links import QAM64, gaussian, gaussian_law, record, true_losses

import mixent as mx
from mixent.recordings.inspection import symbols as inspection
from mixent.recordings.inspection.screening import looks_steady
from mixent.recordings.recording import capture_of

pytestmark = pytest.mark.filterwarnings("error")

COUNT, GAIN, CLEAN = 20_000, 10**1.05, 5.90  # the GMI of 64-QAM at 21 dB
ROOM = 0.025  # four standard errors, and what the receiver pays to be told of a stretch
SENT, RECEIVED = record(mx.Channel(np.eye(2), QAM64), 21, COUNT, 1)
X, Y, ROW = SENT[:, 0], RECEIVED[:, 0], np.arange(COUNT)
NOISE = gaussian(np.random.default_rng(2), COUNT)
IN_BURST = (ROW >= 7000) & (ROW < 7400)
LONG_X, LONG_Y = (own[:, 0] for own in record(mx.Channel(1, QAM64), 21, 100_000, 3))
LONG_ROW = np.arange(100_000)


def gmi(run, **options):
    return mx.achievable_rate(run, "gmi", rng=1, workers=1, **options)


def warned(message, *arguments, **options):
    with pytest.warns(UserWarning, match=message):
        return mx.Recording(*arguments, **options)


@pytest.mark.parametrize("row", [50_000, 90_000])
def test_a_slip_is_named_and_can_be_undone(row):
    received = LONG_Y * np.where(row > LONG_ROW, 1, 1j)
    message = f"Stream 0 has a cycle slip, by 90 degrees at row {row:,}.*undo_slips=True"
    result = gmi(warned(message, LONG_X, received, QAM64))
    assert result.value == pytest.approx(CLEAN * row / len(received), abs=0.012)
    assert result.upper - result.lower < 0.02
    run = mx.Recording(LONG_X, received, QAM64, undo_slips=True)
    assert f"at row {row:,}, now undone" in repr(run)
    assert repr(pickle.loads(pickle.dumps(run))) == repr(run)
    assert gmi(run).value == pytest.approx(CLEAN, abs=0.012)
    assert gmi(run).quantity == "GMI with slips mended"


def test_a_start_that_is_noise_costs_its_share_and_the_advice_removes_it():
    noise = GAIN * gaussian(np.random.default_rng(4), len(LONG_Y))
    received = np.where(LONG_ROW < 5000, noise, LONG_Y)
    message = r"Stream 0 starts badly, in rows 0 to (4,99|5,00)\d,.*rows=slice\((499|500)\d, None\)"
    result = gmi(warned(message, LONG_X, received, QAM64))
    assert result.value == pytest.approx(0.95 * CLEAN, abs=0.012)
    assert result.upper - result.lower < 0.03
    rest = mx.Recording(LONG_X, received, QAM64, rows=slice(5000, None))
    assert gmi(rest).value == pytest.approx(CLEAN, abs=0.012)


def test_two_percent_of_bad_rows_in_one_stretch_and_scattered():
    rng, gain = np.random.default_rng(5), 10**0.9
    sent, received = record(mx.Channel(1, QAM64), 18, COUNT, rng)
    clean, noise = gmi(mx.Recording(sent, received, QAM64)).value, gain * NOISE[:, None]
    run = warned("burst", sent, np.where(IN_BURST[:, None], noise, received), QAM64)
    assert 0.975 < gmi(run).value / clean < 0.981

    # A receiver cannot know where scattered ones are, so even the true law loses about 7%.
    received = np.where(rng.random((COUNT, 1)) < 0.02, noise, received)
    tame = gaussian_law(received, lambda points: gain * points)
    wild = np.log(0.02 / 0.98 / gain**2) - np.abs(received / gain) ** 2
    losses = true_losses([QAM64], sent, lambda points: np.logaddexp(tame(points), wild))[1]
    truth = 6 - losses.sum() / COUNT
    assert truth - 0.05 < gmi(mx.Recording(sent, received, QAM64)).value < truth


def test_a_few_wild_symbols_on_a_clean_link_cost_next_to_nothing():
    sent, received = record(mx.Channel(1, QAM64), 25, 100_000, 6)
    received[7::20_000] = 500 * NOISE[:5, None]
    run = mx.Recording(sent, received, QAM64)
    assert "5 wild rows are left out of the fit, but not of the rate" in repr(run)
    assert run.snr_db == pytest.approx(25, abs=0.05)
    assert 5.995 < gmi(run).value < 6 - 5 * 6 / len(sent)


def test_flat_bits_of_shaped_symbols_need_their_number_per_symbol():
    shaped = mx.Constellation.maxwell_boltzmann("qam64", 4.5)
    sent, received = record(mx.Channel(1, shaped), 10, COUNT, 7)
    weights = np.exp(-(np.abs(received - 10**0.5 * shaped.points) ** 2)) * shaped.probabilities
    llrs = np.log(weights @ (1 - shaped.labels)) - np.log(weights @ shaped.labels)
    bits = shaped.labels[np.abs(sent - shaped.points).argmin(axis=1)]
    for wrong in (None, 2, 4):
        with pytest.raises(mx.InputError, match="bits_per_symbol=6"):
            mx.Recording.from_llrs(bits.ravel(), llrs.ravel(), bits_per_symbol=wrong)
    result = gmi(mx.Recording.from_llrs(bits.ravel(), llrs.ravel(), bits_per_symbol=6))
    assert result.value == pytest.approx(3.43, abs=4 * result.stderr)
    assert result.stderr < 0.015


def uneven_levels():
    pam4, rng = mx.Constellation("pam4"), np.random.default_rng(8)
    rank = pam4.points.real.argsort().argsort()
    levels, spreads = np.array([0, 0.5, 1.5, 3])[rank], np.array([0.06, 0.14, 0.26, 0.4])[rank]
    numbers = rng.integers(4, size=COUNT)
    received = rng.normal(levels[numbers], spreads[numbers])
    law = -(((received[:, None] - levels) / spreads) ** 2) / 2 - np.log(spreads)
    return pam4, pam4.points[numbers], received, lambda points: law


def compressing_amplifier():
    def amplified(points):
        return 1.2 * GAIN * points / (1 + np.abs(points / 1.4) ** 4) ** 0.25

    received = amplified(X) + NOISE
    return QAM64, X, received, gaussian_law(received[:, None], amplified)


@pytest.mark.parametrize("link", [uneven_levels, compressing_amplifier])
def test_a_receiver_fitted_to_each_point_reaches_the_rate_of_the_true_law(link):
    constellation, sent, received, law = link()
    joint, by_bit = true_losses([constellation], sent[:, None], law)
    run, entropy = mx.Recording(sent, received, constellation), constellation.entropy
    for metric, truth in [("mi", entropy - joint.mean()), ("gmi", entropy - by_bit.sum() / COUNT)]:
        result = mx.achievable_rate(run, metric, demapper="per_point", workers=1)
        assert truth - 0.02 < result.value < truth + 0.001
        assert mx.achievable_rate(run, metric, workers=1).value < truth - 0.15


def test_known_gains_give_the_rate_of_the_fading_channel():
    rng = np.random.default_rng(9)
    sent, gains = rng.choice(mx.Constellation("qam16").points, COUNT), gaussian(rng, COUNT)
    received = 10**0.75 * gains * sent + NOISE
    run = mx.Recording(sent, received, "qam16", H=3j * gains)
    assert gmi(run).value == pytest.approx(3.36, abs=0.035)
    assert isinstance(run.channel, mx.FadingChannel)
    with pytest.raises(mx.InputError, match="divided by H already"):
        mx.Recording(sent, received / gains, "qam16", H=gains)


def test_known_matrices_give_the_rates_of_the_true_law():
    rng, qpsk = np.random.default_rng(10), mx.Constellation("qpsk")
    sent, H = rng.choice(qpsk.points, (4000, 2)), gaussian(rng, 4000, 3, 2)
    received = np.einsum("nrs,ns->nr", H, sent) + gaussian(rng, 4000, 3)

    def law(points):
        return -(np.abs(received[:, :, None] - H @ points.T) ** 2).sum(axis=1)

    truth = 4 - true_losses([qpsk] * 2, sent, law)[0].mean()
    run = mx.Recording(sent, received, qpsk, H=H)
    for method in ("exact", mx.Sandwich(k=16)):
        result = mx.achievable_rate(run, method=method, rng=1, workers=1)
        assert truth - 0.02 < result.value < truth + 0.002


PAIR = [QAM64, mx.Constellation("qam16")]  # the second carries all its 4 bits
OTHER, SECOND = (own[:, 0] for own in record(mx.Channel(1, PAIR[1]), 21, COUNT, 13))
BAD_STREAMS = {  # what stream 1 arrives as, the warning, and the least and most share of its rate
    "slip": (SECOND * (-1) ** (ROW >= 15_000), "has a cycle slip.* row 15,000", 0.75, 0.75),
    "burst": (
        np.where(IN_BURST, 99 * NOISE, SECOND),
        "has a burst.*(6,99.|7,000) to 7,399",
        0.98,
        0.98,
    ),
    "dying": (SECOND * (ROW < 4000), "has a burst.*no signal.* to 19,999", 0.2, 0.2),
    "dead": (NOISE, "is dead.* rows 0 to 19,999", 0, 0),
    "settling": (SECOND + GAIN * np.exp(-ROW / 300) * NOISE, "starts badly", 0.95, 0.99),
    "drift": (SECOND * np.exp(0.5j * ROW / COUNT), "drifts in phase.*the carrier", 0.97, 1),
    "spinning": (SECOND * np.exp(0.01j * ROW), "drifts in phase.* rows 0 to 19,999", 0, 0.2),
}


@pytest.mark.parametrize(
    ("second", "message", "least", "most"), BAD_STREAMS.values(), ids=BAD_STREAMS
)
def test_one_bad_stream_leaves_the_other_alone(second, message, least, most):
    run = warned("^Stream 1 " + message, np.c_[X, OTHER], np.c_[Y, second], PAIR)
    good, bad = gmi(run).by_stream
    assert good == pytest.approx(CLEAN, abs=2 * ROOM if most - least > 0.1 else ROOM)
    assert 4 * least - ROOM < bad < 4 * most + ROOM


def test_one_streams_wild_symbols_cost_the_other_nothing():
    run = mx.Recording(SENT, np.c_[Y, np.where(ROW % 97, RECEIVED[:, 1], 1e4 * NOISE)], QAM64)
    good, bad = gmi(run).by_stream
    assert good == pytest.approx(gmi(mx.Recording(X, Y, QAM64)).value, abs=0.003)
    assert 0.94 < bad / CLEAN < 0.99


@pytest.mark.parametrize("rows", [ROW >= COUNT // 2, np.abs(ROW - 9999.5) < COUNT // 4])
def test_streams_that_swap_places_for_half_of_the_time(rows):
    """Their sum and their power stay the same throughout."""
    received = np.where(rows[:, None], RECEIVED[:, ::-1], RECEIVED)
    run = warned("^Stream [01] (has a burst|starts badly)", SENT, received, QAM64)
    assert gmi(run).value == pytest.approx(2 * CLEAN, abs=2 * ROOM)


def test_a_receiver_with_wild_rows_behind_crosstalk_is_still_used():
    """Least squares would ignore it, and see nothing amiss with the other."""
    received = RECEIVED @ [[0.8, 0.6j], [0.6j, 0.8]]
    received[::400, 0] = 1e5 * NOISE[::400]
    assert 0.98 < gmi(mx.Recording(SENT, received, QAM64)).value / (2 * CLEAN) < 0.9975


def test_a_recording_too_short_to_show_its_fault_still_draws_a_warning():
    sent, received = record(mx.Channel(np.eye(2), "pam4"), 7, 120, 14)
    received[:60] = received[:60, ::-1].copy()
    with pytest.warns(UserWarning, match="too short to fit one, or the link changes"):
        gmi(mx.Recording(sent, received, "pam4"))


def test_a_short_recording_that_falls_silent_half_way():
    sent, received = record(mx.Channel(np.eye(2), "qpsk"), 23, 150, 38)
    received[75:] = 0
    assert 1.2 < gmi(warned("no signal", sent, received, "qpsk")).value < 2.1


def test_a_burst_in_one_stream_whose_gains_are_known():
    H = np.asfortranarray(np.exp(1j * np.random.default_rng(15).normal(size=SENT.shape)))
    received = RECEIVED * H
    received[IN_BURST, 0] = GAIN * NOISE[IN_BURST]
    run = warned("^Stream 0 has a burst", SENT, received, QAM64, H=H)
    assert gmi(run).by_stream == pytest.approx([0.98 * CLEAN, CLEAN], abs=ROOM)


def test_a_slip_before_the_crosstalk_and_one_after_it():
    mix, turn = np.array([[0.95, 0.3j], [0.3j, 0.95]]), np.c_[ROW**0, 1j ** (ROW >= 8000)]
    for received in (RECEIVED * turn @ mix, RECEIVED @ mix * turn):
        run = mx.Recording(SENT, received, QAM64, undo_slips=True)
        assert "Stream 1 has a cycle slip" in repr(run)
        assert gmi(run).value == pytest.approx(2 * CLEAN, abs=2 * ROOM)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.sampled_from([("bpsk", 2), ("psk8", 8), ("qam16", 4), ("qam32", 4)]),
    st.sets(st.integers(1, 19), min_size=1, max_size=4),
    st.integers(0, 99),
)
def test_slips_by_any_symmetry_are_undone_and_paid_for(format_, places, seed):
    (name, order), rng = format_, np.random.default_rng(seed)
    sent, received = record(mx.Channel(1, name), 16, 4000, rng)
    steps = np.zeros((4000, 1))
    steps[200 * np.array(sorted(places)), 0] = rng.integers(1, order, len(places))
    turned = received * np.exp(2j * np.pi * steps.cumsum(axis=0) / order)
    run = mx.Recording(sent, turned, name, undo_slips=True)
    found = [slip.row for slip in capture_of(run).mended if slip.row]
    assert found == pytest.approx(200 * np.array(sorted(places)), abs=3)
    shortfall = gmi(mx.Recording(sent, received, name)).value - gmi(run).value
    assert 0 < shortfall < 0.01 + 0.005 * len(places)


def test_undoing_slips_finds_no_rate_in_noise():
    run = warned("dead", X[:2000], NOISE[:2000], QAM64, undo_slips=True)
    assert gmi(run).raw["lower"] < 0


def test_a_slip_among_llrs_costs_only_the_bits_that_it_flips():
    rng = np.random.default_rng(11)
    bits = rng.integers(2, size=(COUNT, 4))
    llrs = 6 * (1 - 2 * bits) + 12**0.5 * rng.normal(size=bits.shape)
    clean = gmi(mx.Recording.from_llrs(bits, llrs)).value
    llrs[15_000:, 0] *= -1
    with pytest.warns(UserWarning, match=r"rows 1(4,99|5,00)\d to 19,999.*cycle slip"):
        run = mx.Recording.from_llrs(bits, llrs)
    assert gmi(run).value == pytest.approx(clean * 15 / 16, abs=0.015)


def test_the_quick_look_passes_nothing_that_costs_a_rate(monkeypatch):
    """Faults of many sizes around its limit, with the quick look and with the close one alone."""
    rng, passed = np.random.default_rng(12), 0
    for size in np.geomspace(0.03, 3, 24):
        sent, received = record(mx.Channel(1, "qam16"), 10, 3000, rng)
        start, length = rng.integers(2000), rng.choice([20, 100, 1000])
        own = received[start : start + length]
        own += size * (gaussian(rng, length, 1) if rng.random() < 0.5 else 0.3j * own)
        with warnings.catch_warnings(action="ignore"), monkeypatch.context() as patch:
            quick = mx.Recording(sent, received, "qam16")
            if looks_steady(capture_of(quick).data):
                passed += 1
                patch.setattr(inspection, "looks_steady", lambda data: False)
                close = mx.Recording(sent, received, "qam16")
                assert gmi(quick).value == pytest.approx(gmi(close).value, abs=0.01)
    assert 10 < passed < 22
