"""Searches of one part with different bounds. No rule tells well which will end first, so they take turns."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from boxhull.core.part import Part
from boxhull.solver.methods.branch.search import Search
from boxhull.solver.methods.enumeration.ellipsoid import Enumeration

_FIRST_TURN = 1e8
_TRAILING = 1 / 8
"""The share of a turn that goes to a search whose bound is not the best."""


class Race:
    """Each search is set up when its first turn comes, since an earlier one often closes the part by then."""

    def __init__(self, part: Part, entrants: list[Callable[[], Search] | Enumeration], most_effort: float) -> None:
        self.part, self.turn, self.left = part, _FIRST_TURN, most_effort
        self.queue = deque[Callable[[], Search] | Search | Enumeration](entrants)

    def advance(self, budget: float) -> bool:
        """Go on for about this much more effort, and say whether that is the end."""
        while self.queue and budget > 0 and self.left > 0:
            first = self.queue.popleft()
            runner = first if isinstance(first, Search | Enumeration) else first()
            effort = min(self.turn * self._share(runner) if self.queue else math.inf, budget, self.left)
            if not runner.advance(effort):
                self.queue.append(runner)
                budget, self.left, self.turn = budget - effort, self.left - effort, 1.3 * self.turn
            elif self.part.proven or (isinstance(runner, Enumeration) and runner.conclusive):
                return True
            elif isinstance(runner, Search):  # only rounding is left, which an enumeration may soon get past
                self.queue = deque(other for other in self.queue if isinstance(other, Enumeration))
                self.left = min(self.left, _FIRST_TURN)
        return not self.queue or self.left <= 0

    def _share(self, runner: Search | Enumeration) -> float:
        """An enumeration has no bound to show until it ends."""
        if isinstance(runner, Enumeration) or not runner.nodes:
            return 1.0
        return (
            _TRAILING if any(isinstance(other, Search) and other.bound > runner.bound for other in self.queue) else 1.0
        )
