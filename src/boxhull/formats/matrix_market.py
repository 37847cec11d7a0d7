"""Matrix Market files, which hold Q alone: minimise x'Qx on [0, 1]."""

from __future__ import annotations

import re

import numpy as np
import scipy.sparse as sp

from boxhull.formats.records import Records, mirrored
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem

_BANNER = re.compile(r"(?:\s++|%(?!%?matrixmarket).*+)*+%%?matrixmarket(.*)", re.IGNORECASE)
_KINDS = re.compile(r"matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric|skew-symmetric)")


def likeness(source: Source) -> int:
    return 3 * bool(_BANNER.match(source.text))


def parse(source: Source) -> Problem:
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
    return source.problem(q, names=[f"x{k + 1}" for k in range(n)])
