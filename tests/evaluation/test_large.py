"""Large channels: the choice of sampler, and the set-up's share of the work limit."""

import signal
import threading

import naive
import numpy as np
import pytest

import mixent as mx
from mixent.methods import problem
from mixent.methods.sandwich import method as sandwich
from mixent.sampling.waiting import interruptibly

DENSE = mx.Channel(naive.rayleigh(48, 48, 0), "qam16")
LARGE = mx.Channel(naive.rayleigh(300, 300, 0), "qpsk")


@pytest.fixture
def made(monkeypatch):
    """The names of the samplers that get set up."""
    names = []
    for name in ("SandwichSampler", "RefittedSampler"):
        kind = getattr(sandwich, name)
        monkeypatch.setattr(sandwich, name, lambda *a, k=kind: names.append(k.__name__) or k(*a))
    return names


def test_the_refitted_look_ahead_is_not_set_up_where_the_usual_one_is_quick(made):
    assert mx.mutual_information(DENSE, 2, rng=0).converged
    assert made == ["SandwichSampler"]


def test_it_takes_over_near_the_knee_and_agrees_with_the_replica_formula(made):
    channel = mx.Channel(naive.rayleigh(96, 96, 0), "qam16")
    with pytest.warns(mx.ConvergenceWarning, match='dense channel, method="replica"'):
        found = mx.mutual_information(channel, [-30, 13.5], max_nodes=4e8, tol=0.05, rng=0)
    assert made == ["SandwichSampler", "RefittedSampler"]
    formula = mx.mutual_information(channel, 13.5, method="replica", tol=1e3).value
    assert found.upper[1] - found.lower[1] < 0.06 * 96
    assert found.lower[1] - 0.01 * 96 < formula < found.upper[1] + 0.01 * 96


def test_the_warning_does_not_offer_the_formula_for_a_banded_channel():
    H = sum(np.eye(60, k=lag) for lag in range(6)) / 6**0.5
    with pytest.warns(mx.ConvergenceWarning) as caught:
        found = mx.mutual_information(mx.Channel(H, "qam16"), 20, method=mx.Sandwich(1), rng=0)
    assert 1 < found.upper - found.lower < 240
    assert "replica" not in str(caught[0].message)


@pytest.mark.parametrize("quantity", [mx.mutual_information, mx.mmse])
def test_a_work_limit_below_the_set_up_gives_the_certain_limits(quantity, made):
    with pytest.warns(mx.ConvergenceWarning, match="Setting up .* nodes.* Raise max_nodes"):
        found = quantity(LARGE, [-60, 7], max_nodes=1e6, rng=0)
    formula = quantity(LARGE, 7, method="replica", tol=1e3)
    assert not made
    assert found.converged.tolist() == [True, False]
    assert not found.samples.any()
    assert (found.lower[1], found.upper[1]) == (formula.lower, formula.upper)
    assert found.lower[1] < formula.raw["approximation"] < found.upper[1]


def test_a_work_limit_below_even_the_limits_gives_what_holds_for_any_matrix(monkeypatch):
    monkeypatch.setattr(problem, "_FREE_LIMITS", 0)
    with pytest.warns(mx.ConvergenceWarning, match="Setting up"):
        found = mx.mutual_information(LARGE, 7, max_nodes=1e6)
    assert (found.lower, found.upper) == pytest.approx((0, 600))


def test_the_set_up_is_taken_out_of_the_work_for_samples():
    counts = []
    for limit in (4e7, 8e7):  # the set-up takes 3.7e7
        with pytest.warns(mx.ConvergenceWarning):
            found = mx.mutual_information(
                LARGE, 7, method=mx.Sandwich(8), samples=10**6, max_nodes=limit, rng=0
            )
        assert found.upper - found.lower < 300
        counts.append(found.samples)
    assert counts[1] > 8 * counts[0] > 0


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_is_heard_inside_a_call_that_cannot_be_cut_short():
    inside, release, threads = threading.Event(), threading.Event(), []

    def step():
        threads.append(threading.current_thread())
        inside.set()
        release.wait(60)  # stands for LAPACK

    threading.Thread(target=lambda: inside.wait(60) and signal.raise_signal(signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        interruptibly(step)
    assert threads[0].is_alive()
    release.set()
    threads[0].join(60)
    assert not threads[0].is_alive()


def test_a_step_passes_on_its_result_or_its_error():
    assert interruptibly(lambda: 3) == 3
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0)
