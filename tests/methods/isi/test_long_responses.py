"""Certain limits, edges and the mean-field bounds of channels with memory."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import agrees
from naive_sequence import information_rate

import mixent as mx
from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.models.isi_channel import filters_at
from mixent.search.spectrum import power_spectrum, powers

TAPS = st.lists(st.complex_numbers(min_magnitude=0.05, max_magnitude=1), min_size=1, max_size=3)


def dense(count):
    taps = np.random.default_rng(0).normal(size=(count, 2)) @ [1, 1j]
    return taps / np.linalg.norm(taps)


def scrambled(taps, count):
    """A long, dense response with the same spectrum, and so with the same rate."""
    size = 8 * count
    phase = count / 4 * np.sin(2 * np.pi * np.arange(size) / size)
    return np.roll(np.fft.ifft(np.fft.fft(taps, size) * np.exp(1j * phase)), count // 2)[:count]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(TAPS, st.sampled_from(["bpsk", "qpsk", "pam4"]), st.sampled_from([-12, 0, 8]))
def test_the_certain_limits_hold_the_trellis_values(taps, points, snr_db):
    channel = mx.ISIChannel(taps, points)
    records = INFORMATION, BIT_RATE, SQUARED_ERROR
    for quantity, record in zip((mx.mutual_information, mx.gmi, mx.mmse), records, strict=True):
        found = quantity(channel, snr_db, method="bcjr", samples=60, unit="nats", rng=0)
        floor, ceiling = record.sequence_limits(filters_at(channel, snr_db, record.form()))
        slack = 5 * found.stderr + 2e-3
        assert floor - slack <= found.raw["upper"]
        assert found.raw["lower"] <= ceiling + slack


@pytest.mark.parametrize("taps", [np.array([1.0, -1]), dense(5), dense(300)])
def test_bounds_on_the_spectrum(taps):
    found, spectrum = powers(taps), power_spectrum(taps, 3**12)
    assert found.least <= spectrum.min() < found.least + 1e-4 * found.most
    assert spectrum.max() <= found.most < 1.001 * spectrum.max()
    assert 0.99 < found.geometric_mean / np.exp(np.log(spectrum + 1e-20).mean()) < 1.0001


@pytest.mark.parametrize(("count", "snr_db"), [(20, -11), (4096, -14)])
def test_limits_well_within_tol_spare_a_long_filter_its_samples(count, snr_db):
    channel = mx.ISIChannel(dense(count), "qpsk")
    result = mx.mutual_information(channel, snr_db, rng=0, max_nodes=1e8)
    assert result.samples == 0
    assert 0.01 * result.value < result.upper - result.lower < 0.005  # short of the finer goal


def test_both_ends_of_a_long_curve_need_no_samples():
    result = mx.mutual_information(mx.ISIChannel(dense(4096), "qpsk"), [-20, 18], rng=0)
    assert result.converged.all()
    assert not result.samples.any()
    assert result.value == pytest.approx([0.01 / np.log(2), 2], rel=0.02)


def test_a_pulse_of_600_taps_from_a_file():
    taps = np.load(Path(__file__).parents[2] / "files" / "data" / "labs" / "taps_600.npy")
    channel = mx.ISIChannel(taps / np.linalg.norm(taps), "qpsk")
    result = mx.mutual_information(channel, 5, tol=0.02, rng=1)
    assert result.converged
    assert 1.5 < result.lower < result.upper < 1.7  # with no interference it would be 1.72


def test_a_long_response_has_the_rate_of_a_short_one_with_its_spectrum():
    """Its own tail is hundreds of nats, so only the minimum-phase edge lets it converge."""
    channel = mx.ISIChannel(scrambled([1, 0.6j], 600), "qpsk")
    result = mx.mutual_information(channel, 3, tol=0.02, rng=1)
    assert result.method == "Sandwich()"
    assert agrees(result, *information_rate([1, 0.6j], mx.Constellation("qpsk").points, 3))


@pytest.mark.parametrize(
    ("taps", "points"),
    [
        ([1, 0.2], mx.Constellation("qpsk")),
        ([1, 0.2j], mx.Constellation("qam8")),
        ([1, 0.2 + 0.3j], mx.Constellation("bpsk")),
        ([1, 0.2j], mx.Constellation("psk8")),
        ([1, -0.2], mx.Constellation("pam4", probabilities=[0.1, 0.2, 0.3, 0.4])),
    ],
)
def test_mean_field_brackets_the_trellis(taps, points):
    channel = mx.ISIChannel(taps, points)
    exact = mx.mutual_information(channel, 3, method="bcjr", rng=1)
    result = mx.mutual_information(channel, 3, method="meanfield", samples=5, tol=0.2, rng=2)
    slack = 5 * np.hypot(result.stderr, exact.stderr)
    assert result.raw["lower"] - slack < exact.value < result.raw["upper"] + slack
    assert result.raw["upper"] - result.raw["lower"] < 0.3


def test_dense_taps_go_to_the_mean_field_and_beat_the_certain_limits():
    channel = mx.ISIChannel(dense(300), "qpsk")
    result = mx.mutual_information(channel, 5, tol=0.11, max_nodes=2e8, rng=1)
    assert result.method == "MeanField()"
    assert result.converged
    assert result.lower < 1.648  # the sandwich, at far more work, gives 1.567 to 1.648
    assert 1.567 < result.upper < 1.7  # the certain limits are 1.35 and 1.72


@pytest.mark.parametrize("points", ["qpsk", [1j]])
def test_mean_field_at_extreme_snrs(points):
    channel = mx.ISIChannel([1, 0.3j], points)
    result = mx.mutual_information(
        channel, [-200, 900], method="meanfield", samples=2, rng=0, max_nodes=1e8
    )
    assert result.value == pytest.approx([0, mx.source_entropy(channel)], abs=1e-6)
