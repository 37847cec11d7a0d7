"""The commands in one program, and what each way of ending prints and returns."""

from __future__ import annotations

import gc
import logging
import os
import sys
from typing import Annotated

import typer

from boxhull import __version__
from boxhull.cli import analyze, compile, convert, formulate, solve
from boxhull.cli.common import BAD_INPUT, INTERRUPTED, STOPPED_SHORT
from boxhull.errors import BoxhullError, InputError
from boxhull.support.text import printable

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    solve.solve,
    analyze.analyze,
    formulate.hull,
    formulate.bound,
    formulate.strengthen,
    convert.convert,
    convert.generate,
    compile.compile,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"boxhull {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Proven global optima of quadratic programs with bounds and linear rows, and exact conic hulls.

    Exit codes: 0 proven or done, 1 stopped short, 2 bad input, 130 Ctrl-C.
    """


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, since the progress display stands in for stderr while it runs.
        print(f"note: {printable(record.getMessage())}", file=sys.stderr)


def main() -> None:
    logger = logging.getLogger("boxhull")
    handlers, logger.handlers = logger.handlers, [_Notes()]
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="boxhull")
        finally:
            sys.stdout.flush()
    except BoxhullError as error:
        _fail(str(error), BAD_INPUT if isinstance(error, InputError) else STOPPED_SHORT)
    except MemoryError:
        _fail("out of memory", STOPPED_SHORT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        sys.exit(STOPPED_SHORT)
    finally:
        logger.handlers = handlers


def program() -> None:
    """`main` in a process of its own."""
    try:
        main()
    finally:
        gc.freeze()  # or Python walks all of Numba's objects as it exits, which is a quarter of a small solve


def _fail(message: str, code: int) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
    sys.exit(code)
