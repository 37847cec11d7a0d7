"""Boxhull and its peers behind one interface. Each sets up its model, and returns the call that is timed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import boxhull as bh
from benchmarks import labels

PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "scip": "pyscipopt", "dwave": "dwave", "toulbar2": "pytoulbar2"}
MOST_VARIABLES = {"gurobi": 200, "cplex": 1000}
MOST_ROWS = {"gurobi": 2000, "cplex": 1000}
"""What the free licences take."""


class Answer(NamedTuple):
    proven: bool
    objective: float
    """Infinite without a point."""
    bound: float


Call = Callable[[], Answer]


def boxhull(problem: bh.Problem, limit: float, gap: float, threads: int = 1, **options: Any) -> Call:
    def call() -> Answer:
        result = bh.solve(problem, gap=gap, time_limit=limit, threads=threads, **options)
        return Answer(result.status == "optimal", result.objective, result.bound)

    return call


def _sign(problem: bh.Problem) -> int:
    return 1 if problem.sense == "min" else -1


def one_sided(problem: bh.Problem) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """The rows as a matrix, senses ("<", ">" or "=") and right sides. A range gives two."""
    a, lb, ub, _ = problem.constraints or (sp.csr_array((0, problem.n)), np.zeros(0), np.zeros(0), None)
    kept = [np.flatnonzero(mask) for mask in (lb == ub, (lb != ub) & (lb > -np.inf), (lb != ub) & (ub < np.inf))]
    senses = np.repeat(["=", ">", "<"], [len(rows) for rows in kept])
    return a[np.concatenate(kept)], senses, np.r_[lb[kept[0]], lb[kept[1]], ub[kept[2]]]


def _lists(matrix: sp.csr_array) -> list[list[list[Any]]]:
    """Each row's columns and values."""
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [[matrix.indices[span].tolist(), matrix.data[span].tolist()] for span in spans]


def takes(peer: str, problem: bh.Problem) -> bool:
    """Only SCIP is given multilinear terms."""
    rows = len(one_sided(problem)[1])
    licensed = problem.n <= MOST_VARIABLES.get(peer, math.inf) and rows <= MOST_ROWS.get(peer, math.inf)
    return licensed and (peer == "scip" or not problem.terms)


def two_valued(problem: bh.Problem) -> np.ndarray:
    """The continuous variables on [0, 1] that may as well be binary. One that is in a row may not."""
    concave = problem.Q.diagonal() * _sign(problem) <= 0
    concave[one_sided(problem)[0].indices] = False
    return concave & (problem.lb == 0) & (problem.ub == 1) & ~problem.integrality


def _kinds(problem: bh.Problem, binary: bool) -> list[str]:
    integer = problem.integrality | (two_valued(problem) & binary)
    return np.where(integer, np.where((problem.lb == 0) & (problem.ub == 1), "B", "I"), "C").tolist()


def gurobi(problem: bh.Problem, limit: float, gap: float, binary: bool = False) -> Call:
    import gurobipy as gp

    model = gp.Model(env=gp.Env(params={"OutputFlag": 0, "Threads": 1, "TimeLimit": limit, "MIPGap": gap}))
    x = model.addMVar(problem.n, lb=problem.lb, ub=problem.ub, vtype=np.array(_kinds(problem, binary)))
    model.setMObjective(problem.Q.copy(), problem.c.copy(), problem.constant, x, x, x, _sign(problem))
    if problem.constraints is not None:
        a, senses, sides = one_sided(problem)
        model.addMConstr(a, x, senses, sides)
    model.update()

    def call() -> Answer:
        model.optimize()
        objective = model.ObjVal if model.SolCount else _sign(problem) * math.inf
        return Answer(model.Status == gp.GRB.OPTIMAL, objective, getattr(model, "ObjBound", -_sign(problem) * math.inf))

    return call


