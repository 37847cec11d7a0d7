"""The table loops.

A step's message is a table over its scope, whose first variable is the slowest axis. It is filled in blocks
that span the last few axes, so that what a block needs stays in the first-level cache. Indices are unsigned,
which spares Numba's check for negative ones and lets the loops vectorise.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from boxhull.core.model import Model
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import Floats, Ints
from boxhull.support.jit import helper, kernel

BLOCK = 1024
MOST_CELLS = 256
"""A choice is held in one byte before it is packed."""
PADDING = 3
_MAP_ROOM = 1 << 18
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


class Layout(NamedTuple):
    size: Ints
    """The entries of each step's message."""
    block: Ints
    outer: Ints
    """How many of the scope's variables are constant within a block."""
    sibling: Ints
    """The previous child of the same parent, or -1. A step's last child is the step before it."""
    message_at: Ints
    choice_at: Ints
    effort: Floats
    """The running total of table entries, with each step's overhead counted in."""
    message_room: int
    map_room: int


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
    """The operation total[j + i] += source[at + lanes[i]] for i in 0..3 as vector code, which Numba would not find."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(k: int) -> Any:
            data = context.make_array(signature.args[k])(context, builder, arguments[k]).data
            return builder.bitcast(
                builder.gep(data, [arguments[k + 1]]), ir.VectorType(ir.DoubleType(), 4).as_pointer()
            )

        loaded = builder.load(address(2), align=8)  # may read PADDING entries past the last one used
        spread = builder.shuffle_vector(loaded, loaded, ir.Constant(ir.VectorType(ir.IntType(32), 4), lanes))
        builder.store(builder.fadd(builder.load(address(0), align=8), spread), address(0), align=8)

    return intrinsic(lambda _, total, j, source, at: (types.void(total, j, source, at), emit))


_add_0123, _add_0011 = _four_lanes(0, 1, 2, 3), _four_lanes(0, 0, 1, 1)
_add_0101, _add_0000 = _four_lanes(0, 1, 0, 1), _four_lanes(0, 0, 0, 0)


@helper
def _planes(count: int) -> int:
    planes = 0
    while 1 << planes < count:
        planes += 1
    return planes


@kernel
def lay_out(tree: EliminationTree, cell_start: Ints, keep: bool, step_effort: float) -> Layout:
    """Place the tables. Unless all are kept, messages live on two stacks, one for even depths and one for odd."""
    order, parent, scope_start, scope, _ = tree
    n = len(order)
    size, block, outer, sibling = (
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
    )
    message_at, choice_at, effort = np.zeros(n, np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1)
    side, children, last = np.zeros(n, np.int64), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for t in range(n - 1, -1, -1):
        side[t] = 1 - side[parent[t]] if parent[t] >= 0 and not keep else 0
    height = np.zeros(2, np.int64)
    message_room = map_room = 0
    for t in range(n):
        sibling[t], last[parent[t]] = last[parent[t]] - 1, t + 1
        children[parent[t]] += 1
        entries = block_size = 1
        for a in range(scope_start[t + 1] - 1, scope_start[t] - 1, -1):
            u = order[scope[a]]
            entries *= cell_start[u + 1] - cell_start[u]
            if entries <= BLOCK and entries * children[t] <= _MAP_ROOM:
                block_size = entries
            else:
                outer[t] += 1
        count = cell_start[order[t] + 1] - cell_start[order[t]]
        size[t], block[t] = entries, block_size
        map_room = max(map_room, (block_size + 1) * children[t])
        choice_at[t + 1] = choice_at[t] + entries // block_size * ((block_size + 7) >> 3) * _planes(count)
        effort[t + 1] = effort[t] + entries * max(count, 1.0) * max(1.0, children[t] / 2) + step_effort
        message_at[t] = height[side[t]]
        height[side[t]] += entries
        message_room = max(message_room, height[0] + height[1])
        child = last[t] - 1
        while child >= 0 and not keep:
            height[side[child]] -= size[child]
            child = sibling[child]
    for t in range(n):
        if side[t]:
            message_at[t] = message_room - message_at[t] - size[t]
    return Layout(size, block, outer, sibling, message_at, choice_at, effort, message_room, map_room)


@kernel
def fill(
    model: Model, tree: EliminationTree, cells: Cells, nonquadratic: NonquadraticTables, layout: Layout, tables: Tables,
    first: int, last: int, part: int, parts: int, back: bool,
) -> None:  # fmt: skip
    """Fill one of `parts` shares of the messages of steps first..last-1; or, going `back`, their min-marginals."""
    order, parent, scope_start, scope, coupling = tree
    cell_start, middle, radius, cost = cells
    messages, choices, shift, scale, spread, outside, excess = tables
    slope, blur, total, best = np.zeros(BLOCK), np.zeros(BLOCK), np.zeros(BLOCK), np.zeros(BLOCK)
    choice = np.zeros(BLOCK, np.uint8)
    eight_choices = choice.view(np.uint64)
    maps, bases = np.empty(layout.map_room, np.uint32), np.empty(layout.map_room, np.int64)
    digit = np.empty(len(order), np.int64)

    for step in range(first, last):
        t = first + last - 1 - step if back else step
        v, size, block_size = order[t], layout.size[t], layout.block[t]
        count, width = cell_start[v + 1] - cell_start[v], U(block_size)
        if back and count == 0:
            continue
        low, high = scope_start[t], scope_start[t + 1]
        split = low + layout.outer[t]
        youngest = t - 1 if t > 0 and parent[t - 1] == t else -1
        extra = nonquadratic.at[t] if len(nonquadratic.at) else -1
        # If the last two axes have two states each, every four offsets follow one of four patterns.
        binary, blurred = high - split >= 2, False
        for a in range(max(split, high - 2), high):
            binary &= cell_start[order[scope[a]] + 1] - cell_start[order[scope[a]]] == 2
        for k in range(cell_start[v], cell_start[v + 1]):
            blurred |= radius[k] > 0

        # Within a block, the neighbours' part of the slope and each child's offsets are built by doubling.
        slope[0] = blur[0] = 0.0
        length = 1
        for a in range(high - 1, split - 1, -1):
            u = order[scope[a]]
            for k in range(cell_start[u + 1] - cell_start[u] - 1, -1, -1):
                at, rise = U(k * length), coupling[a] * middle[cell_start[u] + k]
                for j in range(U(length)):
                    slope[at + j] = slope[j] + rise
                if blurred:
                    rise = abs(coupling[a]) * radius[cell_start[u] + k]
                    for j in range(U(length)):
                        blur[at + j] = blur[j] + rise
            length *= cell_start[u + 1] - cell_start[u]
        c, row, gathered = youngest, U(0), 0.0
        while c >= 0:
            maps[row], length, stride, b = 0, 1, 1, scope_start[c + 1] - 1
            for a in range(high - 1, split - 1, -1):
                states = cell_start[order[scope[a]] + 1] - cell_start[order[scope[a]]]
                jump = stride if scope[b] == scope[a] else 0
                for k in range(1, states):
                    at = row + U(k * length)
                    for j in range(U(length)):
                        maps[at + j] = maps[row + j] + k * jump
                length *= states
                if jump:
                    stride, b = stride * states, b - 1
            gathered += spread[c]
            c, row = layout.sibling[c], row + width

        blocks = size // block_size
        number = blocks * part // parts
        for a in range(split - 1, low - 1, -1):
            number, digit[scope[a]] = divmod(number, cell_start[order[scope[a]] + 1] - cell_start[order[scope[a]]])
        for number in range(blocks * part // parts, blocks * (part + 1) // parts):
            base_slope = base_blur = 0.0
            for a in range(low, split):
                k = cell_start[order[scope[a]]] + digit[scope[a]]
                base_slope += coupling[a] * middle[k]
                base_blur += abs(coupling[a]) * radius[k]
            c, i = youngest, 0
            while c >= 0:
                offset = 0
                for b in range(scope_start[c] + 1, scope_start[c + 1]):
                    offset *= cell_start[order[scope[b]] + 1] - cell_start[order[scope[b]]]
                    offset += digit[scope[b]] if split > low and scope[b] <= scope[split - 1] else 0
                bases[i] = layout.message_at[c] + offset
                c, i = layout.sibling[c], i + 1
            out, more = U(layout.message_at[t] + number * block_size), U(max(extra, 0) + number * block_size)

            if count == 0 and extra >= 0:
                for j in range(width):
                    messages[out + j] = nonquadratic.values[more + j]
            elif count == 0:
                q, lower, upper, half = model.diagonal[v], model.lower[v], model.upper[v], -0.5 / model.diagonal[v]
                base_slope += model.linear[v]
                for j in range(width):
                    x = min(max((base_slope + slope[j]) * half, lower), upper)
                    messages[out + j] = x * (q * x + (base_slope + slope[j]))
            for k in range(count):
                cell = cell_start[v] + k
                m, r = middle[cell], radius[cell]
                constant = cost[cell] + m * base_slope - r * base_blur
                if r > 0:
                    for j in range(width):
                        total[j] = constant + m * slope[j] - r * blur[j]
                else:
                    for j in range(width):
                        total[j] = constant + m * slope[j]
                if extra >= 0:
                    for j in range(width):
                        total[j] += m * nonquadratic.values[more + j]
                c, i, row = youngest, 0, U(0)
                while c >= 0:
                    at = U(bases[i] + k * (layout.size[c] // count))
                    if maps[row + width - U(1)] == block_size - 1:
                        for j in range(width):
                            total[j] += messages[at + j]
                    elif not binary:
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
                    c, i, row = layout.sibling[c], i + 1, row + width
                if back:
                    least, taken = excess[cell], shift[t]
                    for j in range(width):
                        total[j] += outside[out + j] - messages[out + j] - taken
                    for j in range(width):
                        least = min(least, total[j])
                    excess[cell] = least
                    c, i, row = youngest, 0, U(0)
                    while c >= 0:
                        at = U(bases[i] + k * (layout.size[c] // count))
                        if cell_start[order[c] + 1] > cell_start[order[c]]:
                            for j in range(width):
                                outside[at + U(maps[row + j])] = min(outside[at + U(maps[row + j])], total[j])
                        c, i, row = layout.sibling[c], i + 1, row + width
                elif k == 0:
                    total, best = best, total
                elif k == 1:
                    for j in range(width):
                        new, old = total[j], best[j]
                        messages[out + j], choice[j] = min(old, new), new < old
                else:
                    for j in range(width):
                        new, old = total[j], messages[out + j]
                        messages[out + j] = min(old, new)
                        choice[j] = max(choice[j], np.uint8(np.uint8(new < old) * np.uint8(k)))
            if count and not back:
                for j in range(width if count == 1 else U(0)):
                    messages[out + j] = best[j]
                planes, length = _planes(count), (block_size + 7) >> 3
                for plane in range(planes):
                    at = U(layout.choice_at[t] + (number * planes + plane) * length)
                    for j in range(U(length)):
                        # The product gathers the lowest bits of eight bytes in its highest byte.
                        ones = (eight_choices[j] >> U(plane)) & U(0x0101010101010101)
                        choices[at + j] = (ones * U(0x0102040810204080)) >> U(56)

            for a in range(split - 1, low - 1, -1):
                digit[scope[a]] += 1
                if digit[scope[a]] < cell_start[order[scope[a]] + 1] - cell_start[order[scope[a]]]:
                    break
                digit[scope[a]] = 0

        if not back and part == 0:
            scale[t] += gathered
            spread[t] = scale[t]
            if blocks == 1 and size <= 64:
                out, least, most = U(layout.message_at[t]), np.inf, -np.inf
                for j in range(width):
                    least, most = min(least, messages[out + j]), max(most, messages[out + j])
                for j in range(width):
                    messages[out + j] -= least
                shift[t], spread[t] = least, most - least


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
        planes, length = _planes(cell_start[order[t] + 1] - cell_start[order[t]]), (layout.block[t] + 7) >> 3
        for plane in range(planes):
            byte = np.int64(choices[layout.choice_at[t] + (number * planes + plane) * length + (j >> 3)])
            label[order[t]] |= ((byte >> (j & 7)) & 1) << plane
    return label
