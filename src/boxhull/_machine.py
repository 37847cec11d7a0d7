"""What the machine, or the container that we run in, has to offer."""

from __future__ import annotations

import math
import os
from functools import cache
from pathlib import Path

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
