"""`rtol` asks for the half-width as a share of the value, in every function that takes `tol`."""

import numpy as np
import pytest

import mixent as mx
from mixent.base.digits import exponent_texts

MATRIX = mx.Channel([[1, 0.5, 0.2], [0.3, 1, 0.4], [0.1, 0.6, 1]], "qam4")
FADING = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qam4")
NEAR, FAR = (
    mx.GaussianMixture([0.5, 0.5], [[0.0], [gap]], np.ones((2, 1, 1))) for gap in (1.0, 3.0)
)
CALLS = {
    "matrix": lambda **options: mx.mutual_information(MATRIX, [-15, 0, 8], **options),
    "gmi": lambda **options: mx.gmi(MATRIX, 0, **options),
    "mmse": lambda **options: mx.mmse(MATRIX, 3, **options),
    "fading": lambda **o: mx.mutual_information(FADING, 0, **o),
    "isi": lambda **options: mx.mutual_information(mx.ISIChannel([1, 0.5], "bpsk"), -3, **options),
    "entropy": lambda **options: mx.entropy(MATRIX.mixture(0), **options),
    "divergence": lambda **options: mx.kl_divergence(NEAR, FAR, **options),
    "snr": lambda **options: mx.required_snr(MATRIX, 5.5, **options),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_half_width_is_within_its_share_of_the_value(name):
    result = CALLS[name](rtol=0.02, rng=1)
    assert np.all(result.converged)
    assert np.all(result.upper - result.lower <= 0.04 * np.abs(result.value))


def test_alone_it_replaces_the_default_tol_and_with_tol_either_is_enough():
    def run(**options):
        return mx.mutual_information(MATRIX, 0, rng=1, **options)

    fine, either = run(rtol=0.001), run(rtol=0.001, tol=0.05)
    assert fine.upper - fine.lower <= 0.002 * fine.value < either.upper - either.lower <= 0.1
    assert either.converged
    assert run(rtol=0.03, tol=1e-6).samples < fine.samples / 10


def test_the_warning_names_it():
    with pytest.warns(mx.ConvergenceWarning, match="rtol=0.0001.*times the value.*or rtol"):
        mx.mutual_information(MATRIX, 0, rtol=1e-4, max_nodes=1e5, rng=1)


@pytest.mark.parametrize("rtol", [0, -0.1, 10, float("nan"), "tight"])
def test_a_bad_one_is_refused(rtol):
    with pytest.raises(mx.InputError, match="rtol"):
        mx.mutual_information(MATRIX, 0, rtol=rtol)


def test_exponents_round_the_ends_outwards():
    rng = np.random.default_rng(0)
    for _ in range(300):
        ends = np.sort(1 + rng.random(3) * 10 ** rng.uniform(-6, 1)) * 10 ** rng.uniform(-90, -1)
        value, lower, upper = map(float, exponent_texts(ends[1], ends[0], ends[2]))
        assert 0.9 * ends[0] < lower <= ends[0] <= ends[2] <= upper < 1.1 * ends[2]
        assert lower <= value <= upper
    assert exponent_texts(1e-9, 0, 2e-9)[1] == "0"
