"""The LP format, as CPLEX, Gurobi, HiGHS, SCIP and Pyomo write it.

    file       = [("Minimize" | "Maximize") [label] sum] {section} "End"
    section    = "Subject To" {row} | "Bounds" {bound} | "General" {name} | "Binary" {name}
    row        = [label] [limit compare] sum compare limit          then a new line or a label
    bound      = [limit compare] name [compare limit] | name "free"
    label      = name ":"                                           this name may start with a digit
    compare    = "<=" | "=<" | "<" | ">=" | "=>" | ">" | "="
    limit      = [signs] (number | "inf" | "infinity")

`sum` and `name` are in algebra.py. A backslash starts a comment. A heading starts a line, in any letter case
and any of the spellings in `_HEADINGS`; elsewhere a line end is a space.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import count, islice

from boxhull.formats.draft import Draft
from boxhull.formats.lp.algebra import LABEL, NAME, Scanner
from boxhull.formats.lp.bulk import BULK_EVERY, take_ranges
from boxhull.formats.lp.constant import without_constant_variable
from boxhull.formats.numerals import NUMERAL, to_float
from boxhull.formats.program import INFINITE_FROM
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem, parse_sense

_HEADINGS = {
    "min": r"minimi[sz]e|minimum|min",
    "max": r"maximi[sz]e|maximum|max",
    "rows": r"(?:subject to|such that|lazy constraints)(?: ?:)?|s\.t\.?|st\.?",
    "other_constraints": r"general constraints?|gen ?cons",
    "bounds": r"bounds?",
    "integers": r"generals?|gen|integers?",
    "binaries": r"binary|binaries|bin",
    "semi": r"semi-continuous|semi-integers?|semis?",
    "sos": r"sos[12]?",
    "piecewise": r"pwlobj|pwl",
    "cuts": r"user cuts",
    "end": r"end",
}
# These are refused only when they hold something, since some writers emit every heading.
_UNSUPPORTED = {
    "other_constraints": "general constraints",
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
    "piecewise": "piecewise-linear functions",
    "cuts": "user cuts",
}
_BLANK = r"[^\S\n]"
_ANY_HEADING = "|".join(f"(?P<{kind}>{words})" for kind, words in _HEADINGS.items()).replace(" ?", f"{_BLANK}*")
# Before a colon, an operator or "free", the word is a name.
_HEADING = re.compile(
    rf"^{_BLANK}*+(?=[a-z])(?:{_ANY_HEADING.replace(' ', _BLANK + '+')})(?!\S)(?!{_BLANK}*+(?:[:*^]|free\b))"
    rf"(?(rows)|(?!{_BLANK}*+[<>=]))",
    re.IGNORECASE | re.MULTILINE,
)
_LETTER_FIRST = re.compile(rf"\n{_BLANK}*+[A-Za-z]")
_COMMENT = re.compile(r"\\.*")
_PREAMBLE = re.compile(r"(?:\s++|\\.*+)*+")

_LIMIT = rf"((?:[+-]\s*+)*+)({NUMERAL}|(?i:inf(?:inity)?)(?![^\s<>=]))"
_COMPARE = r"(<=?+|>=?+|=[<>]?+)"
_BEFORE, _AFTER = rf"\s*+{_LIMIT}\s*+{_COMPARE}", rf"\s*+{_COMPARE}\s*+{_LIMIT}"
_LABEL = re.compile(rf"\s*+({LABEL}){_BLANK}*+:")
_LEFT_SIDE = re.compile(rf"{_BEFORE}(?!\s*+{_LIMIT}{_BLANK}*+(?:\n|\Z))")
_RIGHT_SIDE = re.compile(_AFTER)
_COMPARISON = re.compile(rf"\s*+{_COMPARE}")
_ROW_END = re.compile(rf"(?={_BLANK}*+(?:\n|\Z)|\s++{LABEL}\s*+:)")
_INDICATOR = re.compile(r"\s*+<?->|\s*+<-(?=\s)")
_SOS = re.compile(r"\s*+(?:[sS][12]\s*+:)?:")
_BOUND = re.compile(rf"(?:{_BEFORE})?+\s*+({NAME})(?:{_AFTER}|\s++((?i:free)))?+(?!\S)")
_NAME = re.compile(rf"\s*+({NAME})(?!\S)")


def likeness(source: Source) -> int:
    """Whether the first word outside comments opens an objective or the rows."""
    preamble = _PREAMBLE.match(source.text)
    assert preamble is not None
    heading = _HEADING.match(_COMMENT.sub("", source.text[preamble.end() : preamble.end() + 200]))
    return 2 * int(heading is not None and heading.lastgroup in ("min", "max", "rows"))


def parse(source: Source, scan: type[Scanner] = Scanner) -> Problem:
    source.text = _COMMENT.sub("", source.text)  # line ends stay, and so do line numbers
    draft = Draft()
    headings = _headings(source)
    ends = [heading.start() for heading in headings[1:]] + [len(source.text)]
    for heading, end in zip(headings, ends, strict=True):
        kind = str(heading.lastgroup)
        scanner = scan(source, draft.index, heading.end(), end)
        if heading[kind] in draft.index:
            raise source.error(heading.end(), f"{quoted(heading[kind])} is both a variable and a heading; rename it")
        if kind in ("min", "max"):
            if heading is not headings[0]:
                raise source.error(heading.end(), "there can be only one objective, and it must come first")
            draft.sense = parse_sense(kind)
        if kind in _SECTIONS:
            known = len(draft.index)
            try:
                _SECTIONS[kind](scanner, draft)
            finally:
                # A word such as "nan" also derails the syntax, and is then the better cause to name.
                _check_names(scanner, heading.end(), known)
        elif not scanner.finished():
            raise scanner.error(f"{_UNSUPPORTED[kind]} are not supported" if kind != "end" else 'text follows "End"')
    draft.note_empty_ranges(source, 'write "-inf <=" before the name')
    problem = draft.problem(source)
    return problem if draft.objective.higher else without_constant_variable(problem, draft.index)


def _headings(source: Source) -> list[re.Match[str]]:
    if not likeness(source):
        raise Scanner(source, {}, 0, len(source.text)).expected('an LP file to start with "Minimize" or "Maximize"')
    # Looking only where a line starts with a letter is several times quicker.
    starts = [0, *(line.start() + 1 for line in _LETTER_FIRST.finditer(source.text))]
    headings = [heading for start in starts if (heading := _HEADING.match(source.text, start))]
    kinds = [heading.lastgroup for heading in headings]
    if "end" not in kinds:
        raise source.error(source.last_position(), 'the file stops without a line "End", so it may be cut short')
    return headings[: kinds.index("end") + 1]


def _objective(scanner: Scanner, draft: Draft) -> None:
    if scanner.take(re.compile(r"\s*+multi-objectives?\b", re.IGNORECASE)):
        raise scanner.error("multiple objectives are not supported")
    scanner.take(_LABEL)
    scanner.read_sum(draft.objective)
    if not scanner.finished():
        raise scanner.expected('"+", "-" or a heading such as "Subject To"')
    if scanner.saw_whole_bracket:
        scanner.source.notes.append(
            'the objective has a bracket without "/2", taken at full value; add "/2" to halve it'
        )


def _rows(scanner: Scanner, draft: Draft) -> None:
    while not scanner.finished():
        label = scanner.take(_LABEL)
        name = label[1] if label else draft.next_row_name()
        if scanner.take(_SOS):
            raise scanner.source.error(scanner.position, f"row {quoted(name)}: SOS constraints are not supported")
        left = scanner.take(_LEFT_SIDE)
        scanner.read_sum(draft.rows)
        if draft.rows.product or draft.rows.higher:
            kind = "polynomial" if draft.rows.higher else "quadratic"
            raise scanner.source.error(scanner.position, f"row {quoted(name)}: {kind} rows are not supported")
        right = _right_side(scanner, name, optional=left is not None)
        lower, upper = _limits(scanner, (*(left.group(1, 2, 3) if left else [None] * 3), *right))
        draft.close_row(name, -math.inf if lower is None else lower, math.inf if upper is None else upper)


def _right_side(scanner: Scanner, name: str, optional: bool) -> tuple[str | None, ...]:
    right = scanner.take(_RIGHT_SIDE)
    if not right and scanner.take(_COMPARISON):
        raise scanner.expected(f"a number on the right of row {quoted(name)}")
    if not right and not optional:
        raise scanner.expected(f'"+", "-" or a comparison in row {quoted(name)}')
    if scanner.take(_INDICATOR):
        raise scanner.error(f"row {quoted(name)}: indicator constraints are not supported")
    if not scanner.take(_ROW_END):
        raise scanner.expected(f"row {quoted(name)} to end after one number on its right")
    return right.groups() if right else (None,) * 3


def _limits(scanner: Scanner, sides: tuple[str | None, ...]) -> tuple[float | None, float | None]:
    """The lower and upper limit in "signs number compare ... compare signs number", where either side may be absent."""
    left_signs, left_number, left, right, right_signs, right_number = sides
    lower = upper = None
    if left and right and not (("<" in left and "<" in right) or (">" in left and ">" in right)):
        raise scanner.source.error(scanner.position, f'"{left}" and "{right}" do not make a range')
    if left:
        value = _limit(left_signs, left_number)
        lower, upper = None if ">" in left else value, None if "<" in left else value
    if right:
        value = _limit(right_signs, right_number)
        lower, upper = lower if "<" in right else value, upper if ">" in right else value
    return lower, upper


def _limit(signs: str | None, numeral: str | None) -> float:
    assert numeral is not None
    size = to_float(numeral)
    if size >= INFINITE_FROM:
        size = math.inf
    return -size if signs and signs.count("-") % 2 else size


def _bounds(scanner: Scanner, draft: Draft) -> None:
    for number in count(1):
        if number % BULK_EVERY == 0:
            scanner.position = take_ranges(scanner.text, scanner.position, scanner.end, draft)
        if not (found := scanner.take(_BOUND)):
            break
        lower, upper = (-math.inf, math.inf) if found[8] else _limits(scanner, found.group(1, 2, 3, 5, 6, 7))
        if lower is None and upper is None:
            scanner.position = found.start()
            break
        column = draft.index[found[4]]
        if lower is not None:
            draft.lower[column] = lower
        if upper is not None:
            draft.upper[column] = upper
    if not scanner.finished():
        raise scanner.expected('a bound such as "0 <= x <= 1" or "x free"')


def _columns(scanner: Scanner) -> list[int]:
    columns = []
    while found := scanner.take(_NAME):
        columns.append(scanner.index[found[1]])
    if not scanner.finished():
        raise scanner.expected("a variable's name")
    return columns


_SECTIONS: dict[str, Callable[[Scanner, Draft], None]] = {
    "min": _objective,
    "max": _objective,
    "rows": _rows,
    "bounds": _bounds,
    "integers": lambda scanner, draft: draft.integers.extend(_columns(scanner)),
    "binaries": lambda scanner, draft: draft.binaries.extend(_columns(scanner)),
}


def _check_names(scanner: Scanner, start: int, known: int) -> None:
    """Refuse new names that the format allows but that are surely something else: "nan", or "(x" in "2 (x + y)"."""
    new = list(islice(reversed(scanner.index), len(scanner.index) - known))
    for name in new if re.search("[()]|nan|inf", " ".join(new).lower()) else ():
        if name.lower() in ("nan", "inf", "infinity"):
            cause = f"{quoted(name)} is not a finite number"
        elif name.count("(") != name.count(")"):
            cause = f"parentheses cannot group terms, as in {quoted(name)}; multiply them out"
        else:
            continue
        place = re.compile(rf"(?<![^\W\d]){re.escape(name)}(?!\w)").search(scanner.text, start)
        raise scanner.source.error(place.start() if place else start, cause) from None
