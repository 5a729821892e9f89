"""Running chunks on a Dask cluster.

Samplers and chunks travel as bytes, which a worker opens only after it has checked its version of
mixent. The scheduler never opens them, and so needs no mixent.
"""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from mixent.base.errors import InputError
from mixent.sampling.chunks import Chunk, run_chunk
from mixent.sampling.sampler import Sampler
from mixent.sampling.tally import Moments

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
_POLL_SECONDS = 1
_ATTEMPTS = 6  # at one chunk; in each of them Dask itself tries several workers


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In a clone of mixent, run pip install ".[cluster]".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler`, and pass the address that it prints."
        ) from None
    with client:
        yield client


class ClusterRunner:
    """Sends each sampler once. Chunks refer to it, and are small.

    The sampler is the result of a task, and not scattered. The scheduler keeps a task's arguments,
    so it can make the sampler again, whichever workers are lost and whenever.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._sampler: Sampler | None = None
        self._remote: Any = None

    def __call__(self, sampler: Sampler, chunks: list[Chunk]) -> Iterator[Moments]:
        from distributed import KilledWorker

        done = failures = 0
        while done < len(chunks):
            if sampler is not self._sampler:
                self._send(sampler)
            pickled = [pickle.dumps(chunk) for chunk in chunks[done:]]
            try:
                for future in self._client.map(_task(), pickled, sampler=self._remote, pure=False):
                    yield self._moments(future)
                    done, failures = done + 1, 0
            except (CancelledError, KilledWorker) as error:
                # Dask gives up on a task that was on a few workers when they died.
                self._sampler, failures = None, failures + 1
                if failures == _ATTEMPTS:
                    raise InputError(
                        f"Dask lost the same task {_ATTEMPTS} times, so it may be what ends the "
                        "workers. See their logs, and give them more memory."
                    ) from error

    def _send(self, sampler: Sampler) -> None:
        import cloudpickle
        import dask.config

        pickled = cloudpickle.dumps(sampler)
        # Dask would advise scattering an argument of over 10 MB.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            self._remote = self._client.submit(bytes, pickled, pure=False)
        self._sampler = sampler

    def _moments(self, future: Any) -> Moments:
        found: Moments | str | None = None
        while found is None:
            try:
                found = future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    future.result()  # the task's own error, which may be a TimeoutError too
                self._wait_for_a_worker()
        if isinstance(found, str):
            raise InputError(found)
        return found

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler has had no worker for {_WORKER_SECONDS} s. "
                "Start one with `dask worker ADDRESS`."
            ) from None


def _task() -> Callable[[bytes, bytes], Moments | str]:
    """What a worker runs: it returns a chunk's moments, or says why it cannot.

    An inner function is sent as code and not by name, so it runs beside any mixent or none.
    """
    from mixent import __version__ as ours

    def mixent_chunk(chunk: bytes, sampler: bytes) -> "Moments | str":
        from distributed import get_worker

        try:
            from mixent import __version__ as theirs
        except ImportError:
            theirs = ""
        if theirs != ours:
            has = f"mixent {theirs}" if theirs else "no mixent"
            return (
                f"The Dask worker at {get_worker().address} has {has}, and this program has "
                f"mixent {ours}. Install {ours} on every worker, and start them again."
            )
        from mixent.sampling.cluster import run_pickled

        return run_pickled(sampler, chunk)

    return mixent_chunk


def run_pickled(sampler: bytes, chunk: bytes) -> Moments:
    """A worker opens a sampler once for all its chunks."""
    return run_chunk(_opened(sampler), pickle.loads(chunk))


_opened = lru_cache(maxsize=2)(pickle.loads)
