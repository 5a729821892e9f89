import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import Link, agrees, pam, qam, rayleigh
from scipy.linalg import block_diag
from scipy.stats import unitary_group

import mixent as mx

# Exact densities with a Monte Carlo mean. The 40x40 matrix is a disguised band, which let a
# forward recursion give its density.
REFERENCES = json.loads((Path(__file__).parents[1] / "data" / "channels.json").read_text())
SEEDS = st.integers(0, 10_000)


def complex_array(parts):
    return np.array(parts["re"]) + 1j * np.array(parts["im"])


@pytest.mark.parametrize("case", REFERENCES, ids=lambda case: case["name"])
def test_reference_channels(case):
    constellation = case.get("constellation") or mx.Constellation(
        complex_array(case["points"]), probabilities=case["probabilities"]
    )
    covariance = complex_array(case["noise_cov"]) if "noise_cov" in case else None
    H = complex_array(case["H"])
    channel = mx.Channel(H, constellation, noise=case["noise"], noise_cov=covariance)
    r = mx.mutual_information(channel, case["snr_db"], rng=0)
    assert r.converged.all()
    assert (r.upper - r.lower <= 0.01 * H.shape[1] + 1e-12).all()
    assert ((r.lower <= r.value) & (r.value <= r.upper)).all()
    assert agrees(r, np.array(case["bits"]), np.array(case["stderr"]))


def test_forty_fading_streams_are_bracketed_to_a_hundredth_of_a_bit():
    channel = mx.Channel(mx.catalogue.selective(40)(np.random.default_rng(0)), "qpsk")
    r = mx.mutual_information(channel, np.arange(-10, 31, 5), rng=0)
    assert ((r.upper - r.lower) / 40 <= 0.01).all()
    assert (np.diff(r.value) >= 0).all()


@pytest.mark.parametrize("method", ["exact", "sandwich", mx.Sandwich(k=4, look_ahead="fitted")])
def test_mixed_shaped_and_offset_streams_with_a_dead_and_a_repeated_column(method):
    H = rayleigh(3, 5, 1)
    H[:, 3], H[:, 4] = 0, H[:, 0]
    points = [qam(4), np.array([0, 1.5]), np.exp(2j * np.pi * np.arange(3) / 3), pam(2), pam(4)]
    masses = [None, np.array([0.7, 0.3]), None, None, np.array([0.1, 0.4, 0.5, 0])]
    streams = [
        mx.Constellation(x, probabilities=p, normalize=False)
        for x, p in zip(points, masses, strict=True)
    ]
    covariance = np.eye(3) + 0.4j * (np.eye(3, k=1) - np.eye(3, k=-1))
    r = mx.mutual_information(mx.Channel(H, streams, noise_cov=covariance), 8, method=method, rng=0)
    assert agrees(r, *Link(H, points, 8, masses, cov=covariance).average("mi"))


def test_a_rare_strong_point_does_not_drag_the_estimate():
    flash = mx.Constellation([-1, 1, 1000], probabilities=[0.5, 0.5 - 1e-6, 1e-6], normalize=False)
    truth = mx.mutual_information(mx.Channel(1, flash), -3).value
    assert agrees(mx.mutual_information(mx.Channel(1, flash), -3, method="exact", rng=0), truth)


def test_conventions():
    def bits(*arguments, snr=0, **keywords):
        return mx.mutual_information(mx.Channel(*arguments, **keywords), snr).value

    assert bits(1, "bpsk") == pytest.approx(0.72145, abs=1e-5)
    assert bits(1, "bpsk", noise="real") == pytest.approx(0.48594, abs=1e-5)
    assert bits(1, "bpsk", noise_cov=2) == pytest.approx(0.48594, abs=1e-5)
    assert bits(np.eye(2), "bpsk", power="total") == pytest.approx(2 * 0.48594, abs=2e-5)
    nats = mx.mutual_information(mx.Channel(1, "bpsk"), 0, unit="nats").value
    assert nats == pytest.approx(0.72145 * np.log(2), abs=1e-5)


def test_improper_noise_equals_its_real_form():
    covariance = np.array([[0.8, 0.2], [0.2, 0.2]])  # of the real and imaginary parts
    improper = mx.Channel(1, "qam16", noise_pseudo_cov=0.6 + 0.4j)
    r = mx.mutual_information(improper, 5)
    link = Link(np.eye(2) / 2**0.5, pam(4), 5, real=True, cov=covariance)
    assert agrees(r, *link.average("mi", 100_000))


def test_a_stack_gives_one_result_for_each_matrix_and_snr():
    stack = np.array([rayleigh(2, 2, seed) for seed in range(6)]).reshape(2, 3, 2, 2)
    r = mx.mutual_information(mx.Channel(stack, "qpsk"), [0, 8], rng=0)
    assert r.value.shape == r.samples.shape == r.raw["upper"].shape == (2, 3, 2)
    truth, stderr = Link(stack[1, 1], qam(4), 8).average("mi")
    assert abs(r.value[1, 1, 1] - truth) < 4 * np.hypot(stderr, r.stderr[1, 1, 1])


