"""Every path that applies to a problem gives the same answer, and a user can see which one ran."""

import numpy as np
import pytest
from naive import rayleigh
from small_problems import by_every_path, small_problem

import mixent as mx
from mixent.evaluation.paths import PATHS
from mixent.sampling.sampler import Outcome

TOL = 0.04
F, C, R = mx.FadingChannel, mx.Constellation, mx.catalogue.rayleigh


@pytest.mark.parametrize("seed", range(70))
def test_all_paths_agree(seed):
    options = {"tol": TOL, "confidence": 0.9999, "max_nodes": 5e7}
    found = by_every_path(*small_problem(seed), **options)
    assert all(each.outcome[0] != Outcome.CONTRADICTION for each in found.values())
    ends = {name: (each.lower[0], each.upper[0]) for name, each in found.items()}
    lower, upper = np.transpose(list(ends.values()))
    assert lower.max() <= upper.min() + 1e-9, ends
    assert (upper - lower).min() <= 2 * TOL, ends


def test_names_tell_the_paths_apart():
    assert len({path.name for path in PATHS}) == len(PATHS)


def test_a_result_says_which_path_answered_and_why_no_other_did():
    result = mx.mutual_information(mx.Channel(rayleigh(3, 3, 0), "qam16"), [10, 60], rng=0)
    assert [name for name, note in result.paths.items() if note == "answered"] == [
        "Certain limits",
        "Sandwich search",
    ]
    assert "Quadrature: not used, since it needs streams that do not" in result.explain()
    assert "two streams" in result.paths["Grid over the output"]


@pytest.mark.parametrize(
    ("channel", "options"),
    [
        (mx.Channel([[1, 0.5], [0.2, 1]], "qpsk"), {}),
        (mx.Channel([[1, 0.5], [0.2, 1]], "qpsk"), {"receiver": "lmmse"}),
        (mx.Channel([np.eye(3), rayleigh(3, 3, 0)], "qpsk"), {}),
        (F(R(2, 2), "qpsk"), {"receiver": "zf"}),
        (mx.ISIChannel([1, 0.5], "bpsk"), {}),
    ],
)
def test_the_method_that_a_result_names_is_public_and_repeats_it(channel, options):
    result = mx.mutual_information(channel, 3, tol=0.02, **options)
    assert result.method == "auto" or result.method.split("(")[0] in mx.__all__
    assert result.method != "Exact()"
    again = mx.mutual_information(
        channel, 3, tol=0.02, method=result.method, rng=result.seed, **options
    )
    assert np.array_equal(again.value, result.value)


def test_each_matrix_of_a_stack_takes_its_own_path():
    qpsk = C("qpsk").points
    points = C(np.stack(np.meshgrid(qpsk, qpsk, qpsk), axis=-1).reshape(-1, 3))
    stack = [np.eye(3) + x * (1 - np.eye(3)) for x in (0, 0.1, 0.2)]
    each = mx.mutual_information(mx.Channel(stack, "qpsk"), 8, tol=0.003, rng=0)
    assert each.samples[0] == 0
    for order in (stack, stack[::-1]):
        mean = mx.mutual_information(F(order, points), 8, confidence=0.999, rng=0)
        assert mean.converged
        assert mean.lower - 0.003 < each.value.mean() < mean.upper + 0.003
        assert mean.value == pytest.approx(5.864, abs=0.01)


def test_integrals_count_against_the_work_limit():
    channel = F(R(1, 1), C(np.random.default_rng(0).normal(size=(2048, 2)) @ [1, 1j]))
    with pytest.warns(mx.ConvergenceWarning, match="work limit"):
        found = mx.mutual_information(channel, 25, method="quadrature", max_nodes=1e4)
    sampled = mx.mutual_information(channel, 25, samples=2000, confidence=0.999, rng=0)
    assert max(found.lower, sampled.lower) < min(found.upper, sampled.upper)
    assert found.upper - found.lower < 0.1


@pytest.mark.parametrize("options", [{"of": range(40)}, {"given": [0]}])
def test_the_refitted_search_is_on_offer_for_some_of_the_streams(options):
    channel = mx.Channel(rayleigh(50, 50, 0), "qpsk")
    result = mx.mutual_information(channel, 4, tol=1, rng=0, **options)
    assert result.samples
    assert result.paths["Refitted search"] == "not used, since another way takes less work"


def test_a_sequence_takes_no_refitted_look_ahead():
    with pytest.raises(mx.InputError, match="no fitted look-ahead"):
        mx.gmi(mx.ISIChannel([1, 0.5], "bpsk"), 0, method=mx.Sandwich(look_ahead="refitted"))
