"""`boxhull hull`, `boxhull bound` and `boxhull strengthen`."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import boxhull as bh
from boxhull.cli import common
from boxhull.errors import InputError
from boxhull.support.files import require_writable


@common.reads_problem
def hull(
    file: common.ProblemFile,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="Where to write: .cbf, .lp or .mps.")],
    using: Annotated[str | None, typer.Option(metavar="FAMILIES", help="A relaxation instead, such as mc+soc.")] = None,
    level: common.Level = None,
    keep_integers: Annotated[
        bool, typer.Option("--keep-integers", help="Declare the integer variables as such.")
    ] = False,
    to: common.To = None,
    memory_limit: common.MemoryLimit = None,
    semidefinite: common.Semidefinite = False,
    lazy: common.Lazy = False,
    width: common.Width = None,
) -> None:
    """Write the exact hull, or a relaxation, for another solver."""
    for flag, given in (("--level", level is not None), ("--lazy", lazy), ("--width", width is not None)):
        if given and using is None:
            raise InputError(f"{flag} goes with --using, as in --using pairs+bags --level 3")
    if semidefinite and using is not None:
        raise InputError("--semidefinite is for the exact hull; for a relaxation with such cones, try --using pairs")
    require_writable(output)
    problem, limit = file.read(), common.parse_size(memory_limit)
    if using is None:
        formulation = bh.hull(problem, memory_limit=limit, semidefinite=semidefinite)
    else:
        formulation = bh.relax(problem, using, level, memory_limit=limit, lazy=lazy, width=width)
    formulation.write(output, to, keep_integers=keep_integers)
    size, value = formulation.size, "the optimum" if formulation.is_exact else "a bound on the optimum"
    summary = f"{formulation.name}: {size.variables:,} variables, {size.rows:,} rows, {size.cones:,} cones. Its value is {value}."
    _print_beside(output, summary)


@common.reads_problem
def bound(
    file: common.ProblemFile,
    using: Annotated[
        list[str] | None,
        typer.Option(metavar="FAMILIES", help='A relaxation such as sdp+mc, or "hull". Repeat it for more.'),
    ] = None,
    level: Annotated[
        list[int] | None,
        typer.Option(metavar="R", help="A level for soc, pairs and triples. Repeat it for more. [default: 1 2 3]"),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each relaxation, and for the optimum.")
    ] = 10,
    memory_limit: common.MemoryLimit = None,
    json: common.Json = False,
    plot: common.Plot = None,
    semidefinite: common.Semidefinite = False,
    lazy: common.Lazy = False,
    width: common.Width = None,
) -> None:
    """Compare relaxations: bound, share of the gap closed, size and time."""
    common.check_plot(plot)
    problem, limit = file.read(), common.parse_size(memory_limit)
    comparison = bh.compare(
        problem,
        using,
        level or (1, 2, 3),
        time_limit=time_limit,
        memory_limit=limit,
        semidefinite=semidefinite,
        lazy=lazy,
        width=width,
    )
    if json:
        common.print_json(comparison.to_dict())
    else:
        print(comparison)
    if plot is not None:
        bh.plots.relaxations(comparison, path=plot)
    finished = [row.status in ("optimal", "infeasible") for row in comparison.rows]
    raise typer.Exit(0 if (all(finished) if using else any(finished)) else common.STOPPED_SHORT)


@common.reads_problem
def strengthen(
    file: common.ProblemFile,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="Where to write: .lp or .mps.")],
    form: Annotated[str, typer.Option(metavar="cones|cuts", help="Add the cones, or linear cuts from them.")] = "cones",
    level: Annotated[int | None, typer.Option(metavar="R", help="A level of mc+soc in place of the hull.")] = None,
    to: common.To = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For placing the tangents.")] = None,
    memory_limit: common.MemoryLimit = None,
) -> None:
    """Write an equivalent model that also holds the hull of its objective."""
    require_writable(output)
    problem, limit = file.read(), common.parse_size(memory_limit)
    added = bh.strengthen(problem, output, to, form=form, level=level, time_limit=time_limit, memory_limit=limit)
    summary = f"Added as {form}: {added.name}, with {added.size.variables:,} variables and {added.size.cones:,} cones."
    _print_beside(output, summary)


def _print_beside(output: str, summary: str) -> None:
    """Where it does not get into the model."""
    print(summary, file=sys.stderr if output == "-" else sys.stdout)