def test_closed_forms():
    H = rayleigh(3, 2, 0)
    expected = np.linalg.slogdet(np.eye(3) + 10 * H @ H.conj().T)[1]
    for name in ("qam16", "bpsk"):
        assert mx.gaussian_bound(mx.Channel(H, name), 10, unit="nats") == pytest.approx(expected)
    assert mx.gaussian_bound(mx.Channel(1, "pam4", noise="real"), 0) == pytest.approx(0.5)
    assert mx.source_entropy(mx.Channel(H, ["qam64", mx.Constellation([1, 1, 2, 3])])) == 7.5


def test_the_estimate_is_a_frozen_table_that_can_be_repeated():
    channel = mx.Channel(rayleigh(2, 3, 0), "qam16")
    r = mx.mutual_information(channel, 5, method=mx.Sandwich(k=32))
    assert all(type(x) is float for x in (r.value, r.lower, r.upper, r.stderr, r.raw["lower"]))
    shown = str(r).splitlines()[-1].split()[1]
    assert shown == f"{r.value:.{len(shown) - 2}f}"
    assert abs(float(shown) - r.value) < (r.upper - r.lower) / 2
    assert r.method in str(r)
    assert mx.mutual_information(channel, 5, method=r.method, rng=r.seed).value == r.value
    assert pickle.loads(pickle.dumps(r)).upper == r.upper
    with pytest.raises(AttributeError):
        r.value = 0
    with pytest.raises(TypeError):
        iter(r)


def assert_same(a, b):
    slack = 4 * np.hypot(a.stderr, b.stderr)
    assert a.lower - slack <= b.upper
    assert b.lower - slack <= a.upper


@given(seed=SEEDS, rows=st.integers(2, 5), snr=st.floats(-15, 25))
def test_a_unitary_matrix_and_a_permutation_change_nothing(seed, rows, snr):
    H, names = rayleigh(rows, 4, seed), np.array(["qam16", "psk8", "bpsk", "qam16"])
    order = np.random.default_rng(seed).permutation(4)
    turned = unitary_group.rvs(rows, random_state=seed) @ H[:, order]
    assert_same(
        mx.mutual_information(mx.Channel(H, names.tolist()), snr, rng=seed),
        mx.mutual_information(mx.Channel(turned, names[order].tolist()), snr, rng=seed + 1),
    )


@given(seed=SEEDS, rows=st.integers(1, 4), columns=st.integers(1, 4))
def test_information_rises_with_snr_under_both_trivial_bounds(seed, rows, columns):
    channel, snr = mx.Channel(rayleigh(rows, columns, seed), "qpsk"), np.arange(-20, 30, 7)
    r = mx.mutual_information(channel, snr, rng=seed)
    assert (r.upper[1:] >= r.lower[:-1]).all()
    assert (r.upper <= np.minimum(mx.gaussian_bound(channel, snr), 2 * columns) + 1e-12).all()


@given(seed=SEEDS, snr=st.floats(-10, 20))
def test_independent_blocks_add(seed, snr):
    blocks = rayleigh(2, 3, seed), rayleigh(3, 2, seed + 1)
    a, b, whole = (
        mx.mutual_information(mx.Channel(H, "qam16"), snr, rng=seed + offset)
        for offset, H in enumerate([*blocks, block_diag(*blocks)])
    )
    slack = 4 * np.linalg.norm([a.stderr, b.stderr, whole.stderr])
    assert a.lower + b.lower - slack <= whole.upper
    assert whole.lower - slack <= a.upper + b.upper


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": 0}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"samples": 0}, "samples"),
        ({"samples": 10, "noises_per_input": 3}, "multiple"),
        ({"max_nodes": -1}, "max_nodes"),
        ({"workers": 0}, "workers"),
        ({"unit": "dB"}, "'bits' or 'nats'"),
        ({"rng": -1}, "rng"),
        ({"executor": 2}, "Dask client"),
        ({"method": "best"}, "Unknown method"),
        ({"method": "exact"}, 'past its limit.*method="auto"'),
        ({"method": "quadrature"}, "do not interfere"),
        ({"method": mx.Sandwich(k=10**9)}, "too much memory"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mx.InputError, match=message):
        mx.mutual_information(mx.Channel(rayleigh(40, 40, 0), "qpsk"), 0, **options)


@pytest.mark.parametrize("snr", [np.nan, [], 1e4, "ten", 1j, range(10**12)])
def test_bad_snrs_are_refused(snr):
    with pytest.raises(mx.InputError, match=r"snr_db|SNR points"):
        mx.mutual_information(mx.Channel(1, "qpsk"), snr)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match=r"'seed'.*rng"):
        mx.mutual_information(mx.Channel(1, "qpsk"), 0, seed=1)
