"""`write`: the inverse of `read`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from boxhull.errors import InputError
from boxhull.formats import WRITTEN
from boxhull.formats.lp import writer as lp
from boxhull.formats.mps import writer as mps
from boxhull.formats.program import Program
from boxhull.formats.qplib import writer as qplib
from boxhull.problem import Problem, require_problem
from boxhull.support.files import FilePath, output_format, write_lines

WRITERS: dict[str, Callable[[Program], Iterable[str]]] = {
    "lp": partial(lp.lines, polynomial=False),
    "mps": mps.lines,
    "qps": mps.lines,
    "qplib": qplib.lines,
    "pip": partial(lp.lines, polynomial=True),
}


def write(problem: Problem, path: FilePath, format: str | None = None) -> None:
    """Write a problem so that `read` gives back every coefficient to the last bit.

    The file is replaced only once it is whole. Names that the format cannot hold are changed, with a warning.

    Args:
        path: A name that ends in ".gz", ".xz" or ".bz2" is packed, and "-" is standard output.
        format: "lp", "mps", "qps", "qplib" or "pip". By default the name says.
    """
    format = output_format(path, format, WRITTEN)
    if require_problem(problem).functions:
        raise InputError("no problem file can hold convex functions; write the hull as CBF instead")
    if problem.terms and format != "pip":
        raise InputError(f"{format.upper()} files cannot hold multilinear terms; write PIP")
    write_program(Program.of(problem), path, format)


def write_program(program: Program, path: FilePath, format: str) -> None:
    write_lines(path, WRITERS[format](program))
