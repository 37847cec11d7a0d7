"""`boxhull analyze`."""

from __future__ import annotations

import boxhull as bh
from boxhull.cli import common


def analyze(
    file: common.File,
    json: common.Json = False,
    plot: common.Plot = None,
    format: common.Format = None,
    sense: common.Sense = None,
    half: common.Half = None,
) -> None:
    """Say whether the problem is in the class, and how wide it is."""
    common.check_plot(plot)
    structure = bh.analyze(bh.read(file, format, sense, half=half))
    if json:
        common.print_json(structure.to_dict())
    else:
        print(structure)
    if plot is not None:
        bh.plots.structure(structure, path=plot)
