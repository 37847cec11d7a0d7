"""Pictures of a problem, a solve or a comparison.

Each function returns a Matplotlib figure. It draws on `ax` if given one, and saves to `path` if given one, in the format
that the name ends in. A `subject` is a `Problem`, or the `Structure` that `analyze` gave for it.
"""

from boxhull.plots._bounds import progress, relaxations
from boxhull.plots._structure import decomposition, graph, structure

__all__ = ["decomposition", "graph", "progress", "relaxations", "structure"]
