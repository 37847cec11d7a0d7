"""Searches of one part with different bounds. No rule tells well which will end first, so they take turns."""

from __future__ import annotations

import math
from collections.abc import Callable

from boxhull.solver.branch.search import Search
from boxhull.solver.convex.enumeration import Enumeration
from boxhull.solver.part import Part

_FIRST_TURN = 1e8
_TRAILING = 1 / 8
"""The share of a turn that goes to a search whose bound is not the best."""


class Race:
    """Each search is set up when its first turn comes, since an earlier one often closes the part by then."""

    def __init__(self, part: Part, entrants: list[Callable[[], Search] | Enumeration]) -> None:
        self.part, self.turn = part, _FIRST_TURN
        self.waiting, self.running = entrants, list[Search | Enumeration]()

    def advance(self, budget: float) -> bool:
        """Go on for about this much more effort, and say whether that is the end."""
        while budget > 0:
            for number in range(len(self.running) + len(self.waiting)):
                if number == len(self.running):
                    entrant = self.waiting.pop(0)
                    self.running.append(entrant if isinstance(entrant, Enumeration) else entrant())
                runner = self.running[number]
                alone = len(self.running) + len(self.waiting) == 1
                effort = budget if alone else min(self.turn * self._share(runner), budget)
                if runner.advance(effort):
                    if isinstance(runner, Search) or self.part.closed or alone:
                        return True
                    self.running.remove(runner)
                    break
                budget -= effort if math.isfinite(effort) else 0
                if budget <= 0:
                    return False
            self.turn *= 2
        return False

    def _share(self, runner: Search | Enumeration) -> float:
        """An enumeration has no bound to show until it ends."""
        if isinstance(runner, Enumeration) or not runner.nodes:
            return 1.0
        leader = max(other.bound for other in self.running if isinstance(other, Search))
        return 1.0 if runner.bound >= leader else _TRAILING
