"""`separate`: test a point against the hull, or against one block."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.nonquadratic import QUADRATIC_ONLY
from boxhull.errors import InputError, TooLargeError
from boxhull.formulations.builder import Builder, require_box
from boxhull.formulations.cuts import Cut, lined_up, nearest_cut, product_values
from boxhull.formulations.families.blocks import add_blocks, by_shape
from boxhull.formulations.families.own_sets import own_block
from boxhull.formulations.hull import hull
from boxhull.formulations.lift import Lift
from boxhull.problem import Problem, require_problem


def separate(
    problem: Problem,
    x: Any,
    z: Any,
    block: tuple[int | tuple[int, ...], Iterable[int]] | None = None,
    *,
    tolerance: float = 1e-7,
    semidefinite: bool = False,
) -> Cut | None:
    """A linear inequality in x and z that holds on the problem's box but not at this point, or `None` if it is inside.

    Args:
        x: A vector. pandas labels, here and on `z`, are lined up with the problem's names.
        z: The values of the products: a symmetric matrix, or a mapping such as {(0, 0): 0.3, (0, 1): 0.1}.
        block: A pair (i, M) to test only (13) and (14) for the node i and the set M, on z_ii and on the pairs
            within M that z has. With a tuple of two or three nodes for i, it is their semidefinite block.
            By default the exact hull is tested; to do that often, use `hull(problem).separate`.
        tolerance: The distance on the unit box, in the maximum norm, up to which a point counts as inside.
        semidefinite: As for `hull`.
    """
    if block is None:
        return hull(problem, semidefinite=semidefinite).separate(x, z, tolerance=tolerance)
    model = Model.of(require_problem(problem))
    require_box(problem, model)
    try:
        nodes, members = block
        members = list(members)
    except (TypeError, ValueError):
        raise InputError("block must be a pair (i, M) of an index and a list of indices") from None
    core, others = chosen = own_block(nodes, members, model.n, "block")
    (blocks,) = by_shape([chosen])
    if blocks.size.memory > Control().memory:
        raise TooLargeError(f"a block of {len(core + others)} nodes does not fit in memory")
    pairs = list(combinations(sorted(core + others), 2))
    x, z = lined_up(problem, x, z)
    given = product_values(z, model.n, list(pairs))
    builder = Builder(model, QUADRATIC_ONLY)
    lift = Lift.of(builder, [np.array([*((i, i) for i in core), *(pair for pair in pairs if pair in given)])])
    add_blocks(builder, blocks)
    builder.add_box()
    return nearest_cut(builder.finish(), lift, x, z, tolerance)[0]
