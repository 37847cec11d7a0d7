"""Progress on stderr: one live line on a terminal, and a line now and then in a log."""

from __future__ import annotations

import math
import sys
from types import TracebackType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.status import Status

    from boxhull.result import Progress

_FIRST, _EVERY = 0.5, 5.0


def describe(progress: Progress) -> str:
    share = "" if progress.fraction is None else f" {progress.fraction:.0%}"
    share += "" if progress.seconds_left is None else f", {progress.seconds_left:,.0f} s left"
    nodes = f"  nodes {progress.nodes:,}" if progress.nodes else ""
    head, bound = f"{progress.seconds:.1f} s  {progress.phase}{share}{nodes}", f"bound {progress.bound:.9g}"
    if math.isinf(progress.objective):
        return f"{head}  no point yet  {bound}"
    return f"{head}  best {progress.objective:.9g}  {bound}  gap {progress.gap:.2%}"


class Display:
    """A callback for `solve` that stays silent on short work."""

    def __init__(self, quiet: bool = False) -> None:
        self.history: list[Progress] = []
        self._live: Status | None = None
        self._next = math.inf if quiet else _FIRST

    def __enter__(self) -> Display:
        return self

    def __call__(self, progress: Progress) -> None:
        if not self.history or progress.seconds > 1.01 * self.history[-1].seconds:
            self.history.append(progress)
        if self._live is not None:
            self._live.update(describe(progress))
        elif progress.seconds >= self._next and sys.stderr.isatty():
            from rich.console import Console

            self._live = Console(stderr=True).status(describe(progress))
            self._live.start()
        elif progress.seconds >= self._next:
            self._next = progress.seconds + _EVERY
            print(describe(progress), file=sys.stderr, flush=True)

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._live is not None:
            self._live.stop()
