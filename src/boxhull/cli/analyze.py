"""`boxhull analyze`."""

from __future__ import annotations

import boxhull as bh
from boxhull.cli import common


def analyze(
    file: common.File, json: common.Json = False, format: common.Format = None, sense: common.Sense = None
) -> None:
    """Say whether the problem is in the class, and how wide it is."""
    structure = bh.analyze(bh.read(file, format, sense))
    if json:
        common.print_json(structure.to_dict())
    else:
        print(structure)
