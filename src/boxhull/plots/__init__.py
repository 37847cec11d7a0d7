"""Pictures. Each function returns a Matplotlib figure, draws on `ax` if given one, and saves to `path` if given one."""

from boxhull.plots._bounds import progress, relaxations
from boxhull.plots._structure import decomposition, graph, structure

__all__ = ["decomposition", "graph", "progress", "relaxations", "structure"]
