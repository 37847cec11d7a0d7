"""From a presolved box to closed parts: the split into components, and the order of work."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.parallel import map_unordered
from boxhull.core.part import Part
from boxhull.errors import InputError
from boxhull.result import Status
from boxhull.solver.methods.narrow import Plan, attempt
from boxhull.solver.plan import Job, allowance, require_finite
from boxhull.solver.state import SolveState
from boxhull.structure.analysis import class_breakers
from boxhull.structure.curvature import NEARLY, maybe_convex
from boxhull.structure.tree import components, restrict_order
from boxhull.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from boxhull.solver.methods.branch.race import Race

_LONG = 3e8
"""The effort from which a good point is sought first, in case the work is stopped."""
_WORTH_SENDING = 1e7
_MOST_ROUNDS = 5
_MAGNITUDE = 20
"""Small components are solved together if their diagonals fall in one band of this many powers of two."""


class Schedule:
    def __init__(self, state: SolveState, box: Model, order: Ints | None, control: Control) -> None:
        self.state, self.box, self.order, self.control = state, box, order, control
        self.exact = bool(state.nonquadratic) or control.options.method in ("elimination", "socp")
        """Whether the problem is in the class and is to be solved as one piece of it."""
        self._refusal: InputError | None = None

    def run(self) -> Status:
        """The status to report if the gap stays open."""
        jobs = sorted(self._jobs(np.flatnonzero(self.box.free)), key=lambda job: job.effort)
        if self._refusal:  # only now, since any component can show the problem to be unbounded
            raise self._refusal
        if self.box.max_abs[~self.box.free].max(initial=0) > 1e50:
            held = np.where(self.box.free, 0, self.box.lower)
            require_finite(self.state.problem, self.box._replace(lower=held, upper=held), np.arange(self.box.n))
        work = dict(zip(self.state.split(self.box, [job.index for job in jobs]), jobs, strict=True))
        direct = {part: job.plan for part, job in work.items() if job.direct and job.plan and not self.exact}
        for part, plan in direct.items():
            if plan.effort > _LONG:
                from boxhull.solver.heuristics.annealing import Heuristics

                Heuristics(part, self.control).work(plan.effort / 300)
        self._send(direct)
        status, again = Status.STALLED, work
        for _ in range(_MOST_ROUNDS):
            status = self._close(again)
            if status == Status.MEMORY_LIMIT or self.state.is_optimal:
                break
            if not (again := {part: job for part, job in work.items() if self._reopen(part, job)}):
                break
            self.state.finished -= again.keys()
        return status

    def _reopen(self, part: Part, job: Job) -> bool:
        """A part is taken up again if later parts have shrunk its share of the gap, or if recentring may help."""
        if part.proven:
            return False
        moved = bool(part.x.any()) and not part.nonquadratic and not part.stall_reason and job.rounds < _MOST_ROUNDS - 1
        if moved:
            part.recentre(part.x)
        return not part.closed and (moved or part.tolerance() < 0.9 * job.tolerance)

    def _jobs(self, index: Ints, whole: bool = True, confined: bool = False) -> Iterator[Job]:
        """Small components stay together, since one run of the engine does them all at once."""
        if not len(index):
            return
        self.control.check("presolve")
        model, fit = self.box.restrict(index, self.box.lower), self.state.objective.squares is not None
        # The zeros in a fit's Q are rounded like its other entries, so they do not part it.
        component = np.zeros(model.n, np.int64) if fit or self.exact else components(model)
        several = bool(component.any())
        if whole and several:
            for group in _groups(index, _kinds(model, component)[component]):
                yield from self._jobs(group, False, confined)
            return
        given = None if self.order is None else restrict_order(self.order, index, self.box.n)
        job = Job(index, given, self.state, self.exact)
        if job.plan_convex(model, several):
            yield job
        elif not confined and not fit and not self.state.nonquadratic and model.huge.any():
            refusal = self._confine(index)
            if refusal and several and maybe_convex(model).all():  # one by one, the convex methods may take them
                for group in _groups(index, component):
                    yield from self._jobs(group[self.box.free[group]], False)
            elif refusal:
                self._refusal = self._refusal or refusal
            else:
                yield from self._jobs(index[self.box.free[index]], True, True)
        else:
            if not fit or not model.huge.any():
                require_finite(self.state.problem, model, index)
                job.plan_narrow(model, _LONG if several or fit else 0)
            if job.direct or not several:
                yield job
            else:
                for group in _groups(index, component):
                    yield from self._jobs(group, False, confined)

    def _confine(self, index: Ints) -> InputError | None:
        """Cut these variables' ranges down. Returns the refusal, if they are not finite then."""
        from boxhull.solver.presolve.infinite import confine

        lower, upper = self.box.lower.copy(), self.box.upper.copy()
        own = self.box._replace(lower=start_point(self.box), upper=start_point(self.box))
        own.lower[index], own.upper[index] = lower[index], upper[index]
        own = confine(own, self.state.objective, self.control)
        lower[index], upper[index] = own.lower[index], own.upper[index]
        self.box = self.box._replace(lower=lower, upper=upper)
        try:
            require_finite(self.state.problem, own, np.arange(own.n))
        except InputError as refusal:
            return refusal
        return None

    def _send(self, plans: dict[Part, Plan]) -> None:
        """Have large parts done side by side."""
        parts = [part for part, plan in plans.items() if plan.effort > _WORTH_SENDING]
        if len(parts) > 1 and (self.control.options.executor or self.control.threads > 1):
            from boxhull.solver.heuristics.descent import descend

            for part in plans:
                part.offer(descend(part.model, part.x))
            tasks = ((plans[part], part.model, part.x, part.tolerance() / 2) for part in parts)
            for number, (x, bound) in map_unordered(_solve_apart, tasks, self.control, "components"):
                parts[number].offer(x)
                parts[number].prove(bound)
                parts[number].method = plans[parts[number]].method

    def _close(self, work: dict[Part, Job]) -> Status:
        races = []
        for part, job in work.items():
            if race := job.begin(part):
                races.append(race)
            else:
                self.state.finished.add(part)
        self._take_turns(races)
        return Status.MEMORY_LIMIT if any(job.out_of_memory for job in work.values()) else Status.STALLED

    def _take_turns(self, races: list[Race]) -> None:
        """So that a limit finds each of them with a good point and bound."""
        budget = 1.0
        while races:
            for race in list(races):
                if race.advance(budget if len(races) > 1 else np.inf):
                    races.remove(race)
                    self.state.finished.add(race.part)
            budget = max(2 * budget, 1e9)


def _kinds(model: Model, component: Ints) -> Ints:
    """A label for each component. Small ones share one if they call for the same method, at much the same scale."""
    sizes, breakers = np.bincount(component), class_breakers(model)
    kind = np.zeros(len(sizes), np.int64)
    if breakers.any():
        convex = np.bincount(component, ~maybe_convex(model, NEARLY)) == 0
        integer = np.bincount(component, model.integer) > 0
        magnitude = (np.frexp(np.bincount(component, abs(model.diagonal)))[1] + 2005) // _MAGNITUDE
        kind = (np.bincount(component, breakers) > 0) * (4 * magnitude + convex * (1 + integer))
    return np.where(sizes > max(20, model.n / 50), kind.max() + 1 + np.arange(len(sizes)), kind)


def _groups(index: Ints, label: Ints) -> list[Ints]:
    order = label.argsort(kind="stable")
    return np.split(index[order], np.flatnonzero(np.diff(label[order])) + 1)


def _solve_apart(plan: Plan, model: Model, x: Floats, tolerance: float, control: Control) -> tuple[Floats, float]:
    part = Part.of(model, x, tolerance)
    attempt(plan, part, control, allowance(plan, model))
    return part.x, part.bound
