"""`strengthen`: a model for a general solver, with the hull of its objective built in.

The objective becomes linear in x and the products z. One row for each product keeps z from lying on the favourable side
of its true value, so the optimum is unchanged. The hull holds at every x with its true products, so it cuts nothing off.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.model import Model, sign_of
from boxhull.core.nonquadratic import QUADRATIC_ONLY
from boxhull.errors import InputError
from boxhull.formats.program import Program
from boxhull.formats.writing import write_program
from boxhull.formulations.backend import minimise
from boxhull.formulations.conic import Cone, Conic
from boxhull.formulations.formulation import Formulation
from boxhull.formulations.hull import hull
from boxhull.formulations.named import name_columns
from boxhull.formulations.quadratic_rows import as_program
from boxhull.formulations.relax import relax
from boxhull.options import Options
from boxhull.problem import Problem, require_problem
from boxhull.structure.analysis import analyze
from boxhull.support.files import FilePath, output_format

_GROWTH = 30
"""How many new variables for each of the problem's terms a general solver is asked to carry. Tuned on `strengthen`."""


def strengthen(
    problem: Problem,
    path: FilePath,
    format: str | None = None,
    *,
    form: str = "cones",
    level: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> Formulation:
    """Write an equivalent "lp" or "mps" model that also holds the hull of the objective. Returns what was added.

    Variables keep their names and types, and the linear rows go along.

    Args:
        form: "cones" adds the cones themselves. "cuts" adds one tangent to each, placed by solving the relaxation.
        level: Use this level of "mc+soc". By default that is done only if the hull does not exist or is too large.
        time_limit: For placing the tangents.
    """
    format = output_format(path, format, ("lp", "mps"))
    if form not in ("cones", "cuts"):
        raise InputError(f'form must be "cones" or "cuts", not {form!r}')
    if require_problem(problem).terms or problem.functions:
        raise InputError("strengthen takes a quadratic objective, without multilinear terms or functions")
    control = Control(Options(time_limit=time_limit, memory_limit=memory_limit))
    formulation = _formulation(problem, level, memory_limit)
    conic = formulation._conic if form == "cones" else _with_tangents(formulation, control)
    program = _tied(as_program(name_columns(problem, conic, formulation._lift, True), format), formulation, form)
    write_program(program, path, format)
    return formulation


def _formulation(problem: Problem, level: int | None, limit: float | None) -> Formulation:
    if level is None:
        model, structure = Model.of(problem), analyze(problem)
        most = _GROWTH * model.size + 1000
        if structure.hull_size and structure.hull_size.variables <= most:
            return hull(problem, structure, memory_limit=limit)
        level = 3 if 5 * float(np.square(model.degree[model.multivalued]).sum()) <= most else 2
    return relax(problem, "mc+soc", level, memory_limit=limit)


def _with_tangents(formulation: Formulation, control: Control) -> Conic:
    """t·p >= u² implies t - 2a·u + a²·p >= 0 for every a. With each a from its cone's multiplier, the bound is kept."""
    conic, cost = formulation._conic, formulation._lift.coefficients(Model.of(formulation.problem), QUADRATIC_ONLY)
    multipliers = minimise(conic, formulation._quantities, cost, control).multipliers
    blocks, cones = [], []
    for cone, rows in conic.blocks():
        block = conic.matrix[rows]
        if cone.kind == "rotated":
            on_t, _, on_u = multipliers[rows].reshape(-1, 3).T
            with np.errstate(all="ignore"):
                best = np.round(np.clip(np.nan_to_num(-on_u / (2 * on_t), nan=0.5), 0, 1) * 2**14) / 2**14
            t, p, u = (block[k::3] for k in range(3))
            block = t - sp.diags_array(2 * best) @ u + sp.diags_array(best**2) @ p
            cone = Cone("nonnegative", cone.count, 1)
        blocks.append(block)
        cones.append(cone)
    return conic._replace(matrix=sp.csr_array(sp.vstack(blocks)), cones=cones)


def _tied(program: Program, formulation: Formulation, form: str) -> Program:
    """With the rows x_i·x_j - z <= 0 or >= 0. The cones imply those of the plus nodes' squares."""
    n, model = formulation.problem.n, Model.of(formulation.problem)
    cost, with_cones = sign_of(formulation.problem) * program.c, model.plus & (form == "cones")
    tied = [
        (n + k, key)
        for k, key in enumerate(formulation.products)
        if cost[n + k] and not (key[0] == key[1] and with_cones[key[0]])
    ]
    columns, first = np.array([column for column, _ in tied], np.int64), program.a.shape[0]
    rows = sp.csr_array((-np.ones(len(tied)), columns, np.arange(len(tied) + 1)), (len(tied), len(cost)))
    return replace(
        program,
        a=sp.csr_array(sp.vstack([program.a, rows])),
        row_lower=np.r_[program.row_lower, np.where(cost[columns] > 0, -np.inf, 0)],
        row_upper=np.r_[program.row_upper, np.where(cost[columns] > 0, 0, np.inf)],
        row_names=[*program.row_names, *(f"tie_{program.names[column]}" for column in columns)],
        row_products=program.row_products | {first + k: [(key[0], key[1], 1.0)] for k, (_, key) in enumerate(tied)},
    )
