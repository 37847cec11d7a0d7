"""The loops of the semidefinite bound. They only look for good multipliers, so singles mostly do; doubles are taken too.

Vectors come in blocks of `LANES` numbers. A constant is first given the arrays' type, or Numba would widen the result.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.support.arrays import Ints, aligned_zeros
from boxhull.support.jit import heavy_kernel, helper, kernel, vector_code

Indices = NDArray[np.uint32]
Reals = NDArray[Any]
"""All singles, or all doubles."""

LANES = 16
"""Numbers in a block, which is also the least rank."""
_GROUP = 4
"""Neighbours whose vectors are added up in registers before a store."""

# Tuned on `boxqp` and `biqmac`.
MEMORY = 5
"""Past steps that L-BFGS keeps."""
_FIRST_STEP = 0.3
"""Times the gradient, before any curvature is known."""


class Pairs(NamedTuple):
    """Those with a cost or in a cut, and each node's list of them."""

    first: Ints
    second: Ints
    used: int
    """How many, from the first, are in cuts."""
    start: Ints
    neighbour: Indices
    pair: Indices
    """A list is padded to whole groups, with one more pair whose slope is 0."""


class Lagrangian(NamedTuple):
    """Σ cost·Y + Σ square·Y_ii + Σ (max(0, multiplier - penalty·slack)² - multiplier²) / (2·penalty), over pairs and cuts.

    Y_ij = v_i'v_j. Each v_i is a free vector over its length, which counts one hidden entry. That stays 0 for a two-valued node.
    """

    pairs: Pairs
    cost: Reals
    square: Reals
    side: Reals
    """A cut's slack is this plus its entries."""
    multiplier: Reals
    penalty: Any
    triangles: int
    """How many cuts, from the first, have three entries. The others have ten."""
    entry: Indices
    """Twice a pair, plus 1 if its sign is negative."""
    rank: int


class State(NamedTuple):
    """At the last point that was evaluated."""

    v: Reals
    slope: Reals
    """The derivative by each pair's Y."""
    updated: Reals
    """The next multipliers."""
    normal: Reals
    """The multiplier of each Y_ii = 1."""
    signed: Reals
    """By entry: first the value of a pair with either sign, and then what the cuts press on it with."""
    shares: Reals
    """Each cut's in the value."""
    length: Reals
    room: Reals
    """For the vectors of L-BFGS."""

    @staticmethod
    def of(problem: Lagrangian, size: int) -> "State":
        """For points w of this size."""
        n, cuts, kind = len(problem.square), len(problem.side), problem.cost.dtype.type
        lengths = len(problem.cost) + 1, cuts, n, 2 * problem.pairs.used, cuts, n
        v, room = (aligned_zeros(length, kind) for length in (n * problem.rank, (3 + 2 * MEMORY) * size))
        return State._make((v, *(np.zeros(length, kind) for length in lengths), room))


def _lanes(context: Any, kind: Any) -> Any:
    """The type of a block of such an array."""
    from llvmlite import ir

    return ir.VectorType(context.get_value_type(kind.dtype), LANES)


