"""The two decorators that compile code, with their flags in one place."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from mixent.kernels.cache import CachedCode

Function = TypeVar("Function", bound=Callable[..., Any])

# Callers pass in all the memory, so no reference is counted. No flag assumes finite values.
_FLAGS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

_kernels: dict[object, str] = {}
_cached: dict[object, CachedCode] = {}
_newly_compiled: list[CachedCode] = []


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk if any folder is writable."""
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
        if not numba.config.DISABLE_JIT:
            _cached[compiled] = CachedCode(function, compiled.stats.cache_path)
            _cached[compiled].discard_unless_intact()
    except (RuntimeError, OSError):
        compiled = numba.njit(**_FLAGS)(function)
    _kernels[compiled] = f"{function.__module__}.{function.__name__}"
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call, into each of them.

    `njit` would compile it anew for each constant that it is passed, and `register_jitable` does
    so once. The options leave out work that no step needs, which also shortens the first run.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_rewrites": True}
    return cast(Function, register_jitable(**options, **_FLAGS)(function))


class _Compilation(event.Listener):  # type: ignore[misc]
    """Says that a kernel is being compiled, and notes that its files are about to change."""

    has_announced = False

    def on_start(self, happening: Any) -> None:
        if name := _kernels.get(happening.data["dispatcher"]):
            log = logging.getLogger("mixent")
            if not self.has_announced:
                log.info("Compiling for this processor. Later runs of the same kind start at once.")
            self.has_announced = True
            log.debug("Compiling the kernel %s.", name)

    def on_end(self, happening: Any) -> None:
        if code := _cached.get(happening.data["dispatcher"]):
            _newly_compiled.append(code)


class _CompilerLock(event.Listener):  # type: ignore[misc]
    """Numba writes a kernel's files after it has compiled it, and before it releases its lock."""

    def on_start(self, happening: Any) -> None:
        pass

    def on_end(self, happening: Any) -> None:
        while _newly_compiled:
            _newly_compiled.pop().record_checksum()


event.register("numba:compile", _Compilation())
event.register("numba:compiler_lock", _CompilerLock())
