"""Precoders for the GMI and for fading, judged on samples that the call never saw."""

import formats
import naive
import numpy as np
import pytest

import mixent as mx

SKEW = np.array([[1, 0.9j], [0.3, 0.5]])
FADES = naive.rayleigh(24, 2, 3).reshape(12, 2, 2) @ SKEW
QUICK = {"rng": 1, "workers": 1, "max_nodes": 1e8, "tol": 0.1}


def brute_force(matrices, points, snr_db, metric):
    """The mean rate and its standard error."""
    each = [
        naive.Link(H, points.points, snr_db, labels=points.labels).average(
            metric, 12_000 // len(matrices), seed
        )
        for seed, H in enumerate(matrices)
    ]
    rates, errors = np.transpose(each)
    return rates.mean(), np.linalg.norm(errors) / len(errors)


@pytest.mark.parametrize(
    ("kind", "matrices", "metric"),
    [
        (mx.Channel, SKEW[None], "gmi"),
        (mx.FadingChannel, FADES, "mi"),
        (mx.FadingChannel, FADES, "gmi"),
    ],
)
def test_it_beats_both_baselines_by_brute_force(kind, matrices, metric):
    qpsk = mx.Constellation("qpsk")
    found = mx.optimize_precoder(kind(matrices, qpsk), 3, metric, **QUICK)
    gains, modes = np.linalg.eigh((matrices.conj().mT @ matrices).mean(axis=0) * 10**0.3)
    weak = np.clip(1 + (1 / gains[1] - 1 / gains[0]) / 2, 0, 1)
    precoders = found.precoder, np.eye(2), modes * np.sqrt([weak, 2 - weak])
    truths = [brute_force(matrices @ P, qpsk, 3, metric) for P in precoders]
    assert np.linalg.norm(found.precoder) ** 2 == pytest.approx(2)
    assert naive.agrees(found.rate, *truths[0])
    assert naive.agrees(found.no_precoding, *truths[1])
    for rate, error in truths[1:]:
        assert truths[0][0] > rate + 3 * np.hypot(error, truths[0][1])


def test_each_metric_has_its_own_best_precoder():
    channel = mx.Channel([[2, 1], [1, 1]], "pam4", noise="real")
    found = [mx.optimize_precoder(channel, 5, metric, **QUICK) for metric in ("mi", "gmi")]
    precoded = mx.Channel([channel.H @ each.precoder for each in found], "pam4", noise="real")
    mi, gmi = (f(precoded, 5, tol=0.002, rng=2) for f in (mx.mutual_information, mx.gmi))
    assert mi.lower[0] > mi.upper[1]
    assert gmi.lower[1] > gmi.upper[0]


def test_the_ngmi_is_the_gmi_per_label_bit():
    channel = mx.Channel(np.diag([2, 0.5]), "qam16")
    gmi, ngmi = (mx.optimize_precoder(channel, 8, m, diagonal=True) for m in ("gmi", "ngmi"))
    assert ngmi.rate.value == pytest.approx(gmi.rate.value / 8)


@pytest.mark.parametrize("is_built_in", [True, False])
def test_a_model_gains_from_its_correlation(is_built_in):

    model = mx.catalogue.kronecker(2, 2, 0, 0.9)
    source = model if is_built_in else lambda rng: model(rng)
    found = mx.optimize_precoder(mx.FadingChannel(source, "bpsk"), -3, **QUICK)
    rng = np.random.default_rng(5)
    fades = np.array([model(rng) for _ in range(4000)])
    new, old = (
        mx.mutual_information(mx.FadingChannel(H, "bpsk"), -3, tol=0.02, rng=2)
        for H in (fades @ found.precoder, fades)
    )
    assert new.lower > max(old.upper, found.water_filling.upper)
    assert naive.agrees(found.rate, new.value, 0.015)


def test_nothing_is_lost_where_there_is_nothing_to_gain():
    # At a low SNR, every unitary precoder is as good as none, and any other is worse.
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")
    found = mx.optimize_precoder(channel, -5, "gmi", **QUICK)
    assert found.powers == pytest.approx([1, 1], abs=0.15)
    assert found.rate.value >= max(found.no_precoding.value, found.water_filling.value)


def test_a_wide_format_is_steered_off_its_weak_dimensions():
    H, points = np.diag([1.0] * 3 + [0.05] * 15), formats.block_code(18, 2, 0)
    found = mx.optimize_precoder(mx.Channel(H, points), -12, **QUICK)
    new, old = (formats.link(x, [points], -12).average("mi") for x in (H @ found.precoder, H))
    assert naive.agrees(found.rate, *new)
    assert new[0] > old[0] + 0.3
    assert (np.abs(points @ found.precoder.T) ** 2).mean() == pytest.approx(1)
