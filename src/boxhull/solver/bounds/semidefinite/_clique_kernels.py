"""Loops over a pool of clique inequalities. A row of `literals` ascends, and is padded with -1."""

import numpy as np
from numpy.typing import NDArray

from boxhull.support.arrays import Floats, Ints, Singles
from boxhull.support.jit import heavy_kernel, helper, kernel

LARGEST = 5
"""Literals of a clique."""
_MOST_NODES = 1 << 11
"""More than any dense relaxation has."""
_FREE = (1 << 31) - _MOST_NODES
"""The bits of a float that are compared, for a node that is not in the clique."""


@heavy_kernel(lambda gram, first, *_: len(first) * len(gram))
def worst_triangles(gram: Singles, first: Ints, second: Ints, least: float) -> tuple[Ints, Floats]:
    """For each pair, the third node whose triangle is most violated, and by how much; 0 if by under `least`."""
    third, violation = np.zeros(len(first), np.int64), np.zeros(len(first))
    buffer = np.zeros(len(gram), np.float32)
    bits, one = buffer.view(np.int32), np.float32(1)  # positive floats order as their bits do, and that vectorises
    for p in range(len(first)):
        a, b, base = gram[first[p]], gram[second[p]], gram[first[p], second[p]]
        if abs(base) > 1 - least * least / 2:
            continue
        for k in range(len(buffer)):
            buffer[k] = max(abs(a[k] + b[k]) - base, abs(a[k] - b[k]) + base) - one
        buffer[first[p]] = buffer[second[p]] = 0
        top = np.int32(0)
        for k in range(len(buffer)):
            top = max(top, bits[k])
        if np.int32(top).view(np.float32) > least:
            k = 0
            while bits[k] != top:
                k += 1
            third[p], violation[p] = k, buffer[k]
    return third, violation


@helper
def _size(literals: Ints, c: int) -> int:
    size = 0
    while size < LARGEST and literals[c, size] >= 0:
        size += 1
    return size


@helper
def _move(field: Singles, free: NDArray[np.int32], gram: Singles, literal: int, way: int) -> float:
    """Put a literal into a clique, or with `way` -1 take it out. Returns what that adds to the sum of its products."""
    factor, node = np.float32(way * (1 - 2 * (literal & 1))), np.uint64(literal >> 1)
    before, free[node] = field[node], _FREE * (way < 0)
    for j in range(np.uint64(len(field))):
        field[j] += factor * gram[node, j]
    return np.float64(factor * (before if way > 0 else field[node]))


@helper
def _best_literal(field: Singles, bits: NDArray[np.int32], free: NDArray[np.int32], number: NDArray[np.int32]) -> int:
    """Without its sign, a float orders as its bits do. The lowest of those make room for its node."""
    top = np.int32(0)
    for j in range(len(bits)):
        top = max(top, np.int32(bits[j] & free[j] | number[j] & free[j] >> 16))
    node = int(top) % _MOST_NODES
    return 2 * node + int(field[node] > 0)


@heavy_kernel(lambda gram, seeds, rounds: 20 * len(seeds) * rounds * len(gram))
def grown_pentagons(gram: Singles, seeds: Ints, rounds: int) -> tuple[Ints, Floats]:
    """Each seed filled up to five, and then each member in turn changed for the best other. Also their violations."""
    literals, violation = np.full((len(seeds), LARGEST), -1), np.full(len(seeds), -2.0)
    field, free, number = (
        np.zeros(len(gram), np.float32),
        np.full(len(gram), _FREE, np.int32),
        np.arange(len(gram)).astype(np.int32),
    )
    bits = field.view(np.int32)
    for c in range(len(seeds)):
        field[:] = 0
        for k in range(LARGEST):
            fits = seeds[c, k] >= 0 and free[seeds[c, k] >> 1] != 0
            literals[c, k] = seeds[c, k] if fits else _best_literal(field, bits, free, number)
            violation[c] -= _move(field, free, gram, literals[c, k], 1)
        for turn in range(LARGEST * rounds):
            violation[c] -= _move(field, free, gram, literals[c, turn % LARGEST], -1)
            literals[c, turn % LARGEST] = _best_literal(field, bits, free, number)
            violation[c] -= _move(field, free, gram, literals[c, turn % LARGEST], 1)
        for k in range(LARGEST):
            free[literals[c, k] >> 1] = _FREE
    return literals, violation


