"""`boxhull solve`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

import boxhull as bh
from boxhull.cli import common
from boxhull.cli.display import Display
from boxhull.errors import InputError
from boxhull.formats.solutions.writer import values, write_solution
from boxhull.options import METHODS, Options
from boxhull.support.files import require_writable
from boxhull.support.optional import require

if TYPE_CHECKING:
    from boxhull.result import Result

_SHOWN = 20


@common.reads_problem
def solve(
    file: common.ProblemFile,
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
    start: Annotated[str | None, typer.Option(metavar="FILE", help="A solution file to start from.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Share the work on this Dask cluster.")
    ] = None,
    plot: common.Plot = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    absolute_gap: Annotated[
        float | None,
        typer.Option(help="The difference from the bound at which a point counts as optimal. [default: at most 1e-6]"),
    ] = None,
) -> None:
    """Find the global optimum, and prove it."""
    options = Options(
        method, gap, time_limit, common.parse_size(memory_limit), threads, seed=seed, absolute_gap=absolute_gap
    )
    if output is not None:
        require_writable(output)
    common.check_plot(plot)
    problem = file.read()
    point = None
    if start is not None:
        from boxhull.cli.start import starting_point

        point = starting_point(start, problem, options)
    try:
        with _cluster(scheduler) as executor, Display(quiet) as display:
            options = replace(options, executor=executor, callback=display)
            result = bh.solve(problem, **vars(options), start=point)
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
    if plot is not None:
        bh.plots.progress(display.history, result, path=plot)
    raise typer.Exit(code)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _print(result: Result, with_point: bool) -> None:
    print(result)
    if result.x is None:
        if result.status not in ("infeasible", "unbounded"):
            print("\nNo point that meets the rows was found before the stop. There may still be one.")
    elif with_point and len(result.x) > _SHOWN:
        print(f"\nFor the {len(result.x):,} values, add -o FILE or --json.")
    elif with_point and len(result.x):
        print("", *(f"{name} = {value:.12g}" for name, value in values(result)), sep="\n")