def _block(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    """A pointer to the block that starts there."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _lanes(context, kind).as_pointer())


def _pick(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    from llvmlite import ir

    chosen = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


def _blocks(builder: Any, length: Any) -> Any:
    """A loop over the starts of the blocks."""
    from numba.core import cgutils

    return cgutils.for_range_slice(builder, length.type(0), length, length.type(LANES))


def _vector_dot(_: Any, a: Any, i: Any, b: Any, j: Any, length: Any) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, at, right, to, size = arguments
        lanes = cgutils.alloca_once_value(builder, _lanes(context, a)([-0.0] * LANES))
        with _blocks(builder, size) as (k, _):
            x = builder.load(_block(context, builder, a, left, builder.add(at, k)), align=4)
            y = builder.load(_block(context, builder, b, right, builder.add(to, k)), align=4)
            builder.store(builder.fadd(builder.load(lanes), builder.fmul(x, y)), lanes)
        total = builder.load(lanes)
        while half := total.type.count // 2:
            total = builder.fadd(_pick(builder, total, range(half)), _pick(builder, total, range(half, 2 * half)))
        return builder.extract_element(total, ir.IntType(32)(0))

    return a.dtype(a, types.int64, b, types.int64, types.int64), emit


def _vector_add(_: Any, a: Any, i: Any, b: Any, starts: Any, factors: Any, length: Any) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, at, source, places, weights, size = arguments
        empty = _lanes(context, a)(ir.Undefined)
        wide = [
            _pick(builder, builder.insert_element(empty, weight, ir.IntType(32)(0)), [0] * LANES)
            for weight in cgutils.unpack_tuple(builder, weights)
        ]
        with _blocks(builder, size) as (k, _):
            total = builder.load(out := _block(context, builder, a, target, builder.add(at, k)), align=4)
            for place, weight in zip(cgutils.unpack_tuple(builder, places), wide, strict=True):
                x = builder.load(_block(context, builder, b, source, builder.add(place, k)), align=4)
                total = builder.fadd(total, builder.fmul(weight, x))
            builder.store(total, out, align=4)

    terms = types.UniTuple(types.int64, len(starts)), types.UniTuple(a.dtype, len(starts))
    return types.void(a, types.int64, b, *terms, types.int64), emit


@vector_code(_vector_dot)
def _dot(a: Reals, i: int, b: Reals, j: int, length: int) -> Any:
    """Summed lane by lane, and then by halves. Numba does not vectorise sums, or loops this short."""
    total = (a[i : i + length] * b[j : j + length]).reshape(-1, LANES).cumsum(axis=0)[-1]
    while half := len(total) // 2:
        total = total[:half] + total[half:]
    return total[0]


@vector_code(_vector_add)
def _add(a: Reals, i: int, b: Reals, starts: tuple[int, ...], factors: tuple[Any, ...], length: int) -> None:
    """Multiples of some pieces of b, onto one of a. The factors are rounded to their type."""
    for j, factor in zip(starts, factors, strict=True):
        a[i : i + length] += a.dtype.type(factor) * b[j : j + length]


@kernel
def listed(n: int, first: Ints, second: Ints) -> tuple[Ints, Indices, Indices]:
    """The last three fields of `Pairs`."""
    start = np.zeros(n + 1, np.int64)
    for p in range(len(first)):
        start[first[p] + 1] += 1
        start[second[p] + 1] += 1
    for i in range(n):
        start[i + 1] += start[i] + -start[i + 1] % _GROUP
    neighbour, pair, end = np.zeros(start[n], np.uint32), np.full(start[n], len(first), np.uint32), start.copy()
    for p in range(len(first)):
        for i, j in ((first[p], second[p]), (second[p], first[p])):
            neighbour[end[i]], pair[end[i]] = j, p
            end[i] += 1
    return start, neighbour, pair


@helper
def _sum_entries(signed: Reals, entry: Indices, at: int, count: int) -> Any:
    total = signed[entry[np.uint64(at)]]
    for e in range(1, count):
        total += signed[entry[np.uint64(at + e)]]
    return total


@helper
def _press(signed: Reals, entry: Indices, at: int, count: int, force: Any) -> None:
    for e in range(count):
        signed[entry[np.uint64(at + e)]] += force


@helper
def _price_cuts(problem: Lagrangian, state: State) -> float:
    """From the pairs' values to their slopes. Returns the cuts' share of the value."""
    pairs, cost, _, side, multiplier, penalty, triangles, entry, _ = problem
    _, slope, updated, _, signed, shares, _, _ = state
    for c in range(triangles):
        shares[c] = _sum_entries(signed, entry, 3 * c, 3)
    for c in range(triangles, len(side)):
        shares[np.uint64(c)] = _sum_entries(signed, entry, 10 * c - 7 * triangles, 10)
    for c in range(len(side)):
        updated[c] = force = max(multiplier[c] - penalty * (shares[c] + side[c]), cost.dtype.type(0))
        shares[c] = (force - multiplier[c]) * (force + multiplier[c]) / (penalty + penalty) + force * shares[c]
    for e in range(len(signed)):
        signed[e] = 0
    value = 0.0
    for c in range(triangles):
        _press(signed, entry, 3 * c, 3, updated[c])
        value += np.float64(shares[c])
    for c in range(triangles, len(side)):
        _press(signed, entry, 10 * c - 7 * triangles, 10, updated[np.uint64(c)])
        value += np.float64(shares[np.uint64(c)])
    for p in range(pairs.used):
        slope[p] = cost[p] - signed[2 * p] + signed[2 * p + 1]
    return value


@helper
def _add_neighbours(pairs: Pairs, slope: Reals, v: Reals, i: int, gradient: Reals, rank: int) -> None:
    for e in range(pairs.start[i], pairs.start[i + 1], _GROUP):
        a, b, c, d = np.uint64(e), np.uint64(e + 1), np.uint64(e + 2), np.uint64(e + 3)
        j, p, size = pairs.neighbour, pairs.pair, np.int64(rank)
        starts = j[a] * size, j[b] * size, j[c] * size, j[d] * size
        _add(gradient, i * rank, v, starts, (slope[p[a]], slope[p[b]], slope[p[c]], slope[p[d]]), rank)


@kernel
def evaluate(problem: Lagrangian, state: State, w: Reals, gradient: Reals) -> float:
    """The value at w, which holds the free vectors and then the hidden entries."""
    pairs, square, rank = problem.pairs, problem.square, problem.rank
    v, slope, _, normal, signed, _, length, _ = state
    n, one = len(square), w.dtype.type(1)
    for k in range(n * rank):
        v[k] = gradient[k] = 0
    for i in range(n):
        length[i] = np.sqrt(_dot(w, i * rank, w, i * rank, rank) + np.square(w[n * rank + i]))
        _add(v, i * rank, w, (i * rank,), (one / length[i],), rank)
    for p in range(pairs.used):
        signed[2 * p] = product = _dot(v, pairs.first[p] * rank, v, pairs.second[p] * rank, rank)
        signed[2 * p + 1] = -product
    value = _price_cuts(problem, state)
    for i in range(n):
        _add_neighbours(pairs, slope, v, i, gradient, rank)
        _add(gradient, i * rank, v, (i * rank,), (square[i] + square[i],), rank)
        along = _dot(gradient, i * rank, v, i * rank, rank)
        normal[i] = along / 2
        value += np.float64(along) / 2
        _add(gradient, i * rank, v, (i * rank,), (-along,), rank)
        _add(gradient, i * rank, gradient, (i * rank,), (one / length[i] - one,), rank)
        gradient[n * rank + i] = -along * w[n * rank + i] / np.square(length[i])
    return value


@helper
def _inner(a: Reals, i: int, b: Reals) -> float:
    return np.float64(_dot(a, i, b, 0, len(b)))


@helper
def _move(a: Reals, b: Reals, j: int, factor: float) -> None:
    _add(a, 0, b, (j,), (factor,), len(a))


@heavy_kernel(lambda problem, state, w, steps: steps * (len(w) + 3 * len(problem.cost) + len(problem.entry)))
def minimise(problem: Lagrangian, state: State, w: Reals, steps: int) -> tuple[float, int]:
    """L-BFGS on w in place. Returns the value, and the number of evaluations."""
    size, kind, epsilon = len(w), w.dtype.type, np.float64(np.finfo(w.dtype).eps)
    gradient, fresh, direction = state.room[:size], state.room[size : 2 * size], state.room[2 * size : 3 * size]
    moves, changes = state.room[3 * size :], state.room[(3 + MEMORY) * size :]
    inverse, alpha = np.zeros(MEMORY), np.zeros(MEMORY)
    for p in range(len(problem.cost)):
        state.slope[p] = problem.cost[p]
    value, evaluations, stored, scale = evaluate(problem, state, w, gradient), 1, 0, _FIRST_STEP
    for _ in range(steps):
        for k in range(size):
            direction[k] = -gradient[k]
        for age in range(stored - 1, max(stored - MEMORY, 0) - 1, -1):
            m = age % MEMORY
            alpha[m] = inverse[m] * _inner(moves, m * size, direction)
            _move(direction, changes, m * size, -alpha[m])
        for k in range(size):
            direction[k] *= kind(scale)
        for age in range(max(stored - MEMORY, 0), stored):
            m = age % MEMORY
            _move(direction, moves, m * size, alpha[m] - inverse[m] * _inner(changes, m * size, direction))
        rate, step, taken = _inner(gradient, 0, direction), 1.0, 0.0
        if not rate < -max(7 * epsilon * epsilon, 1e-15) * abs(value):
            break
        while True:
            _move(w, direction, 0, step - taken)
            reached, taken, evaluations = evaluate(problem, state, w, fresh), step, evaluations + 1
            if reached <= value + 1e-4 * step * rate + 2 * epsilon * abs(value) or step < 1e-6:  # up to rounding
                break
            step *= max(0.1, rate * step / (2 * (value + rate * step - reached)))
        _move(gradient, fresh, 0, -1.0)
        curve = -step * _inner(gradient, 0, direction)
        if curve > 0:
            m, stored = stored % MEMORY, stored + 1
            inverse[m], scale = 1 / curve, curve / _inner(gradient, 0, gradient)
            for k in range(np.uint64(size)):
                moves[np.uint64(m * size) + k] = kind(step) * direction[k]
                changes[np.uint64(m * size) + k] = -gradient[k]
        value, gradient, fresh = reached, fresh, gradient
    return value, evaluations
