"""A relaxation that gets its blocks as it is solved. Every round's formulation is valid, and so is its bound."""

from __future__ import annotations

import logging
from functools import cached_property
from typing import Any

import numpy as np

from boxhull.core.control import Control, Stop
from boxhull.errors import TooLargeError
from boxhull.formulations.backend import ConicSolution
from boxhull.formulations.conic import Conic
from boxhull.formulations.cuts import Cut, lined_up, nearest_cut
from boxhull.formulations.families.blocks import block_size
from boxhull.formulations.formulation import Formulation, Solution
from boxhull.formulations.lazy.rounds import solve_in_rounds
from boxhull.formulations.lazy.selection import Selection
from boxhull.formulations.lazy.violations import Products
from boxhull.formulations.named import Named
from boxhull.formulations.plan import Plan
from boxhull.result import Status
from boxhull.structure.bags import total_size
from boxhull.support.arrays import Floats
from boxhull.support.text import memory

_SETTLED_POINT = 1e-7
"""For `separate`: the sum of the errors in the products that counts as none."""
_LISTED = 100
"""How many cores can be listed in the memory that one would take as a block."""


class LazyFormulation(Formulation):
    """Each solve starts from level 1, and its blocks are kept until the next."""

    def __init__(self, name: str, plan: Plan, level: int) -> None:
        least = total_size([plan.base_size, block_size(plan.levels.fewest_triples / _LISTED, 3, 0)])
        self._selection = Selection(plan, level)
        self._own_status: Status | None = None
        """How the last solve ended, if it was for the problem's own objective."""
        if (needed := max(least.memory, self._selection.memory)) > plan.limit:
            raise TooLargeError(
                f"even without its blocks this relaxation takes {memory(needed)}, "
                f"past the limit of {memory(plan.limit)}; drop a family"
            )
        builder, lift = self._selection.build()
        self._products = Products(builder, lift)
        super().__init__(plan.problem, name, builder.finish(), lift, None, plan.limit)
        self._start = self._selection

    def solve(self, objective: Any = None, *, time_limit: float | None = None, threads: int | None = None) -> Solution:
        """As `Formulation.solve`, in rounds. They end when more blocks could not improve the bound, or no longer do."""
        solution = super().solve(objective, time_limit=time_limit, threads=threads)
        self._own_status = solution.status if objective is None else None
        return solution

    def _minimise(self, coefficients: Floats, control: Control) -> ConicSolution:
        self._selection, self._own_status = self._start, None
        vars(self).pop("_conic", None)
        self._selection, solution = solve_in_rounds(self._start, coefficients, control)
        return solution

    @cached_property
    def _conic(self) -> Conic:  # type: ignore[override]
        """Built on demand, since the last rounds may have solved only regions."""
        return self._selection.build()[0].finish()

    def separate(self, x: Any, z: Any, *, tolerance: float = 1e-7) -> Cut | None:
        """As `Formulation.separate`, against the whole level. The blocks that this takes are not kept."""
        (x, z), selection, conic = lined_up(self.problem, x, z), self._selection, self._conic
        while True:
            cut, nearest = nearest_cut(conic, self._lift, x, z, tolerance)
            if cut is not None:
                return cut
            found = self._products.violations(nearest, np.ones(len(nearest)))
            try:
                grown = selection.grown(found.at_node, _SETTLED_POINT, Control())
            except Stop:
                raise TooLargeError(f"the blocks to test this point take over {memory(self._memory)}") from None
            if grown is None:
                return None
            selection, conic = grown, grown.build()[0].finish()

    def _named(self, keep_integers: bool, quiet: bool = False) -> Named:
        """Others get the blocks for the problem's own objective, so that their value is the bound."""
        status = self._own_status or self.solve().status
        if status not in (Status.OPTIMAL, Status.INFEASIBLE):
            logging.getLogger("boxhull").warning(
                "the rounds ended as %s, so this formulation has only the blocks that were found by then", status
            )
        return super()._named(keep_integers, quiet)
