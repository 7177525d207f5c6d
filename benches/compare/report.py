"""Puts the results into docs/performance.md, between the comments that name each table."""

import re
from collections.abc import Callable

from . import plots, tables
from .measure import Row
from .places import DOCS

# Each table, and the suites that it is made from.
TABLES: list[tuple[Callable[..., str], list[str]]] = [
    (tables.summary, ["levels", "peers"]),
    (tables.corpus, ["levels", "peers"]),
    (tables.words, ["words", "levels"]),
    (tables.threads, ["threads"]),
    (tables.patches, ["patches"]),
    (tables.large, ["large"]),
    (tables.tiny, ["tiny"]),
    (tables.embedding, ["embedding"]),
    (tables.exact, ["exact"]),
    (tables.scaling, ["scaling"]),
]


def write(results: dict[str, list[Row]]) -> None:
    page = DOCS / "performance.md"
    text = page.read_text()
    for make, suites in TABLES:
        if all(suite in results for suite in suites):
            start, end = f"<!-- {make.__name__} -->\n", f"<!-- /{make.__name__} -->"
            made = make(*(results[suite] for suite in suites))
            text = re.sub(f"(?s){start}.*?{end}", f"{start}\n{made}\n{end}", text)
    page.write_text(text)
    if "levels" in results and "peers" in results:
        plots.size_against_time(results["levels"], results["peers"], DOCS / "size-against-time.svg")
    if "scaling" in results:
        plots.parser_scaling(results["scaling"], DOCS / "parser-scaling.svg")
