"""Matrix Market files, which hold Q alone: minimise x'Qx on [0, 1]."""

from __future__ import annotations

import re

import numpy as np
import scipy.sparse as sp

from boxhull.formats.matrices.bare import matrix_problem
from boxhull.formats.names import numbered
from boxhull.formats.pairs import mirrored
from boxhull.formats.records import Records
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem

_BANNER = re.compile(r"(?:\s++|%(?!%?matrixmarket).*+)*+%%?matrixmarket(.*)", re.IGNORECASE)
_KINDS = re.compile(
    r"matrix (coordinate|array(?! pattern)) (real|double|integer|unsigned-integer(?! skew)|pattern) "
    r"(general|symmetric|hermitian|skew-symmetric)"
)
_GRAPH = re.compile(r"^[^\S\n]*+%++(?:\s*+kind:.*graph|matrixmarket.*\spattern)", re.IGNORECASE | re.MULTILINE)
"""The matrix has no values, or a comment as in the SuiteSparse collection calls it a graph."""
_HEAD = 10_000
"""Characters in which that is looked for."""


def likeness(source: Source) -> int:
    return 3 * bool(_BANNER.match(source.text))


def parse(source: Source) -> Problem:
    q = read_matrix(source)
    if _GRAPH.search(source.text, 0, _HEAD):
        source.notes.append('the matrix may be a graph; for its largest cut, give the format "maxcut"')
    return matrix_problem(source, q, names=numbered(q.shape[0]))


def read_matrix(source: Source) -> sp.coo_array | sp.csr_array:
    """With both triangles. Repeated entries add up, as in SciPy."""
    if not (banner := _BANNER.match(source.text)):
        raise source.error(0, 'a Matrix Market file starts with "%%MatrixMarket"')
    words = " ".join(banner[1].lower().split())
    if not (kinds := _KINDS.fullmatch(words)):
        cause = "complex matrices are" if "complex" in words else f"the kind {quoted(words)} is"
        raise source.error(banner.start(1), f"{cause} not supported")
    (layout, field, symmetry), records = kinds.groups(), Records(source, "%")
    sizes = records.fields("the sizes", 2 + (layout == "coordinate"))
    n, columns = records.size(sizes[0], "rows"), records.size(sizes[1], "columns")
    if n != columns:
        raise records.error(f"Q must be square, but it is {n:,} by {columns:,}")
    skew = symmetry == "skew-symmetric"
    if layout == "coordinate":
        i, j, value = records.entries(records.count(sizes[2], "the number of entries"), (n, n), "Q", field != "pattern")
        if records.next():
            raise records.error(f"there are more than the {len(value):,} entries that are declared")
        if symmetry != "general" and mirrored(i, j, n).any():
            raise records.error(f'a {symmetry} file lists one triangle, but this has both; call it "general"')
    elif symmetry == "general":
        value = records.numbers(n * n, "Q")
        j, i = np.divmod(np.arange(n * n), max(n, 1))
    else:
        value = records.numbers(n * (n + 1) // 2 - n * skew, "Q's lower triangle")
        j, i = np.triu_indices(n, int(skew))
    q = sp.coo_array((value, (i, j)), shape=(n, n))
    if symmetry != "general":
        q = q + sp.coo_array((value * (i != j) * (-1 if skew else 1), (j, i)), shape=(n, n))
    if skew:
        source.notes.append("the matrix is skew-symmetric, so its entries cancel in pairs")
    return q
