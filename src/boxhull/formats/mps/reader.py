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
from boxhull.formats.numerals import to_float
from boxhull.formats.program import INFINITE_FROM
from boxhull.formats.source import Source, quoted
from boxhull.inputs.rows import Constraints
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
        self.sense, self.objective = "min", ""
        self.rows = _Declared("row")
        self.kinds: list[str] = []
        self.columns = _Declared("column")
        self.integer: list[bool] = []
        self.entries = array("q"), array("q"), array("d")
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.q: sp.coo_array | None = None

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
                self.sense = parse_sense(words[0])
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
        (rows, columns, values), inside = self.entries, False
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
            column = self.columns.setdefault(fields[0], len(self.columns))
            if column == len(self.integer):
                self.integer.append(inside)
            for k in (1, 3) if len(fields) == 5 else (1,):
                rows.append(self.rows[fields[k]])
                columns.append(column)
                values.append(_number(fields[k + 1]))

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
        sets, plain = set[str](), {"LO": self.lower, "UP": self.upper}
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
            value = _limit(fields[-1]) if valued else math.nan
            if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
                self.lower[column] = value if valued else 0.0 if kind == "BV" else -math.inf
            if kind in ("UP", "UI", "FX", "FR", "PL", "BV"):
                self.upper[column] = value if valued else 1.0 if kind == "BV" else math.inf
            if kind in ("LI", "UI", "BV"):
                self.integer[column] = True

    def _quadratic(self, kind: str, records: Iterator[list[str]]) -> None:
        if self.q is not None:
            raise InputError("the quadratic objective is given twice; keep one section")
        first, second, values, lines = array("q"), array("q"), array("d"), array("q")
        for fields in records:
            if len(fields) not in (3, 5):
                raise InputError(f"expected two columns and a value, but found {quoted(' '.join(fields))}")
            for k in (1, 3) if len(fields) == 5 else (1,):
                first.append(self.columns[fields[0]])
                second.append(self.columns[fields[k]])
                values.append(_number(fields[k + 1]))
                lines.append(self.line)
        i, j, value, n = np.asarray(first), np.asarray(second), np.asarray(values), len(self.columns)
        if kind == "QMATRIX" and len(i):
            whole = sp.csr_array((value, (i, j)), shape=(n, n))
            with np.errstate(invalid="ignore"):
                wrong = abs(whole[i, j] - whole[j, i]) > 1e-9 * abs(whole[i, j])
            cause = "has no equal mirror entry, which QMATRIX needs; for one triangle, name the section QUADOBJ"
        else:
            listed, mirror = np.sort(i * n + j), j * n + i
            wrong = (i != j) & (listed.searchsorted(mirror) < listed.searchsorted(mirror, "right"))
            cause = (
                "is also listed the other way round, which is ambiguous; keep one triangle, or name the section QMATRIX"
            )
        if wrong.any():
            k, names = int(wrong.argmax()), list(self.columns)
            self.line = lines[k]
            raise InputError(f"the product of {quoted(names[i[k]])} and {quoted(names[j[k]])} {cause}")
        self.q = sp.coo_array((np.where((i == j) | (kind == "QMATRIX"), value / 2, value), (i, j)), shape=(n, n))

    def _problem(self) -> Problem:
        n, names = len(self.columns), list(self.columns)
        row, column, value = map(np.asarray, self.entries)
        if self.q is not None and self.q.shape[0] != n:
            raise InputError(f"{self.source.name}: COLUMNS must come before the quadratic section")
        if not np.diff(np.sort((row + 1) * n + column)).all():
            self.source.notes.append("COLUMNS gives some entry more than once, and the values were added")
        lower, upper, integer = np.zeros(n), np.full(n, math.inf), np.array(self.integer, bool)
        unbounded = [k for k in np.flatnonzero(integer).tolist() if k not in self.lower and k not in self.upper]
        negative = [k for k, limit in self.upper.items() if limit < 0 and k not in self.lower]
        lower[list(self.lower)], upper[list(self.upper)], upper[unbounded] = (
            list(self.lower.values()),
            list(self.upper.values()),
            1,
        )
        for chosen, note in (
            (unbounded, "the integers {} have no bounds, and are binary as in other solvers; add PL bounds if not"),
            (
                negative,
                "the upper bound of {} is negative and the lower is 0 by default, which no point meets; add MI bounds to lift it",
            ),
        ):
            if chosen:
                self.source.notes.append(note.format(listing((names[k] for k in chosen), len(chosen))))
        c = np.bincount(column[row == _OBJECTIVE], value[row == _OBJECTIVE], n)
        a = sp.coo_array((value[row >= 0], (row[row >= 0], column[row >= 0])), shape=(len(self.kinds), n))
        q, constant = sp.coo_array((n, n)) if self.q is None else self.q, 0.0 - self.sides["RHS"].get(_OBJECTIVE, 0.0)
        return self.source.problem(q, c, lower, upper, constant, self.sense, integer, names, self._constraints(a))

    def _constraints(self, a: sp.coo_array) -> Constraints | None:
        names, limits = [name for name, row in self.rows.items() if row != _OBJECTIVE], []
        for row, kind in enumerate(self.kinds):
            side, span = (
                self.sides["RHS"].get(row, 0.0),
                self.sides["RANGES"].get(row, 0.0 if kind == "E" else math.inf),
            )
            if kind == "N":
                limits.append((-math.inf, math.inf))
            elif kind == "L" or (kind == "E" and span < 0):
                limits.append((-math.inf if math.isinf(span) else side - abs(span), side))
            else:
                limits.append((side, math.inf if math.isinf(span) else side + abs(span)))
        if "N" in self.kinds:
            self.source.notes.append(
                f"of the rows of type N, {quoted(self.objective)} is the objective; name another with OBJNAME"
            )
        return Constraints(a, [low for low, _ in limits], [high for _, high in limits], names) if names else None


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
