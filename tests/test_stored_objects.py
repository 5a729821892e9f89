"""Objects that each release pickled, some of them after use, still open and work."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import mixent as mx

CHANNEL = mx.Channel([[2, 1], [1, 1]], "qpsk", noise_cov=2)


def opened(release):
    return pickle.loads((Path(__file__).parent / "data" / f"objects_{release}.pickle").read_bytes())


@pytest.fixture(scope="module", params=["0.1.0", "0.2.0"])
def stored(request):
    return opened(request.param)


def test_results(stored):
    estimate, today = stored["estimate"], mx.mmse(CHANNEL, [0, 5], rng=1)
    assert np.abs(estimate.value - today.value).max() < 0.02
    assert estimate.error_matrix.shape == (2, 2, 2)
    assert "Sandwich" in repr(estimate)
    assert "bits" in repr(stored["precoding"].rate)
    assert isinstance(stored["error"], mx.InputError)


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("channel", CHANNEL),
        ("isi", mx.ISIChannel([0.8, 0.6], "qpsk")),
        ("fading", mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "bpsk")),
    ],
)
def test_channels(stored, name, channel):
    old, new = (mx.mutual_information(c, 0, tol=0.1, rng=1) for c in (stored[name], channel))
    assert old.value == pytest.approx(new.value, abs=1e-9)


def test_mixtures(stored):
    assert stored["listed"].logpdf(0.0) == pytest.approx(-(1 + np.log(2 * np.pi)) / 2)
    assert stored["linear"].logpdf([1, 1]) == pytest.approx(CHANNEL.mixture(3).logpdf([1, 1]))


def test_methods(stored):
    assert stored["methods"][4] == mx.SDEA()
    assert stored["methods"][-2:] == [mx.Sandwich(4), mx.Tree()]


def test_what_the_second_release_added():
    stored = opened("0.2.0")
    assert stored["replica"] == mx.Replica()
    assert stored["gradient"].H.shape == (2, 2)
    assert len(stored["shaping"].constellation) == 4
    assert stored["nearest"].components.shape == (2, 2)
    assert 0 < mx.mutual_information(stored["selective"], 0, tol=0.1, rng=1).value < 2


@pytest.mark.parametrize("name", ["channel", "listed", "linear", "isi", "fading"])
def test_a_pickle_holds_only_what_defines_its_object(stored, name):
    model = stored[name]
    if name in ("listed", "linear"):
        mx.entropy(model, tol=0.1, rng=1)
    else:
        mx.mutual_information(model, 0, tol=0.1, rng=1)
    assert set(re.findall(rb"mixent\.([a-z]+)", pickle.dumps(model))) <= {b"models", b"inputs"}
    assert repr(pickle.loads(pickle.dumps(model))) == repr(model)
