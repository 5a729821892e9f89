import numpy as np
import pytest
from naive import Link, agrees, qam, rayleigh

import mixent as mx


def test_bpsk_over_rayleigh_fading():
    channel = mx.FadingChannel(mx.catalogue.rayleigh(1, 1), "bpsk")
    r = mx.mutual_information(channel, [0, 5, 10], rng=0)
    assert r.converged.all()
    assert agrees(r, np.array([0.56571, 0.80118, 0.92657]), 2e-6)  # five digits


@pytest.mark.parametrize("quantity", ["mi", "gmi", "mmse"])
def test_a_stack_is_averaged(quantity):
    stack = np.array([rayleigh(2, 3, seed) * (seed % 3) for seed in range(5)])
    labels = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    each = [
        Link(H, qam(4), 6, labels=labels).average(quantity, seed=i) for i, H in enumerate(stack)
    ]
    means, errors = np.array(each).T
    function = {"mi": mx.mutual_information, "gmi": mx.gmi, "mmse": mx.mmse}[quantity]
    r = function(mx.FadingChannel(stack, mx.Constellation(qam(4), labels=labels)), 6, rng=0)
    assert r.converged
    assert agrees(r, means.mean(), np.linalg.norm(errors) / 5)


def test_a_stack_of_scalars_needs_no_samples():
    gains = np.array([0.5, 1, 2j])[:, None, None]
    r = mx.mutual_information(mx.FadingChannel(gains, "qam16"), [0, 10])
    each = mx.mutual_information(mx.Channel(gains, "qam16"), [0, 10])
    np.testing.assert_allclose(r.value, each.value.mean(axis=0))
    assert not r.samples.any()


def test_the_interval_includes_the_channel_draws():
    def on_or_off(rng):
        return np.array([[30, 1], [1, 30]]) * (rng.random() < 0.25)

    r = mx.mutual_information(mx.FadingChannel(on_or_off, "qpsk"), 0, samples=400, rng=0)
    assert r.stderr == pytest.approx(4 * (0.25 * 0.75 / 400) ** 0.5, rel=0.2)
    assert agrees(r, 1, width=0.5)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda rng: np.ones((rng.integers(1, 4), 2)), "changing shapes"),
        (lambda rng: np.ones((3, 2, 2)), "one .* matrix per call"),
        (lambda rng: np.eye(2) * (np.nan if rng.random() < 0.1 else 1), "NaN"),
    ],
)
def test_bad_fading_functions_are_refused(source, message):
    with pytest.raises(mx.InputError, match=message):
        mx.mutual_information(mx.FadingChannel(source, "qpsk"), 0, rng=0)
