"""The loops of a contraction. All tables lie in one array of bytes, and an entry is an integer of 1, 2, 4 or 8 of them.

The axes of every table are in the order of elimination, so a merge's last few axes, which fill one vector, are the last
of each operand that has them. A table is the same at a labelling and at its mirror image. A large one therefore holds only
the half in which its first axis is 0, and the other half is read at the complement of the index.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boxhull.solver.tables._plan_kernels import Scopes, Tiling
from boxhull.support.arrays import Ints
from boxhull.support.jit import heavy_kernel, helper, vector_code

VECTOR = 64
"""Bytes."""
RUN = 6
"""Axes, beyond those of a vector, that the innermost loop spans. A table with more is halved. Tuned on `table-entry`."""

Bytes = NDArray[np.uint8]


class Work(NamedTuple):
    children: Ints
    scopes: Scopes
    tiling: Tiling


class Storage(NamedTuple):
    memory: Bytes
    """It begins with a vector of zeros."""
    at: Ints
    """By node."""
    shift: Ints
    """By merge, what was taken off its totals."""
    patterns: Bytes
    """For each mask of a vector's axes, and then for its mirror image, the source of each byte."""
    size: int
    """Bytes of an entry."""
    lanes: int
    """Axes of a vector."""
    scratch: Ints
    buffers: int
    tile: int
    """Where the tables within a chain lie, and the bytes of each. Every thread has its own buffers and scratch."""


_CODES = 2 << RUN
_CARRIES = _CODES + 2 * VECTOR
SCRATCH = _CARRIES + 2 * VECTOR
"""It holds, for each operand: the offsets within a run, each bit's code, and what each carry of the turn does to the code."""


_SHUFFLES = {
    "+avx512vbmi": (64, "llvm.x86.avx512.permvar.qi.512"),
    "+ssse3": (16, "llvm.x86.ssse3.pshuf.b.128"),
    "+neon": (16, "llvm.aarch64.neon.tbl1.v16i8"),
}
"""By the processor's feature, the bytes that one instruction shuffles, and its name. LLVM would not find it."""


def _emit_run(
    _: Any, storage: Any, count: Any, out: Any, bases: Any, codes: Any, masks: Any, shift: Any, mode: Any
) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, byte = ir.IntType(64), ir.IntType(8)
        fields, run, target, bases, codes, masks, taken, kind = (
            cgutils.unpack_tuple(builder, one) if isinstance(one.type, ir.Aggregate) else one for one in arguments
        )
        memory, patterns, offsets = (
            context.make_array(storage[k])(context, builder, fields[k]).data for k in (0, 3, 6)
        )
        features = context.codegen().magic_tuple()[2].split(",")
        span, instruction = next((_SHUFFLES[name] for name in _SHUFFLES if name in features), (16, ""))
        raw = ir.VectorType(byte, span)

        def address(array: Any, at: Any, vector: Any = raw) -> Any:
            return builder.bitcast(builder.gep(array, [at]), vector.as_pointer())

        def shuffled(vector: Any, pattern: Any) -> Any:
            if instruction:
                function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(raw, [raw, raw]), instruction)
                return builder.call(function, [vector, pattern])
            result = raw(ir.Undefined)
            for k in range(span):
                source = builder.extract_element(pattern, word(k))
                result = builder.insert_element(result, builder.extract_element(vector, source), word(k))
            return result

        def loop(size: int, mode: int, part: int) -> None:
            entries = ir.VectorType(ir.IntType(8 * size), span // size)
            one = builder.insert_element(entries(ir.Undefined), builder.trunc(taken, entries.element), word(0))
            all_taken = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), entries.count)(None))
            operands = []
            for k, code in enumerate(codes[: 4 if mode else 2]):
                number = builder.add(builder.shl(masks[k % 2], word(1)), builder.and_(code, word(1)))
                pattern = builder.load(
                    address(patterns, builder.add(builder.mul(number, word(VECTOR)), word(part))), align=1
                )
                half = builder.and_(builder.zext(builder.extract_element(pattern, word(0)), word), word(VECTOR - span))
                within = builder.and_(pattern, raw([span - 1] * span))
                operands.append((builder.add(bases[k % 2], half), builder.lshr(code, word(1)), within))
            with cgutils.for_range(builder, run) as turn:
                steps = [
                    builder.load(builder.gep(offsets, [builder.add(turn.index, word(k << RUN))])) for k in range(2)
                ]
                values = []
                for k, (base, offset, pattern) in enumerate(operands):
                    loaded = builder.load(
                        address(memory, builder.add(base, builder.xor(offset, steps[k % 2]))), align=1
                    )
                    values.append(builder.bitcast(shuffled(loaded, pattern), entries))
                totals = [builder.sub(builder.add(*values[k : k + 2]), all_taken) for k in range(0, len(values), 2)]
                place = builder.add(builder.add(target, word(part)), builder.mul(turn.index, word(VECTOR)))
                totals += [builder.load(address(memory, place, entries), align=1)] * (mode == 2)
                least = totals[0]
                for total in totals[1:]:
                    least = builder.select(builder.icmp_signed("<", total, least), total, least)
                builder.store(least, address(memory, place, entries), align=1)

        done = builder.append_basic_block()
        cases = builder.switch(builder.add(builder.shl(fields[4], word(2)), kind), done)
        for size in (1, 2, 4, 8):
            for mode in range(3):
                cases.add_case(word(4 * size + mode), block := builder.append_basic_block())
                builder.position_at_end(block)
                for part in range(0, VECTOR, span):
                    loop(size, mode, part)
                builder.branch(done)
        builder.position_at_end(done)

    whole = types.int64
    return types.void(storage, whole, whole, *(types.UniTuple(whole, k) for k in (2, 4, 2)), whole, whole), emit


