"""Loops over a merge tree. Its leaves are the nodes from 0, and row k of `children` is of the k-th node after them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.support.arrays import Bools, Floats, Ints
from boxhull.support.jit import heavy_kernel, helper, kernel, vector_code

WORDS = 8
"""Words of a set that are counted at once."""
DRAWS = 1024
"""Thresholds that one temperature draws from."""
MOST_BITS = 500
"""Of a set, so that its price is a double."""

_FEW_LEAVES = 6
"""Of a step, that are all merged first. Tuned on `table-entry`."""

U = np.uint64


@kernel
def merge_buckets(parent: Ints, leaf_start: Ints, by_size: Ints) -> Ints:
    """The merges of an elimination: each step's own leaves in pairs, and then its children from the smallest up.

    Of many leaves, half come last, so that no table of them all is made.
    """
    n, leaves = len(parent), leaf_start[-1]
    children, count = np.empty((leaves - 1, 2), np.int64), 0
    first, following = np.full(n + 1, -1), np.empty(n, np.int64)
    for k in range(n - 1, -1, -1):
        t = by_size[k]
        following[t], first[parent[t]] = first[parent[t]], t
    result, queue = np.full(n + 1, -1), np.empty(2 * leaves, np.int64)
    for t in range(n + 1):
        head = tail = 0
        for leaf in range(leaf_start[t], leaf_start[min(t + 1, n)]):
            queue[tail], tail = leaf, tail + 1
        while tail - head > 1 + (t < n and leaf_start[t + 1] - leaf_start[t] > _FEW_LEAVES):
            children[count, 0], children[count, 1], queue[tail] = queue[head], queue[head + 1], leaves + count
            head, tail, count = head + 2, tail + 1, count + 1
        node, child = queue[head] if tail else -1, first[t]
        while child >= 0:
            if node >= 0 and result[child] >= 0:
                children[count, 0], children[count, 1] = result[child], node
                node, count = leaves + count, count + 1
            elif node < 0:
                node = result[child]
            child = following[child]
        if tail - head > 1:
            children[count, 0], children[count, 1] = queue[head + 1], node
            node, count = leaves + count, count + 1
        result[t] = node
    return children


@kernel
def post_order(children: Ints, late: Bools) -> Ints:
    """The rows, so that every subtree is one run that ends in its root. The last row is the root of all.

    The child with more leaves comes second, unless the other is `late`, and is swapped into that place.
    """
    leaves = len(children) + 1
    order, stack, size = np.empty(leaves - 1, np.int64), np.empty(leaves, np.int64), np.ones(2 * leaves - 1, np.int64)
    for turn in range(2):
        stack[0], height = leaves - 2, 1
        for place in range(leaves - 2, -1, -1):
            height -= 1
            row = order[place] = stack[height]
            for side in range(2):
                if children[row, side] >= leaves:
                    stack[height], height = children[row, side] - leaves, height + 1
        for row in order[: 0 if turn else leaves]:
            a, b = children[row, 0], children[row, 1]
            size[leaves + row] = size[a] + size[b]
            if (size[a] > size[b]) != late[b if size[a] > size[b] else a]:
                children[row, 0], children[row, 1] = b, a
    return order


@kernel
def largest_below(children: Ints, of_leaf: Ints) -> Ints:
    """For each node, the largest of its leaves' numbers. Children must come before their parent."""
    value = np.concatenate((of_leaf, of_leaf[1:]))
    for row in range(len(children)):
        value[len(of_leaf) + row] = max(value[children[row, 0]], value[children[row, 1]])
    return value


@heavy_kernel(lambda parent, *_: 30 * len(parent))
def common_ancestors(parent: Ints, start: Ints, leaf: Ints) -> Ints:
    """For each variable, the lowest merge above all its leaves; -1 if it has none. Children must come before their parent."""
    top, seen = np.full(len(start) - 1, -1), np.full(len(parent), -1)
    for v in range(len(top)):
        for e in range(start[v], start[v + 1]):
            node = parent[leaf[e]]
            if top[v] < 0:
                top[v], seen[node] = node, v
            while seen[node] != v:
                if node < top[v]:
                    seen[node], node = v, parent[node]
                else:
                    top[v] = parent[top[v]]
                    seen[top[v]] = v
    return top


@kernel
def settled_roots(parent: Ints, settled: Bools) -> Ints:
    """For each step, the top of the largest subtree of settled steps that holds it; or -1."""
    whole, top = settled.copy(), np.full(len(parent), -1)
    for t in range(len(parent)):
        if parent[t] >= 0 and not whole[t]:
            whole[parent[t]] = False
    for t in range(len(parent) - 1, -1, -1):
        if whole[t]:
            top[t] = top[parent[t]] if parent[t] >= 0 and whole[parent[t]] else t
    return top


