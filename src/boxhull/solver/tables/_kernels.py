"""The table loops.

A step's message is a table over its scope, whose first variable is the slowest axis. It is filled in blocks
that span the last few axes, so that what a block needs stays in the first-level cache. Indices are unsigned,
which spares Numba's check for negative ones and lets the loops vectorise.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.core.model import Model
from boxhull.solver.tables._layout_kernels import BLOCK, Layout
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import Floats, Ints, aligned_zeros
from boxhull.support.jit import heavy_kernel, helper, kernel, vector_code

MOST_CELLS = 256
"""A choice is held in one byte before it is packed."""
FORBIDDEN = 1e200
"""The cost of what a row rules out. It dwarfs all terms, and unlike infinity it can be subtracted."""
_LINE = 8
"""Doubles in a line of the cache."""
PADDING = 3
"""Entries that a load of four may read past the last message."""

# Tuned on `table-entry` and `mittelmann`.
_MOST_SHIFTED = 64
"""Entries up to which a message is shifted."""

U = np.uint64


class Cells(NamedTuple):
    """The states of each variable. One with none is a leaf of the tree, and is minimised in closed form."""

    start: Ints
    middle: Floats
    radius: Floats
    cost: Floats


class NonquadraticTables(NamedTuple):
    """Tables over scopes for what is not quadratic: more slope for a step with cells, the message for one without."""

    at: Ints
    """Where each step's table begins, or -1. Empty if there are none."""
    values: Floats


class Tables(NamedTuple):
    messages: Floats
    choices: NDArray[np.uint8]
    """For each block, a plane of bits for each bit of the best cell's number."""
    shift: Floats
    """What was taken off each step's message to keep its entries small. The shifts add up to the minimum."""
    scale: Floats
    """A bound on every number that a step adds up. It starts as the size of the step's own terms."""
    spread: Floats
    """A bound on the entries of each message."""
    outside: Floats
    """Laid out like the messages: the least total, over the minimum, of a labelling that has that entry."""
    excess: Floats
    """Each cell's min-marginal, less the minimum of its component."""


def _four_lanes(*lanes: int) -> Any:
    """An addition of four numbers as vector code, which Numba would not find."""

    def typer(_: Any, total: Any, j: Any, source: Any, at: Any) -> Any:
        from numba import types

        return types.void(total, j, source, at), emit

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from llvmlite import ir

        def address(k: int) -> Any:
            data = context.make_array(signature.args[k])(context, builder, arguments[k]).data
            return builder.bitcast(
                builder.gep(data, [arguments[k + 1]]), ir.VectorType(ir.DoubleType(), 4).as_pointer()
            )

        loaded = builder.load(address(2), align=8)
        spread = builder.shuffle_vector(loaded, loaded, ir.Constant(ir.VectorType(ir.IntType(32), 4), lanes))
        builder.store(builder.fadd(builder.load(address(0), align=8), spread), address(0), align=8)

    @vector_code(typer)
    def add(total: Floats, j: np.uint64, source: Floats, at: np.uint64) -> None:
        for i, lane in enumerate(lanes):
            total[j + i] += source[at + lane]

    return add


_add_0123, _add_0011 = _four_lanes(0, 1, 2, 3), _four_lanes(0, 0, 1, 1)
_add_0101, _add_0000 = _four_lanes(0, 1, 0, 1), _four_lanes(0, 0, 0, 0)


class _Step(NamedTuple):
    """Of the step whose message is being filled."""

    t: int
    first_cell: int
    states: int
    """How many cells its variable has."""
    low: int
    split: int
    high: int
    """Its scope is scope[low:high], and the axes from `split` on vary within a block."""
    width: np.uint64
    """The entries of a block."""
    youngest: int
    """Its last child, or -1."""
    nonquadratic_at: int
    binary: bool
    """Whether the last two axes have two states each, so that every four offsets follow one of four patterns."""


class _Block(NamedTuple):
    """Of the block that is being filled."""

    number: int
    at: np.uint64
    """Where it lies among the messages."""
    nonquadratic_at: np.uint64
    slope: float
    radii: float
    """What the outer axes add to `Scratch.slope` and `Scratch.radii`."""


