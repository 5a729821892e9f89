"""Answering Ctrl-C during a step that spends seconds inside LAPACK."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from mixent.sampling.threads import one_blas_thread

Result = TypeVar("Result")

_POLL = 0.1  # seconds; on Windows, only a wait with a limit can be interrupted


def interruptibly(step: Callable[[], Result]) -> Result:
    """Run `step` on a thread of its own, while this one waits and hears signals.

    An eigendecomposition cannot be cut into short calls. After an interrupt, the step runs to its
    end in the background, and its result is dropped.
    """
    pool = ThreadPoolExecutor(1, thread_name_prefix="mixent set-up")
    result = pool.submit(one_blas_thread()(step))
    pool.shutdown(wait=False)
    while not result.done():
        wait([result], _POLL)
    return result.result()
