"""Tables in Markdown, and their places in the manual."""

from __future__ import annotations

import math
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.runner import Run

DOCS = Path(__file__).parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def significant(value: float, count: int = 2) -> str:
    """Rounded to significant figures, without an exponent."""
    return f"{float(f'{value:.{count}g}'):,.10g}"


def duration(seconds: float) -> str:
    return f"{significant(1000 * seconds)} ms" if seconds < 0.0995 else f"{significant(seconds)} s"


def percent(share: float) -> str:
    return f"{significant(100 * share)}%" if share < 100 else "no useful bound"


def outcome(run: Run | None) -> str:
    if run is None:
        return "–"
    if run.failure:
        return f"> {duration(run.seconds)}" if run.failure == "ended" else "failed"
    gap = f"gap {percent(run.gap)}" if run.gap < 100 else "no point" if math.isinf(run.objective) else "no useful gap"
    return duration(run.seconds) if run.proven else f"> {duration(run.seconds)} ({gap})"


def speedup(ours: Run, peer: Run | None) -> str:
    if peer is None or peer.failure not in ("", "ended") or not ours.proven:
        return "–"
    return f"{'' if peer.proven else '> '}{significant(peer.seconds / ours.seconds)}×"


def geometric_mean(values: Sequence[float], shift: float = 0) -> float:
    return math.exp(sum(math.log(value + shift) for value in values) / len(values)) - shift


def mean_speedup(pairs: Sequence[tuple[Run, Run | None]]) -> str:
    """A peer that ran out of time counts at its limit, which understates the ratio."""
    kept = [(ours, peer) for ours, peer in pairs if peer is not None and peer.failure in ("", "ended")]
    if not kept:
        return "–"
    more = "" if all(peer.proven for _, peer in kept) else "> "
    return f"{more}{significant(geometric_mean([peer.seconds / ours.seconds for ours, peer in kept]))}×"


def publish(name: str, text: str, results: Path) -> None:
    """Replace what stands between this table's markers, on whichever page has them, and copy its figures."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page = next((page for page in DOCS.rglob("*.md") if pattern.search(page.read_text())), None)
    if page is None:
        raise LookupError(f"the manual has no place for the table {name}")
    for figure in re.findall(r"\(figures/(.*?)\)", text):
        shutil.copy(results / figure, DOCS / "figures")
    text = text.replace("(figures/", "(figures/" if page.parent == DOCS else "(../figures/")
    page.write_text(pattern.sub(lambda found: f"{found[1]}\n{text}\n\n{found[2]}", page.read_text()))
