"""From a file's bytes to its text, however an editor saved it."""

from __future__ import annotations

import codecs
import re

from boxhull.errors import InputError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"^\\ *ENCODING=([\w-]+)", re.MULTILINE)
# Stray byte-order marks, zero-width spaces, the typographic minus, and the end-of-file mark of DOS.
_RESPELLINGS = (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\u2212", "-"), ("\x1a", " "))


def decode(data: bytearray) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page is a guess."""
    wide = _wide_encoding(data)
    try:
        text, guessed = (data.decode(wide), False) if wide else _decode_narrow(data.removeprefix(codecs.BOM_UTF8))
    except UnicodeError:
        raise InputError(f"the file starts as {str(wide).upper()} text but is damaged or cut short") from None
    if "\0" in text:
        raise InputError(
            "this is not a text file; of archives, only gzip, xz, bzip2 and a zip of one file are unpacked"
        )
    for old, new in _RESPELLINGS:
        text = text.replace(old, new)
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
