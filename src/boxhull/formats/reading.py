"""`read`: find a file's format, and hand the text to that format's reader."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from boxhull.errors import InputError
from boxhull.formats import FORMATS, boxqp, matrix_market, maxcut, npz, qubo, spreadsheet
from boxhull.formats.lp import pip
from boxhull.formats.lp import reader as lp
from boxhull.formats.mps import reader as mps
from boxhull.formats.qplib import reader as qplib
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
    half: bool | None = None
    """Whether x'Qx is halved by default; `None` if the format leaves no choice."""


_MATRIX = "read as a matrix, {goal} {form} on [0, 1]"


READERS = {
    "lp": Format(lp.parse, lp.likeness, (".lp",)),
    **dict.fromkeys(("mps", "qps"), Format(mps.parse, mps.likeness, (".mps", ".qps"))),
    "qplib": Format(qplib.parse, qplib.likeness, (".qplib",)),
    "qplib-half": Format(partial(qplib.parse, cutest=False), lambda _: 0, ()),
    "qplib-cutest": Format(partial(qplib.parse, cutest=True), lambda _: 0, ()),
    "boxqp": Format(
        boxqp.parse, boxqp.likeness, (".in", ".boxqp"), "read as BoxQP, {goal} {form} + c'x on [0, 1]", half=True
    ),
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
    "mtx": Format(matrix_market.parse, matrix_market.likeness, (".mtx", ".mm"), _MATRIX, half=False),
    "npz": Format(
        npz.parse,
        npz.likeness,
        (".npz", ".npy"),
        "read as arrays, {goal} {form} + c'x, on [0, 1] unless it has lb and ub",
        half=False,
    ),
    "csv": Format(spreadsheet.parse, spreadsheet.likeness, (".csv", ".tsv"), _MATRIX, half=False),
}


def read(
    path: str | os.PathLike[str], format: str | None = None, sense: str | None = None, *, half: bool | None = None
) -> Problem:
    """Read a problem from a file, which may be gzipped, or from standard input if `path` is "-".

    Args:
        path: The file.
        format: "lp", "mps", "qplib", "pip", "boxqp", "maxcut", "qubo", "mtx", "npz" or "csv"; or "qplib-half" or
            "qplib-cutest" to set that format's scaling. By default the content decides, and the name settles a tie.
        sense: "min" or "max", in place of the file's or the format's own. The objective is not negated.
        half: Whether the matrix of a "boxqp", "mtx", "npz" or "csv" file stands for x'Qx/2. Only BoxQP's does by default.

    Whatever had to be assumed is a warning on the logger "boxhull".

    Raises:
        InputError: The file cannot be read, is malformed, or holds something that is not supported.
    """
    wanted = None if sense is None else parse_sense(sense)
    reader = None if format is None else _named(format)
    source = load(path)
    reader = reader or _detect(source)
    if source.binary and reader is not READERS["npz"]:
        raise InputError(f"{source.name}: this is not a text file")
    if half is not None and reader.half is None:
        raise InputError(f"{source.name}: this format sets its own scaling, so half does not apply")
    with np.errstate(over="ignore", invalid="ignore"):  # `Problem` refuses what has overflowed
        problem = reader.parse(source)
    if half not in (None, reader.half):
        problem = problem.replace(Q=problem.Q * (0.5 if half else 2))
    if wanted not in (None, problem.sense):
        problem = problem.replace(sense=wanted)
    named = format is not None or source.extension in reader.conclusive
    if reader.convention and not (named and (reader.half is None or None not in (wanted, half))):
        source.notes.insert(0, _assumption(reader, problem, reader.half if half is None else half))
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

    claimed = any(source.extension in reader.extensions for reader in READERS.values())

    def rank(reader: Format) -> tuple[bool, bool, int]:
        # Almost any damaged file still has a few rows of numbers, so those do not outweigh another format's name.
        likeness = 0 if reader is READERS["csv"] and claimed else reader.likeness(source)
        return likeness > 0, source.extension in reader.extensions, likeness

    best, reader = max(((rank(reader), reader) for reader in READERS.values()), key=lambda pair: pair[0])
    if not any(best):
        raise InputError(f"{source.name}: the format is not recognised; Boxhull reads {', '.join(FORMATS)}")
    return reader


def _assumption(reader: Format, problem: Problem, half: bool | None) -> str:
    goal, other = ("maximising", "min") if problem.sense == "max" else ("minimising", "max")
    form, scaling = ("x'Qx/2", "--no-half") if half else ("x'Qx", "--half")
    flags = f"--format, --sense {other}" if half is None else f"--sense {other}, {scaling}"
    return f"{reader.convention.format(goal=goal, form=form)} (to change this: {flags}, or the same arguments of read)"
