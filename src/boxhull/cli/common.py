"""The arguments and exit codes that the commands share."""

from __future__ import annotations

import json
import re
from typing import Annotated, Any

import typer

from boxhull.errors import InputError
from boxhull.formats import FORMATS
from boxhull.support.files import PICTURES, output_format, require_writable
from boxhull.support.optional import require

STOPPED_SHORT, BAD_INPUT, INTERRUPTED = 1, 2, 130

File = Annotated[str, typer.Argument(metavar="FILE", help='The problem. It may be gzipped, and "-" is standard input.')]
Format = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"The file's format, in place of a guess: {', '.join(FORMATS)}.")
]
Sense = Annotated[str | None, typer.Option(metavar="min|max", help="The direction, in place of the file's own.")]
Half = Annotated[
    bool | None,
    typer.Option("--half/--no-half", help="Whether a bare matrix stands for x'Qx/2. [default: only in BoxQP files]"),
]
PROBLEM_OUTPUT = 'Where to write: .lp, .mps, .qplib or .pip, or "-".'
To = Annotated[str | None, typer.Option(metavar="NAME", help="The format to write, if the name does not say.")]
Level = Annotated[int | None, typer.Option(metavar="R", help="The level of the family soc. [default: 2]")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long, with a valid bound.")]
MemoryLimit = Annotated[
    str | None, typer.Option(metavar="SIZE", help="In bytes, or as 500MB or 4GB. [default: half the memory]")
]


def parse_size(text: str | None) -> float | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d+)?)\s*(?:([kmgt])(i?))?b?\s*", text.lower())
    if not found:
        raise InputError(f"--memory-limit must be a size such as 500MB or 4GB, not {text!r}")
    return float(found[1]) * (1024 if found[3] else 1000) ** " kmgt".index(found[2] or " ")


def check_plot(path: str | None) -> None:
    """Before the long work."""
    if path is not None:
        output_format(path, None, PICTURES)
        require_writable(path)
        require("matplotlib", "plots")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))
