"""The loops of the semidefinite bound. Vectors come in blocks of `LANES` numbers."""

import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.support.arrays import Bools, Floats, Ints, aligned_zeros
from boxhull.support.jit import heavy_kernel, helper, kernel, vector_code

# Tuned on `boxqp`.
LANES = 16
"""Doubles in a block, which is also the least rank."""
MEMORY = 5
"""Past steps that L-BFGS keeps."""
_FIRST_STEP = 0.3
"""Times the gradient, before any curvature is known."""


class Lagrangian(NamedTuple):
    """Σ cost·Y + Σ square·Y_ii + Σ (max(0, multiplier - penalty·slack)² - multiplier²) / (2·penalty), over pairs and cuts.

    Y_ij = v_i'v_j. Each v_i is a free vector over its length, to which a multivalued node adds one hidden entry.
    """

    first: Ints
    second: Ints
    cost: Floats
    used: int
    """How many pairs, from the first, are in cuts."""
    triangles: int
    """How many cuts, from the first, have three entries. The others have ten."""
    entry: NDArray[np.uint32]
    """Twice a pair, plus 1 if its sign is negative."""
    side: Floats
    """A cut's slack is this plus its entries."""
    multiplier: Floats
    penalty: Floats
    square: Floats
    multivalued: Bools
    rank: int


class State(NamedTuple):
    """At the last point that was evaluated."""

    v: Floats
    slope: Floats
    """The derivative by each pair's Y."""
    updated: Floats
    """The next multipliers."""
    normal: Floats
    """The multiplier of each Y_ii = 1."""
    products: Floats
    forces: Floats
    """Both by entry: the value of a pair with either sign, and what the cuts press on it with."""
    length: Floats
    room: Floats
    """For the vectors of L-BFGS."""

    @staticmethod
    def of(problem: Lagrangian, size: int) -> "State":
        """For points w of this size."""
        n, entries = len(problem.square), 2 * problem.used
        arrays = (np.zeros(length) for length in (len(problem.cost), len(problem.multiplier), n, entries, entries, n))
        return State._make((aligned_zeros(n * problem.rank), *arrays, aligned_zeros((3 + 2 * MEMORY) * size)))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, k: int) -> Any:
    from llvmlite import ir

    data = context.make_array(signature.args[k])(context, builder, arguments[k]).data
    return builder.bitcast(builder.gep(data, [arguments[k + 1]]), ir.VectorType(ir.DoubleType(), LANES).as_pointer())


