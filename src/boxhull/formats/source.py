"""The one gate through which files enter: bytes in, text with plain line ends out."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import IO, Any

from boxhull.errors import InputError
from boxhull.problem import Problem
from boxhull.support.text import memory, printable

MAX_BYTES = 2 * 10**9
"""The most that a file may hold, after decompression."""
MAX_VARIABLES = 20 * 10**6
"""The most variables that a header may declare. Unlike entries, they take memory without taking up the file."""

_CHUNK = 1 << 20
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"^\\ *ENCODING=([\w-]+)", re.MULTILINE)
# Stray byte-order marks, zero-width spaces, the typographic minus, and the end-of-file mark of DOS.
_RESPELLINGS = (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\u2212", "-"), ("\x1a", " "))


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

    def error(self, position: int, cause: str) -> InputError:
        return self.error_on(self.text.count("\n", 0, position) + 1, cause)

    def error_on(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")

    def problem(self, *arguments: Any, **named: Any) -> Problem:
        """What is still wrong here, such as repeated terms that overflow, belongs to no one line."""
        try:
            return Problem(*arguments, **named)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def last_position(self) -> int:
        """A position in the last line that is not blank."""
        return len(self.text.rstrip())


def quoted(text: str) -> str:
    """A short, inert piece of a file for a message."""
    return f'"{printable(text[:40])}{"..." if len(text) > 40 else ""}"'


def load(path: str | os.PathLike[str]) -> Source:
    """Read a file, or standard input for "-", gzipped or not."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, not {type(path).__name__}")
    name = "standard input" if path == "-" else printable(os.fsdecode(path))
    data = _contents(path, name)
    if data.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return Source(name, "", binary=bytes(data))
    text, guessed = _decode(data, name)
    for old, new in _RESPELLINGS:
        text = text.replace(old, new)
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty")
    return Source(name, text, PurePath(name.lower().removesuffix(".gz")).suffix, guessed)


def _contents(path: str | os.PathLike[str], name: str) -> bytearray:
    try:
        if path == "-":
            data = _drain(_standard_input(), name)
        else:
            with open(path, "rb") as file:
                data = _drain(file, name)
        if data.startswith(b"\x1f\x8b"):
            data = _drain(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
    except InputError:
        raise
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name}: the gzip data is damaged or cut short") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return data


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise OSError("it is closed")
    return sys.stdin.buffer if hasattr(sys.stdin, "buffer") else io.BytesIO(sys.stdin.read().encode())


def _drain(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytearray:
    data = bytearray()
    while chunk := stream.read(_CHUNK):
        data += chunk
        if len(data) > MAX_BYTES:
            raise InputError(f"{name}: the contents are larger than the limit of {memory(MAX_BYTES)}")
    return data


def _decode(data: bytearray, name: str) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    wide = _wide_encoding(data)
    try:
        text, guessed = (data.decode(wide), False) if wide else _decode_narrow(data.removeprefix(codecs.BOM_UTF8))
    except UnicodeError:
        raise InputError(f"{name}: the file starts as {str(wide).upper()} text but is damaged or cut short") from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file; of archives, only gzip is unpacked")
    return text, guessed


def _wide_encoding(data: bytearray) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each of the first, ASCII, characters.
    zeros = tuple(byte == 0 for byte in data[:4])
    if zeros == (False, True) * 2:
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False) * 2 else None


def _decode_narrow(data: bytearray) -> tuple[str, bool]:
    declared = _DECLARED_ENCODING.search(data[:1000])
    # UTF-8 comes first: other code pages are hardly ever valid UTF-8, and editors leave stale declarations.
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        try:
            return data.decode(encoding), False
        except (UnicodeError, LookupError):
            continue
    try:
        return data.decode("cp1252"), True
    except UnicodeError:
        return data.decode("latin-1"), True
