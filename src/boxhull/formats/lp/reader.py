"""The LP format, as CPLEX, Gurobi, HiGHS, SCIP and Pyomo write it.

    file       = [("Minimize" | "Maximize") [label] sum] {section} "End"
    section    = "Subject To" {row} | "Bounds" {bound} | "General" {name} | "Binary" {name}
    row        = [label] [limit compare] sum compare limit          then a new line or a label
    bound      = [limit compare] name [compare limit] | name "free"
    label      = word ":"
    compare    = "<=" | "=<" | "<" | ">=" | "=>" | ">" | "="
    limit      = [signs] (number | "inf" | "infinity")

`sum` is in algebra.py, and `name` in syntax.py and odd_names.py. A backslash starts a comment. A heading starts a line,
in any letter case and any of the spellings in headings.py; elsewhere a line end is a space.
"""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from boxhull.errors import InputError
from boxhull.formats.draft import Draft
from boxhull.formats.lp import backslashes, odd_names
from boxhull.formats.lp.algebra import Scanner
from boxhull.formats.lp.constant import without_constant_variable
from boxhull.formats.lp.headings import Section, likeness, sections
from boxhull.formats.lp.sections import READERS
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem, parse_sense
from boxhull.support.text import listing

__all__ = ["likeness", "parse"]

# These are refused only when they hold something, since some writers emit every heading.
_UNSUPPORTED = {
    "other_constraints": "general constraints",
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
    "piecewise": "piecewise-linear functions",
    "cuts": "user cuts",
}
_RARE_HEADINGS = ("bins", "gens")
"""CPLEX takes these for headings, and other programs for names."""
_ALL_BUT_PARENTHESES = bytes(set(range(256)) - set(b"() "))


class _Reading(NamedTuple):
    draft: Draft
    unplain: str
    """The text that was not taken in bulk. Only there can an odd name have been taken apart."""
    saw_constant: bool
    notes: list[str]


def parse(source: Source, scan: type[Scanner] = Scanner) -> Problem:
    writer = odd_names.writer_of(source.text)
    reading = _reading_without_comments(source, writer, scan)
    source.notes += reading.notes
    if reading.saw_constant and writer in odd_names.WITHOUT_CONSTANTS:
        source.notes.append(
            f"a bare number in a sum was read as a constant, but {writer} writes one only for a variable of that name; "
            "if it is one, rename it"
        )
    problem = reading.draft.problem(source, 'write "-inf <=" before the name')
    return problem if problem.terms else without_constant_variable(source, problem, reading.draft.index)


def _reading_without_comments(source: Source, writer: str | None, scan: type[Scanner]) -> _Reading:
    *likelier, (text, notes) = backslashes.readings(source.text, writer)
    for other, other_notes in likelier:
        source.text = other
        with suppress(InputError):
            reading = _likelier_reading(source, writer, scan)
            source.notes += other_notes
            return reading
    source.text = text
    source.notes += notes
    return _likelier_reading(source, writer, scan)


def _likelier_reading(source: Source, writer: str | None, scan: type[Scanner]) -> _Reading:
    """With words such as lag-1 as arithmetic, or as names."""
    parts, bracketed = sections(source), scan is Scanner
    try:
        reading = _read(source, source.text, parts, scan)
    except InputError:
        if not (names := odd_names.find(source.text, parts, writer, bracketed, refused=True)):
            raise
        return _read_with(names, source, writer, parts, scan)
    if not writer:
        reading.notes.extend(odd_names.doubts(reading.unplain, source.text))
    elif odd_names.may_hold_any(reading.unplain) and (
        names := odd_names.find(source.text, parts, writer, bracketed, refused=False)
    ):
        with suppress(InputError):
            if not odd_names.would_orphan(names, source.text, parts):
                return _read_with(names, source, writer, parts, scan)
        reading.notes.append(odd_names.as_arithmetic(list(names)))  # so the file has been edited
    return reading


def _read_with(
    names: dict[str, bool], source: Source, writer: str | None, parts: list[Section], scan: type[Scanner]
) -> _Reading:
    reading = _read(source, odd_names.masked(source.text, parts, names), parts, scan)
    reading.draft.index = odd_names.unmasked(reading.draft.index, names)
    reading.notes.extend(odd_names.as_names(names, writer))
    return reading


def _read(source: Source, text: str, parts: list[Section], scan: type[Scanner]) -> _Reading:
    draft, unplain, saw_constant, notes = Draft(), list[str](), False, list[str]()
    for kind, heading, start, end in parts:
        scanner = scan(source, text, draft.lookup, start, end)
        if heading in draft.index:
            raise source.error(start, f"{quoted(heading)} is both a variable and a heading; rename it")
        if kind in ("min", "max"):
            if start != parts[0].start:
                raise source.error(start, "there can be only one objective, and it must come first")
            draft.sense = parse_sense(kind)
        if kind in READERS:
            known = len(draft.index)
            try:
                READERS[kind](scanner, draft)
            finally:
                # A word such as "nan" also derails the syntax, and is then the better cause to name.
                _check_names(scanner, start, known)
            if kind in ("integers", "binaries"):
                _check_list(scanner, start, known)
        elif not scanner.finished():
            raise scanner.error(f"{_UNSUPPORTED[kind]} are not supported" if kind != "end" else 'text follows "End"')
        for first, last in [*scanner.taken, (end, end)]:
            unplain.append(text[start:first])
            start = last
        saw_constant |= scanner.saw_constant
        if scanner.saw_whole_bracket and kind in ("min", "max"):
            notes.append('the objective has a bracket without "/2", taken at full value; add "/2" to halve it')
        if rows := scanner.broken_ranges:
            notes.append(
                f"row {listing(rows, len(rows))} has only numbers, and the next line was read as another row; if the two "
                "are one range, keep the first coefficient on the line of its variable; if not, label the next row"
            )
    return _Reading(draft, "\n".join(unplain), saw_constant, notes)


def _check_names(scanner: Scanner, start: int, known: int) -> None:
    """Refuse new names that the format allows but that are surely something else: "nan", or "(x" in "2 (x + y)"."""
    new = list(islice(reversed(scanner.index), len(scanner.index) - known))
    joined = f" {' '.join(new)} ".lower()
    parentheses = joined.encode(errors="replace").translate(None, _ALL_BUT_PARENTHESES)
    suspect = parentheses.replace(b"()", b"").strip() or " nan " in joined or " inf" in joined
    for name in new if suspect else ():
        if name.lower() in ("nan", "inf", "infinity"):
            cause = f"{quoted(name)} is not a finite number"
        elif name.count("(") != name.count(")"):
            cause = f"parentheses cannot group terms, as in {quoted(name)}; multiply them out"
        else:
            continue
        place = re.compile(rf"(?<![^\W\d]){re.escape(name)}(?!\w)").search(scanner.text, start)
        raise scanner.source.error(place.start() if place else start, cause) from None


def _check_list(scanner: Scanner, start: int, known: int) -> None:
    """In a list of names, a heading that is not known would pass for one more."""
    for name in islice(reversed(scanner.index), len(scanner.index) - known):
        if name.lower() in _RARE_HEADINGS:
            cause = f'{quoted(name)} may be a heading or a variable; write "Binary" or "General", or rename it'
            raise scanner.source.error(scanner.text.find(name, start), cause)
