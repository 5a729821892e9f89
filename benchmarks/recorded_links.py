"""Simulated recordings, clean and faulty, with their true rates."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

import mixent as mx

QAM16, QPSK = mx.Constellation("qam16"), mx.Constellation("qpsk")
SHAPED = mx.Constellation.maxwell_boltzmann("qam64", 4.5)
FORMATS = ["bpsk", "qpsk", "psk8", "pam4", "qam16", "qam32", "qam64", "qam256", "qam1024", SHAPED]
ROWS, SNR_DB = 4000, 12
GAIN = 10 ** (SNR_DB / 20)


def simulate(channel, snr_db, count, rng, memory=0.0):
    """Sent and received rows. Noise samples one symbol apart have the correlation `memory`."""
    sent = np.stack(
        [rng.choice(c.points, count, p=c.probabilities) for c in channel.constellations], axis=1
    )
    white = rng.normal(0, 0.5**0.5, (count, channel.receivers, 2)) @ [1, 1j]
    white[0] /= np.sqrt(1 - memory**2)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)
    return sent, 10 ** (snr_db / 20) * sent @ channel.H.T + noise


def gaussian(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def clean_recording(rng):
    """200 to 100,000 symbols on 1 to 4 streams, from 0 to 35 dB, some in correlated noise."""
    streams, count = rng.choice([1, 1, 2, 2, 4]), int(200 * 500 ** rng.random())
    constellation = FORMATS[rng.integers(len(FORMATS))]
    H = np.eye(streams) + rng.choice([0, 0.15]) * gaussian(rng, streams, streams)
    snr_db, memory = rng.uniform(0, 35), rng.choice([0, 0, 0, 0.5, 0.8])
    sent, received = simulate(mx.Channel(H, constellation), snr_db, count, rng, memory)
    if constellation in ("bpsk", "pam4") and rng.random() < 0.5:
        return sent.real, received.real, constellation
    return sent, received * gaussian(rng) + gaussian(rng), constellation


class Case(NamedTuple):
    make: Any  # a Recording, from a generator
    demapper: str
    truth: float  # the GMI of a receiver that knows the link
    reachable: float | None = None  # that of ours on an endless recording, if it is less


def plain(rng, count=ROWS):
    sent = rng.choice(QAM16.points, count)
    return sent, GAIN * sent + gaussian(rng, count)


def bursts(rng, count, number, length):
    """Whether each row is in one of on average `number` bursts, which may overlap."""
    starts = rng.random(count + length - 1) < number / count
    return np.convolve(starts, np.ones(length), "valid") > 0


def share_in_bursts(count, number, length):
    return 1 - (1 - number / count) ** length


def swapped(rng):
    (a, x), (b, y) = plain(rng), plain(rng)
    received = np.c_[np.roll(y, 31).conj(), np.roll(x, -200)]
    return mx.Recording(np.c_[a, b], received, QAM16, align=True)


def pattern(rng):
    sent = rng.choice(QAM16.points, 511)
    received = GAIN * np.resize(np.roll(sent, 40), ROWS) + gaussian(rng, ROWS)
    return mx.Recording(sent, received, QAM16, align=True)


def slipping(rng):
    sent, received = plain(rng)
    turns = np.searchsorted(np.sort(rng.integers(ROWS, size=3)), np.arange(ROWS))
    return mx.Recording(sent, received * 1j**turns, QAM16, undo_slips=True)


def with_pilots(rng):
    indices, is_data = rng.integers(1, 17, ROWS), np.arange(ROWS) % 16 > 0
    received = GAIN * np.where(is_data, QAM16.points[indices - 1], 2) + gaussian(rng, ROWS)
    return mx.Recording.from_indices(indices * is_data, received, QAM16, rows=is_data)


def faded(rng):
    sent, gains = rng.choice(QAM16.points, ROWS), gaussian(rng, ROWS)
    return mx.Recording(sent, GAIN * gains * sent + gaussian(rng, ROWS), QAM16, H=gains)


def with_noise_in(is_lost):
    def make(rng):
        sent, received = plain(rng)
        noise = GAIN * gaussian(rng, ROWS)
        return mx.Recording(sent, np.where(is_lost(rng), noise, received), QAM16)

    return make


def flat_llrs(rng):
    numbers = rng.choice(64, ROWS, p=SHAPED.probabilities)
    received = GAIN * SHAPED.points[numbers] + gaussian(rng, ROWS)
    weights = np.exp(-(np.abs(received[:, None] - GAIN * SHAPED.points) ** 2))
    weights *= SHAPED.probabilities
    llrs = np.log(weights @ (1 - SHAPED.labels)) - np.log(weights @ SHAPED.labels)
    return mx.Recording.from_llrs(SHAPED.labels[numbers].ravel(), llrs.ravel(), bits_per_symbol=6)


PAM4 = mx.Constellation("pam4")
_ORDER = PAM4.points.real.argsort().argsort()
LEVELS, SPREADS = np.array([0, 0.8, 1.9, 3])[_ORDER], np.array([0.08, 0.2, 0.32, 0.44])[_ORDER]


def uneven(rng):
    numbers = rng.integers(4, size=ROWS)
    return mx.Recording.from_indices(numbers, rng.normal(LEVELS[numbers], SPREADS[numbers]), PAM4)


def impulsive(rng, count=ROWS):
    sent, received = plain(rng, count)
    is_wild = rng.random(count) < 0.02
    return mx.Recording(sent, np.where(is_wild, GAIN * gaussian(rng, count), received), QAM16)


def gmi_on_grid(densities, labels):
    """Of equally likely points, from each one's density on an even grid: (points, grid)."""
    joint = densities / densities.sum(axis=1, keepdims=True) / len(densities) + 1e-300
    halves = np.array([labels.T @ joint, (1 - labels.T) @ joint])
    return float((halves * np.log2(2 * halves / joint.sum(axis=0))).sum())


