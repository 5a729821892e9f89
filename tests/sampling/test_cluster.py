import os
import signal
import socket

import numpy as np
import pytest
from distributed import Client, LocalCluster
from naive import rayleigh

import mixent as mx
from mixent.sampling.cluster import connect

CHANNEL = mx.Channel(rayleigh(8, 8, 0), "qam16")


def digits(**options):
    r = mx.mutual_information(CHANNEL, [10, 14], tol=0.015, rng=3, **options)
    return np.array([r.value, r.lower, r.upper, r.samples]).tolist()


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster:
        yield cluster


def test_a_cluster_gives_the_local_digits_and_is_sent_the_model_once(cluster, monkeypatch):
    sent = []
    scatter = Client.scatter
    monkeypatch.setattr(Client, "scatter", lambda *a, **k: sent.append(1) or scatter(*a, **k))
    with connect(cluster.scheduler_address) as client:
        assert digits(executor=client) == digits()
    assert len(sent) == 1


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


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("mixent.sampling.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(mx.InputError, match=r"Cannot reach.*dask scheduler"), connect(address):
            pass
