from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from boxhull.core.control import Control
from boxhull.options import Options
from boxhull.solver.tables import contraction_plan
from boxhull.solver.tables.contraction import Contraction
from boxhull.solver.tables.contraction_plan import ContractionPlan
from boxhull.structure.merges import MergeTree

LARGEST = {1: 2**7 - 1, 2: 2**15 - 1, 4: 2**31 - 1}


def cut_weights(n, ends, weights):
    """Of every labelling, in which variable i is bit i."""
    number = np.arange(1 << n)
    return sum(weight * ((number >> i ^ number >> j) & 1) for (i, j), weight in zip(ends, weights, strict=True))


def random_tree(rng, n, edges):
    """Its merges are mostly a chain, with small subtrees at the side, over edges that are roughly in a sweep's order."""
    ends = np.array([rng.choice(n, 2, replace=False) for _ in range(edges)])
    ends = ends[(ends.min(axis=1) + rng.choice([0.1, 3, 30]) * rng.random(edges)).argsort()]
    nodes, children, chained = list(range(edges)), [], rng.choice([0.05, 0.5, 0.9])
    while len(nodes) > 1:
        k = 0 if rng.random() < chained else rng.integers(len(nodes) - 1)
        children.append(nodes[k : k + 2])
        nodes[k : k + 2] = [edges + len(children) - 1]
    return MergeTree(n, ends, np.array(children)).with_children(np.array(children))


def check(plan, weights, pool=None):
    """Every case's minimum and labels."""
    tree, run = plan.whole, Contraction(plan, Control(Options(threads=3)), "", pool)
    values, number = cut_weights(tree.n, tree.ends, weights), np.arange(1 << tree.n)
    for case in range(plan.cases):
        wanted = sum(int(side) << v for v, side in zip(plan.held, plan.sides(case), strict=True))
        least = values[number & sum(1 << v for v in plan.held) == wanted].min()
        assert run.minimum(weights, case) == least
        side = run.labels()
        assert values[side @ (1 << np.arange(tree.n))] == least and (side[plan.held] == plan.sides(case)).all()


@pytest.mark.parametrize("seed", range(12))
def test_any_tree_agrees_with_enumeration(seed, monkeypatch):
    """With tiles and segments so small that graphs which can be enumerated have them."""
    monkeypatch.setattr(contraction_plan, "_TILE", 2**13)
    monkeypatch.setattr(contraction_plan, "_SHARED", 1e3)
    monkeypatch.setattr(contraction_plan, "_ONE_SEGMENT", 2.0 ** (10 if seed % 3 else 30))
    rng, sizes, chains = np.random.default_rng(seed), set(), 0
    with ThreadPoolExecutor(2) as pool:
        for top in (1, 100, 10**6, 10**15):
            for n in (int(rng.integers(2, 12)), 17):
                tree = random_tree(rng, n, int(rng.integers(3, 5) * n))
                tree = tree.rooted_above(int(rng.integers(2 * tree.leaves - 1))) if seed % 4 == 3 else tree
                weights = rng.integers(-top, top + 1, tree.leaves)
                plan = ContractionPlan(tree, abs(weights), rng.permutation(n)[: rng.integers(4)])
                check(plan, weights, pool if seed % 2 else None)
                sizes, chains = sizes | {plan.size}, chains + (~plan.ends_chain).sum()
    assert sizes == {1, 2, 4, 8} and chains


def star(rng, spokes, total, sign):
    """Spokes from a hub whose weights add up to `total`, and weightless edges that keep their ends in the tables."""
    shares = rng.multinomial(total, np.ones(spokes) / spokes)
    ends = np.r_[
        np.c_[np.zeros(spokes, int), 1 + np.arange(spokes)],
        np.c_[np.full(spokes + 1, spokes + 1), np.arange(spokes + 1)],
    ]
    children = np.c_[np.r_[0, len(ends) + np.arange(len(ends) - 2)], 1 + np.arange(len(ends) - 1)]
    return MergeTree(spokes + 2, ends, children), np.r_[sign * shares, np.zeros(spokes + 1, int)]


@pytest.mark.parametrize("size", LARGEST)
@pytest.mark.parametrize("spokes", [3, 14], ids=["whole", "halved"])
@pytest.mark.parametrize("sign", [1, -1])
def test_at_the_edge_of_each_range(size, spokes, sign):
    """A table of the star takes both 0 and ±total, so it needs all of the range."""
    rng = np.random.default_rng(size)
    for beyond in (0, 1, 2):
        tree, weights = star(rng, spokes, LARGEST[size] + beyond, sign)
        plan = ContractionPlan(tree, abs(weights))
        assert plan.size == (2 * size if beyond else size) and plan.tiling.fixed.any() == (spokes == 14)
        check(plan, weights)


@pytest.mark.parametrize("sign", [1, -1])
def test_at_the_most_weight(sign):
    tree, weights = star(np.random.default_rng(0), 14, 2**contraction_plan.WEIGHT_BITS, sign)
    check(ContractionPlan(tree, abs(weights)), weights)


def test_the_spread_is_needed():
    """One more than a byte holds does go wrong in bytes, so the tests above can fail."""
    tree, weights = star(np.random.default_rng(0), 14, 128, 1)
    with pytest.raises(AssertionError):
        check(ContractionPlan(tree, abs(weights) // 2), weights)
