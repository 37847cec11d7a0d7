"""From a presolved box to closed parts: the split into components, each one's method, and the order of work."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from boxhull._arrays import Floats, Ints
from boxhull._control import Control
from boxhull._model import Model
from boxhull.result import Status
from boxhull.solver.farm import farm_out
from boxhull.solver.ledger import Ledger
from boxhull.solver.narrow import Plan, attempt, choose, plan_cells
from boxhull.solver.part import Part
from boxhull.structure.analysis import class_breakers
from boxhull.structure.tree import components, restrict_order

if TYPE_CHECKING:
    from boxhull.solver.branch.search import Search

_LONG = 3e8
"""The effort from which a good point is sought first, in case the work is stopped."""
_WORTH_SENDING = 1e7


def patience(model: Model) -> float:
    """The effort up to which a narrow method is tried before branching: about what a search costs if all goes well."""
    return min(5e6 + 300.0 * model.n**3, 5e9 + 1e5 * model.size)


def _allowance(plan: Plan, model: Model) -> float:
    """The effort at which a plan that has begun gives way to branching."""
    return patience(model) + 10 * plan.effort


@dataclass
class _Job:
    index: Ints
    plan: Plan | None
    direct: bool
    """Whether the plan comes first. Otherwise it is what a search falls back on."""


class Schedule:
    def __init__(self, ledger: Ledger, box: Model, order: Ints | None, control: Control) -> None:
        self.ledger, self.box, self.order, self.control = ledger, box, order, control
        self.method = control.options.method

    def run(self) -> Status:
        """The status to report if the gap stays open."""
        jobs = sorted(
            self._jobs(np.flatnonzero(self.box.free)), key=lambda job: job.plan.effort if job.plan else np.inf
        )
        work = dict(zip(self.ledger.split(self.box, [job.index for job in jobs]), jobs, strict=True))
        for part, job in work.items():
            if job.direct and job.plan and job.plan.effort > _LONG:
                from boxhull.solver.branch.scout import Scout

                Scout(part, self.control).work(job.plan.effort / 300)
        self._send({part: job.plan for part, job in work.items() if job.direct and job.plan})
        # A part's share of the gap can shrink when later parts move the objective. Then it is taken up again.
        status = Status.STALLED
        for _ in range(3):
            status = self._close(work)
            work = {part: job for part, job in work.items() if not part.closed}
            if not work or status == Status.MEMORY_LIMIT or self.ledger.closed:
                break
            self.ledger.finished -= work.keys()
        return status

    def _jobs(self, index: Ints, whole: bool = True) -> Iterator[_Job]:
        """Small components stay together, since one run of the engine does them all at once."""
        if not len(index):
            return
        model = self.box.restrict(index, self.box.lower)
        component = components(model)
        sizes = np.bincount(component)
        if whole and len(sizes) > 1:
            outside = np.bincount(component, class_breakers(model)) > 0
            label = np.where(sizes > max(20, model.n / 50), np.arange(len(sizes)) + 2, outside)
            for group in _groups(index, label[component]):
                yield from self._jobs(group, False)
            return
        given = None if self.order is None else restrict_order(self.order, index, self.box.n)
        budget = patience(model)
        if self.method == "cells":
            plan, budget = plan_cells(model, given, self.control), np.inf
        else:
            plan = None if self.method == "branch" else choose(model, given, self.control, budget)
        if plan and plan.method == "elimination":  # which has nothing to show until it ends
            budget = min(budget, max(1e9 * self.control.remaining(), _WORTH_SENDING))
        direct = plan is not None and plan.effort <= max(budget, _LONG if len(sizes) > 1 else 0)
        if direct or len(sizes) == 1:
            yield _Job(index, plan, direct)
        else:
            for group in _groups(index, component):
                yield from self._jobs(group, False)

    def _send(self, plans: dict[Part, Plan]) -> None:
        """Have large parts done side by side."""
        parts = [part for part, plan in plans.items() if plan.effort > _WORTH_SENDING]
        if len(parts) > 1 and (self.control.options.executor or self.control.threads > 1):
            from boxhull.solver.local import descend

            for part in plans:
                part.offer(descend(part.model, part.x))
            tasks = ((plans[part], part.model, part.x, part.tolerance() / 2) for part in parts)
            for number, (x, bound) in farm_out(_solve_apart, tasks, self.control, "components"):
                parts[number].offer(x)
                parts[number].prove(bound)
                parts[number].method = plans[parts[number]].method

    def _close(self, work: dict[Part, _Job]) -> Status:
        status, searches = Status.STALLED, []
        for part, job in work.items():
            outcome = Status.MEMORY_LIMIT
            if part.bound > -np.inf and part.closed:
                outcome = Status.OPTIMAL
            elif job.direct and job.plan:
                most = np.inf if self.method == "cells" else _allowance(job.plan, part.model)
                outcome = attempt(job.plan, part, self.control, most)
            if outcome == Status.MEMORY_LIMIT and self.method == "cells":
                status = outcome
            elif outcome != Status.OPTIMAL:
                from boxhull.solver.branch.search import Search

                searches.append(Search.begin(part, self.control, None if job.direct else job.plan))
                continue
            self.ledger.finished.add(part)
        self._take_turns(searches)
        return status

    def _take_turns(self, searches: list[Search]) -> None:
        """So that a limit finds each of them with a good point and bound."""
        budget = 1.0
        while searches:
            for search in list(searches):
                if search.advance(budget if len(searches) > 1 else np.inf):
                    searches.remove(search)
                    self.ledger.finished.add(search.part)
            budget = max(2 * budget, 1e9)


def _groups(index: Ints, label: Ints) -> list[Ints]:
    order = label.argsort(kind="stable")
    return np.split(index[order], np.flatnonzero(np.diff(label[order])) + 1)


def _solve_apart(plan: Plan, model: Model, x: Floats, tolerance: float, control: Control) -> tuple[Floats, float]:
    part = Part(model, x)
    part.tolerance = lambda: tolerance
    attempt(plan, part, control, _allowance(plan, model))
    return part.x, part.bound
