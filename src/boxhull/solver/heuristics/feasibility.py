"""A point that meets the rows, from HiGHS. That it finds none proves nothing."""

from __future__ import annotations

from typing import Any

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.simplex import new_highs, run_highs
from boxhull.support.arrays import Floats

_OPTIONS = {"mip_max_improving_sols": 1, "mip_feasibility_tolerance": 1e-9, "mip_heuristic_effort": 0.3}


def feasible_point(
    box: Model, rows: LinearRows, costs: Floats, nodes: int, control: Control
) -> tuple[Floats | None, float]:
    """The first that a search of so many nodes finds, steered by the costs; and the effort."""
    highs, index = new_highs(_OPTIONS | {"mip_max_nodes": nodes}), np.arange(box.n, dtype=np.int32)
    highs.addVars(box.n, box.lower, box.upper)
    highs.changeColsCost(box.n, index, np.where(box.infinite, 0, costs) / (abs(costs).max() or 1))
    highs.changeColsIntegrality(box.n, index, box.integer.astype(np.uint8))
    highs.addRows(rows.m, rows.lower, rows.upper, rows.a.nnz, rows.a.indptr[:-1], rows.a.indices, rows.a.data)
    raised: list[BaseException] = []

    def poll(event: Any) -> None:
        try:
            control.check("feasible point")
        except BaseException as error:  # which must not pass through HiGHS
            raised.append(error)
            event.interrupt()

    highs.cbMipInterrupt.subscribe(poll)
    highs.cbSimplexInterrupt.subscribe(poll)
    run_highs(highs, control)
    if raised:
        raise raised[0]
    info, solution = highs.getInfo(), highs.getSolution()
    pivots = max(info.simplex_iteration_count, 0) + max(info.mip_node_count, 0)
    effort = cost.MIP + cost.MIP_NONZERO * rows.a.nnz + pivots * (cost.LP_PIVOT + cost.LP_NONZERO * rows.a.nnz)
    return box.clip(np.nan_to_num(np.array(solution.col_value))) if solution.value_valid else None, effort
