"""The exceptions that Boxhull raises."""

from __future__ import annotations

from typing import Any


class BoxhullError(Exception):
    """The base of every error that Boxhull raises."""


class InputError(BoxhullError, ValueError):
    """The input is malformed, or is something that Boxhull or the chosen method does not take."""


class TooLargeError(InputError):
    """What was asked for would not fit in the memory limit."""


class MissingExtraError(BoxhullError, ImportError):
    """An optional package is not installed. The message gives the command that installs it."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with what the solve had found in `result`."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
        """A `Result` with the best point so far, and a valid bound."""

    def __str__(self) -> str:
        return "the solve was interrupted; .result holds the best point found"