def cplex(problem: bh.Problem, limit: float, gap: float, binary: bool = False) -> Call:
    import cplex as library

    model, q, kinds = library.Cplex(), 2 * problem.Q, _kinds(problem, binary)
    for stream in ("log", "results", "warning", "error"):
        getattr(model, f"set_{stream}_stream")(None)
    types = {"types": kinds} if set(kinds) != {"C"} else {}
    lb, ub = np.clip([problem.lb, problem.ub], -library.infinity, library.infinity).tolist()
    model.variables.add(obj=problem.c.tolist(), lb=lb, ub=ub, **types)
    a, senses, sides = one_sided(problem)
    model.linear_constraints.add(_lists(a), ["LGE"["<>=".index(sense)] for sense in senses], sides.tolist())
    model.objective.set_quadratic(_lists(q))
    model.objective.set_offset(problem.constant)
    model.objective.set_sense(_sign(problem))
    model.parameters.optimalitytarget.set(3)
    model.parameters.threads.set(1)
    model.parameters.timelimit.set(limit)
    model.parameters.mip.tolerances.mipgap.set(gap)

    def call() -> Answer:
        model.solve()
        found = model.solution
        objective = found.get_objective_value() if found.is_primal_feasible() else _sign(problem) * math.inf
        return Answer(found.get_status() in (1, 101, 102), objective, found.MIP.get_best_objective())

    return call


def scip_model(problem: bh.Problem, binary: bool = False) -> Any:
    from pyscipopt import Model, quickprod, quicksum

    model, q = Model(), sp.triu(problem.Q).tocoo()
    ranges = zip(_kinds(problem, binary), problem.lb, problem.ub, strict=True)
    x = [model.addVar(vtype=kind, lb=max(low, -1e20), ub=min(high, 1e20)) for kind, low, high in ranges]
    a, senses, sides = one_sided(problem)
    for (columns, values), sense, side in zip(_lists(a), senses, sides.tolist(), strict=True):
        total = quicksum(value * x[j] for j, value in zip(columns, values, strict=True))
        model.addCons(total <= side if sense == "<" else total >= side if sense == ">" else total == side)
    terms = [(2 - (i == j)) * value * x[i] * x[j] for i, j, value in zip(q.row, q.col, q.data.tolist(), strict=True)]
    terms += [value * quickprod(x[i] for i in term) for term, value in problem.terms.items()]
    top, sign = model.addVar(lb=None), _sign(problem)
    model.addCons(sign * (quicksum(terms) - top) <= 0)
    linear = quicksum(value * variable for value, variable in zip(problem.c.tolist(), x, strict=True))
    model.setObjective(top + linear + problem.constant, "minimize" if sign == 1 else "maximize")
    return model


def scip_call(model: Any, limit: float, gap: float) -> Call:
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": gap})

    def call() -> Answer:
        model.optimize()
        ends = (end * math.inf if abs(end) >= 1e20 else end for end in (model.getPrimalbound(), model.getDualbound()))
        return Answer(model.getStatus() in ("optimal", "gaplimit"), *ends)

    return call


def scip(problem: bh.Problem, limit: float, gap: float, binary: bool = False) -> Call:
    return scip_call(scip_model(problem, binary), limit, gap)


def dwave(problem: bh.Problem, limit: float, gap: float, our_order: bool = False) -> Call:
    """Its tree solver, for binary problems. It has no time limit, so the runner ends it."""
    import dimod
    from dwave.samplers import TreeDecompositionSolver

    sign, q = _sign(problem), sp.triu(problem.Q, 1).tocoo()
    linear, quadratic = sign * (problem.c + problem.Q.diagonal()), (q.row, q.col, 2 * sign * q.data)
    model = dimod.BQM.from_numpy_vectors(linear, quadratic, sign * problem.constant, "BINARY")
    order = bh.analyze(problem).order.tolist() if our_order else None

    def call() -> Answer:
        value = sign * float(TreeDecompositionSolver().sample(model, elimination_order=order).first.energy)
        return Answer(True, value, value)

    return call


def toulbar2(problem: bh.Problem, limit: float, gap: float, vac: bool = False) -> Call:
    """For binaries under one-of-k rows. `vac` is virtual arc consistency. It runs to a gap of 0: `relgap` takes no fraction."""
    import pytoulbar2

    network, sign = labels.network(problem), _sign(problem)
    model = pytoulbar2.CFN(resolution=network.decimals, vac=int(vac))
    for k, size in enumerate(network.sizes):
        model.AddVariable(f"v{k}", range(size))
    for scope, costs in network.tables:
        model.AddFunction(scope, costs.ravel().tolist())

    def call() -> Answer:
        found = model.Solve(timeLimit=math.ceil(limit))
        model.CFN.timerStop()
        value = math.inf if found is None else found[1]
        bound = min(value, model.GetDDualBound()) if model.Option.limited else value
        proven = found is not None and value - bound <= gap * abs(value)
        return Answer(proven, sign * value + problem.constant, sign * bound + problem.constant)

    return call
