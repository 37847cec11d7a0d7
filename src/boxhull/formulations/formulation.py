"""A finished formulation, as users hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.model import Model, sign_of
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.errors import InputError
from boxhull.formats.writing import write_program
from boxhull.formulations import cbf
from boxhull.formulations.backend import ConicSolution, minimise
from boxhull.formulations.conic import Conic
from boxhull.formulations.cuts import Cut, lined_up, nearest_cut
from boxhull.formulations.cvxpy_export import CvxpyModel, export
from boxhull.formulations.junction import Junction
from boxhull.formulations.lift import Lift
from boxhull.formulations.named import Named, name_columns
from boxhull.formulations.quadratic_rows import as_program
from boxhull.formulations.recovery import recover
from boxhull.inputs.terms import Monomial
from boxhull.options import Options
from boxhull.problem import Problem
from boxhull.result import Status
from boxhull.structure.bags import Size
from boxhull.support.arrays import Floats
from boxhull.support.files import FilePath, output_format, write_lines


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of `Formulation.solve`, in the objective's own sense and units."""

    status: Status
    """How the conic solve ended. Here `optimal` says only that it converged."""
    bound: float
    """No feasible point of the problem is better, whatever the status."""
    is_exact: bool
    """Whether the formulation's value for this objective is the problem's optimum."""
    x: Floats | None = field(repr=False)
    """If exact, a true optimiser, also when several tie. Otherwise the relaxation's x. `None` if there is no point."""
    products: dict[Monomial, float] = field(repr=False)
    """The values of the product variables that go with `x`."""
    seconds: float
    """Wall time."""


class Formulation:
    """A convex set in x and in variables for its products, from `hull` or `relax`."""

    def __init__(
        self, problem: Problem, name: str, conic: Conic, lift: Lift, junction: Junction | None, memory: float
    ) -> None:
        self.problem = problem
        """The problem that it was built for."""
        self.name = name
        """"hull", or the families of a relaxation."""
        self._conic, self._lift, self._junction, self._memory = conic, lift, junction, memory

    @property
    def _quantities(self) -> sp.csr_array:
        return self._lift.quantities.to_matrix(self._conic.matrix.shape[1])

    @property
    def is_exact(self) -> bool:
        """Whether the value is known to be the problem's optimum, and not only a bound on it."""
        return self._junction is not None and self.problem.constraints is None

    @property
    def products(self) -> tuple[Monomial, ...]:
        """The products that have a variable, by ascending indices: (i, i) is a square."""
        return self._lift.products

    @property
    def size(self) -> Size:
        """The numbers of variables, linear rows, cones and nonzeros."""
        conic = self._conic
        rows = sum(cone.count for cone in conic.cones if cone.kind in ("zero", "nonnegative"))
        return Size(conic.matrix.shape[1] - 1, rows, sum(cone.count for cone in conic.cones) - rows, conic.matrix.nnz)

    def solve(self, objective: Any = None, *, time_limit: float | None = None, threads: int | None = None) -> Solution:
        """Optimise over the formulation with Clarabel.

        Args:
            objective: In place of the problem's own: a `Problem` on the same box, a pair (Q, c), or a mapping
                such as {(0,): 2, (0, 1): -3} from products to coefficients. The last two keep the problem's sense.
        """
        control = Control(Options(time_limit=time_limit, memory_limit=self._memory, threads=threads))
        goal = self._goal(objective)
        model, nonquadratic = Model.of(goal), Nonquadratic.of(goal)
        solution = self._minimise(self._lift.coefficients(model, nonquadratic), control)
        # A variable without cones is exact only at the ends of its range.
        with_cones = (model if goal is self.problem else Model.of(self.problem)).plus
        inexact = (model.plus & ~with_cones) | model.general_integer
        exact, x, values = self.is_exact and not inexact.any(), None, []
        if solution.point is not None and exact and self._junction is not None:
            x = recover(self._junction, solution.point, model, nonquadratic)
            at = x.tolist()
            values = [
                float(np.prod([at[i] for i in key])) if len(key) > 2 else at[key[0]] * at[key[1]]
                for key in self.products
            ]
        elif solution.point is not None:
            quantities = self._lift.quantities.to_matrix(len(solution.point)) @ solution.point
            x, values = model.clip(quantities[: model.n]), quantities[model.n :].tolist()
        bound = sign_of(goal) * solution.bound + goal.constant
        return Solution(
            solution.status, bound, exact, x, dict(zip(self.products, values, strict=False)), control.elapsed()
        )

    def _minimise(self, coefficients: Floats, control: Control) -> ConicSolution:
        return minimise(self._conic, self._quantities, coefficients, control)

    def separate(self, x: Any, z: Any, *, tolerance: float = 1e-7) -> Cut | None:
        """A linear inequality in x and z that holds on the formulation but not at this point, or `None` if it is inside.

        `z` is a symmetric matrix, or a mapping with a value for each of `products`.
        """
        return nearest_cut(self._conic, self._lift, *lined_up(self.problem, x, z), tolerance)[0]

    def write(self, path: FilePath, format: str | None = None, *, keep_integers: bool = False) -> None:
        """Write a "cbf", "lp" or "mps" file, with the problem's objective. By default the name gives the format.

        The file's value is the bound that `solve` gives, unless `keep_integers` declares the integer variables.
        """
        format, named = output_format(path, format, ("cbf", "lp", "mps")), self._named(keep_integers)
        if format == "cbf":
            write_lines(path, cbf.lines(named))
        else:
            write_program(as_program(named, format), path, format)

    def to_cvxpy(self, x: Any = None) -> CvxpyModel:
        """The variables, products, objective and constraints in cvxpy. `x` may be a vector expression of your own."""
        return export(self._named(False, quiet=True), self._lift, x)

    def _named(self, keep_integers: bool, quiet: bool = False) -> Named:
        return name_columns(self.problem, self._conic, self._lift, keep_integers, quiet)

    def _goal(self, objective: Any) -> Problem:
        own = self.problem
        if objective is None:
            return own
        if isinstance(objective, Problem):
            if objective.names != own.names and set(objective.names) == set(own.names):
                raise InputError("the objective has the formulation's variables in another order; use problem.replace")
            if not all(
                np.array_equal(getattr(objective, part), getattr(own, part)) for part in ("lb", "ub", "integrality")
            ):
                raise InputError("the objective's variables, bounds and integrality must be those of the formulation")
            if (
                objective.constraints is not None
                and objective.constraints is not own.constraints
                and not _same_rows(objective, own)
            ):
                raise InputError("the objective has rows that are not the formulation's; build a formulation for it")
            return objective
        bare = {"constant": 0, "terms": None, "functions": None}
        if isinstance(objective, Mapping):
            return own.replace(Q=own.Q * 0, c=0, **bare | {"terms": objective})
        if isinstance(objective, tuple) and len(objective) == 2:
            return own.replace(Q=objective[0], c=objective[1], **bare)
        raise InputError("objective must be a Problem, a pair (Q, c), or a mapping from products to coefficients")

    def __repr__(self) -> str:
        size, kind = self.size, "exact" if self.is_exact else "a relaxation"
        return f"<Formulation: {self.name}, {kind}; {size.variables:,} variables, {size.rows:,} rows, {size.cones:,} cones>"


def _same_rows(one: Problem, other: Problem) -> bool:
    a, b = one.constraints, other.constraints
    if a is None or b is None or a.A.shape != b.A.shape:
        return False
    return (a.A != b.A).nnz == 0 and np.array_equal(a.lb, b.lb) and np.array_equal(a.ub, b.ub)
