"""Public instances and known values. They are not part of the project, so tests skip without them."""

import csv
import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("BOXHULL_INSTANCES", Path(__file__).parents[2] / "shared" / "instances"))
needs_instances = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public instances are not here")


def table(name):
    """The rows of a table of known values; none without the instances."""
    if not FOLDER.is_dir():
        return []
    with (FOLDER / name).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def known_optimum(name):
    return next(float(row["value"]) for row in table("optima.tsv") if row["file"] == name)