class Scratch(NamedTuple):
    """What one call of `fill` works in."""

    slope: Floats
    """For each entry of a block, Σ w·m over the inner axes."""
    radii: Floats
    """And Σ |w|·r."""
    first: Floats
    total: Floats
    """A block's totals for the step's first cell, and for a later one."""
    choice: NDArray[np.uint8]
    eight_choices: NDArray[np.uint64]
    """The same memory."""
    maps: NDArray[np.uint32]
    """For each child in turn, the offset in its message of each entry of a block."""
    bases: Ints
    """For each child, where the block begins in its message."""
    digit: Ints
    """By step, the state of each outer axis."""

    @staticmethod
    def of(layout: Layout) -> "Scratch":
        slope, radii, first, total = aligned_zeros(4 * (BLOCK + _LINE)).reshape(4, -1)
        choice, digit = np.zeros(BLOCK, np.uint8), np.empty(len(layout.size), np.int64)
        maps, bases = np.empty(layout.map_room, np.uint32), np.empty(layout.map_room, np.int64)
        return Scratch(slope, radii, first, total, choice, choice.view(np.uint64), maps, bases, digit)


@heavy_kernel(lambda model, tree, cells, nonquadratic, layout, *_: layout.effort[-1] / 2, in_place=True)
def fill(
    model: Model, tree: EliminationTree, cells: Cells, nonquadratic: NonquadraticTables, layout: Layout, tables: Tables,
    scratch: Scratch, first: int, last: int, piece: int, pieces: int, back: bool,
) -> None:  # fmt: skip
    """Fill one of the `pieces` of the messages of steps first..last-1; or, going `back`, their min-marginals."""
    for turn in range(last - first):
        step = _step(tree, cells, nonquadratic, layout, last - 1 - turn if back else first + turn)
        if back and step.states == 0:
            continue
        _tabulate_slopes(tree, cells, step, scratch)
        _map_children(tree, cells, layout, step, scratch)
        blocks = layout.size[step.t] // layout.block[step.t]
        _set_digits(tree, cells, step, blocks * piece // pieces, scratch.digit)
        for number in range(blocks * piece // pieces, blocks * (piece + 1) // pieces):
            block = _locate_block(tree, cells, layout, step, number, scratch)
            if step.states == 0:
                _closed_form(model, tree.order[step.t], nonquadratic, step, block, scratch.slope, tables.messages)
            for k in range(step.states):
                total = scratch.total if k else scratch.first
                _own_terms(cells, nonquadratic, step, block, k, scratch, total)
                _add_children(layout, step, k, scratch, tables.messages, total)
                if back:
                    _pass_back(tree, cells, layout, step, block, k, scratch, tables, total)
                elif k:
                    _keep_least(step, block, k, scratch, tables.messages)
            if step.states and not back:
                _store_choices(layout, step, block, scratch, tables)
            _next_digits(tree, cells, step, scratch.digit)
        if not back and piece == 0:
            _normalise(layout, step, tables)


@helper
def _states(tree: EliminationTree, cells: Cells, t: int) -> int:
    return cells.start[tree.order[t] + 1] - cells.start[tree.order[t]]


@helper
def _step(tree: EliminationTree, cells: Cells, nonquadratic: NonquadraticTables, layout: Layout, t: int) -> _Step:
    low, high = tree.scope_start[t], tree.scope_start[t + 1]
    split = low + layout.outer[t]
    binary = high - split >= 2
    for a in range(max(split, high - 2), high):
        binary &= _states(tree, cells, tree.scope[a]) == 2
    youngest = t - 1 if t > 0 and tree.parent[t - 1] == t else -1
    at = nonquadratic.at[t] if len(nonquadratic.at) else -1
    first_cell, states = cells.start[tree.order[t]], _states(tree, cells, t)
    return _Step(t, first_cell, states, low, split, high, U(layout.block[t]), youngest, at, binary)


@helper
def _tabulate_slopes(tree: EliminationTree, cells: Cells, step: _Step, scratch: Scratch) -> None:
    """By doubling: each axis repeats the table so far, once for each of its states."""
    slope, radii, length, has_radius = scratch.slope, scratch.radii, 1, False
    for k in range(step.states):
        has_radius |= cells.radius[step.first_cell + k] > 0
    slope[0] = radii[0] = 0.0
    for a in range(step.high - 1, step.split - 1, -1):
        first_cell, states = cells.start[tree.order[tree.scope[a]]], _states(tree, cells, tree.scope[a])
        for k in range(states - 1, -1, -1):
            at, rise = U(k * length), tree.coupling[a] * cells.middle[first_cell + k]
            for j in range(U(length)):
                slope[at + j] = slope[j] + rise
            if has_radius:
                rise = abs(tree.coupling[a]) * cells.radius[first_cell + k]
                for j in range(U(length)):
                    radii[at + j] = radii[j] + rise
        length *= states


@helper
def _map_children(tree: EliminationTree, cells: Cells, layout: Layout, step: _Step, scratch: Scratch) -> None:
    """By doubling too. An axis that is not in a child's scope leaves its offset as it is."""
    maps, child, row = scratch.maps, step.youngest, U(0)
    while child >= 0:
        maps[row], length, stride, b = 0, 1, 1, tree.scope_start[child + 1] - 1
        for a in range(step.high - 1, step.split - 1, -1):
            states = _states(tree, cells, tree.scope[a])
            jump = stride if tree.scope[b] == tree.scope[a] else 0
            for k in range(1, states):
                at = row + U(k * length)
                for j in range(U(length)):
                    maps[at + j] = maps[row + j] + k * jump
            length *= states
            if jump:
                stride, b = stride * states, b - 1
        child, row = layout.sibling[child], row + step.width


@helper
def _set_digits(tree: EliminationTree, cells: Cells, step: _Step, number: int, digit: Ints) -> None:
    """To those of a block's number."""
    for a in range(step.split - 1, step.low - 1, -1):
        number, digit[tree.scope[a]] = divmod(number, _states(tree, cells, tree.scope[a]))


@helper
def _next_digits(tree: EliminationTree, cells: Cells, step: _Step, digit: Ints) -> None:
    for a in range(step.split - 1, step.low - 1, -1):
        digit[tree.scope[a]] += 1
        if digit[tree.scope[a]] < _states(tree, cells, tree.scope[a]):
            break
        digit[tree.scope[a]] = 0


@helper
def _locate_block(
    tree: EliminationTree, cells: Cells, layout: Layout, step: _Step, number: int, scratch: Scratch
) -> _Block:
    """From the digits. It also sets the children's bases."""
    scope, digit, slope, radii = tree.scope, scratch.digit, 0.0, 0.0
    for a in range(step.low, step.split):
        cell = cells.start[tree.order[scope[a]]] + digit[scope[a]]
        slope += tree.coupling[a] * cells.middle[cell]
        radii += abs(tree.coupling[a]) * cells.radius[cell]
    child, i = step.youngest, 0
    while child >= 0:
        offset = 0
        for b in range(tree.scope_start[child] + 1, tree.scope_start[child + 1]):
            offset *= _states(tree, cells, scope[b])
            offset += digit[scope[b]] if step.split > step.low and scope[b] <= scope[step.split - 1] else 0
        scratch.bases[i] = layout.message_at[child] + offset
        child, i = layout.sibling[child], i + 1
    offset = number * layout.block[step.t]
    return _Block(number, U(layout.message_at[step.t] + offset), U(max(step.nonquadratic_at, 0) + offset), slope, radii)


@helper
def _closed_form(
    model: Model, v: int, nonquadratic: NonquadraticTables, step: _Step, block: _Block, slope: Floats, messages: Floats
) -> None:
    """The message of a plus node with no cells."""
    if step.nonquadratic_at >= 0:
        for j in range(step.width):
            messages[block.at + j] = nonquadratic.values[block.nonquadratic_at + j]
        return
    q, lower, upper, half = model.diagonal[v], model.lower[v], model.upper[v], -0.5 / model.diagonal[v]
    base = block.slope + model.linear[v]
    for j in range(step.width):
        x = min(max((base + slope[j]) * half, lower), upper)
        messages[block.at + j] = x * (q * x + (base + slope[j]))


@helper
def _own_terms(
    cells: Cells, nonquadratic: NonquadraticTables, step: _Step, block: _Block, k: int, scratch: Scratch, total: Floats
) -> None:
    """Set the totals to the cost of the step's k-th cell and of its edges."""
    cell = step.first_cell + k
    m, r = cells.middle[cell], cells.radius[cell]
    constant = cells.cost[cell] + m * block.slope - r * block.radii
    if r > 0:
        for j in range(step.width):
            total[j] = constant + m * scratch.slope[j] - r * scratch.radii[j]
    else:
        for j in range(step.width):
            total[j] = constant + m * scratch.slope[j]
    if step.nonquadratic_at >= 0:
        for j in range(step.width):
            total[j] += m * nonquadratic.values[block.nonquadratic_at + j]


@helper
def _add_children(layout: Layout, step: _Step, k: int, scratch: Scratch, messages: Floats, total: Floats) -> None:
    """Add their messages for the k-th cell, by the quickest loop that each one's offsets allow."""
    maps, width, child, i, row = scratch.maps, step.width, step.youngest, 0, U(0)
    while child >= 0:
        at = U(scratch.bases[i] + k * (layout.size[child] // step.states))
        if U(maps[row + width - U(1)]) == width - U(1):
            for j in range(width):
                total[j] += messages[at + j]
        elif not step.binary:
            for j in range(width):
                total[j] += messages[at + U(maps[row + j])]
        elif maps[row + U(3)] == 3:
            for j in range(width >> U(2)):
                _add_0123(total, j << U(2), messages, at + U(maps[row + (j << U(2))]))
        elif maps[row + U(2)] == 1:
            for j in range(width >> U(2)):
                _add_0011(total, j << U(2), messages, at + U(maps[row + (j << U(2))]))
        elif maps[row + U(1)] == 1:
            for j in range(width >> U(2)):
                _add_0101(total, j << U(2), messages, at + U(maps[row + (j << U(2))]))
        else:
            for j in range(width >> U(2)):
                _add_0000(total, j << U(2), messages, at + U(maps[row + (j << U(2))]))
        child, i, row = layout.sibling[child], i + 1, row + width


@helper
def _keep_least(step: _Step, block: _Block, k: int, scratch: Scratch, messages: Floats) -> None:
    """Of the totals so far and those of the k-th cell, for k >= 1; and which cell that is."""
    total, choice = scratch.total, scratch.choice
    if k == 1:
        for j in range(step.width):
            new, old = total[j], scratch.first[j]
            messages[block.at + j], choice[j] = min(old, new), new < old
    else:
        for j in range(step.width):
            new, old = total[j], messages[block.at + j]
            messages[block.at + j] = min(old, new)
            choice[j] = max(choice[j], np.uint8(np.uint8(new < old) * np.uint8(k)))


@helper
def _store_choices(layout: Layout, step: _Step, block: _Block, scratch: Scratch, tables: Tables) -> None:
    """As planes of bits. With one cell there is no choice, and its totals are the message."""
    if step.states == 1:
        for j in range(step.width):
            tables.messages[block.at + j] = scratch.first[j]
    planes, length = np.int64(layout.planes[step.t]), (layout.block[step.t] + 7) >> 3
    for plane in range(planes):
        at = U(layout.choice_at[step.t] + (block.number * planes + plane) * length)
        for j in range(U(length)):
            # The product gathers the lowest bits of eight bytes in its highest byte.
            ones = (scratch.eight_choices[j] >> U(plane)) & U(0x0101010101010101)
            tables.choices[at + j] = (ones * U(0x0102040810204080)) >> U(56)


@helper
def _pass_back(
    tree: EliminationTree, cells: Cells, layout: Layout, step: _Step, block: _Block, k: int, scratch: Scratch,
    tables: Tables, total: Floats,
) -> None:  # fmt: skip
    """Complete the k-th cell's totals by what lies outside the subtree. They give its min-marginal, and go to the children."""
    maps, outside, least, taken = scratch.maps, tables.outside, tables.excess[step.first_cell + k], tables.shift[step.t]
    for j in range(step.width):
        total[j] += outside[block.at + j] - tables.messages[block.at + j] - taken
    for j in range(step.width):
        least = min(least, total[j])
    tables.excess[step.first_cell + k] = least
    child, i, row = step.youngest, 0, U(0)
    while child >= 0:
        at = U(scratch.bases[i] + k * (layout.size[child] // step.states))
        if _states(tree, cells, child):
            for j in range(step.width):
                outside[at + U(maps[row + j])] = min(outside[at + U(maps[row + j])], total[j])
        child, i, row = layout.sibling[child], i + 1, row + step.width


@helper
def _normalise(layout: Layout, step: _Step, tables: Tables) -> None:
    """Bound the step's numbers, and shift a small message so that its least entry is 0."""
    t, child, gathered, messages = step.t, step.youngest, 0.0, tables.messages
    while child >= 0:
        child, gathered = layout.sibling[child], gathered + tables.spread[child]
    tables.scale[t] += gathered
    tables.spread[t] = tables.scale[t]
    if layout.size[t] == layout.block[t] <= _MOST_SHIFTED:
        at, least, most = U(layout.message_at[t]), np.inf, -np.inf
        for j in range(step.width):
            least = min(least, messages[at + j])
            most = max(most, messages[at + j]) if messages[at + j] < FORBIDDEN / 2 else most
        for j in range(step.width):
            messages[at + j] -= least
        tables.shift[t], tables.spread[t] = least, max(most - least, 0.0)


@kernel
def decode(tree: EliminationTree, cell_start: Ints, layout: Layout, choices: NDArray[np.uint8], first: int) -> Ints:
    """From the roots down to step `first`, each variable's cell in a best labelling, counted among its own."""
    order, _, scope_start, scope, _ = tree
    label = np.zeros(len(order), np.int64)
    for t in range(len(order) - 1, first - 1, -1):
        index = 0
        for a in range(scope_start[t], scope_start[t + 1]):
            u = order[scope[a]]
            index = index * (cell_start[u + 1] - cell_start[u]) + label[u]
        number, j = divmod(index, layout.block[t])
        planes, length = np.int64(layout.planes[t]), (layout.block[t] + 7) >> 3
        for plane in range(planes):
            byte = np.int64(choices[layout.choice_at[t] + (number * planes + plane) * length + (j >> 3)])
            label[order[t]] |= ((byte >> (j & 7)) & 1) << plane
    return label
