"""Clarabel within the limits of a solve: in a thread, or in a child process that can be stopped at any moment."""

from __future__ import annotations

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from boxhull.core.control import Control, Stop
from boxhull.errors import BoxhullError
from boxhull.formulations import clarabel_call
from boxhull.result import Status
from boxhull.support.arrays import Floats

_SMALL, _LARGE = 20_000, 500_000
"""Clarabel cannot be stopped in its set-up or within a step. From these numbers of nonzeros it runs in a child
process: the first under a limit that it may meet, and the second for the sake of Ctrl-C. Tuned on `stopping`."""
_MOST_BYTES = 8000
"""What Clarabel may take for each nonzero. Hulls take under 800, and the rest is for fill."""
_CHILD = "import pickle, runpy, sys; sys.path[:] = pickle.load(sys.stdin.buffer); runpy.run_path(sys.argv[1], None, '__main__')"
"""It finds packages where we do."""


def call_clarabel(
    request: dict[str, Any], accuracy: float, weight: int, control: Control
) -> tuple[str, Floats, Floats]:
    """Clarabel's status, point and multipliers for a request of about `weight` nonzeros."""
    control.check("conic solve")
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
    # Longer steps, as by default, cost the last digits on degenerate hulls.
    request["settings"] = tolerances | {"max_threads": control.threads, "max_step_fraction": 0.95}
    limited = control.options.time_limit is not None or _MOST_BYTES * weight > control.memory
    has_python = bool(sys.executable) and not hasattr(sys, "frozen")
    apart = has_python and weight > (_SMALL if limited else _LARGE)
    return _call_apart(request, control) if apart else _call_here(request, control)


def _call_here(request: dict[str, Any], control: Control) -> tuple[str, Floats, Floats]:
    raised: list[BaseException] = []

    def stop() -> bool:
        try:
            control.check("conic solve")
        except BaseException as error:  # Clarabel would print it and carry on
            raised.append(error)
        return bool(raised)

    # In a thread, since Ctrl-C would otherwise be raised inside the callback, where Clarabel swallows it.
    with ThreadPoolExecutor(1) as pool:
        try:
            status, point, dual = pool.submit(clarabel_call.call, request, stop).result()
        except KeyboardInterrupt as interrupt:
            raised.append(interrupt)
            raise
    if not raised:
        return status, point, dual
    if isinstance(raised[0], Stop):
        return raised[0].status, point, dual
    raise raised[0]


def _call_apart(request: dict[str, Any], control: Control) -> tuple[str, Floats, Floats]:
    import psutil

    # Asked to end a little early, Clarabel can still hand back multipliers that give a bound.
    request["settings"]["time_limit"] = max(0.85 * control.remaining() - 0.4, 0.0)
    command = [sys.executable, "-P", "-c", _CHILD, clarabel_call.__file__]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as child, ThreadPoolExecutor(1) as pool:
        try:
            answer = pool.submit(child.communicate, pickle.dumps(list(sys.path)) + pickle.dumps(request))
            while not wait([answer], 0.02).done:
                control.check("conic solve")
                with suppress(psutil.Error):
                    started = psutil.Process(child.pid)  # on Windows only a launcher, whose child does the work
                    family = [started, *(started.children() if sys.platform == "win32" else ())]
                    if sum(one.memory_info().rss for one in family) > control.memory + 1e8:  # Python's own share
                        raise Stop(Status.MEMORY_LIMIT)
        finally:
            child.kill()
    output, complaint = answer.result()
    if child.returncode:
        if child.returncode == -9 or b"memory" in complaint.lower():
            raise Stop(Status.MEMORY_LIMIT)
        raise BoxhullError(f"Clarabel failed: {complaint.decode(errors='replace').strip()[-300:]}")
    return pickle.loads(output)  # from our own child, and never from a file
