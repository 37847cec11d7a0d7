"""`read`: find a file's format, and hand the text to that format's reader."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from typing import NamedTuple

from boxhull.errors import InputError
from boxhull.formats import FORMATS, lp, maxcut, pip, qubo
from boxhull.formats.source import Source, load
from boxhull.problem import Problem, parse_sense


class Format(NamedTuple):
    parse: Callable[[Source], Problem]
    likeness: Callable[[Source], int]
    """0 if the text cannot be in this format. Among formats that share a layout, the highest is the likeliest."""
    extensions: tuple[str, ...]
    convention: str = ""
    """What is assumed of a file that does not say so itself, and which other format to try."""
    conclusive: tuple[str, ...] = ()
    """The extensions that settle the convention."""


READERS = {
    "lp": Format(lp.parse, lp.likeness, (".lp",)),
    "pip": Format(
        pip.parse,
        pip.likeness,
        (".pip",),
        "read as PIP, {goal} a polynomial in which names side by side are a product",
        (".pip",),
    ),
    "maxcut": Format(
        maxcut.parse,
        maxcut.likeness,
        (".mc", ".maxcut"),
        'read as max-cut, {goal} the weight of the cut; if it is a QUBO, give the format "qubo"',
        conclusive=(".mc", ".maxcut"),
    ),
    "qubo": Format(
        qubo.parse,
        qubo.likeness,
        (".sparse", ".qubo"),
        'read as a QUBO, {goal} x\'Qx with each off-diagonal line counted twice; if it is a graph, give the format "maxcut"',
    ),
}


def read(path: str | os.PathLike[str], format: str | None = None, sense: str | None = None) -> Problem:
    """Read a problem from a file, which may be gzipped, or from standard input if `path` is "-".

    Args:
        path: The file.
        format: "lp", "maxcut" or "qubo". By default the content decides, and the name settles a tie.
        sense: "min" or "max", in place of the file's or the format's own. The objective is not negated.

    Whatever had to be assumed is a warning on the logger "boxhull".

    Raises:
        InputError: The file cannot be read, is malformed, or holds something that is not supported.
    """
    wanted = None if sense is None else parse_sense(sense)
    reader = None if format is None else _named(format)
    source = load(path)
    reader = reader or _detect(source)
    problem = reader.parse(source)
    if wanted not in (None, problem.sense):
        problem = problem.replace(sense=wanted)
    if format is None and reader.convention and source.extension not in reader.conclusive:
        source.notes.insert(0, _assumption(reader, problem, sense_given=wanted is not None))
    if source.guessed_encoding and not all(str(name).isascii() for name in problem.names):
        source.notes.append("the file is not UTF-8, so names were read as Western European; save it as UTF-8 if not")
    for note in source.notes:
        logging.getLogger("boxhull").warning("%s: %s", source.name, note)
    return problem


def _named(format: object) -> Format:
    if not isinstance(format, str) or format.lower() not in READERS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    return READERS[format.lower()]


def _detect(source: Source) -> Format:
    """The format that fits both content and name; else the content; else the name, whose reader will say what is wrong."""

    def rank(reader: Format) -> tuple[bool, bool, int]:
        likeness = reader.likeness(source)
        return likeness > 0, source.extension in reader.extensions, likeness

    best, reader = max(((rank(reader), reader) for reader in READERS.values()), key=lambda pair: pair[0])
    if not any(best):
        raise InputError(f"{source.name}: the format is not recognised; Boxhull reads {', '.join(FORMATS)}")
    return reader


def _assumption(reader: Format, problem: Problem, sense_given: bool) -> str:
    goal, other = ("maximising", "min") if problem.sense == "max" else ("minimising", "max")
    flip = "" if sense_given else f', and to turn the direction, the sense "{other}"'
    return reader.convention.format(goal=goal) + flip + " (--format and --sense, or format= and sense=)"