def option_cases():
    def gmi(channel):
        return float(mx.gmi(channel, SNR_DB, tol=0.001, rng=1, workers=1).value)

    clean, shaped = gmi(mx.Channel(1, QAM16)), gmi(mx.Channel(1, SHAPED))
    fading = gmi(mx.FadingChannel(mx.catalogue.rayleigh(1, 1), QAM16))
    line = np.linspace(-1, 6, 2000)
    levels = np.exp(-(((line - LEVELS[:, None]) / SPREADS[:, None]) ** 2) / 2)
    plane = np.add.outer(*np.linspace(-16, 16, 200) * [[1], [1j]]).ravel()
    tame = np.exp(-(np.abs(plane - GAIN * QAM16.points[:, None]) ** 2))
    mixed = 0.98 * tame + 0.02 * np.exp(-(np.abs(plane / GAIN) ** 2)) / GAIN**2
    long = mx.achievable_rate(impulsive(np.random.default_rng(1), 10**6), "gmi", workers=1).value
    bad_start = with_noise_in(lambda rng: np.arange(ROWS) < 0.05 * ROWS)
    bursty = with_noise_in(lambda rng: bursts(rng, ROWS, 6, 40))
    return {
        "`align`: two streams, swapped and delayed": Case(swapped, "linear", 2 * clean),
        "`align`: a pattern of 511": Case(pattern, "linear", clean),
        "`per_point` on that pattern": Case(pattern, "per_point", clean),
        "`undo_slips`: three slips": Case(slipping, "linear", clean),
        "`from_indices` and `rows`: pilots": Case(with_pilots, "linear", clean),
        "`H`: Rayleigh fading": Case(faded, "linear", fading),
        "`per_point`: uneven 4-PAM": Case(uneven, "per_point", gmi_on_grid(levels, PAM4.labels)),
        "`bits_per_symbol`: shaped 64-QAM": Case(flat_llrs, "linear", shaped),
        "The first 5% is noise": Case(bad_start, "linear", 0.95 * clean),
        "Six bursts of 40 rows, on average": Case(
            bursty, "linear", (1 - share_in_bursts(ROWS, 6, 40)) * clean
        ),
        "2% of rows are wild": Case(impulsive, "linear", gmi_on_grid(mixed, QAM16.labels), long),
    }


def error_cases(count=20_000):
    """For each kind of noise on QPSK: what makes a Recording, and the true BER and SER."""

    def rates(snr_db):
        bit = ndtr(-(10 ** (snr_db / 20)))
        return np.array([bit, 1 - (1 - bit) ** 2])

    def steady(snr_db, memory):
        def make(rng):
            return mx.Recording(*simulate(mx.Channel(1, QPSK), snr_db, count, rng, memory), QPSK)

        return make, *rates(snr_db)

    def bursty(number, length):
        def make(rng):
            sent = rng.choice(QPSK.points, count)
            spread = 10 ** np.where(bursts(rng, count, number, length), 0, -0.5)
            return mx.Recording(sent, sent + spread * gaussian(rng, count), QPSK)

        share = share_in_bursts(count, number, length)
        return make, *(share * rates(0) + (1 - share) * rates(10))

    return {
        "White": steady(7, 0),
        "White, a few errors": steady(11.5, 0),
        "Correlation 0.95": steady(7, 0.95),
        "Correlation 0.95, a few errors": steady(10, 0.95),
        "40 bursts of 10 rows": bursty(40, 10),
        "10 bursts of 100 rows": bursty(10, 100),
        "4 bursts of 300 rows": bursty(4, 300),
    }