@vector_code(_emit_run)
def _run(
    storage: Storage, count: int, out: int, bases: tuple[int, int], codes: tuple[int, int, int, int],
    masks: tuple[int, int], shift: int, mode: int,
) -> None:  # fmt: skip
    """Fill `count` vectors with A + B - shift. From mode 1 on with the lesser of two such, and in mode 2 of what is there.

    The sum may wrap, since the difference is in range.
    """
    kind, values = np.dtype(f"<i{storage.size}"), []
    for k, code in enumerate(codes[: 4 if mode else 2]):
        at = bases[k % 2] + (code >> 1 ^ storage.scratch[k % 2 << RUN :][:count])
        pattern = storage.patterns[(2 * masks[k % 2] + (code & 1)) * VECTOR :][:VECTOR]
        values.append(storage.memory[(at[:, None] + pattern).ravel()].view(kind))
    totals = [values[k] + values[k + 1] - np.array(shift).astype(kind) for k in range(0, len(values), 2)]
    target = storage.memory[out : out + count * VECTOR].view(kind)
    target[:] = np.min(totals + [target] * (mode == 2), axis=0)


@helper
def _entry(storage: Storage, at: int) -> int:
    value = int(np.int8(storage.memory[at + storage.size - 1]))
    for k in range(storage.size - 2, -1, -1):
        value = value * 256 + int(storage.memory[at + k])
    return value


@helper
def _place(work: Work, storage: Storage, node: int, ring: int) -> int:
    """Of a node's table. Those within a chain take turns in so many buffers."""
    row = node - len(work.children) - 1
    if row < 0 or work.tiling.last[row] == row:
        return storage.at[node]
    return storage.buffers + (work.tiling.last[row] - 1 - row) % ring * storage.tile


@helper
def _codes(work: Work, storage: Storage, row: int, side: int, tile: int, lanes: int) -> int:
    """An operand's code at a tile. The scratch gets what each other bit of the union adds to that, by exclusive or.

    A code is twice an offset in bytes, plus 1 for a mirror image. The offset leaves out the axes in the first `lanes` bits.
    """
    (children, scopes, tiling), leaves = work, len(work.children) + 1
    child, low, fixed = children[row, side], tiling.low[row], tiling.fixed[row]
    in_chain = child >= leaves and tiling.last[child - leaves] != child - leaves
    halved = child >= leaves and tiling.fixed[child - leaves] > 0 and not in_chain
    code = position = below = 0
    for bit in range(scopes.start[leaves + row + 1] - scopes.start[leaves + row]):
        has = scopes.mask[child] >> bit & 1
        own = has * 2 * storage.size << position
        if has and halved and position == scopes.axes[child] - 1:
            own += 1 - (2 * storage.size << below)
        if not low <= bit < low + fixed:
            storage.scratch[_CODES + side * VECTOR + (bit if bit < low else bit - fixed)] = own
        elif in_chain:
            continue
        else:
            code ^= own * (tile >> bit - low & 1)
        position += has
        below = position if bit < lanes else below
    return code


@helper
def _lay_out_run(storage: Storage, side: int, kept: int, union: int) -> int:
    """From the codes, the offsets in a run and the carries of the turns. Returns the code of the first eliminated axis.

    A turn's low bits count through the other eliminated axes, and its high bits through the result's axes beyond a run.
    """
    scratch, lanes, offsets = storage.scratch, storage.lanes, side << RUN
    codes, carries, carried, first = _CODES + side * VECTOR, _CARRIES + side * VECTOR, 0, max(kept, lanes)
    for bit in range(lanes, min(kept, lanes + RUN)):
        for j in range(1 << bit - lanes):
            scratch[offsets + (1 << bit - lanes) + j] = scratch[offsets + j] + (scratch[codes + bit] >> 1)
    for bit in range(first + 1, union):
        carried ^= scratch[codes + bit]
        scratch[carries], carries = carried, carries + 1
    for bit in range(lanes + RUN, kept):
        carried ^= scratch[codes + bit]
        scratch[carries], carries = carried, carries + 1
    return scratch[codes + first] if union > first else 0


@helper
def _carry(number: int) -> int:
    """The bit at which adding 1 to it stops."""
    bit = 0
    while number >> bit & 1:
        bit += 1
    return bit


