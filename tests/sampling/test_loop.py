import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from naive import agrees, rayleigh
from threadpoolctl import threadpool_info

import mixent as mx
from mixent.search import levels

CHANNEL = mx.Channel(rayleigh(6, 6, 0), "qam16")
SNR = [0, 12, 18]


def digits(channel=CHANNEL, snr=SNR, **options):
    r = mx.mutual_information(channel, snr, rng=7, **options)
    return np.array([r.value, r.lower, r.upper, r.stderr, r.samples]).tolist()


@pytest.mark.parametrize(
    "channel",
    [
        CHANNEL,
        mx.Channel(rayleigh(2, 2, 0), "qam16"),
        mx.FadingChannel(mx.catalogue.rayleigh(2, 3), "qpsk"),
    ],
)
def test_digits_depend_neither_on_workers_nor_on_the_other_snrs(channel):
    one = digits(channel, workers=1, tol=0.03)
    assert digits(channel, workers=2, tol=0.03) == one
    assert digits(channel, SNR[1], tol=0.03) == [row[1] for row in one]


@pytest.mark.parametrize("look_ahead", ["shared", "fitted"])
def test_digits_do_not_depend_on_workers_that_share_a_long_run(look_ahead):
    channel = mx.Channel(rayleigh(12, 12, 0), "qam16")
    options = {"method": mx.Sandwich(64, look_ahead), "samples": 2000}
    one = digits(channel, workers=1, **options)
    assert digits(channel, workers=2, **options) == one
    assert digits(channel, SNR[1], workers=1, **options) == [row[1] for row in one]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_other_processes_give_the_same_digits(start):
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {start} here")
    expected = digits()
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context(start)) as pool:
        assert digits(executor=pool) == expected
        script = f"__import__('mixent').mutual_information(channel, {SNR}, rng=7).value.tolist()"
        assert pool.submit(eval, script, {"channel": CHANNEL}).result() == expected[0]


def test_several_threads_at_once_leave_blas_as_they_found_it():
    expected, before = digits(), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: digits(), range(8))) == [expected] * 8
    assert threadpool_info() == before


def test_a_generator_serves_as_the_seed():
    a, b = (mx.mutual_information(CHANNEL, 5, rng=np.random.default_rng(1)) for _ in range(2))
    assert a.value == b.value == mx.mutual_information(CHANNEL, 5, rng=a.seed).value


@pytest.mark.parametrize("samples", [1, 2, 30, 5000])
@pytest.mark.filterwarnings("error")
def test_a_fixed_number_of_samples_is_drawn_without_a_warning(samples):
    r = mx.mutual_information(CHANNEL, SNR, samples=samples, rng=0)
    truth = np.array(digits()[0])
    assert (r.samples == samples).all()
    assert agrees(r, truth, 0.015, width=60 / samples**0.5)


def test_tol_and_confidence_set_the_width_and_the_work():
    loose, tight, sure = (
        mx.mutual_information(CHANNEL, 12, rng=0, **options)
        for options in ({"tol": 0.1}, {"tol": 0.02}, {"tol": 0.02, "confidence": 0.999})
    )
    assert tight.upper - tight.lower <= 0.04 < loose.upper - loose.lower <= 0.2
    assert loose.samples < tight.samples < sure.samples


@pytest.mark.parametrize("max_nodes", [1, 3e4, 1e6])
def test_the_work_limit_ends_a_run_with_one_warning_and_a_valid_interval(max_nodes):
    with pytest.warns(mx.ConvergenceWarning, match="Raise max_nodes") as caught:
        r = mx.mutual_information(CHANNEL, [10, 12], max_nodes=max_nodes, tol=0.002, rng=0)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert not r.converged.any()
    assert (r.samples * r.nodes <= max_nodes).all()
    assert r.lower[1] <= digits()[0][1] <= r.upper[1]


def test_a_k_too_small_for_tol_stops_early_and_says_so():
    with pytest.warns(mx.ConvergenceWarning, match="Raise k"):
        r = mx.mutual_information(CHANNEL, 14, method=mx.Sandwich(k=1), rng=0)
    assert r.samples < 200_000


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_rises_to_one(workers):
    seen = []
    mx.mutual_information(CHANNEL, SNR, rng=0, progress=seen.append, workers=workers)
    assert seen == sorted(seen)
    assert 0 <= seen[0] < seen[-1] == 1


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        mx.mutual_information(mx.Channel([[2, 1], [1, 1]], "bpsk"), 0, samples=samples, workers=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(4_000_000) < 1.5 * peak(400_000)


def test_equal_streams_are_of_one_kind_whatever_the_cache_holds(monkeypatch):
    monkeypatch.setattr(levels, "alphabets_of", levels.alphabets_of.__wrapped__)
    laid_out = levels.levels_of.__wrapped__(CHANNEL.constellations, True, "whole")
    assert laid_out.kind.tolist() == [0] * 6
