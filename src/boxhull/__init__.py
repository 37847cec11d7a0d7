"""Proven global optima and exact conic hulls of nonconvex quadratic programs.

The names in `__all__` are the public interface. They load on first use, which keeps start-up quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from boxhull import moved as _moved

__version__ = "0.1.0"

_HOMES = {
    "BoxhullError": "errors",
    "Comparison": "comparison",
    "Constraints": "inputs.rows",
    "Cut": "formulations.cuts",
    "Formulation": "formulations.formulation",
    "InputError": "errors",
    "Interrupted": "errors",
    "MissingExtraError": "errors",
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "Solution": "formulations.formulation",
    "Status": "result",
    "Structure": "structure.analysis",
    "TooLargeError": "errors",
    "TreeDecomposition": "structure.decomposition",
    "analyze": "structure.analysis",
    "compare": "comparison",
    "generate": "synthetic",
    "hull": "formulations.hull",
    "least_squares": "fitting",
    "max_cut": "graphs",
    "read": "formats.reading",
    "relax": "formulations.relax",
    "separate": "formulations.separation",
    "solve": "solver.solve",
    "solve_qp": "interfaces._qp",
    "strengthen": "formulations.strengthen",
    "write": "formats.writing",
}
_MODULES = ("functions", "plots")
__all__ = list(_HOMES)
_moved.answer_to_old_names()

if _TYPE_CHECKING:
    from boxhull import functions as functions
    from boxhull import plots as plots
    from boxhull.comparison import Comparison as Comparison
    from boxhull.comparison import compare as compare
    from boxhull.errors import BoxhullError as BoxhullError
    from boxhull.errors import InputError as InputError
    from boxhull.errors import Interrupted as Interrupted
    from boxhull.errors import MissingExtraError as MissingExtraError
    from boxhull.errors import TooLargeError as TooLargeError
    from boxhull.fitting import least_squares as least_squares
    from boxhull.formats.reading import read as read
    from boxhull.formats.writing import write as write
    from boxhull.formulations.cuts import Cut as Cut
    from boxhull.formulations.formulation import Formulation as Formulation
    from boxhull.formulations.formulation import Solution as Solution
    from boxhull.formulations.hull import hull as hull
    from boxhull.formulations.relax import relax as relax
    from boxhull.formulations.separation import separate as separate
    from boxhull.formulations.strengthen import strengthen as strengthen
    from boxhull.graphs import max_cut as max_cut
    from boxhull.inputs.rows import Constraints as Constraints
    from boxhull.interfaces._qp import solve_qp as solve_qp
    from boxhull.problem import Problem as Problem
    from boxhull.result import Progress as Progress
    from boxhull.result import Result as Result
    from boxhull.result import Status as Status
    from boxhull.solver.solve import solve as solve
    from boxhull.structure.analysis import Structure as Structure
    from boxhull.structure.analysis import analyze as analyze
    from boxhull.structure.decomposition import TreeDecomposition as TreeDecomposition
    from boxhull.synthetic import generate as generate
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"boxhull.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'boxhull' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(f"boxhull.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, *_MODULES, "__version__"]
