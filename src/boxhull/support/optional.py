"""Late imports of the extras."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from boxhull.errors import MissingExtraError


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if not module.startswith((error.name or "?").partition(".")[0]):
            raise
        raise MissingExtraError(f"this needs {module.partition('.')[0]}: pip install 'boxhull[{extra}]'") from None
