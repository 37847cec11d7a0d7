"""Work that is done elsewhere: on the user's executor, or else on threads of our own."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Any, Generic, TypeVar

from boxhull.core import executors
from boxhull.core.control import Control, Stop
from boxhull.options import Options

_Tag = TypeVar("_Tag")
_Answer = TypeVar("_Answer")


def width(control: Control) -> int:
    """How many tasks to keep going."""
    if (executor := control.options.executor) is None:
        return control.threads
    return control.options.threads or executors.workers(executors.standard(executor))


def other_threads(threads: int) -> AbstractContextManager[Executor | None]:
    """A pool that makes so many threads with the caller's own; `None` for one."""
    return ThreadPoolExecutor(threads - 1) if threads > 1 else nullcontext()


def side_by_side(pool: Executor | None, function: Callable[[int], None], numbers: range) -> None:
    """Call it with the first number here, and meanwhile with any others in the pool."""
    calls = [pool.submit(function, number) for number in numbers[1:]] if pool else []
    function(numbers[0])
    for call in calls:
        call.result()


class WorkerPool(Generic[_Tag, _Answer]):
    """Calls function(*arguments, control). Tasks have no side effects, so one that is lost is simply done here."""

    def __init__(self, function: Callable[..., _Answer], control: Control) -> None:
        self.function, self.control = function, control
        self._stack, self._own = ExitStack(), control.options.executor is None
        self.width = width(control)
        if self._own:
            self._executor: Executor = self._stack.enter_context(ThreadPoolExecutor(self.width))
        else:
            self._executor = executors.standard(control.options.executor)
        self._unwanted = self._stack.enter_context(executors.wanting(self._executor))
        self._tasks: dict[Future[_Answer | Stop], tuple[_Tag, tuple[Any, ...]]] = {}
        self._warned = False

    def __enter__(self) -> WorkerPool[_Tag, _Answer]:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            for future in self._tasks:
                future.cancel()

    @property
    def running(self) -> list[_Tag]:
        return [tag for tag, _ in self._tasks.values()]

    def submit(self, tag: _Tag, *arguments: Any) -> None:
        remaining = self.control.remaining()
        options = Options(
            time_limit=None if remaining == math.inf else max(remaining, 0.0),
            memory_limit=max(self.control.memory / (self.width if self._own else 1), 1),
            threads=1,
            seed=self.control.options.seed,
        )
        try:
            future = self._executor.submit(_work, self.function, arguments, options, self._unwanted)
        except Exception as error:  # the executor is broken or closed, and Dask has its own exceptions for that
            future = Future()
            future.set_exception(error)
        self._tasks[future] = tag, arguments

    def collect(self, phase: str, fraction: float | None = None) -> tuple[_Tag, _Answer]:
        """Wait for the next answer."""
        while not (done := [future for future in self._tasks if future.done()]):
            self.control.check(phase, fraction)
            wait(self._tasks, 0.05, FIRST_COMPLETED)
        tag, arguments = self._tasks[done[0]]
        try:
            answer = done[0].result()
        except (Exception, CancelledError) as error:
            if not self._warned:
                logging.getLogger("boxhull").warning("a worker failed (%.100r), so its task is done here", error)
            self._warned = True
            answer = self.function(*arguments, self.control)
        if isinstance(answer, Stop):
            raise answer
        del self._tasks[done[0]]
        return tag, answer


def map_unordered(
    function: Callable[..., _Answer], tasks: Iterable[tuple[Any, ...]], control: Control, phase: str, count: int = 0
) -> Iterator[tuple[int, _Answer]]:
    """Each task's number and answer, as they come in. Given their `count`, the fraction that is done is reported."""
    with WorkerPool[int, _Answer](function, control) as pool:
        done = (k / count if count else None for k in itertools.count())
        for number, arguments in enumerate(tasks):
            pool.submit(number, *arguments)
            if len(pool.running) >= pool.width:
                yield pool.collect(phase, next(done))
        while pool.running:
            yield pool.collect(phase, next(done))


def _work(
    function: Callable[..., _Answer], arguments: tuple[Any, ...], options: Options, unwanted: executors.Unwanted | None
) -> _Answer | Stop:
    """A stop is returned, since Dask logs every exception as a failure."""
    control = Control(options)
    if unwanted is not None:
        control.report = lambda phase, fraction: unwanted()
    try:
        return function(*arguments, control)
    except Stop as stop:
        return stop
