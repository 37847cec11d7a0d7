"""Keeping the threads of HiGHS and of BLAS out of our way, and out of the caller's."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


def in_own_thread(work: Callable[[], _Answer]) -> _Answer:
    """For HiGHS. The first run on a thread fixes the number of workers there, and a later one that differs fails."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


_lock, _users = threading.Lock(), 0
_limits = ExitStack()


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, and only loaded ones are found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS's own threads only slow our small matrices. The setting is the process's, so the last to leave restores it."""
    global _users
    with _lock:
        if not _users:
            _limits.enter_context(_blas().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limits.close()
