"""What a relaxation is to hold: its size before anything is built, and then its conic record."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import chain as joined

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.nonquadratic import Nonquadratic
from boxhull.errors import TooLargeError
from boxhull.formulations.builder import Builder
from boxhull.formulations.families import bags, triples
from boxhull.formulations.families.blocks import Block, Blocks, add_blocks, by_shape
from boxhull.formulations.families.levels import CORE_SIZES, Levels, induced
from boxhull.formulations.families.mccormick import add_mccormick
from boxhull.formulations.families.semidefinite import add_semidefinite, semidefinite_size
from boxhull.formulations.lift import Lift
from boxhull.problem import Problem
from boxhull.structure.bags import Size, total_size
from boxhull.support.text import amount, memory

BLOCK_FAMILIES = (*CORE_SIZES, "bags")


class Plan:
    def __init__(self, problem: Problem, model: Model, families: list[str], limit: float) -> None:
        self.problem, self.model, self.families, self.limit = problem, model, families, limit
        self.free = np.flatnonzero(model.free)
        self.graph = model.restrict(self.free, model.lower)
        self.dense = "sdp" in families
        self.on_triples = [name for name in triples.NAMES if name in families or name[:-1] in families]
        sizes = [size for name, size in CORE_SIZES.items() if name in families]
        with_function = np.isin(np.arange(model.n), list(problem.functions))
        # Without its level 1, a function would have only its chord.
        nodes = model.multivalued & (with_function | bool(sizes))
        self.levels = Levels(induced(model.adjacency(), model.free), nodes, with_function, sizes or [1])
        self.listed: list[Block] = []
        """The blocks that belong to no level: the bags, and the user's own."""

    def add_bags(self, width: int | None, control: Control) -> None:
        """Their default width does not depend on the level, or a higher level could be the weaker."""
        order, default = bags.bag_order(self.graph, control)
        for tried in range(default, 1, -1) if width is None else [width]:
            tables = bags.bags(self.graph, order, tried, self.free)
            if total_size(group.size for group in by_shape(tables)).memory <= self.limit / 2:
                break
        self.listed += tables

    @cached_property
    def base_size(self) -> Size:
        """Of all but the blocks."""
        n = self.graph.n
        pairs = math.comb(n, 2) if self.dense else len(self.graph.neighbour) / 2
        sizes = [Size(2 * n + pairs, 5 * n + 4 * pairs, 0, 8 * (n + pairs))] + [semidefinite_size(n)] * self.dense
        if self.on_triples:
            count = math.comb(n, 3) if self.dense else triples.triangle_count(self.graph)
            sizes += [triples.triples_size(name, count) for name in self.on_triples]
        return total_size(sizes)

    def require_fit(self, level: int) -> None:
        fixed = [self.base_size, *(group.size for group in by_shape(self.listed))]

        def size(level: int) -> Size:
            return total_size([*fixed, self.levels.size(level, self.limit)])

        if (wanted := size(level)).memory > self.limit:
            fitting = next((r for r in range(min(level, 40) - 1, 0, -1) if size(r).memory <= self.limit), None)
            hint = f"level {fitting} would fit" if fitting else "no level would fit, so drop a family"
            if fitting:
                hint += ", and lazy=True (--lazy) builds only the blocks that are needed"
            elif "bags" in self.families:
                hint += " or lower the width"
            elif self.listed:
                hint += " or give smaller sets"
            roughly = "at least" if max(self.levels.sizes) > 1 else "about"
            raise TooLargeError(
                f"this relaxation has {roughly} {amount(wanted.rows)} rows and {amount(wanted.cones)} cones and takes "
                f"{memory(wanted.memory)}, past the limit of {memory(self.limit)}; {hint}"
            )

    def all_blocks(self, level: int) -> Iterable[Blocks]:
        return joined(self.levels.blocks(level), by_shape(self.listed))

    def build(self, blocks: Iterable[Blocks]) -> tuple[Builder, Lift]:
        """The lift comes first, so its columns are the same whatever the blocks."""
        builder, n = Builder(self.model, Nonquadratic.of(self.problem)), self.model.n
        groups = builder.objective_products()
        if self.dense:
            groups[0] = np.transpose(np.triu_indices(n))
        lift = Lift.of(builder, groups)
        if not self.dense or {"mc", *BLOCK_FAMILIES} & set(self.families) or builder.nonquadratic.terms:
            add_mccormick(builder)
        if self.dense:
            add_semidefinite(builder, self.free)
        if self.on_triples:
            members = triples.all_triples(self.free) if self.dense else self.free[triples.triangles(self.graph)]
            for name in self.on_triples:
                triples.add_triples(builder, name, members)
        for group in blocks:
            add_blocks(builder, group)
        builder.add_square_bounds()
        builder.add_box()
        builder.add_rows(self.problem)
        return builder, lift
