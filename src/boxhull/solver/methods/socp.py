"""The paper's own method: solve the exact hull, and read a minimiser off it."""

from __future__ import annotations

from boxhull.core.control import Control, Stop
from boxhull.core.part import Part
from boxhull.errors import TooLargeError
from boxhull.formulations.backend import minimise
from boxhull.formulations.builder import Builder
from boxhull.formulations.formulation import recover
from boxhull.formulations.hull import build_hull, hull_tree
from boxhull.result import Status
from boxhull.support.arrays import Ints


def solve_hull(part: Part, order: Ints | None, control: Control) -> None:
    part.method = "socp"
    model, builder = part.model, Builder(part.model, part.nonquadratic)
    try:
        lift, junction = build_hull(builder, hull_tree(model, order, control), control)
    except TooLargeError:
        raise Stop(Status.MEMORY_LIMIT) from None
    conic = builder.finish()
    control.check("formulation")
    quantities, coefficients = lift.quantities.to_matrix(builder.columns), lift.coefficients(model, part.nonquadratic)
    for accuracy in (1e-8, 1e-13):
        outcome = minimise(conic, quantities, coefficients, control, accuracy)
        part.prove(outcome.bound)
        if outcome.point is not None:
            part.offer(recover(junction, outcome.point, model, part.nonquadratic, model.plus))
        if outcome.status not in (Status.OPTIMAL, Status.STALLED):
            raise Stop(outcome.status)
        if part.closed:
            return
