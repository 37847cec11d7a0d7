"""MPS and QPS files, free or fixed.

    file = [NAME] [OBJSENSE] [OBJNAME] ROWS COLUMNS [RHS] [RANGES] [BOUNDS] [QUADOBJ | QMATRIX | QSECTION] ENDATA

The objective is c'x + x'Hx/2, less the objective row's right side. QMATRIX lists all of H, and the other two list one
triangle. Fields are split at blanks; if that fails and the lines keep to the fixed columns, names may hold blanks.
"""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formats.draft import Draft
from boxhull.formats.numerals import to_float
from boxhull.formats.program import INFINITE_FROM
from boxhull.formats.records import mirrored
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem, parse_sense
from boxhull.support.text import listing

_UNSUPPORTED = {
    "QCMATRIX": "quadratic rows", "CSECTION": "cones", "SOS": "SOS constraints", "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints", "GENCONS": "general constraints", "PWLOBJ": "piecewise-linear functions",
    "USERCUTS": "user cuts",
}  # fmt: skip
_BARE = (
    "ROWS|LAZYCONS|COLUMNS|RHS|RANGES|BOUNDS|QUADOBJ|QMATRIX|QUADS|ENDATA|SOS|SETS|INDICATORS|GENCONS|PWLOBJ|USERCUTS"
)
_HEADING = re.compile(
    rf"\n[^\S\n]*+(?:({_BARE})|(OBJSENSE?|OBJNAME|QSECTION|QCMATRIX)(?:[^\S\n]++(\S++))?|(?<=\n)(CSECTION)\s.*)[^\S\n]*+(?=\n)",
    re.IGNORECASE,
)
_PREAMBLE = re.compile(r"(?:\s++|\*.*+)*+(?:NAME(?!\S).*+)?(?:\s++|\*.*+)*+", re.IGNORECASE)
_FIXED = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_OBJECTIVE = -1


def likeness(source: Source) -> int:
    text = "\n" + source.text[:100_000] + "\n"
    first, preamble = _HEADING.search(text), _PREAMBLE.match(text)
    return 3 * bool(
        first
        and preamble
        and first.start() < preamble.end()
        and first[0].split()[0].upper().startswith(("ROWS", "OBJ"))
    )


def parse(source: Source) -> Problem:
    free = _Reader(source, str.split)
    try:
        return free.read()
    except InputError as first:
        fixed = _Reader(source, _fixed_fields)
        try:
            return fixed.read()
        except InputError as second:
            raise (second if fixed.line > free.line else first) from None


def _fixed_fields(line: str) -> list[str]:
    if line.lstrip().startswith("*"):
        return []
    if (line[:1] + line[3:4] + line[12:14] + line[22:24] + line[36:39] + line[47:49] + line[61:]).strip():
        raise InputError("the line is neither free MPS nor in the fixed columns")
    return [field for a, b in _FIXED if (field := line[a:b].strip())]


