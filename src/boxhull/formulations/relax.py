"""`relax`: the hierarchy of blocks and its rivals, for any box QP."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.errors import InputError
from boxhull.formulations.builder import require_box
from boxhull.formulations.families.levels import CORE_SIZES
from boxhull.formulations.families.own_sets import own_blocks
from boxhull.formulations.formulation import Formulation
from boxhull.formulations.lazy.formulation import LazyFormulation
from boxhull.formulations.plan import BLOCK_FAMILIES, Plan
from boxhull.options import Options
from boxhull.problem import Problem, require_problem

FAMILIES = ("mc", *BLOCK_FAMILIES, "sdp", "tri", "etri", "etri1", "etri2", "etri3", "ap")


def relax(
    problem: Problem,
    families: str = "mc+soc",
    level: int | None = None,
    *,
    sets: Iterable[Iterable[int]] | Mapping[Any, Iterable[Iterable[int]]] | None = None,
    memory_limit: float | None = None,
    lazy: bool = False,
    width: int | None = None,
) -> Formulation:
    """A convex relaxation of the problem, from families of inequalities joined by "+".

    - "mc": McCormick's rows.
    - "soc", "pairs", "triples": blocks of cones on the connected sets of one, two and three plus nodes. Those of "soc"
      are the paper's (13) and (14).
    - "bags": tables of probabilities on the bags of a tree decomposition.
    - "sdp": the semidefinite condition.
    - "tri", "etri", "ap": triangles, extended triangles (or one of "etri1" to "etri3"), and Anstreicher and Puges's cones.

    With "sdp", the families "mc", "tri", "etri" and "ap" range over all pairs and triples of variables, and without it
    over the graph's. McCormick's rows are always there, unless "sdp" stands alone or with only "tri", "etri" or "ap".

    Args:
        families: Some of those above, as in "pairs+bags".
        level: The nodes of a block, with the neighbours that it is conditioned on. It is 2 by default, or 1 if `sets`
            is given. A block that already has as many is conditioned on none.
        sets: More sets of variables' indices. Each gets the families' blocks on the plus nodes in it, conditioned on
            the rest. A mapping gives the sets of each plus node, or of a tuple of two or three.
        lazy: Start without the blocks and bags. `solve` then adds those that it needs, in rounds.
        width: For "bags", which are cut down to `width` + 1 nodes. By default they are whole up to width 7, and otherwise
            cut to width 5; or to less if memory is short.

    Raises:
        TooLargeError: It would not fit in `memory_limit` bytes. This is known before anything is built.
    """
    control, model = Control(Options(memory_limit=memory_limit)), Model.of(require_problem(problem))
    require_box(problem, model)
    chosen = parse_families(families)
    for name, number in (("level", level), ("width", width)):
        if number is not None and (isinstance(number, bool) or not isinstance(number, Integral) or number < 1):
            raise InputError(f"{name} must be a whole number, 1 or more, not {number!r}")
    if sets is not None and not set(chosen) & set(BLOCK_FAMILIES):
        raise InputError(f"sets belong to the families {', '.join(BLOCK_FAMILIES)}, and none is among {families!r}")
    if width is not None and "bags" not in chosen:
        raise InputError(f'width belongs to the family "bags", which is not among {families!r}')
    plan = Plan(problem, model, chosen, control.memory)
    plan.listed += own_blocks([] if sets is None else sets, plan.levels, plan.limit)
    if "bags" in chosen:
        plan.add_bags(width, control)
    level = int(level or (2 if sets is None else 1)) if has_levels(chosen) else 1
    name = "+".join(chosen) + f", level {level}" * has_levels(chosen)
    if lazy:
        return LazyFormulation(f"{name}, lazy", plan, level)
    plan.require_fit(level)
    builder, lift = plan.build(plan.all_blocks(level))
    return Formulation(problem, name, builder.finish(), lift, None, control.memory)


def parse_families(families: object) -> list[str]:
    names = [name.strip() for name in families.lower().split("+")] if isinstance(families, str) else [families]
    for name in names:
        if name not in FAMILIES:
            raise InputError(f'there is no family {name!r}; join any of {", ".join(FAMILIES)} with "+"')
    return list(dict.fromkeys(map(str, names)))


def has_levels(families: list[str]) -> bool:
    return any(name in CORE_SIZES for name in families)
