"""How kernels are compiled: cached, free of the GIL, announced once, and off the solve's clock."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


_SHARED: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile a function that Python calls. Its helpers must be in its own file, which is all that the cache watches."""
    try:
        compiled = numba.njit(cache=True, nogil=True, **_SHARED, **options)(function)
    except RuntimeError:  # no folder is writable, so there is nowhere to cache
        compiled = numba.njit(nogil=True, **_SHARED, **options)(function)
    return cast(_Function, compiled)


def kernel_in_place(function: _Function) -> _Function:
    """A kernel that neither makes nor returns an array. Without Numba's runtime it counts no references to them."""
    return kernel(function, _nrt=False)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is inlined, and works in place. Without a wrapper it compiles sooner."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False, **_SHARED}
    return cast(_Function, numba.njit(**options)(function))


class _Stopwatch(event.Listener, threading.local):
    """Adds up, for each thread, the time spent compiling, loading or waiting for kernels."""

    def __init__(self) -> None:
        self.depth, self.since = 0, 0.0
        self.account = SimpleNamespace(seconds=0.0)
        """An object of its own, so that other threads can read it."""

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            self.since = time.monotonic()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.account.seconds += time.monotonic() - self.since


class _Announcer(event.Listener):
    said = False

    def on_start(self, happening: event.Event) -> None:
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith("boxhull."):
            self.said = True
            logging.getLogger("boxhull").warning("Boxhull is compiling its kernels. This happens once.")

    def on_end(self, _: event.Event) -> None:
        pass


compiling = _Stopwatch()
event.register("numba:compiler_lock", compiling)
event.register("numba:compile", _Announcer())
