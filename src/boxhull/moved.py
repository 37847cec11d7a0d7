"""Modules that have moved answer to their old names, since pickles and programs may hold those."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "boxhull._families": "boxhull.synthetic",
    "boxhull._model": "boxhull.core.model",
    "boxhull._rows": "boxhull.inputs.rows",
    "boxhull._squares": "boxhull.evaluation.squares",
    "boxhull._terms": "boxhull.inputs.terms",
    "boxhull.solver.comparison": "boxhull.comparison",
}
"""Each once defined a public name, or a class that is pickled with a public one."""


class _Finder:
    """Python asks it last, and so only for a module that has no file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An empty one will do."""

    def exec_module(self, module: ModuleType) -> None:
        contents = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: value for name, value in contents.items() if not name.startswith("__")})


def answer_to_old_names() -> None:
    sys.meta_path.append(_Finder())
