"""Instances by name, and what is known of their optima.

grid 200 4 half             a seeded family: shape, size, width and plus nodes
budget 2 grid 200 4 half    the same under two budgets
integers 30 free            a model as users write them: see models.py
maxcut/G11.txt              a public file, under the folder that BOXHULL_INSTANCES names
"""

from __future__ import annotations

import csv
import os
import posixpath
from functools import cache
from pathlib import Path
from typing import NamedTuple

import boxhull as bh
from benchmarks.models import MAKERS, with_budgets

FOLDER = Path(os.environ.get("BOXHULL_INSTANCES", Path(__file__).parents[2] / "shared" / "instances"))


class Known(NamedTuple):
    value: float
    proven: bool


def load(name: str) -> bh.Problem:
    if "/" in name:
        return bh.read(FOLDER / name)
    kind, *words = (int(word) if word.isdigit() else word for word in name.split())
    if kind == "budget":
        return with_budgets(load(name.split(maxsplit=2)[2]), words[0])
    return MAKERS[kind](*words) if kind in MAKERS else bh.generate(kind, *words)


def available(names: list[str]) -> list[str]:
    return [name for name in names if "/" not in name or (FOLDER / name).exists()]


def files(*patterns: str) -> list[str]:
    return [path.relative_to(FOLDER).as_posix() for pattern in patterns for path in sorted(FOLDER.glob(pattern))]


def label(name: str) -> str:
    return Path(name.removesuffix(".gz")).stem if "/" in name else name


@cache
def known() -> dict[str, Known]:
    if not FOLDER.is_dir():
        return {}
    with (FOLDER / "optima.tsv").open() as public, (FOLDER / "families.tsv").open() as ours:
        rows = csv.DictReader(public, delimiter="\t")
        values = {row["file"]: Known(float(row["value"]), "proven" in row["source"]) for row in rows}
        for row in csv.DictReader(ours, delimiter="\t"):
            values["{shape} {n} {width} {plus}".format(**row)] = Known(float(row["upper"]), True)
    with (FOLDER / "rows" / "optima.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            values[f"rows/{row['file']}"] = Known(float(row["value"]), row["status"] == "optimal")
    with (FOLDER / "wide" / "optima.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            values[posixpath.normpath(f"wide/{row['file']}")] = Known(float(row["value"]), row["status"] == "optimal")
    return values
