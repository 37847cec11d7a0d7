"""What the machine, or the container that we run in, has to offer."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _groups(controller: str) -> list[Path]:
    """The folders of our control group and of those above it, whose limits all hold, in cgroup v2 and v1.

    A container may see only its own group, as the root, so some need not exist.
    """
    groups = [_CGROUPS, _CGROUPS / controller]
    with suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()):
            if controller in controllers.split(",") or not controllers:
                own = Path(path.lstrip("/"))
                groups += [_CGROUPS / controllers / group for group in (own, *own.parents)]
    return groups


def _numbers(*paths: Path) -> list[int]:
    """The numbers in control-group files; none if one is missing or says "max"."""
    try:
        return [int(word) for path in paths for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


@cache
def default_memory_limit() -> float:
    """Half the memory, which leaves room for the caller's data and for other programs."""
    import psutil

    files = [group / name for group in _groups("memory") for name in ("memory.max", "memory.limit_in_bytes")]
    return float(min([psutil.virtual_memory().total, *(cap for file in files for cap in _numbers(file))])) / 2


@cache
def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups("cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(quota) == 2 and min(quota) > 0:  # v1 writes no quota as -1
            count = min(count, math.ceil(quota[0] / quota[1]))
    return count
