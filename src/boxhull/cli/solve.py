"""`boxhull solve`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

import boxhull as bh
from boxhull._files import require_writable
from boxhull.cli import common
from boxhull.cli.display import Display
from boxhull.cli.solution import values, write_solution
from boxhull.options import METHODS, Options

if TYPE_CHECKING:
    from boxhull.result import Result

_SHOWN = 20


def solve(
    file: common.File,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", "--solution", metavar="FILE", help="Write the solution: .json, .csv or .sol."),
    ] = None,
    json: common.Json = False,
    time_limit: common.TimeLimit = Options.time_limit,
    gap: Annotated[float, typer.Option(help="The relative gap at which a point counts as optimal.")] = Options.gap,
    method: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = Options.method,
    threads: Annotated[int | None, typer.Option(help="The most threads to use. [default: one a core]")] = None,
    memory_limit: common.MemoryLimit = None,
    seed: Annotated[int, typer.Option(help="Seeds every random choice.")] = Options.seed,
    format: common.Format = None,
    sense: common.Sense = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Find the global optimum, and prove it."""
    options = Options(method, gap, time_limit, common.parse_size(memory_limit), threads, seed=seed)
    if output is not None:
        require_writable(output)
    problem = bh.read(file, format, sense)
    try:
        with Display() as display:
            result = bh.solve(problem, **vars(replace(options, callback=None if quiet else display)))
        code = 0 if result.status in ("optimal", "infeasible", "unbounded") else common.STOPPED_SHORT
    except bh.Interrupted as interrupt:
        result, code = interrupt.result, common.INTERRUPTED
    try:
        if output is not None:
            write_solution(result, output)
    finally:  # a full disk must not cost the answer
        if json:
            common.print_json(result.to_dict())
        elif output != "-":
            _print(result, with_point=output is None)
    raise typer.Exit(code)


def _print(result: Result, with_point: bool) -> None:
    print(result)
    if with_point and result.x is not None and len(result.x) > _SHOWN:
        print(f"\nFor the {len(result.x):,} values, add -o FILE or --json.")
    elif with_point and result.x is not None and len(result.x):
        print("", *(f"{name} = {value:.12g}" for name, value in values(result)), sep="\n")
