"""`compare`: several relaxations of one problem, side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.errors import InputError, TooLargeError
from boxhull.formulations.formulation import Formulation
from boxhull.formulations.hull import hull
from boxhull.formulations.relax import has_levels, parse_families, relax
from boxhull.problem import Problem, require_problem
from boxhull.result import Result, Status
from boxhull.solver.solve import solve
from boxhull.structure.bags import Size
from boxhull.structure.clusters import class_breakers, cluster_breach
from boxhull.support.text import columns, finite_or_none, html_table

_SDP_UP_TO = 50
"""Past this many variables an interior-point method takes too long over the SDPs to try them unasked. Not tuned."""


@dataclass(frozen=True)
class Row:
    """One relaxation in a `Comparison`."""

    name: str
    """Its families, and its level if it has one."""
    status: Status
    """How its solve ended. It is `memory_limit` also if the relaxation was too large to build."""
    bound: float
    """The bound that it gives on the problem's optimum."""
    gap_closed: float | None
    """The share of the gap between McCormick's bound and the best known point. It is negative for a weaker bound,
    and `None` without a gap or a point."""
    size: Size | None
    """Its size, if it was built."""
    seconds: float
    """The time to build it and to solve it."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found. `str()` gives the table."""

    rows: tuple[Row, ...]
    """One for each relaxation and level."""
    best: Result | None
    """The solve that the gaps are measured to; `None` if `solve` does not take the problem."""

    def to_dict(self) -> dict[str, Any]:
        """The rows as plain JSON values, with `None` for infinities."""
        rows = [
            vars(row)
            | {"status": row.status.value, "bound": finite_or_none(row.bound), "size": row.size and row.size._asdict()}
            for row in self.rows
        ]
        best = self.best and {"status": self.best.status.value, "objective": finite_or_none(self.best.objective)}
        return {"relaxations": rows, "best": best}

    def _table(self) -> list[list[str]]:
        table = [["relaxation", "bound", "gap closed", "variables", "rows", "cones", "seconds", ""]]
        table += map(_cells, self.rows)
        if self.best is not None and self.best.x is None:
            table.append(["no point", "-", *[""] * 4, f"{self.best.seconds:.3f}", self.best.status])
        elif self.best is not None:
            name = "optimum" if self.best.status == "optimal" else "best point"
            table.append([name, f"{self.best.objective:.7g}", *[""] * 4, f"{self.best.seconds:.3f}", ""])
        return table

    def _repr_html_(self) -> str:
        return html_table(self._table(), headed=True)

    def __str__(self) -> str:
        return columns(self._table())


def _cells(row: Row) -> list[str]:
    if row.size is None:
        return [row.name, *["-"] * 6, "too large"]
    share = "-" if row.gap_closed is None else f"{row.gap_closed:z.1%}"
    counts, note = (f"{count:,}" for count in row.size[:3]), "" if row.status == "optimal" else row.status
    return [row.name, f"{row.bound:.7g}", share, *counts, f"{row.seconds:.3f}", note]


def compare(
    problem: Problem,
    relaxations: Iterable[str] | None = None,
    levels: Iterable[int] = (1, 2, 3),
    *,
    time_limit: float | None = 10,
    memory_limit: float | None = None,
    semidefinite: bool = False,
    lazy: bool = False,
    width: int | None = None,
) -> Comparison:
    """Solve relaxations and the problem itself, each within the limits.

    Args:
        relaxations: Each is "hull" or families for `relax`. By default: "mc", "mc+soc", the SDPs if the problem is
            small, and the hull if it exists.
        levels: The levels to try for each relaxation that has "soc", "pairs" or "triples".
        semidefinite: As for `hull`.
        lazy, width: As for `relax`, wherever they apply.
    """
    if relaxations is None:
        relaxations = _usual_relaxations(require_problem(problem), semidefinite)
    levels, names = tuple(levels), [relaxations] if isinstance(relaxations, str) else relaxations
    cases = [
        (name, r) for name in names for r in (levels if name != "hull" and has_levels(parse_families(name)) else [None])
    ]
    with_bags = {name for name, _ in cases if name != "hull" and "bags" in parse_families(name)}
    if width is not None and not with_bags:
        raise InputError('width belongs to the family "bags", which none of these relaxations has')

    def build(name: str, level: int | None) -> Formulation:
        if name == "hull":
            return hull(problem, memory_limit=memory_limit, semidefinite=semidefinite)
        own_width = width if name in with_bags else None
        return relax(problem, name, level, memory_limit=memory_limit, lazy=lazy, width=own_width)

    row_of = partial(_row, problem, build, time_limit)
    rows = {case: row_of(*case) for case in cases}
    try:
        best = solve(problem, gap=1e-6, time_limit=time_limit, memory_limit=memory_limit)
    except InputError:
        return Comparison(tuple(rows.values()), None)
    if best.x is None:
        return Comparison(tuple(rows.values()), best)
    base = rows.get(("mc", None)) or row_of("mc", None)
    gap = best.objective - base.bound
    if base.status != "optimal" or not abs(gap) > 1e-7 * abs(best.objective) + 1e-9:
        return Comparison(tuple(rows.values()), best)
    return Comparison(
        tuple(replace(row, gap_closed=finite_or_none((row.bound - base.bound) / gap)) for row in rows.values()), best
    )


def _usual_relaxations(problem: Problem, semidefinite: bool) -> list[str]:
    names, model = ["mc", "mc+soc"], Model.of(problem)
    if problem.n <= _SDP_UP_TO:
        names += ["sdp", "sdp+mc", "sdp+mc+tri"]
    has_no_hull = cluster_breach(problem, model) if semidefinite else class_breakers(model).any()
    return names if has_no_hull else [*names, "hull"]


def _row(
    problem: Problem, build: Callable[..., Formulation], time_limit: float | None, name: str, level: int | None
) -> Row:
    clock, title = Control(), name if level is None else f"{name}, level {level}"
    try:
        built = build(name, level)
    except TooLargeError:
        return Row(
            title, Status.MEMORY_LIMIT, -math.inf if problem.sense == "min" else math.inf, None, None, clock.elapsed()
        )
    solution = built.solve(time_limit=time_limit)
    return Row(title, solution.status, solution.bound, None, built.size, clock.elapsed())
