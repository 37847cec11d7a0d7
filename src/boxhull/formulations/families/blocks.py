"""`soc`: the paper's inequalities (13) and (14), valid by Proposition 5.

A block is a plus node i and a set M that holds it. Its probabilities are the polynomial factors (9) of M without i,
written in the products z_S that all blocks share. With k = |M| - 1 it has 2^k cones and about 7·3^k nonzeros.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from boxhull.core.model import Model
from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine
from boxhull.formulations.perspective import add_perspectives
from boxhull.structure.bags import Size
from boxhull.support.arrays import Floats, Ints


@cache
def _factors(k: int) -> Floats:
    """Row s gives the probability of state s of k nodes, from the products of their subsets."""
    return np.kron([[1.0, -1], [0, 1]], _factors(k - 1)).astype(float) if k else np.ones((1, 1))


def _subset_products(builder: Builder, members: Ints, times: Ints) -> Ints:
    """For each row, the columns of the products of each subset of `members`, times all of `times`."""
    k = members.shape[1]
    subsets = ([bit for bit in range(k) if mask >> bit & 1] for mask in range(1 << k))
    return np.column_stack([builder.product(np.c_[members[:, subset], times]) for subset in subsets])


def add_factors(builder: Builder, members: Ints) -> None:
    """(14) alone, which for pairs is McCormick's inequalities."""
    columns = _subset_products(builder, members, members[:, :0])
    builder.require("nonnegative", Affine.combine(columns, _factors(members.shape[1])))


def add_blocks(builder: Builder, blocks: Ints) -> None:
    """Each row is a plus node, and then the rest of its M."""
    nodes, others = blocks[:, :1], blocks[:, 1:]
    p, u = (
        Affine.combine(_subset_products(builder, others, times), _factors(others.shape[1]))
        for times in (nodes[:, :0], nodes)
    )
    add_perspectives(builder, nodes[:, 0], np.arange(len(blocks)).repeat(1 << others.shape[1]), p, u)


def level_blocks(graph: Model, nodes: Ints, level: int) -> Iterator[Ints]:
    """Every M of min(level, degree + 1) nodes within each node's neighbourhood."""
    degrees = graph.degree[nodes]
    for degree in np.unique(degrees).tolist():
        group, k = nodes[degrees == degree], min(level - 1, degree)
        choices = np.array(list(combinations(range(degree), k)), np.int64).reshape(math.comb(degree, k), k)
        others = graph.neighbour[graph.start[group, None, None] + choices]
        yield np.c_[group.repeat(len(choices)), others.reshape(len(group) * len(choices), k)]


def block_size(count: float, k: int) -> Size:
    """At most this, for `count` blocks with k other nodes. The matrix of factors is counted among the nonzeros."""
    k = min(k, 200)
    return Size(3 * count * 2.0**k, count * (2.0 ** (k + 1) + 1), count * 2.0**k, 7 * count * 3.0**k + 4.0**k / 10)


def level_size(graph: Model, nodes: Ints, level: int) -> Size:
    sizes = [Size(0, 0, 0, 0)]
    for degree, count in zip(
        *(part.tolist() for part in np.unique(graph.degree[nodes], return_counts=True)), strict=True
    ):
        k = min(level - 1, degree, 200)
        sizes.append(block_size(count * min(math.comb(degree, k), 10**100), k))
    return Size(*map(sum, zip(*sizes, strict=True)))
