import os
import signal
import socket
import time

import numpy as np
import pytest
from distributed import Client, Future, KilledWorker, LocalCluster
from naive import rayleigh

import mixent as mx
from mixent.sampling.cluster import connect

CHANNEL = mx.Channel(rayleigh(8, 8, 0), "qam16")
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


def digits(**options):
    r = mx.mutual_information(CHANNEL, [10, 14], tol=0.015, rng=3, **options)
    return np.array([r.value, r.lower, r.upper, r.samples]).tolist()


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, processes=True, threads_per_worker=1, **LOCAL) as cluster:
        yield cluster


def test_a_cluster_gives_the_local_digits_and_is_sent_the_model_once(cluster, monkeypatch):
    sent = []
    submit = Client.submit
    monkeypatch.setattr(Client, "submit", lambda *a, **k: sent.append(1) or submit(*a, **k))
    with connect(cluster.scheduler_address) as client:
        assert digits(executor=client) == digits()
    assert len(sent) == 1


def test_a_worker_of_another_version_is_named_with_both(cluster):
    with connect(cluster.scheduler_address) as client:
        client.run(exec, "import mixent; mixent.__version__ = '0.0.7'", {})
        try:
            with pytest.raises(mx.InputError, match=f"tcp.* mixent 0.0.7.* {mx.__version__}"):
                digits(executor=client)
        finally:
            client.run(exec, f"import mixent; mixent.__version__ = '{mx.__version__}'", {})


def test_a_worker_without_mixent_is_named(cluster):
    with connect(cluster.scheduler_address) as client:
        client.run(exec, "import sys, mixent; sys.kept, sys.modules['mixent'] = mixent, None", {})
        try:
            with pytest.raises(mx.InputError, match="has no mixent"):
                digits(executor=client)
        finally:
            client.run(exec, "import sys; sys.modules['mixent'] = sys.kept", {})


def test_a_worker_lost_while_the_model_is_on_its_way_changes_no_digit(cluster, monkeypatch):
    with connect(cluster.scheduler_address) as client:
        workers = client.run(os.getpid)
        address, pid = workers.popitem()
        os.kill(pid, signal.SIGSTOP)  # so the model is sent to it, and never taken in

        def send_to_the_doomed(*arguments, submit=client.submit, **options):
            future = submit(*arguments, workers=[address], allow_other_workers=True, **options)
            while not client.processing()[address]:
                time.sleep(0.01)
            os.kill(pid, signal.SIGKILL)
            return future

        monkeypatch.setattr(client, "submit", send_to_the_doomed)
        assert digits(executor=client) == digits()


@pytest.mark.parametrize("victims", [1, 2])
def test_workers_killed_midway_change_no_digit(cluster, victims):
    with connect(cluster.scheduler_address) as client:
        client.wait_for_workers(2, timeout=60)
        doomed = list(client.run(os.getpid).values())[:victims]

        def kill_midway(fraction):
            while fraction > 0.3 and doomed:
                os.kill(doomed.pop(), signal.SIGKILL)

        assert digits(executor=client, progress=kill_midway) == digits()
    assert not doomed


def test_a_task_that_dask_gives_up_is_sent_again_but_not_for_ever(cluster, monkeypatch):
    losses = [True, True, False, True]

    def result(future, timeout=None, original=Future.result):
        if losses and losses.pop():
            raise KilledWorker(future.key, None, 3)
        return original(future, timeout)

    monkeypatch.setattr(Future, "result", result)
    with connect(cluster.scheduler_address) as client:
        assert digits(executor=client) == digits()
        assert not losses
        losses += [True] * 100
        with pytest.raises(mx.InputError, match="lost the same task"):
            digits(executor=client)


def test_a_cluster_without_workers_does_not_hang(monkeypatch):
    monkeypatch.setattr("mixent.sampling.cluster._POLL_SECONDS", 0.05)
    monkeypatch.setattr("mixent.sampling.cluster._WORKER_SECONDS", 0.05)
    with (
        LocalCluster(n_workers=0, **LOCAL) as empty,
        connect(empty.scheduler_address) as client,
        pytest.raises(mx.InputError, match="no worker"),
    ):
        digits(executor=client)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("mixent.sampling.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(mx.InputError, match=r"Cannot reach.*dask scheduler"), connect(address):
            pass
