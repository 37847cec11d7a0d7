"""The choice among searches with different bounds, by what their bounds achieve from the first iterates at the root on."""

from __future__ import annotations

import math
from dataclasses import dataclass

from boxhull.core.control import Control, Stop
from boxhull.core.part import Part
from boxhull.result import Status
from boxhull.solver.methods.branch.method import BranchAndBound
from boxhull.solver.methods.protocol import Outcome

# Tuned on `rows-dense`, `rows-small` and `rows-graphpart`.
_LEAST_TURN, _TURN_FRACTION = 3e7, 0.2
"""Effort of a turn: at least, and as a fraction of what its search has had."""
_MOST_SHARE, _LEAST_SHARE = 1 / 2, 1 / 50
"""What a search gets, for each unit of the leader's effort, if its gap is as small; and however large that is."""
_CLIMBING = 0.7
"""The fraction of its gap that a turn must leave, or less, for a search to keep a full share."""
_AFTER_ROUNDING = 5e8
"""Effort that such bounds get before the part is recentred, at least."""


@dataclass(eq=False)
class _Entry:
    search: BranchAndBound
    climbing: bool = True
    """Whether its last turn raised its bound so fast that it is too early to judge it."""
    head_start: float = 0.0


class Contest:
    """The search with the best bound leads. Another's share falls with the square of its gap, and never to nothing.

    It gives up after `most_effort` in all. With a `head_start` the first search has that effort to itself, and always a full
    share, since the others' early lead says little about it.
    """

    def __init__(self, searches: list[BranchAndBound], most_effort: float = math.inf, head_start: float = 0) -> None:
        self.entries, self.left = [*map(_Entry, searches)], most_effort
        for entry in self.entries[:1]:
            entry.head_start = head_start

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        while self.entries and self.left > 0:
            if budget <= 0:
                return Outcome.PAUSED
            entry = min(
                self.entries, key=lambda entry: (entry.search.spent - entry.head_start) / self._share(entry, part)
            )
            before = entry.search.spent
            outcome = self._turn(entry, part, control, min(budget, self.left))
            if outcome in (Outcome.SOLVED, Outcome.OPEN):  # where a convex search is given up, no other would end
                return outcome
            if outcome is not Outcome.PAUSED:
                self.entries.remove(entry)
            if outcome is Outcome.ROUNDING:
                self._after_rounding(entry.search, part)
            spent = max(entry.search.spent - before, 1.0)
            budget, self.left = budget - spent, self.left - spent
        return Outcome.OPEN

    def _after_rounding(self, ended: BranchAndBound, part: Part) -> None:
        """Only bounds on the objective itself round less than those on the model. Recentring may be quicker than they."""
        self.entries = [entry for entry in self.entries if entry.search.on_objective and not ended.on_objective]
        if part.x.any():
            self.left = min(self.left, max(_AFTER_ROUNDING, ended.spent))

    def _turn(self, entry: _Entry, part: Part, control: Control, most: float) -> Outcome:
        search, alone = entry.search, len(self.entries) == 1
        old, turn = search.bound, math.inf if alone else max(_LEAST_TURN, _TURN_FRACTION * search.spent)
        try:
            outcome = search.run(part, control, min(turn, most))
        except Stop as stop:
            if alone or stop.status is not Status.MEMORY_LIMIT:
                raise
            return Outcome.TOO_LARGE
        entry.climbing = not _gap(search.bound, part) > _CLIMBING * _gap(old, part)
        return outcome

    def _share(self, entry: _Entry, part: Part) -> float:
        own, least = _gap(entry.search.outlook, part), min(_gap(other.search.bound, part) for other in self.entries)
        return (
            1.0
            if entry.climbing or entry.head_start or own <= least
            else max(_MOST_SHARE * (least / own) ** 2, _LEAST_SHARE)
        )


def _gap(bound: float | None, part: Part) -> float:
    """Infinite without a point, so that all are alike until there is one."""
    return math.inf if bound is None or not part.has_point else max(part.value - bound, 0)
