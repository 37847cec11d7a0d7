"""Racing. No rule tells well which search of a part will end first, so they take turns."""

from __future__ import annotations

import math
from collections import deque

from boxhull.core.control import Control
from boxhull.core.part import Part
from boxhull.solver.methods.protocol import Outcome, SearchMethod

# Tuned on `convex-integers`.
_FIRST_TURN, _TURN_GROWTH = 1e8, 1.3
"""Effort of the first turn, and the factor from one turn to the next."""
_TRAILING = 1 / 8
"""The fraction of a turn that goes to a search whose bound is not the best."""


class Race:
    """It gives up after `most_effort` in all."""

    def __init__(self, searches: list[SearchMethod], most_effort: float = math.inf) -> None:
        self.queue, self.turn, self.left = deque(searches), _FIRST_TURN, most_effort

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        while self.queue and budget > 0 and self.left > 0:
            search = self.queue.popleft()
            effort = min(self._turn_of(search), budget, self.left)
            outcome = search.run(part, control, effort)
            if outcome is Outcome.SOLVED:
                return outcome
            if outcome is Outcome.PAUSED:
                self.queue.append(search)
                budget, self.left, self.turn = budget - effort, self.left - effort, _TURN_GROWTH * self.turn
            elif outcome is Outcome.ROUNDING:  # its own kind would round alike, but another may soon get past that
                self.queue = deque(other for other in self.queue if type(other) is not type(search))
                self.left = min(self.left, _FIRST_TURN)
        return Outcome.PAUSED if self.queue and self.left > 0 else Outcome.OPEN

    def _turn_of(self, search: SearchMethod) -> float:
        if not self.queue:
            return math.inf
        own, others = search.bound, [other.bound for other in self.queue]
        trails = own is not None and any(bound is not None and bound > own for bound in others)
        return self.turn * _TRAILING if trails else self.turn
