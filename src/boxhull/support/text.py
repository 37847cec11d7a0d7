"""Small pieces of wording that messages and reports share."""

from __future__ import annotations

import html
import math
from collections.abc import Hashable, Iterable, Sequence


def printable(label: Hashable) -> str:
    """A label as inert text: control characters are spelled out, so that a terminal cannot act on them."""
    text = str(label)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def plain_names(labels: Sequence[Hashable]) -> list[str]:
    """Labels as strings that are still distinct, even for 1 beside "1"."""
    names = [str(label) for label in labels]
    return names if len(set(names)) == len(names) else [repr(label) for label in labels]


def listing(items: Iterable[Hashable], total: int, most: int = 5) -> str:
    """The first few of `total` items, as in "a, b, c and 7 more"."""
    shown = [printable(item) for _, item in zip(range(most), items, strict=False)]
    return ", ".join(shown) + (f" and {total - most:,} more" if total > most else "")


def amount(count: float) -> str:
    """A count in full while that is readable."""
    return f"{int(count):,}" if count < 1e9 else f"{count:.2g}"


def memory(size: float) -> str:
    """A number of bytes in the unit that suits it."""
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def columns(table: Sequence[Sequence[str]]) -> str:
    """Rows of cells as lines, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    cells = [[row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in table]
    return "\n".join("  ".join(row).rstrip() for row in cells)


def html_table(rows: Sequence[Sequence[object]], headed: bool = False) -> str:
    """For notebooks. The first column is a heading, and so is the first row if `headed`."""

    def cell(value: object, heading: bool) -> str:
        return "<{0}>{1}</{0}>".format("th" if heading else "td", html.escape(printable(value)))

    lines = (
        "".join(cell(value, k == 0 or (headed and r == 0)) for k, value in enumerate(row)) for r, row in enumerate(rows)
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def finite_or_none(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
