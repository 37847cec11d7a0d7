"""The presolve of a whole problem, and a note on why one is infeasible."""

from __future__ import annotations

import logging
from contextlib import suppress

import numpy as np

from boxhull.core.control import Stop
from boxhull.core.model import Model, start_point
from boxhull.core.rows import LinearRows
from boxhull.errors import InputError
from boxhull.solver.presolve.tighten import tighten
from boxhull.solver.state import SolveState
from boxhull.support.arrays import Bools

_MOST_EXPLAINED = 10**5
"""Entries of the rows up to which an LP looks for those that conflict. Not tuned."""


def presolved(state: SolveState) -> tuple[Model, LinearRows | None]:
    """The box, and the rows that still restrict it."""
    if state.rows is None:
        return _tightened(state, state.model), None
    from boxhull.solver.presolve.rows import presolve_rows  # late, for start-up

    exact = state.objective.squares is None and not state.nonquadratic
    box, rows = presolve_rows(state.model, state.rows, state.control, by_objective=exact)
    if not rows.m:
        return _tightened(state, box), None
    if state.nonquadratic:
        raise InputError(
            f"with multilinear terms or functions, solve takes no linear rows, unlike {state.problem._row_listing(rows.number)}; "
            "relax gives a bound"
        )
    return _without_idle(state, box, rows.touched), rows


def _tightened(state: SolveState, model: Model) -> Model:
    """A fit's Q and c are rounded, so they prove nothing of it, except that a column of zeros plays no part."""
    if state.nonquadratic:
        return model
    model = _without_idle(state, model, np.zeros(model.n, bool))
    return model if state.objective.squares is not None else tighten(model)


def _without_idle(state: SolveState, model: Model, in_rows: Bools) -> Model:
    fit, idle = state.objective.squares is not None, (model.diagonal == 0) & ~in_rows
    if not fit:  # an idle variable in a small box is left to go to an end, as a spin must
        idle &= (model.degree == 0) & (model.linear == 0) & (model.max_abs > 1)
    if idle.any():
        at = start_point(model)
        model = model._replace(lower=np.where(idle, at, model.lower), upper=np.where(idle, at, model.upper))
    return model


def note_conflict(state: SolveState, row: int | None) -> None:
    """Name the rows of a Farkas ray if one is cheap to find, or else the row on which presolve failed."""
    from boxhull.solver.presolve.polyhedron import refutation  # late, for start-up

    assert state.rows
    found = None
    if state.rows.a.nnz <= _MOST_EXPLAINED:
        with suppress(Stop):
            found = refutation(state.model, state.rows, state.control)
    if found is not None:
        text = f"no point of the box meets {state.problem._row_listing(found)}" + " together" * (len(found) > 1)
        logging.getLogger("boxhull").warning("infeasible: %s", text)
    elif row is not None:
        text = f"{state.problem._row_listing(np.array([row]))} cannot be met, given the bounds, the integers and any other rows"
        logging.getLogger("boxhull").warning("infeasible: %s", text)
