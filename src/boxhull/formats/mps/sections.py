"""The sections of an MPS file, a line at a time. The reader adds the line's number to an error."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formats.draft import BINARY, Terms
from boxhull.formats.mps.tables import OBJECTIVE, Tables
from boxhull.formats.numerals import as_limit, to_float
from boxhull.formats.pairs import mirrored
from boxhull.formats.source import quoted
from boxhull.support.arrays import Bools, Floats, Ints
from boxhull.support.text import listing

Lines = Iterator[list[str]]

ROW_KINDS = ("N", "E", "L", "G")
VALUED = ("LO", "UP", "FX", "LI", "UI")
UNVALUED = {"FR": (-math.inf, math.inf), "MI": (-math.inf, math.inf), "PL": (-math.inf, math.inf), "BV": (BINARY,) * 2}
SETS_LOWER = ("LO", "LI", "FX", "FR", "MI", "BV")
SETS_UPPER = ("UP", "UI", "FX", "FR", "PL", "BV")
MAKES_INTEGER = ("LI", "UI", "BV")
_OBJECTIVE_AMONG_SEVERAL = 6
"""Gurobi gives each a priority, a weight and two tolerances, which makes this many fields."""
_MIRROR_TOLERANCE = 1e-9


def rows(tables: Tables, lines: Lines) -> None:
    for fields in lines:
        kind, name = fields[0].upper(), fields[-1]
        if kind == "N" and len(fields) == _OBJECTIVE_AMONG_SEVERAL:
            raise InputError("multiple objectives are not supported")
        if len(fields) != 2 or kind not in ROW_KINDS:
            raise InputError(f"expected N, E, L or G and a row's name, but found {quoted(' '.join(fields))}")
        if name in tables.rows:
            raise InputError(f"there are two rows named {quoted(name)}")
        if kind == "N" and tables.objective in ("", name):
            tables.objective, tables.rows[name] = name, OBJECTIVE
        else:
            tables.rows[name] = len(tables.kinds)
            tables.kinds.append(kind)
    if tables.objective and tables.rows.get(tables.objective) != OBJECTIVE:
        raise InputError(f"the objective {quoted(tables.objective)} is not a row of type N")


def columns(tables: Tables, lines: Lines) -> None:
    draft, known, row_of = tables.draft, tables.columns, tables.rows
    if len(known) > tables.declared:
        raise InputError("COLUMNS must come before the bounds and the quadratic section")
    for fields in lines:
        if len(fields) not in (3, 5):
            raise InputError(
                f"expected a column and one or two pairs of row and value, but found {quoted(' '.join(fields))}"
            )
        if fields[1] not in row_of and fields[1].strip("'\"").upper() == "MARKER":
            tables.between_markers = _opens_integers(fields[2].strip("'\"").upper())
            continue
        if tables.between_markers and fields[0] not in known:
            draft.integers.append(len(known))
        column = known[fields[0]]
        for k in (1, 3) if len(fields) == 5 else (1,):
            terms = draft.objective
            if (row := row_of[fields[k]]) != OBJECTIVE:
                terms = draft.rows
                draft.row_of.append(row)
            terms.column.append(column)
            terms.weight.append(_number(fields[k + 1]))
    tables.declared = len(known)


def _opens_integers(marker: str) -> bool:
    if "SOS" in marker:
        raise InputError("SOS constraints are not supported")
    if marker not in ("INTORG", "INTEND"):
        raise InputError(f"the marker {quoted(marker)} is not known")
    return marker == "INTORG"


def sides(tables: Tables, lines: Lines, kind: str) -> None:
    given = tables.sides[kind]
    for fields in lines:
        if not 2 <= len(fields) <= 5:
            raise InputError(f"expected one or two pairs of row and value, but found {quoted(' '.join(fields))}")
        tables.sets.update(fields[: len(fields) % 2])
        _require_one_set(tables.sets, kind)
        for k in range(len(fields) % 2, len(fields), 2):
            row = tables.rows[fields[k]]
            if row in given:
                raise InputError(f"row {quoted(fields[k])} comes twice in {kind}")
            given[row] = _number(fields[k + 1]) if row == OBJECTIVE else _limit(fields[k + 1])


def bounds(tables: Tables, lines: Lines) -> None:
    draft, known = tables.draft, tables.columns
    for fields in lines:
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise InputError("semi-continuous variables are not supported")
        valued = kind in VALUED
        if not (valued or kind in UNVALUED) or not 2 + valued <= len(fields) <= 4:
            raise InputError(f'expected a bound such as "UP BND x 1", but found {quoted(" ".join(fields))}')
        # The set's name may be left out, and a type that takes no value may be given one.
        named = len(fields) == 4 or (len(fields) == 3 and not valued and (fields[2] in known or fields[1] not in known))
        if named and fields[1] not in tables.sets:
            tables.sets.add(fields[1])
            _require_one_set(tables.sets, "BOUNDS")
        if not named and fields[1] not in known:  # more likely a set's name, on a line that lacks a field
            raise InputError(f"the column {quoted(fields[1])} has not been declared")
        column = known[fields[1 + named]]
        low, high = (_limit(fields[-1]),) * 2 if valued else UNVALUED[kind]
        if kind in SETS_LOWER:
            draft.lower.add(column, low)
        if kind in SETS_UPPER:
            draft.upper.add(column, high)
        if kind in MAKES_INTEGER:
            draft.integers.append(column)


def products(tables: Tables, lines: Lines, kind: str, terms: Terms) -> None:
    """QMATRIX and QCMATRIX list a whole matrix, and the others one triangle. Only QCMATRIX has no factor 1/2."""
    known, declared = tables.columns, len(tables.columns)
    for fields in lines:
        if len(fields) not in (3, 5):
            raise InputError(f"expected two columns and a value, but found {quoted(' '.join(fields))}")
        for k in (1, 3) if len(fields) == 5 else (1,):
            terms.left.append(known[fields[0]])
            terms.right.append(known[fields[k]])
            terms.product.append(_number(fields[k + 1]))
            tables.product_lines.append(tables.line)
    i, j, value = np.asarray(terms.left), np.asarray(terms.right), np.asarray(terms.product)
    if len(known) > declared:
        _require_declared(tables, i, j, declared)
    if whole := kind in ("QMATRIX", "QCMATRIX"):
        _require_symmetric(tables, i, j, value, kind)
    else:
        _require_triangle(tables, i, j)
    if kind != "QCMATRIX":
        value[(i == j) | whole] /= 2  # in the draft's own array


def _require_declared(tables: Tables, i: Ints, j: Ints, declared: int) -> None:
    """A new column that has only a square is one that HiGHS left out. One that has not even that is a slip."""
    stray = np.arange(len(tables.columns)) >= declared
    stray[i[i == j]] = False
    if (wrong := stray[i] | stray[j]).any():
        k = int(wrong.argmax())
        tables.line, column = tables.product_lines[k], i[k] if stray[i[k]] else j[k]
        raise InputError(f"the column {quoted(list(tables.columns)[column])} has not been declared")


def _require_symmetric(tables: Tables, i: Ints, j: Ints, value: Floats, kind: str) -> None:
    if not len(i):
        return
    matrix = sp.csr_array((value, (i, j)), shape=(len(tables.columns),) * 2)
    entries = matrix[i, j]
    with np.errstate(invalid="ignore"):
        wrong = abs(entries - matrix[j, i]) > _MIRROR_TOLERANCE * abs(entries)
    advice = "; for one triangle, name the section QUADOBJ" * (kind == "QMATRIX")
    _refuse_any(tables, i, j, wrong, f"has no equal mirror entry, which {kind} needs{advice}")


def _require_triangle(tables: Tables, i: Ints, j: Ints) -> None:
    if (i < j).any() and (i > j).any():
        cause = "is also listed the other way round, which is ambiguous; keep one triangle, or name the section QMATRIX"
        _refuse_any(tables, i, j, mirrored(i.astype(np.int64), j.astype(np.int64), len(tables.columns)), cause)


def _refuse_any(tables: Tables, i: Ints, j: Ints, wrong: Bools, cause: str) -> None:
    if wrong.any():
        k, names = int(wrong.argmax()), list(tables.columns)
        tables.line = tables.product_lines[k]
        raise InputError(f"the product of {quoted(names[i[k]])} and {quoted(names[j[k]])} {cause}")


def _number(field: str) -> float:
    try:
        if (value := float(field)) - value == 0 and "_" not in field:  # the usual case, and finite
            return value
    except ValueError:
        pass
    if math.isinf(value := _any_number(field)):
        raise InputError(f"{quoted(field)} is not a finite number")
    return value


def _limit(field: str) -> float:
    return as_limit(_any_number(field))


def _any_number(field: str) -> float:
    try:
        value = to_float(field)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"expected a number, but found {quoted(field)}")
    return value


def _require_one_set(sets: set[str], kind: str) -> None:
    if len(sets) > 1:
        raise InputError(
            f"{kind} has more than one set ({listing(sorted(sets), len(sets))}); keep the one that is meant"
        )