@heavy_kernel(lambda work, storage, *_: len(storage.memory), in_place=True)
def merge(work: Work, storage: Storage, first: int, last: int, first_tile: int, last_tile: int) -> None:
    """The chains from row `first` up to `last`, and of each the tiles in this range. Tile 0 must be made before any other."""
    while first < last:
        end = work.tiling.last[first] + 1
        for tile in range(first_tile, min(last_tile, 1 << max(work.tiling.fixed[first] - 1, 0))):
            for row in range(first, end):
                _merge_tile(work, storage, row, tile, 2)
        first = end


@helper
def _merge_tile(work: Work, storage: Storage, row: int, tile: int, ring: int) -> None:
    (children, scopes, tiling), lanes, scratch = work, storage.lanes, storage.scratch
    a, b, node, fixed = children[row, 0], children[row, 1], len(children) + 1 + row, tiling.fixed[row]
    union, kept = scopes.start[node + 1] - scopes.start[node] - fixed, scopes.axes[node] - fixed
    out = _place(work, storage, node, ring) + (tile * storage.size << kept if tiling.last[row] == row else 0)
    code_a, code_b = _codes(work, storage, row, 0, tile, lanes), _codes(work, storage, row, 1, tile, lanes)
    pair_a, pair_b = _lay_out_run(storage, 0, kept, union), _lay_out_run(storage, 1, kept, union)
    bases = _place(work, storage, a, ring), _place(work, storage, b, ring)
    masks = scopes.mask[a] % (1 << lanes), scopes.mask[b] % (1 << lanes)
    if not tile:
        storage.shift[row] = _entry(storage, bases[0]) + _entry(storage, bases[1])
    count, gone = 1 << min(max(kept - lanes, 0), RUN), union - max(kept, lanes)
    others, shift = max(gone - 1, 0), storage.shift[row]
    for turn in range(1 << others + max(kept - lanes - RUN, 0)):
        codes, mode = (
            (code_a, code_b, code_a ^ pair_a, code_b ^ pair_b),
            2 if turn & (1 << others) - 1 else int(gone > 0),
        )
        _run(storage, count, out + (turn >> others) * count * VECTOR, bases, codes, masks, shift, mode)
        carry = _CARRIES + _carry(turn)
        code_a, code_b = code_a ^ scratch[carry], code_b ^ scratch[carry + VECTOR]
    for axis in range(min(union, lanes) - 1, kept - 1, -1):  # the eliminated axes within the vector, by halves
        _run(storage, 1, out, (out, 0), (0, 0, 2 * storage.size << axis, 0), ((1 << axis) - 1, 0), 0, 1)


@heavy_kernel(lambda work, storage, *_: len(storage.memory), in_place=True)
def trace_back(work: Work, storage: Storage, first: int, last: int, label: Ints) -> None:
    """Label the variables that these rows eliminate, as in a minimum with the labels of the later ones."""
    (children, scopes, tiling), ring, tile = work, len(work.children) + 2, 0
    for row in range(last - 1, first - 1, -1):
        if tiling.last[row] == row:  # make the one tile that is needed of each table within its chain
            tile, start = _labelled(scopes, len(children) + 1 + row, tiling.low[row], tiling.fixed[row], label), row
            while start > 0 and tiling.last[start - 1] == row:
                start -= 1
            for inner in range(start, row):
                _merge_tile(work, storage, inner, tile, ring)
        _trace_merge(work, storage, row, tile, ring, label)


@helper
def _labelled(scopes: Scopes, node: int, low: int, count: int, label: Ints) -> int:
    """The labels at so many bits of its union, as a number."""
    number = 0
    for bit in range(count):
        number += label[scopes.variable[scopes.start[node + 1] - 1 - low - bit]] << bit
    return number


@helper
def _trace_merge(work: Work, storage: Storage, row: int, tile: int, ring: int, label: Ints) -> None:
    (children, scopes, tiling), scratch, node = work, storage.scratch, len(work.children) + 1 + row
    end, kept, fixed = scopes.start[node + 1], scopes.axes[node], tiling.fixed[row]
    gone, low = end - scopes.start[node] - kept, tiling.low[row]
    if not gone:
        return
    code_a, code_b = _codes(work, storage, row, 0, tile, 0), _codes(work, storage, row, 1, tile, 0)
    for bit in range(kept - fixed):
        side = _labelled(scopes, node, bit + fixed * (bit >= low), 1, label)
        code_a, code_b = code_a ^ side * scratch[_CODES + bit], code_b ^ side * scratch[_CODES + VECTOR + bit]
    a, b = _place(work, storage, children[row, 0], ring), _place(work, storage, children[row, 1], ring)
    least = best = 0
    for state in range(1 << gone):  # in Gray's code
        total = _entry(storage, a + (code_a >> 1)) + _entry(storage, b + (code_b >> 1))
        if state == 0 or total < least:
            least, best = total, state ^ state >> 1
        flipped = _CODES + kept - fixed + _carry(state)
        code_a, code_b = code_a ^ scratch[flipped], code_b ^ scratch[flipped + VECTOR]
    for k in range(gone):
        label[scopes.variable[end - 1 - kept - k]] = best >> k & 1
