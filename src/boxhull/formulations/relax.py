"""`relax`: the paper's hierarchy and its rivals, for any box QP."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.errors import InputError, TooLargeError
from boxhull.formulations.builder import Builder, require_box
from boxhull.formulations.conic import chain
from boxhull.formulations.families import blocks, triples
from boxhull.formulations.families.mccormick import add_mccormick
from boxhull.formulations.families.semidefinite import add_semidefinite, semidefinite_size
from boxhull.formulations.formulation import Formulation
from boxhull.formulations.lift import Lift
from boxhull.inputs.terms import index_of
from boxhull.options import Options
from boxhull.problem import Problem, require_problem
from boxhull.structure.bags import Size
from boxhull.support.arrays import Ints
from boxhull.support.text import amount, memory

FAMILIES = ("mc", "soc", "sdp", "tri", "etri", "etri1", "etri2", "etri3", "ap")


def relax(
    problem: Problem,
    families: str = "mc+soc",
    level: int | None = None,
    *,
    sets: Iterable[Iterable[int]] | Mapping[int, Iterable[Iterable[int]]] | None = None,
    memory_limit: float | None = None,
) -> Formulation:
    """A convex relaxation of the problem, from families of inequalities joined by "+".

    Args:
        families: Of "mc" (McCormick), "soc" (the paper's (13) and (14)), "sdp", "tri" (triangles), "etri" (extended
            triangles, or one of "etri1" to "etri3") and "ap" (Anstreicher and Puges's cones). With "sdp" they range over
            all pairs and triples, and without it over the graph's. All imply "mc", but for those that go with "sdp".
        level: The size of the sets M for "soc". It is 2 by default, or 1 if `sets` is given.
        sets: More sets M for "soc", of variables' indices. Each gets a block for every plus node in it.
            A mapping gives the sets of each plus node.

    Raises:
        TooLargeError: It would not fit in `memory_limit` bytes. This is known before anything is built.
    """
    limit, model = Control(Options(memory_limit=memory_limit)).memory, Model.of(require_problem(problem))
    require_box(problem, model)
    chosen = parse_families(families)
    if level is not None and (isinstance(level, bool) or not isinstance(level, Integral) or level < 1):
        raise InputError(f"level must be a whole number, 1 or more, not {level!r}")
    if sets is not None and "soc" not in chosen:
        raise InputError(f'sets belong to the family "soc", which is not among {families!r}')
    plan = _Plan(model, chosen, *_own_sets(model, [] if sets is None else sets))
    level = int(level or (2 if sets is None else 1))
    plan.require_fit(level, limit)
    builder = Builder(model, Nonquadratic.of(problem))
    lift = plan.build(builder, level)
    builder.add_rows(problem)
    name = "+".join(chosen) + (f", level {level}" if "soc" in chosen else "")
    return Formulation(problem, name, builder.finish(), lift, None, limit)


def parse_families(families: object) -> list[str]:
    names = [name.strip() for name in families.lower().split("+")] if isinstance(families, str) else [families]
    for name in names:
        if name not in FAMILIES:
            raise InputError(f'there is no family {name!r}; join any of {", ".join(FAMILIES)} with "+"')
    return list(dict.fromkeys(map(str, names)))


def _own_sets(model: Model, sets: Any) -> tuple[list[Ints], list[Ints]]:
    """The user's blocks, and their sets without a plus node, each grouped by size."""
    multivalued, with_node, without = model.multivalued, list[tuple[int, ...]](), list[tuple[int, ...]]()
    try:
        pairs = (
            [(i, [i, *m]) for i in sets for m in sets[i]]
            if isinstance(sets, Mapping)
            else [(None, list(m)) for m in sets]
        )
    except TypeError:
        raise InputError("sets must be a list of lists of variables' indices") from None
    for node, given in pairs:
        members = sorted({index_of(i, model.n, "sets") for i in given})
        nodes = [i for i in members if multivalued[i]] if node is None else [node]
        with_node += [(i, *(j for j in members if j != i)) for i in nodes]
        without += [tuple(members)] * (not nodes and len(members) > 1)

    def grouped(rows: list[tuple[int, ...]]) -> list[Ints]:
        return [np.unique([row for row in rows if len(row) == size], axis=0) for size in sorted(set(map(len, rows)))]

    return grouped(with_node), grouped(without)


@dataclass
class _Plan:
    model: Model
    families: list[str]
    own_blocks: list[Ints]
    own_factors: list[Ints]

    def __post_init__(self) -> None:
        self.free = np.flatnonzero(self.model.free)
        self.graph = graph = self.model.restrict(self.free, self.model.lower)
        self.multivalued = np.flatnonzero(graph.multivalued)
        self.dense = "sdp" in self.families
        self.on_triples = [name for name in triples.NAMES if name in self.families or name[:-1] in self.families]

    def _size(self, level: int, triple_count: float) -> Size:
        n = self.graph.n
        pairs = math.comb(n, 2) if self.dense else len(self.graph.neighbour) / 2
        sizes = [Size(2 * n + pairs, 5 * n + 4 * pairs, 0, 8 * (n + pairs))]
        sizes += [semidefinite_size(n)] * self.dense + [
            triples.triples_size(name, triple_count) for name in self.on_triples
        ]
        sizes += [blocks.level_size(self.graph, self.multivalued, level)] if "soc" in self.families else []
        sizes += [blocks.block_size(len(rows), rows.shape[1] - 1) for rows in self.own_blocks + self.own_factors]
        return Size(*map(sum, zip(*sizes, strict=True)))

    def require_fit(self, level: int, limit: float) -> None:
        count = 0.0
        if self.on_triples:
            count = math.comb(self.graph.n, 3) if self.dense else triples.triangle_count(self.graph)
        size = self._size(level, count)
        if size.memory <= limit:
            return
        lower = range(min(level, 40) - 1, 0, -1) if "soc" in self.families else ()
        fitting = next((r for r in lower if self._size(r, count).memory <= limit), None)
        raise TooLargeError(
            f"this relaxation has about {amount(size.rows)} rows and {amount(size.cones)} cones and takes {memory(size.memory)}, "
            f"past the limit of {memory(limit)}; "
            + (f"level {fitting} would fit" if fitting else "no level would fit, so drop a family")
        )

    def build(self, builder: Builder, level: int) -> Lift:
        groups, free, n = builder.objective_products(), self.free, self.model.n
        if self.dense:
            groups[0] = np.transpose(np.triu_indices(n))
        lift = Lift.of(builder, groups)
        if not self.dense or {"mc", "soc"} & set(self.families) or builder.nonquadratic.terms:
            add_mccormick(builder)
        if self.dense:
            add_semidefinite(builder, free)
        if self.on_triples:
            members = triples.all_triples(free) if self.dense else free[triples.triangles(self.graph)]
            for name in self.on_triples:
                triples.add_triples(builder, name, members)
        # Without its level 1, a function would have only its chord.
        nodes = (
            self.multivalued
            if "soc" in self.families
            else self.multivalued[np.isin(free[self.multivalued], list(builder.values))]
        )
        for rows in blocks.level_blocks(self.graph, nodes, level if "soc" in self.families else 1):
            blocks.add_blocks(builder, free[rows])
        for rows in self.own_blocks:
            blocks.add_blocks(builder, rows)
        for rows in self.own_factors:
            blocks.add_factors(builder, rows)
        builder.add_square_bounds()
        builder.require("nonnegative", chain([builder.y(np.arange(n)), 1 - builder.y(np.arange(n))]))
        return lift
