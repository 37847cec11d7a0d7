"""Boxhull and its peers behind one interface. Each sets up its model, and returns the call that is timed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import boxhull as bh

PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "scip": "pyscipopt", "dwave": "dwave"}
MOST_VARIABLES = {"gurobi": 200, "cplex": 1000}
"""What the free licences take."""


class Answer(NamedTuple):
    proven: bool
    objective: float
    bound: float


Call = Callable[[], Answer]


def boxhull(problem: bh.Problem, limit: float, gap: float, threads: int = 1, **options: Any) -> Call:
    def call() -> Answer:
        result = bh.solve(problem, gap=gap, time_limit=limit, threads=threads, **options)
        return Answer(result.status == "optimal", result.objective, result.bound)

    return call


def two_valued(problem: bh.Problem) -> np.ndarray:
    """The continuous variables on [0, 1] that may as well be binary."""
    concave = problem.Q.diagonal() * (1 if problem.sense == "min" else -1) <= 0
    return concave & (problem.lb == 0) & (problem.ub == 1) & ~problem.integrality


def _kinds(problem: bh.Problem, binary: bool) -> list[str]:
    integer = problem.integrality | (two_valued(problem) & binary)
    return np.where(integer, np.where((problem.lb == 0) & (problem.ub == 1), "B", "I"), "C").tolist()


def gurobi(problem: bh.Problem, limit: float, gap: float, binary: bool = False) -> Call:
    import gurobipy as gp

    model = gp.Model(env=gp.Env(params={"OutputFlag": 0, "Threads": 1, "TimeLimit": limit, "MIPGap": gap}))
    x = model.addMVar(problem.n, lb=problem.lb, ub=problem.ub, vtype=np.array(_kinds(problem, binary)))
    model.setMObjective(
        problem.Q.copy(), problem.c.copy(), problem.constant, x, x, x, 1 if problem.sense == "min" else -1
    )
    model.update()

    def call() -> Answer:
        model.optimize()
        return Answer(model.Status == gp.GRB.OPTIMAL, model.ObjVal if model.SolCount else math.nan, model.ObjBound)

    return call


def cplex(problem: bh.Problem, limit: float, gap: float, binary: bool = False) -> Call:
    import cplex as library

    model, q, kinds = library.Cplex(), 2 * problem.Q, _kinds(problem, binary)
    for stream in ("log", "results", "warning", "error"):
        getattr(model, f"set_{stream}_stream")(None)
    types = {"types": kinds} if set(kinds) != {"C"} else {}
    model.variables.add(obj=problem.c.tolist(), lb=problem.lb.tolist(), ub=problem.ub.tolist(), **types)
    rows = zip(np.split(q.indices, q.indptr[1:-1]), np.split(q.data, q.indptr[1:-1]), strict=True)
    model.objective.set_quadratic([[columns.tolist(), values.tolist()] for columns, values in rows])
    model.objective.set_offset(problem.constant)
    model.objective.set_sense(1 if problem.sense == "min" else -1)
    model.parameters.optimalitytarget.set(3)
    model.parameters.threads.set(1)
    model.parameters.timelimit.set(limit)
    model.parameters.mip.tolerances.mipgap.set(gap)

    def call() -> Answer:
        model.solve()
        found = model.solution
        return Answer(found.get_status() in (1, 101, 102), found.get_objective_value(), found.MIP.get_best_objective())

    return call


def scip_model(problem: bh.Problem, binary: bool = False) -> Any:
    from pyscipopt import Model, quickprod, quicksum

    model, q = Model(), sp.triu(problem.Q).tocoo()
    ranges = zip(_kinds(problem, binary), problem.lb, problem.ub, strict=True)
    x = [model.addVar(vtype=kind, lb=low, ub=high) for kind, low, high in ranges]
    terms = [(2 - (i == j)) * value * x[i] * x[j] for i, j, value in zip(q.row, q.col, q.data.tolist(), strict=True)]
    terms += [value * quickprod(x[i] for i in term) for term, value in problem.terms.items()]
    top, sign = model.addVar(lb=None), 1 if problem.sense == "min" else -1
    model.addCons(sign * (quicksum(terms) - top) <= 0)
    linear = quicksum(value * variable for value, variable in zip(problem.c.tolist(), x, strict=True))
    model.setObjective(top + linear + problem.constant, "minimize" if sign == 1 else "maximize")
    return model


def scip_call(model: Any, limit: float, gap: float) -> Call:
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": gap})

    def call() -> Answer:
        model.optimize()
        return Answer(model.getStatus() in ("optimal", "gaplimit"), model.getPrimalbound(), model.getDualbound())

    return call


def scip(problem: bh.Problem, limit: float, gap: float, binary: bool = False) -> Call:
    return scip_call(scip_model(problem, binary), limit, gap)


def dwave(problem: bh.Problem, limit: float, gap: float, our_order: bool = False) -> Call:
    """Its tree solver, for binary problems. It has no time limit, so the runner ends it."""
    import dimod
    from dwave.samplers import TreeDecompositionSolver

    sign, q = 1 if problem.sense == "min" else -1, sp.triu(problem.Q, 1).tocoo()
    linear, quadratic = sign * (problem.c + problem.Q.diagonal()), (q.row, q.col, 2 * sign * q.data)
    model = dimod.BQM.from_numpy_vectors(linear, quadratic, sign * problem.constant, "BINARY")
    order = bh.analyze(problem).order.tolist() if our_order else None

    def call() -> Answer:
        value = sign * float(TreeDecompositionSolver().sample(model, elimination_order=order).first.energy)
        return Answer(True, value, value)

    return call