class _Reader:
    def __init__(self, source: Source, split: Callable[[str], list[str]]) -> None:
        self.source, self.split, self.line = source, split, 1
        self.rows, self.columns, self.objective = _Declared("row"), _Declared("column"), ""
        self.draft = Draft(self.columns)
        self.kinds: list[str] = []
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.quadratic_columns: int | None = None
        """How many columns there were when the quadratic section was read."""

    def read(self) -> Problem:
        try:
            self._sections()
        except InputError as error:
            raise self.source.error_on(self.line, str(error)) from None
        return self._problem()

    def _sections(self) -> None:
        text = f"\n{self.source.text}\n"
        headings, preamble = list(_HEADING.finditer(text)), _PREAMBLE.match(text)
        assert preamble is not None
        if not headings or headings[0].start() >= preamble.end():
            self.line = text.count("\n", 0, preamble.end())
            raise InputError('expected an MPS file to start with "NAME" or "ROWS"')
        line = text.count("\n", 0, headings[0].end())
        for heading, end in zip(headings, [*(other.start() for other in headings[1:]), len(text)], strict=True):
            kind, lines = (heading[1] or heading[2] or heading[4]).upper(), text[heading.end() : end].split("\n")
            self.line = line
            if kind != "ENDATA" and heading is headings[-1]:
                self.line = self.source.text.rstrip().count("\n") + 1
                raise InputError('the file stops without a line "ENDATA", so it may be cut short')
            self._section(kind, heading[3], self._records(lines, line, kind.startswith("OBJ")))
            line += len(lines)

    def _records(self, lines: list[str], first: int, plain: bool) -> Iterator[list[str]]:
        split = str.split if plain else self.split
        for self.line, line in enumerate(lines, first):
            fields = split(line.partition(" $")[0] if "$" in line and line.find(" $") > 24 else line)
            if fields and fields[0][0] != "*":
                yield fields

    def _section(self, kind: str, argument: str | None, records: Iterator[list[str]]) -> None:
        if kind.startswith("OBJ"):
            words = [argument] * bool(argument) + [word for fields in records for word in fields]
            if len(words) != 1:
                raise InputError(f"{kind} takes one word")
            if kind == "OBJNAME":
                self.objective = str(words[0])
            else:
                self.draft.sense = parse_sense(words[0])
        elif kind in ("ROWS", "LAZYCONS"):
            self._rows(records)
        elif kind == "COLUMNS":
            self._columns(records)
        elif kind in self.sides:
            self._sides(kind, records)
        elif kind == "BOUNDS":
            self._bounds(records)
        elif kind in ("QUADOBJ", "QMATRIX", "QUADS") or (kind == "QSECTION" and argument in (None, self.objective)):
            self._quadratic(kind, records)
        elif next(records, None):
            row = f"row {quoted(argument)}: " if argument else ""
            raise InputError(
                'text follows "ENDATA"'
                if kind == "ENDATA"
                else f"{row}{_UNSUPPORTED.get(kind, 'quadratic rows')} are not supported"
            )

    def _rows(self, records: Iterator[list[str]]) -> None:
        for fields in records:
            kind, name = fields[0].upper(), fields[-1]
            if len(fields) != 2 or kind not in ("N", "E", "L", "G"):
                raise InputError(f"expected N, E, L or G and a row's name, but found {quoted(' '.join(fields))}")
            if name in self.rows:
                raise InputError(f"there are two rows named {quoted(name)}")
            if kind == "N" and self.objective in ("", name):
                self.objective, self.rows[name] = name, _OBJECTIVE
            else:
                self.rows[name] = len(self.kinds)
                self.kinds.append(kind)
        if self.objective and self.rows.get(self.objective) != _OBJECTIVE:
            raise InputError(f"the objective {quoted(self.objective)} is not a row of type N")

    def _columns(self, records: Iterator[list[str]]) -> None:
        draft, inside = self.draft, False
        for fields in records:
            if len(fields) not in (3, 5):
                raise InputError(
                    f"expected a column and one or two pairs of row and value, but found {quoted(' '.join(fields))}"
                )
            if fields[1] not in self.rows and fields[1].strip("'\"").upper() == "MARKER":
                marker = fields[2].strip("'\"").upper()
                if marker not in ("INTORG", "INTEND"):
                    raise InputError(
                        "SOS constraints are not supported"
                        if "SOS" in marker
                        else f"the marker {quoted(marker)} is not known"
                    )
                inside = marker == "INTORG"
                continue
            if (column := self.columns.get(fields[0])) is None:
                column = self.columns[fields[0]] = len(self.columns)
                if inside:
                    draft.integers.append(column)
            for k in (1, 3) if len(fields) == 5 else (1,):
                terms = draft.objective
                if (row := self.rows[fields[k]]) != _OBJECTIVE:
                    terms = draft.rows
                    draft.row_of.append(row)
                terms.column.append(column)
                terms.weight.append(_number(fields[k + 1]))

    def _sides(self, kind: str, records: Iterator[list[str]]) -> None:
        sides, sets = self.sides[kind], set()
        for fields in records:
            if not 2 <= len(fields) <= 5:
                raise InputError(f"expected one or two pairs of row and value, but found {quoted(' '.join(fields))}")
            sets.update(fields[: len(fields) % 2])
            _require_one_set(sets, kind)
            for k in range(len(fields) % 2, len(fields), 2):
                row = self.rows[fields[k]]
                if row in sides:
                    raise InputError(f"row {quoted(fields[k])} comes twice in {kind}")
                sides[row] = _number(fields[k + 1]) if row == _OBJECTIVE else _limit(fields[k + 1])

    def _bounds(self, records: Iterator[list[str]]) -> None:
        sets, plain = set[str](), {"LO": self.draft.lower, "UP": self.draft.upper}
        for fields in records:
            if len(fields) == 4 and fields[0] in plain and fields[1] in sets:  # most lines of a large file
                plain[fields[0]][self.columns[fields[2]]] = _limit(fields[3])
                continue
            kind = fields[0].upper()
            if kind in ("SC", "SI"):
                raise InputError("semi-continuous variables are not supported")
            valued = kind in ("LO", "UP", "FX", "LI", "UI")
            if not (valued or kind in ("FR", "MI", "PL", "BV")) or not 2 + valued <= len(fields) <= 4:
                raise InputError(f'expected a bound such as "UP BND x 1", but found {quoted(" ".join(fields))}')
            # The set's name may be left out, and a type that takes no value may be given one.
            named = len(fields) == 4 or (
                len(fields) == 3 and not valued and (fields[2] in self.columns or fields[1] not in self.columns)
            )
            if named and fields[1] not in sets:
                sets.add(fields[1])
                _require_one_set(sets, "BOUNDS")
            column = self.columns[fields[1 + named]]
            low, high = (0.0, 1.0) if kind == "BV" else (-math.inf, math.inf)
            if valued:
                low = high = _limit(fields[-1])
            if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
                self.draft.lower[column] = low
            if kind in ("UP", "UI", "FX", "FR", "PL", "BV"):
                self.draft.upper[column] = high
            if kind in ("LI", "UI", "BV"):
                self.draft.integers.append(column)

    def _quadratic(self, kind: str, records: Iterator[list[str]]) -> None:
        if self.quadratic_columns is not None:
            raise InputError("the quadratic objective is given twice; keep one section")
        terms, lines = self.draft.objective, array("q")
        first, second, values = terms.left, terms.right, terms.product
        for fields in records:
            if len(fields) not in (3, 5):
                raise InputError(f"expected two columns and a value, but found {quoted(' '.join(fields))}")
            for k in (1, 3) if len(fields) == 5 else (1,):
                first.append(self.columns[fields[0]])
                second.append(self.columns[fields[k]])
                values.append(_number(fields[k + 1]))
                lines.append(self.line)
        i, j, value, n = (
            np.asarray(first, np.int64),
            np.asarray(second, np.int64),
            np.asarray(values),
            len(self.columns),
        )
        if kind == "QMATRIX" and len(i):
            whole = sp.csr_array((value, (i, j)), shape=(n, n))
            with np.errstate(invalid="ignore"):
                wrong = abs(whole[i, j] - whole[j, i]) > 1e-9 * abs(whole[i, j])
            cause = "has no equal mirror entry, which QMATRIX needs; for one triangle, name the section QUADOBJ"
        else:
            wrong = mirrored(i, j, n)
            cause = (
                "is also listed the other way round, which is ambiguous; keep one triangle, or name the section QMATRIX"
            )
        if wrong.any():
            k, names = int(wrong.argmax()), list(self.columns)
            self.line = lines[k]
            raise InputError(f"the product of {quoted(names[i[k]])} and {quoted(names[j[k]])} {cause}")
        value[(i == j) | (kind == "QMATRIX")] /= 2  # in the draft's own array
        self.quadratic_columns = n

    def _problem(self) -> Problem:
        draft, n, notes = self.draft, len(self.columns), self.source.notes
        if self.quadratic_columns not in (None, n):
            raise InputError(f"{self.source.name}: COLUMNS must come before the quadratic section")
        entries = np.r_[draft.objective.column, (np.asarray(draft.row_of, np.int64) + 1) * n + draft.rows.column]
        if not np.diff(np.sort(entries)).all():
            notes.append("COLUMNS gives some entry more than once, and the values were added")
        draft.binaries = [k for k in draft.integers if k not in draft.lower and k not in draft.upper]
        if draft.binaries:
            names = draft.listing(draft.binaries)
            notes.append(
                f"the integers {names} have no bounds, and are binary as in other solvers; add PL bounds if not"
            )
        draft.note_empty_ranges(self.source, "add MI bounds")
        if "N" in self.kinds:
            notes.append(f"of the rows of type N, {quoted(self.objective)} is the objective; name another with OBJNAME")
        draft.objective.constant -= self.sides["RHS"].get(_OBJECTIVE, 0.0)
        for name, row in self.rows.items():
            if row != _OBJECTIVE:
                draft.add_row(name, *self._limits(row))
        return draft.problem(self.source)

    def _limits(self, row: int) -> tuple[float, float]:
        kind, side = self.kinds[row], self.sides["RHS"].get(row, 0.0)
        span = self.sides["RANGES"].get(row, 0.0 if kind == "E" else math.inf)
        if kind == "N":
            return -math.inf, math.inf
        if kind == "L" or (kind == "E" and span < 0):
            return -math.inf if math.isinf(span) else side - abs(span), side
        return side, math.inf if math.isinf(span) else side + abs(span)


class _Declared(dict[str, int]):
    def __init__(self, what: str) -> None:
        self.what = what

    def __missing__(self, name: str) -> int:
        raise InputError(f"the {self.what} {quoted(name)} has not been declared")


def _number(field: str) -> float:
    try:
        if (value := float(field)) - value == 0 and "_" not in field:  # the usual case, and finite
            return value
    except ValueError:
        pass
    value = _limit(field, math.inf)
    if math.isinf(value):
        raise InputError(f"{quoted(field)} is not a finite number")
    return value


def _limit(field: str, infinite_from: float = INFINITE_FROM) -> float:
    try:
        value = to_float(field)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"expected a number, but found {quoted(field)}")
    return value if abs(value) < infinite_from else math.copysign(math.inf, value)


def _require_one_set(sets: set[str], kind: str) -> None:
    if len(sets) > 1:
        raise InputError(
            f"{kind} has more than one set ({listing(sorted(sets), len(sets))}); keep the one that is meant"
        )
