import formats
import naive
import numpy as np
import pytest

import mixent as mx


def labelled(points):
    return mx.Constellation(points, labels=formats.counting_labels(len(points)), normalize=False)


def random_format(size, dimensions, seed):
    return naive.rayleigh(size, dimensions, seed) * dimensions**0.5


# Levels of 1 to 39 real columns, which begin and end at many places in a search's blocks.
MIXES = {
    "wide": [formats.orthogonal(32), random_format(16, 9, 1)],
    "mixed": [naive.qam(4), random_format(40, 21, 2), naive.pam(2), formats.orthogonal(4)],
    "three": [random_format(10, 5, 3), formats.block_code(17, 3, 0), random_format(18, 9, 4)],
}


def dense_channel(mix):
    columns = sum(points[0].size for points in MIXES[mix])
    return mx.Channel(naive.rayleigh(12, columns, 0), [labelled(x) for x in MIXES[mix]])


@pytest.mark.parametrize(("size", "symbol_snr"), [(16, 1), (64, 4), (64, 9)])
def test_orthogonal_signals_agree_with_their_integral(size, symbol_snr):
    channel, snr_db = mx.Channel(1, formats.orthogonal(size)), 10 * np.log10(symbol_snr / size)
    found = mx.mutual_information(channel, snr_db, rng=1, workers=1)
    assert naive.agrees(found, formats.orthogonal_information(size, symbol_snr))


def test_the_integral_of_two_orthogonal_signals_is_that_of_bpsk_3_db_lower():
    assert formats.orthogonal_information(2, 2) == pytest.approx(0.72145, abs=1e-5)


@pytest.mark.parametrize("mix", MIXES)
def test_a_search_that_keeps_everything_gives_the_density(mix):
    channel = dense_channel(mix)
    link = formats.link(channel.H, MIXES[mix], 0)
    z, mixture = link.draw(20, 0)[1], channel.mixture(0)
    assert mixture.logpdf(z) == pytest.approx(link.logpdf(z), abs=1e-9)
    for bound in mixture.logpdf_bounds(z, method=mx.KBest(k=2048)):
        assert bound == pytest.approx(link.logpdf(z), abs=1e-9)


@pytest.mark.parametrize(
    ("mix", "quantity"), [("wide", "gmi"), ("mixed", "mi"), ("three", "mi"), ("wide", "mmse")]
)
def test_interfering_formats_agree_with_brute_force(mix, quantity):
    channel = dense_channel(mix)
    function = {"mi": mx.mutual_information, "gmi": mx.gmi, "mmse": mx.mmse}[quantity]
    found = function(channel, -1, tol=0.3 if quantity == "mmse" else 0.05, rng=1, workers=1)
    assert naive.agrees(found, *formats.link(channel.H, MIXES[mix], -1).average(quantity, 3000))


def test_the_limit_on_dimensions():
    with pytest.raises(mx.InputError, match="limit of 64"):
        mx.Constellation(formats.orthogonal(65))


@pytest.mark.parametrize(
    ("size", "symbol_snr"), [(12, 3), pytest.param(64, 5, marks=pytest.mark.heavy)]
)
def test_the_gradient_of_orthogonal_signals_is_the_slope_of_their_integral(size, symbol_snr):
    points = mx.Constellation(formats.orthogonal(size), normalize=False)
    channel, snr_db = mx.Channel(np.eye(size), points), 10 * np.log10(symbol_snr / size)
    found = mx.gradient(channel, snr_db, samples=8192, rng=1, workers=1)
    ends = [formats.orthogonal_information(size, symbol_snr * x**2) for x in (0.999, 1.001)]
    slope = np.diff(ends)[0] / 0.002  # as H or all points grow; a sample spreads by twice that
    assert np.trace(found.H).real == pytest.approx(slope, rel=4 * 2 / 8192**0.5)
    assert np.vdot(found.points, points.points).real == pytest.approx(slope, rel=4 * 2 / 8192**0.5)