class Annealing(NamedTuple):
    children: Ints
    rows: Ints
    """Those of the merges that may be rotated, children first. The subtrees below them are taken as leaves."""
    slot: Ints
    """Where each node's set begins in `sets`; -1 within those subtrees."""
    sets: NDArray[np.uint64]
    """The variables that a node's subtree shares with the rest. One with 2^k states has k bits."""
    words: int
    union: Ints
    """By node, the bits of its children's sets together."""
    movable: Bools
    """By node."""


def _count_bits(_: Any, sets: Any, a: Any, b: Any, c: Any, d: Any, words: Any) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        block, data = ir.VectorType(word, WORDS), context.make_array(sets)(context, builder, arguments[0]).data
        ones = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(block, [block]), f"llvm.ctpop.v{WORDS}i64"
        )
        add_up = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(word, [block]), f"llvm.vector.reduce.add.v{WORDS}i64"
        )
        total = cgutils.alloca_once_value(builder, block([0] * WORDS))
        with cgutils.for_range_slice(builder, word(0), arguments[5], word(WORDS)) as (k, _):
            places = (builder.gep(data, [builder.add(at, k)]) for at in arguments[1:5])
            p, q, r, s = (builder.load(builder.bitcast(at, block.as_pointer()), align=8) for at in places)
            low, high = (builder.call(ones, [bits]) for bits in (builder.or_(p, q), builder.or_(r, s)))
            builder.store(
                builder.add(builder.load(total), builder.add(low, builder.shl(high, block([32] * WORDS)))), total
            )
        return builder.call(add_up, [builder.load(total)])

    return types.int64(sets, *[types.int64] * 5), emit


@vector_code(_count_bits)
def _packed_sizes(sets: NDArray[np.uint64], a: int, b: int, c: int, d: int, words: int) -> int:
    """The size of a ∪ b in the low half, and that of c ∪ d in the high one."""
    unions = sets[a : a + words] | sets[b : b + words], sets[c : c + words] | sets[d : d + words]
    low, high = (int.from_bytes(bits.tobytes(), "little").bit_count() for bits in unions)
    return low + (high << 32)


@helper
def _sizes(state: Annealing, a: int, b: int, c: int, d: int) -> tuple[int, int]:
    slot = state.slot
    packed = _packed_sizes(state.sets, slot[a], slot[b], slot[c], slot[d], state.words)
    return min(packed & 0xFFFFFFFF, MOST_BITS), min(packed >> 32, MOST_BITS)


@helper
def _share(state: Annealing, node: int, a: int, b: int, c: int, d: int) -> None:
    """Set the node's set to what a ∪ b shares with c ∪ d."""
    sets, slot = state.sets, state.slot
    to, p, q, r, s = U(slot[node]), U(slot[a]), U(slot[b]), U(slot[c]), U(slot[d])
    for k in range(U(state.words)):
        sets[to + k] = (sets[p + k] | sets[q + k]) & (sets[r + k] | sets[s + k])


@heavy_kernel(lambda state: 4 * len(state.sets), in_place=True)
def find_sets(state: Annealing) -> None:
    """From those of the leaves: all that lies below each node, and then from the root down what it shares."""
    children, leaves = state.children, len(state.children) + 1
    for row in state.rows:
        _share(state, leaves + row, children[row, 0], children[row, 1], children[row, 0], children[row, 1])
    root = state.slot[2 * leaves - 2]
    for k in range(state.words):
        state.sets[root + k] = 0
    for turn in range(len(state.rows)):
        row = state.rows[len(state.rows) - 1 - turn]
        a, b, node = children[row, 0], children[row, 1], leaves + row
        _share(state, a, a, a, b, node)
        _share(state, b, b, b, a, node)
        state.union[node] = _sizes(state, a, b, a, b)[0]


@heavy_kernel(lambda state, power, thresholds, sweeps, *_: 10 * sweeps * len(state.rows), in_place=True)
def rotate(state: Annealing, prices: Floats, thresholds: Floats, sweeps: int, seed: int) -> None:
    """Try ((a b) c) -> ((a c) b) at each merge in turn. It changes one set, and is taken unless the price grows too much."""
    children, union, leaves, random = state.children, state.union, len(state.children) + 1, U(seed)
    for _ in range(sweeps):
        for row in state.rows:
            random = random * U(6364136223846793005) + U(1442695040888963407)
            draw = np.int64(random >> U(40))
            side, turn, node = draw & 1, draw >> 1 & 1, leaves + row
            side ^= not state.movable[children[row, side]]
            inner, c = children[row, side], children[row, 1 - side]
            if not state.movable[inner]:
                continue
            a, b = children[inner - leaves, turn], children[inner - leaves, 1 - turn]
            below, above = _sizes(state, a, c, b, node)
            old = prices[union[inner]] + prices[union[node]]
            if prices[below] + prices[above] <= old * thresholds[(draw >> 2) % DRAWS]:
                _share(state, inner, a, c, b, node)
                children[inner - leaves, 1 - turn], children[row, 1 - side] = c, b
                union[inner], union[node] = below, above
