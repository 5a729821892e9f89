import naive
import numpy as np
import pytest

import mixent as mx

RAYLEIGH = mx.FadingChannel(mx.catalogue.rayleigh(1, 1), "bpsk")
BPSK_AT_0_DB = 0.72145
GAINS_DB = np.linspace(-1, 1, 200)
STACK = mx.FadingChannel(10 ** (GAINS_DB[:, None, None] / 20), "bpsk")


def rayleigh_outage(snr_db):
    return -np.expm1(-(10 ** (-np.asarray(snr_db) / 10)))


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_rayleigh_has_a_closed_form(method):
    result = mx.outage_probability(RAYLEIGH, [5, 15], BPSK_AT_0_DB, method=method, tol=0.025, rng=1)
    error = 4 * result.stderr.max() or 3e-6  # an integral has none, and the rate has five digits
    assert result.value == pytest.approx(rayleigh_outage([5, 15]), abs=error)
    assert result.converged.all()
    assert (result.upper - result.lower).max() <= 0.05


def test_intervals_cover_with_few_matrices():
    snr, truth = [0, 25], rayleigh_outage([0, 25])
    runs = [
        mx.outage_probability(RAYLEIGH, snr, BPSK_AT_0_DB, samples=30, method="exact", rng=seed)
        for seed in range(60)
    ]
    covered = np.array([(r.lower <= truth) & (truth <= r.upper) for r in runs])
    assert covered.mean(axis=0).min() >= 0.93
    assert max(r.upper[0] - r.lower[0] for r in runs) < 0.6


def test_a_stack_is_counted_whole():
    result = mx.outage_probability(STACK, [-5, 0, 0.5, 5], BPSK_AT_0_DB)
    assert result.value.tolist() == [1, 0.5, 0.25, 0]
    assert (result.lower <= result.value).all()
    assert (result.upper - result.lower).max() <= 0.02


def test_undecided_matrices_widen_the_interval():
    """The middle matrix carries 1.77297 bits, by exact densities."""
    channel = mx.FadingChannel(10 ** (GAINS_DB[:, None, None] / 20) * [[2, 1], [1, 1]], "bpsk")
    with pytest.warns(mx.ConvergenceWarning, match="max_nodes"):
        rough = mx.outage_probability(channel, 0, 1.77297, method="sandwich", max_nodes=1e7, rng=1)
    fine = mx.outage_probability(channel, 0, 1.77297, method="sandwich", tol=0.08, rng=1)
    assert rough.lower < fine.lower < 0.5 < fine.upper < rough.upper
    assert fine.converged


def test_the_bitwise_rate_falls_short_more_often():
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")
    options = {"samples": 300, "rng": 1}
    joint, bitwise = (mx.outage_probability(channel, 5, 2.5, m, **options) for m in ("mi", "gmi"))
    assert bitwise.value > joint.value
    assert mx.outage_probability(channel, 5, 2.5, workers=3, **options).upper == joint.upper


def test_the_source_entropy_is_never_reached():
    assert mx.outage_probability(RAYLEIGH, 100, 1).lower == 1


def test_bad_input():
    with pytest.raises(mx.InputError, match="FadingChannel"):
        mx.outage_probability(mx.Channel(1, "bpsk"), 0, 0.5)
    with pytest.raises(mx.InputError, match="above 0"):
        mx.outage_probability(RAYLEIGH, 0, -1)
    with pytest.raises(mx.InputError, match="single number"):
        mx.outage_probability(RAYLEIGH, 0, [0.1, 0.2])


def test_a_rare_outage_has_a_lower_end_that_follows_the_samples():
    """One matrix in 1,000 is too weak. Two equal columns carry between 1 and 1.5 bits at 10 dB."""
    stack = np.tile([[2.0, 0.5], [-0.3, 2.0]], (1000, 1, 1))
    stack[0] = 1
    channel = mx.FadingChannel(stack, "bpsk")
    few, many = (
        mx.outage_probability(channel, 10, 1.7, samples=count, rng=1) for count in (10_000, 100_000)
    )
    assert 2e-4 < few.lower < many.lower
    assert naive.agrees(many, 1e-3, width=4.6e-4)
    assert many.samples == 100_000


def test_matrices_that_their_limits_decide_need_no_allowance():
    weak = mx.FadingChannel(np.full((3000, 2, 2), 0.01), "qpsk")
    result = mx.outage_probability(weak, 0, 1, rng=1)
    assert (result.lower, result.nodes) == (1, 0)


def test_a_small_stack_is_not_widened_by_a_whole_matrix():
    gains = 10 ** (np.linspace(-3, 3, 20)[:, None, None] / 20)
    channel = mx.FadingChannel(gains * [[2, 1], [1, 1]], "bpsk")
    result = mx.outage_probability(channel, 0, 1.77297, method="sandwich", tol=0.02, rng=1)
    assert (result.lower, result.upper) == (0.5, 0.5)
    assert result.nodes > 0
