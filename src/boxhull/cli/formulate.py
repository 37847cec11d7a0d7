"""`boxhull hull` and `boxhull bound`."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import boxhull as bh
from boxhull._files import require_writable
from boxhull.cli import common
from boxhull.errors import InputError


def hull(
    file: common.File,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="Where to write: .cbf, .lp or .mps.")],
    using: Annotated[str | None, typer.Option(metavar="FAMILIES", help="A relaxation instead, such as mc+soc.")] = None,
    level: common.Level = None,
    keep_integers: Annotated[
        bool, typer.Option("--keep-integers", help="Declare the integer variables as such.")
    ] = False,
    to: common.To = None,
    memory_limit: common.MemoryLimit = None,
    format: common.Format = None,
    sense: common.Sense = None,
) -> None:
    """Write the exact hull, or a relaxation, for another solver."""
    if using is None and level is not None:
        raise InputError("--level goes with --using, as in --using mc+soc --level 3")
    require_writable(output)
    problem, limit = bh.read(file, format, sense), common.parse_size(memory_limit)
    formulation = (
        bh.hull(problem, memory_limit=limit) if using is None else bh.relax(problem, using, level, memory_limit=limit)
    )
    formulation.write(output, to, keep_integers=keep_integers)
    size, value = formulation.size, "the optimum" if formulation.is_exact else "a bound on the optimum"
    summary = f"{formulation.name}: {size.variables:,} variables, {size.rows:,} rows, {size.cones:,} cones. Its value is {value}."
    print(summary, file=sys.stderr if output == "-" else sys.stdout)


def bound(
    file: common.File,
    using: Annotated[
        list[str] | None,
        typer.Option(metavar="FAMILIES", help='A relaxation such as sdp+mc, or "hull". Repeat it for more.'),
    ] = None,
    level: Annotated[
        list[int] | None, typer.Option(metavar="R", help="A level for soc. Repeat it for more. [default: 1 2 3]")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each relaxation, and for the optimum.")
    ] = 10,
    memory_limit: common.MemoryLimit = None,
    json: common.Json = False,
    format: common.Format = None,
    sense: common.Sense = None,
) -> None:
    """Compare relaxations: bound, share of the gap closed, size and time."""
    problem, limit = bh.read(file, format, sense), common.parse_size(memory_limit)
    comparison = bh.compare(problem, using, level or (1, 2, 3), time_limit=time_limit, memory_limit=limit)
    if json:
        common.print_json(comparison.to_dict())
    else:
        print(comparison)
    finished = [row.status in ("optimal", "infeasible") for row in comparison.rows]
    raise typer.Exit(0 if (all(finished) if using else any(finished)) else common.STOPPED_SHORT)
