"""The Conic Benchmark Format, version 3. It has no names, so comments at the top give them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.formats.numerals import numeral
from boxhull.formulations.named import Named

_NAMES = {"rotated": "QR", "exponential": "EXP"}
_TURNS = {
    "rotated": np.diag([1, 0.5, 1]),  # CBF's QR is 2·t·p >= u²
    "exponential": np.eye(3)[::-1],  # CBF's EXP is (t, p, a)
    "power": np.eye(3),
}


def lines(named: Named) -> Iterator[str]:
    conic, problem, size = named.conic, named.problem, len(named.names)
    alphas = [float(cone.alpha) for cone in conic.cones if cone.kind == "power"]
    scalar, kinds, sides, in_matrices = [sp.csr_array((0, size + 1))], [], list[int](), []
    for cone, rows in conic.blocks():
        block = conic.matrix[rows]
        if cone.kind == "semidefinite":
            places = np.transpose(np.tril_indices(cone.side)).tolist()
            for i, j, value in _entries(block.tocoo()):
                in_matrices.append((len(sides) + i // cone.width, j - 1, *places[i % cone.width], value))
            sides += [cone.side] * cone.count
        elif cone.kind in _TURNS:
            scalar.append(sp.kron(sp.eye_array(cone.count), sp.csr_array(_TURNS[cone.kind]), format="csr") @ block)
            name = f"@{alphas.index(float(cone.alpha))}:POW" if cone.alpha else _NAMES[cone.kind]
            kinds += [f"{name} 3"] * cone.count
        else:
            scalar.append(block)
            kinds.append(f"{'L=' if cone.kind == 'zero' else 'L+'} {cone.count}")
    rows = sp.csr_array(sp.vstack(scalar)).tocoo()

    yield from (f"# variable {k} {name}" for k, name in enumerate(named.names))
    yield from ("VER", "3", "")
    if alphas:
        weights = (f"2\n{numeral(alpha)}\n{numeral(1 - alpha)}" for alpha in alphas)
        yield from ("POWCONES", f"{len(alphas)} {2 * len(alphas)}", *weights, "")
    yield from ("OBJSENSE", problem.sense.upper(), "", "VAR", *([f"{size} 1", f"F {size}"] if size else ["0 0"]), "")
    yield from _section("INT", zip(np.flatnonzero(named.integer).tolist()))
    yield from _section("PSDCON", zip(sides))
    if kinds:
        yield from ("CON", f"{rows.shape[0]} {len(kinds)}", *kinds, "")
    yield from _section("OBJACOORD", ((j, value) for j, value in enumerate(named.cost.tolist()) if value))
    if problem.constant:
        yield from ("OBJBCOORD", numeral(problem.constant), "")
    entries = _entries(rows)
    yield from _section("ACOORD", ((i, j - 1, value) for i, j, value in entries if j))
    yield from _section("BCOORD", ((i, value) for i, j, value in entries if not j))
    yield from _section("HCOORD", (entry for entry in in_matrices if entry[1] >= 0))
    yield from _section("DCOORD", ((entry[0], *entry[2:]) for entry in in_matrices if entry[1] < 0))


def _entries(matrix: sp.coo_array) -> list[tuple[Any, ...]]:
    return list(zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True))


def _section(keyword: str, entries: Iterable[tuple[Any, ...]]) -> Iterator[str]:
    if body := [" ".join(map(str, entry)) for entry in entries]:
        yield from (keyword, str(len(body)), *body, "")
