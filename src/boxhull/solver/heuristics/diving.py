"""Rounding by fixing and propagating, which keeps to the rows where plain rounding does not."""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.propagation import propagate
from boxhull.support.arrays import Floats


def dive(box: Model, rows: LinearRows, point: Floats, threshold: float) -> tuple[Floats, int]:
    """Whole values near the point's, and how many propagations they took. At a dead end the rest are only rounded.

    The binaries nearest to 1 come first, and a fraction above the threshold is rounded up.
    """
    target, calls = np.floor(point + 1 - threshold), 0
    share = np.where(box.upper - box.lower == 1, point - box.lower, abs(2 * (point % 1) - 1))
    for j in np.flatnonzero(box.integer)[(-share[box.integer]).argsort(kind="stable")].tolist():
        if box.lower[j] == box.upper[j]:
            continue
        wanted = min(max(target[j], box.lower[j]), box.upper[j])
        for value in (wanted, wanted - 1 if wanted > box.lower[j] else wanted + 1):
            smaller, failed = propagate(box.with_ranges(j, value, value), rows)
            calls += 1
            if failed < 0:
                box = smaller
                break
        else:
            break
    return box.clip(np.where(box.integer, np.rint(point), point)) + 0.0, calls