def _pick(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    from llvmlite import ir

    chosen = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


def _vector_dot(_: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (builder.load(_address(context, builder, signature, arguments, k), align=8) for k in (0, 2))
        total = builder.fmul(left, right)
        while half := total.type.count // 2:
            total = builder.fadd(_pick(builder, total, range(half)), _pick(builder, total, range(half, 2 * half)))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(a, i, b, j), emit


def _vector_add(_: Any, a: Any, i: Any, b: Any, j: Any, factor: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, source = (_address(context, builder, signature, arguments, k) for k in (0, 2))
        one = builder.insert_element(target.type.pointee(ir.Undefined), arguments[4], ir.IntType(32)(0))
        product = builder.fmul(_pick(builder, one, [0] * LANES), builder.load(source, align=8))
        builder.store(builder.fadd(builder.load(target, align=8), product), target, align=8)

    return types.void(a, i, b, j, types.float64), emit


@vector_code(_vector_dot)
def _block_dot(a: Floats, i: int, b: Floats, j: int) -> float:
    """Summed by halves. Numba does not vectorise loops this short."""
    total = (a[i : i + LANES] * b[j : j + LANES]).tolist()
    while half := len(total) // 2:
        total = list(map(operator.add, total[:half], total[half:]))
    return np.float64(total[0])


@vector_code(_vector_add)
def _block_add(a: Floats, i: int, b: Floats, j: int, factor: float) -> None:
    a[i : i + LANES] += factor * b[j : j + LANES]


@helper
def _dot(a: Floats, i: int, b: Floats, j: int, length: int) -> float:
    total = _block_dot(a, i, b, j)
    k = LANES
    while k < length:
        total += _block_dot(a, i + k, b, j + k)
        k += LANES
    return total


@helper
def _add(a: Floats, i: int, b: Floats, j: int, factor: float, length: int) -> None:
    _block_add(a, i, b, j, factor)
    k = LANES
    while k < length:
        _block_add(a, i + k, b, j + k, factor)
        k += LANES


@helper
def _press(problem: Lagrangian, state: State, c: int, at: int, entries: int) -> float:
    """Add a cut's force to its entries. Returns its share of the value."""
    total, multiplier, penalty = 0.0, problem.multiplier[c], problem.penalty[c]
    for e in range(entries):
        total += state.products[problem.entry[np.uint64(at + e)]]
    state.updated[c] = force = max(multiplier - penalty * (total + problem.side[c]), 0.0)
    for e in range(entries):
        state.forces[problem.entry[np.uint64(at + e)]] += force
    return (force * force - multiplier * multiplier) * (0.5 / penalty) + force * total


@kernel
def evaluate(problem: Lagrangian, state: State, w: Floats, gradient: Floats) -> float:
    """The value at w, which holds the free vectors and then the hidden entries."""
    first, second, cost, used, triangles, _, _, multiplier, _, square, multivalued, rank = problem
    v, slope, _, normal, products, forces, length, _ = state
    n, value = len(square), 0.0
    for k in range(n * rank):
        v[k] = gradient[k] = 0.0
    for i in range(n):
        length[i] = np.sqrt(_dot(w, i * rank, w, i * rank, rank) + np.square(w[n * rank + i]))
        _add(v, i * rank, w, i * rank, 1 / length[i], rank)
    for p in range(used):
        products[2 * p] = _dot(v, first[p] * rank, v, second[p] * rank, rank)
        products[2 * p + 1], forces[2 * p], forces[2 * p + 1] = -products[2 * p], 0.0, 0.0
    for c in range(triangles):
        value += _press(problem, state, c, 3 * c, 3)
    for c in range(triangles, len(multiplier)):
        value += _press(problem, state, c, 10 * c - 7 * triangles, 10)
    for p in range(used):
        slope[p] = cost[p] - forces[2 * p] + forces[2 * p + 1]
    for p in range(used, len(cost)):
        slope[p] = cost[p]
    for p in range(len(cost)):
        i, j, rate = first[p] * rank, second[p] * rank, slope[p]
        _add(gradient, i, v, j, rate, rank)
        _add(gradient, j, v, i, rate, rank)
    for i in range(n):
        _add(gradient, i * rank, v, i * rank, 2 * square[i], rank)
        along = _dot(gradient, i * rank, v, i * rank, rank)
        normal[i] = along / 2
        value += along / 2
        _add(gradient, i * rank, v, i * rank, -along, rank)
        _add(gradient, i * rank, gradient, i * rank, 1 / length[i] - 1, rank)
        gradient[n * rank + i] = -along * w[n * rank + i] / np.square(length[i]) if multivalued[i] else 0.0
    return value


@heavy_kernel(lambda problem, state, w, steps: steps * (len(w) + 3 * len(problem.cost) + len(problem.entry)))
def minimise(problem: Lagrangian, state: State, w: Floats, steps: int) -> tuple[float, int]:
    """L-BFGS on w in place. Returns the value, and the number of evaluations."""
    size = len(w)
    gradient, fresh, direction = state.room[:size], state.room[size : 2 * size], state.room[2 * size : 3 * size]
    moves, changes = state.room[3 * size :], state.room[(3 + MEMORY) * size :]
    inverse, alpha = np.zeros(MEMORY), np.zeros(MEMORY)
    value, evaluations, stored, scale = evaluate(problem, state, w, gradient), 1, 0, _FIRST_STEP
    for _ in range(steps):
        for k in range(size):
            direction[k] = -gradient[k]
        for age in range(stored - 1, max(stored - MEMORY, 0) - 1, -1):
            m = age % MEMORY
            alpha[m] = inverse[m] * _dot(moves, m * size, direction, 0, size)
            _add(direction, 0, changes, m * size, -alpha[m], size)
        for k in range(size):
            direction[k] *= scale
        for age in range(max(stored - MEMORY, 0), stored):
            m = age % MEMORY
            _add(
                direction, 0, moves, m * size, alpha[m] - inverse[m] * _dot(changes, m * size, direction, 0, size), size
            )
        rate, step, taken = _dot(gradient, 0, direction, 0, size), 1.0, 0.0
        if not rate < -1e-15 * abs(value):
            break
        while True:
            _add(w, 0, direction, 0, step - taken, size)
            reached, taken, evaluations = evaluate(problem, state, w, fresh), step, evaluations + 1
            if reached <= value + 1e-4 * step * rate or step < 1e-6:
                break
            step *= max(0.1, rate * step / (2 * (value + rate * step - reached)))
        _add(gradient, 0, fresh, 0, -1.0, size)
        curve = -step * _dot(gradient, 0, direction, 0, size)
        if curve > 0:
            m, stored = stored % MEMORY, stored + 1
            inverse[m], scale = 1 / curve, curve / _dot(gradient, 0, gradient, 0, size)
            for k in range(np.uint64(size)):
                moves[np.uint64(m * size) + k], changes[np.uint64(m * size) + k] = step * direction[k], -gradient[k]
        value, gradient, fresh = reached, fresh, gradient
    return value, evaluations