@kernel
def tidied(literals: Ints, multiplier: Floats) -> tuple[Ints, Floats]:
    """Each in one form, with its first literal not negated and no literal beside its negation; equal ones added up.

    The triangles come first. One that is left with under three nodes says nothing. Only node 0 may be repeated.
    """
    kept, total, count = np.full((len(literals), LARGEST), -1), np.zeros(len(literals)), 0
    table = np.full(4 * len(literals) + 1, -1)
    for c in range(len(literals)):
        if _tidy(literals, c, kept, count):
            slot = _slot(table, kept, count)
            if table[slot] < 0:
                table[slot] = count
                count += 1
            total[table[slot]] += multiplier[c]
    order = np.concatenate((np.flatnonzero(kept[:count, 3] < 0), np.flatnonzero(kept[:count, 3] >= 0)))
    return kept[order], total[order]


@helper
def _tidy(literals: Ints, c: int, kept: Ints, row: int) -> bool:
    """One row into another. Says whether it is worth keeping."""
    apex = size = 0
    for k in range(_size(literals, c)):
        if literals[c, k] < 2:
            apex += 1 - 2 * literals[c, k]
        elif _insert(kept, row, size, literals[c, k]):
            size += 1
        else:
            return False
    for k in range(abs(apex)):
        _insert(kept, row, size + k, int(apex < 0))
    negated = kept[row, 0] & 1
    for k in range(LARGEST):
        kept[row, k] = kept[row, k] ^ negated if k < size + abs(apex) else -1
    return size + (apex != 0) >= 3


@helper
def _slot(table: Ints, literals: Ints, row: int) -> int:
    """In a hash table of rows, where an equal one is or would go."""
    key = 0
    for k in range(LARGEST):
        key = (key * 4099 + literals[row, k] + 1) & 0xFFFFFFFFFFF
    slot = key % len(table)
    while table[slot] >= 0 and not _equal(literals, table[slot], row):
        slot = (slot + 1) % len(table)
    return slot


@helper
def _insert(literals: Ints, c: int, size: int, literal: int) -> bool:
    """Into an ascending row. Says whether its node is new there."""
    k = size
    while k and literals[c, k - 1] > literal:
        literals[c, k], k = literals[c, k - 1], k - 1
    literals[c, k] = literal
    return not (
        (k > 0 and literals[c, k - 1] >> 1 == literal >> 1) or (k < size and literals[c, k + 1] >> 1 == literal >> 1)
    )


@helper
def _equal(literals: Ints, a: int, b: int) -> bool:
    k = 0
    while k < LARGEST and literals[a, k] == literals[b, k]:
        k += 1
    return k == LARGEST


@heavy_kernel(lambda n, literals: 20 * literals.size)
def cut_entries(n: int, literals: Ints) -> tuple[int, NDArray[np.uint32], Floats]:
    """The number of triangles, which must come first; three entries for each of those and ten for each other cut; and the sides.

    An entry is twice i·n + j with i <= j, plus 1 if its sign is negative.
    """
    triangles = int(np.count_nonzero(literals[:, 3] < 0))
    entry, side, count = np.empty(10 * len(literals) - 7 * triangles, np.uint32), np.empty(len(literals)), 0
    for c in range(len(literals)):
        size = 3 if c < triangles else 5
        side[c] = size // 2
        for k in range(size):
            for other in range(k):
                a, b = literals[c, other], literals[c, k]
                entry[count + k * (k - 1) // 2 + other] = 2 * ((a >> 1) * n + (b >> 1)) + ((a ^ b) & 1)
        count += size * (size - 1) // 2
    return triangles, entry, side


@heavy_kernel(lambda n, first, second, cost, entry: n * n + len(entry))
def number_pairs(
    n: int, first: Ints, second: Ints, cost: Floats, entry: NDArray[np.uint32]
) -> tuple[Ints, Ints, Floats, int]:
    """The pairs, first those in cuts, with their costs and how many are in cuts. The entries get the pairs' numbers."""
    place, room = np.zeros(n * n, np.int32), min(len(entry), n * n) + len(first) + 1
    rows, columns, costs = np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(room)
    for key in entry:
        place[key >> 1] = 1
    used = 0
    for apart in range(n):  # by diagonals, so that one pair's sums need not wait for those of the last
        for i in range(n - apart):
            rows[used], columns[used] = i, i + apart
            used += place[i * n + i + apart]
            place[i * n + i + apart] *= used
    for e in range(len(entry)):
        entry[e] = 2 * (place[entry[e] >> 1] - 1) + (entry[e] & 1)
    pairs = used
    for p in range(len(first)):
        at = place[first[p] * n + second[p]] - 1
        if at < 0:
            rows[pairs], columns[pairs], costs[pairs] = first[p], second[p], cost[p]
            pairs += 1
        else:
            costs[at] = cost[p]
    return rows[:pairs], columns[:pairs], costs[:pairs], used
