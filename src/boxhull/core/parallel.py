"""Work that is done elsewhere: on the user's executor, or else on threads of our own."""

from __future__ import annotations

import logging
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, Generic, TypeVar

from boxhull.core.control import Control, Stop
from boxhull.options import Options

_Tag = TypeVar("_Tag")
_Answer = TypeVar("_Answer")


class WorkerPool(Generic[_Tag, _Answer]):
    """Calls function(*arguments, control). Tasks have no side effects, so one that is lost is simply done here."""

    def __init__(self, function: Callable[..., _Answer], control: Control) -> None:
        self.function, self.control = function, control
        executor = control.options.executor
        self.width = control.threads if executor is None else control.options.threads or _workers(executor)
        """How many tasks to keep going."""
        self._own = ThreadPoolExecutor(self.width) if executor is None else None
        self._halt = threading.Event()
        self._tasks: dict[Future[_Answer], tuple[_Tag, tuple[Any, ...]]] = {}
        self._warned = False

    def __enter__(self) -> WorkerPool[_Tag, _Answer]:
        return self

    def __exit__(self, *_: object) -> None:
        self._halt.set()
        for future in self._tasks:
            future.cancel()
        if self._own is not None:
            self._own.shutdown()

    @property
    def running(self) -> list[_Tag]:
        return [tag for tag, _ in self._tasks.values()]

    def submit(self, tag: _Tag, *arguments: Any) -> None:
        remaining, executor = self.control.remaining(), self._own or self.control.options.executor
        assert executor is not None
        options = Options(
            time_limit=None if remaining == math.inf else max(remaining, 0.0),
            memory_limit=max(self.control.memory / (self.width if self._own else 1), 1),
            threads=1,
            seed=self.control.options.seed,
        )
        try:
            future = executor.submit(_work, self.function, arguments, options, self._halt if self._own else None)
        except RuntimeError as error:  # the executor is broken or closed
            future = Future()
            future.set_exception(error)
        self._tasks[future] = tag, arguments

    def collect(self, phase: str) -> tuple[_Tag, _Answer]:
        """Wait for the next answer."""
        while not (done := [future for future in self._tasks if future.done()]):
            self.control.check(phase)
            wait(self._tasks, 0.05, FIRST_COMPLETED)
        tag, arguments = self._tasks[done[0]]
        try:
            answer = done[0].result()
        except Stop:
            raise
        except (Exception, CancelledError) as error:
            if not self._warned:
                logging.getLogger("boxhull").warning("a worker failed (%.100r), so its task is done here", error)
            self._warned = True
            answer = self.function(*arguments, self.control)
        del self._tasks[done[0]]
        return tag, answer


def map_unordered(
    function: Callable[..., _Answer], tasks: Iterable[tuple[Any, ...]], control: Control, phase: str
) -> Iterator[tuple[int, _Answer]]:
    """Each task's number and answer, as they come in."""
    with WorkerPool[int, _Answer](function, control) as pool:
        for number, arguments in enumerate(tasks):
            pool.submit(number, *arguments)
            if len(pool.running) >= pool.width:
                yield pool.collect(phase)
        while pool.running:
            yield pool.collect(phase)


def _work(
    function: Callable[..., _Answer], arguments: tuple[Any, ...], options: Options, halt: threading.Event | None
) -> _Answer:
    control = Control(options)
    if halt is not None:
        control.report = lambda phase, fraction: halt.is_set()
    return function(*arguments, control)


def _workers(executor: Any) -> int:
    """`Executor` has no way to ask, so this knows the standard library's and Dask's."""
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return max(sum(executor._client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
