"""Puts the results into the manual's pages, between the comments that name each table."""

from collections.abc import Callable

from . import (
    appending,
    embedding,
    histories,
    library,
    plots,
    portable,
    reach,
    seeking,
    speed,
    streaming,
    tables,
    upkeep,
)
from .measure import Row
from .places import DOCS, PAGES

# Each table, and the suites that it is made from.
TABLES: dict[str, tuple[Callable[..., str], list[str]]] = {
    "headline": (library.headline, ["library", "wide", "pieces"]),
    "speed": (speed.versioned_table, ["levels"]),
    "corpus": (tables.corpus, ["levels"]),
    "words": (tables.words, ["words", "levels"]),
}
# A table that is made from one suite has its name.
OWN_TABLES: dict[str, Callable[[list[Row]], str]] = {
    "library": library.floor_table,
    "wide": library.wide_table,
    "pieces": library.pieces_table,
    "small-patches": library.small_patches_table,
    "threads": library.threads_table,
    "threads-large": speed.large_table,
    "portable": portable.kernels_table,
    "patches": tables.patches,
    "raw": embedding.raw_table,
    "sequences": embedding.sequences_table,
    "windows": embedding.windows_table,
    "exact": tables.exact,
    "scaling": tables.scaling,
    "seekable": seeking.seekable_table,
    "seekable-aws": seeking.seekable_table,
    "recovery": seeking.recovery_table,
    "flushes": streaming.flushes_table,
    "histories": histories.sizes_table,
    "far": reach.far_table,
    "upkeep": upkeep.costs_table,
    "append-aws": appending.turns_table,
    "append-edits": appending.edits_table,
}
TABLES |= {suite: (make, [suite]) for suite, make in OWN_TABLES.items()}


def write(results: dict[str, list[Row]], fresh: set[str]) -> None:
    """Rewrites what depends on a suite that is `fresh`, and leaves the rest of the page."""

    def is_due(*suites: str) -> bool:
        return results.keys() >= set(suites) and not fresh.isdisjoint(suites)

    for name, (make, suites) in TABLES.items():
        if is_due(*suites):
            start, end = f"<!-- {name} -->\n", f"<!-- /{name} -->"
            page = next(page for page in PAGES if start in page.read_text())
            text, made = page.read_text(), make(*(results[suite] for suite in suites))
            page.write_text(
                f"{text[: text.index(start)]}{start}\n{made}\n{text[text.index(end) :]}"
            )
    if is_due("levels"):
        plots.size_against_time(results["levels"], DOCS / "size-against-time.svg")
    if is_due("scaling"):
        plots.parser_scaling(results["scaling"], DOCS / "parser-scaling.svg")
