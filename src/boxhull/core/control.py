"""The limits of one solve. Long work calls `check` often, and is stopped by an exception."""

from __future__ import annotations

import inspect
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

from boxhull.options import Options
from boxhull.result import Status
from boxhull.support import machine
from boxhull.support.jit import warming_up

REPORT_EVERY = 0.1


def now() -> float:
    """Seconds. Tests put their own clock in its place."""
    return time.monotonic()


class Stop(Exception):  # noqa: N818
    """Unwinds a method when a limit is reached. It never reaches the user."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


def _setups(frame: FrameType | None) -> int:
    """The imports, and Numba's passes over its registries, that are under way. One left half done would break Numba."""
    codes = (caller.f_code for caller, _ in walk_stack(frame))
    return sum(code.co_name in ("<module>", "refresh") for code in codes)


class Control:
    def __init__(self, options: Options | None = None) -> None:
        self.options = options = options or Options()
        self._warming_up = warming_up.account
        self.started = self._now()
        self.deadline = math.inf if options.time_limit is None else self.started + options.time_limit
        self.memory = float(options.memory_limit or machine.default_memory_limit())
        self.threads = options.threads or machine.cores()
        self.report: Callable[[str, float | None], object] | None = None
        """Told the phase and its fraction a few times a second; a true answer stops the work."""
        self.nodes = 0
        self.interrupted = self._at_once = False
        self._next_report = self.started

    def _now(self) -> float:
        """Stands still while the thread that began the solve loads or compiles kernels, or runs them as plain Python."""
        return now() - self._warming_up.seconds

    def elapsed(self) -> float:
        return self._now() - self.started

    def remaining(self) -> float:
        return self.deadline - self._now()

    @contextmanager
    def within(self, fraction: float) -> Iterator[None]:
        """Give the work up, and go on after it, once it has taken this fraction of the time that is left."""
        deadline = self.deadline
        if deadline < math.inf:
            self.deadline -= (1 - fraction) * max(self.remaining(), 0)
        try:
            yield
        except Stop as stop:
            if stop.status is not Status.TIME_LIMIT or self._now() >= deadline:
                raise
        finally:
            self.deadline = deadline

    @contextmanager
    def hearing_ctrl_c(self, *, at_once: bool = True) -> Iterator[None]:
        """Ctrl-C waits for the next `check` where Numba cannot take an exception: as it sets itself up, or a kernel returns.

        Without `at_once` it always waits, and the caller looks at `interrupted` afterwards. A block within may lift that.
        """
        outside = _setups(inspect.currentframe())  # the solve itself may be part of an import

        def hear(_: int, frame: FrameType | None) -> None:
            self.interrupted = True
            returning = frame is not None and frame.f_code.co_filename.endswith(("serialize.py", "<string>"))
            if self._at_once and not returning and _setups(frame) <= outside:
                raise KeyboardInterrupt

        usual = signal.default_int_handler
        ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is usual
        before = self._at_once
        try:
            self._at_once = at_once
            if ours:
                signal.signal(signal.SIGINT, hear)
            yield
        finally:
            self._at_once = before
            if ours:
                signal.signal(signal.SIGINT, usual)
        if at_once and self.interrupted:
            raise KeyboardInterrupt

    def check(self, phase: str, fraction: float | None = None) -> None:
        """Raise `Stop` if the time is up or the callback says so."""
        if self.interrupted:
            raise KeyboardInterrupt
        moment = self._now()
        if moment >= self.deadline:
            raise Stop(Status.TIME_LIMIT)
        if self.report is not None and moment >= self._next_report:
            self._next_report = moment + REPORT_EVERY
            if self.report(phase, fraction):
                raise Stop(Status.INTERRUPTED)
