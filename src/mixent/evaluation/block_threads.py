"""Solving several blocks of problems at once, so that one's set-up overlaps another's sampling."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import TypeVar

from mixent.evaluation.job import Job
from mixent.sampling.chunks import Chunk
from mixent.sampling.sampler import Sampler
from mixent.sampling.tally import Moments

Result = TypeVar("Result")

_MOST_THREADS = 4  # each holds a block in memory, and planning waits for the interpreter anyway
_POLL_SECONDS = 0.1


def thread_count(job: Job) -> int:
    """A cluster's client is used from one thread only."""
    return min(job.request.workers, _MOST_THREADS) if job.request.executor is None else 1


def solve_blocks(
    job: Job, blocks: Iterable[Callable[[Job], Result]], count: int, threads: int
) -> list[Result]:
    """In order. Each block reports its own progress from 0 to 1.

    The whole is reported from the caller's thread, which also hears Ctrl-C.
    """
    fractions, parts, stop = [0.0] * count, [], threading.Event()

    def report() -> None:
        if job.report:
            job.report(sum(fractions) / count)

    def own_job(number: int) -> Job:
        def note(fraction: float) -> None:
            if stop.is_set():
                raise CancelledError
            fractions[number] = fraction
            if threads == 1:
                report()

        def runner(sampler: Sampler, chunks: list[Chunk]) -> Iterator[Moments]:
            for moments in job.runner(sampler, chunks):
                note(fractions[number])
                yield moments

        if threads == 1:
            return replace(job, report=job.report and note)
        return replace(job, report=job.report and note, runner=runner)

    if threads == 1:
        return [block(own_job(number)) for number, block in enumerate(blocks)]

    def collect(future: "Future[Result]") -> None:
        while not wait([future], _POLL_SECONDS).done:
            report()
        parts.append(future.result())
        report()

    report()
    pool, pending = ThreadPoolExecutor(threads, "mixent-block"), deque[Future[Result]]()
    try:
        for number, block in enumerate(blocks):
            pending.append(pool.submit(block, own_job(number)))
            if len(pending) > 2 * threads:
                collect(pending.popleft())
        while pending:
            collect(pending.popleft())
    except BaseException:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()
    return parts
