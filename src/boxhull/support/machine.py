"""What the machine, or the container that we run in, has to offer."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

_CGROUP = Path("/sys/fs/cgroup")


def _numbers(path: Path) -> list[int]:
    """The numbers in a control-group file; none if it is missing or says "max"."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


@cache
def default_memory_limit() -> float:
    """Half the memory, which leaves room for the caller's data and for other programs."""
    import psutil

    caps = _numbers(_CGROUP / "memory.max") + _numbers(_CGROUP / "memory/memory.limit_in_bytes")
    return float(min([psutil.virtual_memory().total, *caps])) / 2


@cache
def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _numbers(_CGROUP / "cpu.max")
    return min(count, math.ceil(quota[0] / quota[1])) if len(quota) == 2 else count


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
