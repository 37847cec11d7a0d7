"""The one gate through which files enter: bytes in, text with plain line ends out."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

from boxhull.errors import InputError
from boxhull.formats.archives import ZIP, chunks, gather, unpack
from boxhull.formats.choices import Choices
from boxhull.formats.encodings import decode
from boxhull.problem import Problem, Sense
from boxhull.support.files import FilePath, extension
from boxhull.support.text import printable

MAX_BYTES = 2 * 10**9
"""The most that a file may hold once it is unpacked, and the most memory that unpacking may take."""
MAX_VARIABLES = 20 * 10**6
"""The most variables that a header may declare. Unlike entries, they take memory without taking up the file."""
NUMPY = b"\x93NUMPY"
"""How an .npy file starts."""


@dataclass
class Source:
    """A decoded file. Readers work with positions in `text`; a line number is counted only for an error."""

    name: str
    text: str
    extension: str = ""
    guessed_encoding: bool = False
    notes: list[str] = field(default_factory=list)
    """What a reader had to assume. It is reported only if the whole file is read."""
    binary: bytes = b""
    """In place of `text`, for NumPy's files."""
    choices: Choices = field(default_factory=Choices)
    sense: Sense | None = None
    """The user's, in place of the file's."""

    def error(self, position: int, cause: str) -> InputError:
        return self.error_on(self.text.count("\n", 0, position) + 1, cause)

    def error_on(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")

    def refusal(self, cause: str) -> InputError:
        """An error that belongs to no one line."""
        return InputError(f"{self.name}: {cause}")

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Put the file's name before the errors of code that does not know it."""
        try:
            yield
        except InputError as error:
            raise self.refusal(str(error)) from None

    def problem(self, *arguments: Any, **named: Any) -> Problem:
        """What is still wrong here, such as repeated terms that overflow, belongs to no one line."""
        with self.naming():
            return Problem(*arguments, **named)

    def last_position(self) -> int:
        """A position in the last line that is not blank."""
        return len(self.text.rstrip())


def quoted(text: str) -> str:
    """A short, inert piece of a file for a message."""
    return f'"{printable(text[:40])}{"..." if len(text) > 40 else ""}"'


def load(path: FilePath) -> Source:
    """Read a file, or standard input for "-", packed or not."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, not {type(path).__name__}")
    name = "standard input" if path == "-" else printable(os.fsdecode(path))
    try:
        return _source(name, *_unpacked(path, name))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _unpacked(path: FilePath, name: str) -> tuple[bytearray, str]:
    """The contents, and the name that says their format."""
    try:
        if path == "-":
            data = gather(chunks(_standard_input()), MAX_BYTES)
        else:
            with open(path, "rb") as file:
                data = gather(chunks(file), MAX_BYTES)
        return unpack(data, name, MAX_BYTES)
    except InputError:
        raise
    except (OSError, ValueError, ImportError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _source(name: str, data: bytearray, inner_name: str) -> Source:
    if data.startswith((*ZIP, NUMPY)):
        return Source(name, "", binary=bytes(data))
    text, guessed = decode(data)
    if not text or text.isspace():
        raise InputError("the file is empty")
    suffix = extension(inner_name)
    return Source(name, text, suffix and f".{suffix}", guessed)


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise OSError("it is closed")
    return sys.stdin.buffer if hasattr(sys.stdin, "buffer") else io.BytesIO(sys.stdin.read().encode())
