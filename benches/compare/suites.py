"""What is measured. Each suite yields rows."""

import csv
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from . import (
    appending,
    embedding,
    generated,
    histories,
    inputs,
    library,
    portable,
    reach,
    seeking,
    speed,
    streaming,
    upkeep,
)
from .inputs import SHORT_HISTORIES, joined, kept
from .measure import Row, Tool, lzlfs, round_trip, zstd
from .places import ROOT

PATCHERS = {
    "lzlfs": lzlfs("", "-T1 --patch-from={old}"),
    "zstd -19": zstd("-19", "--patch-from={old}"),
    "xdelta3": Tool("xdelta3 -ec -9 -s {old} {source}", "xdelta3 -dc -s {old} {source}"),
    "bsdiff": Tool("bsdiff {old} {source} {target}", "bspatch {old} {target} {source}"),
}


def words() -> Iterator[Row]:
    for name, word in generated.WORDS.items():
        for length in [3_200_000, 32_000_000]:
            path = kept(f"{name}-{length}", partial(word, length))
            for level in speed.LEVELS:
                yield {
                    "input": name,
                    "tool": f"lzlfs -{level}",
                    **round_trip(lzlfs(f"-{level}"), path),
                }


def patches() -> Iterator[Row]:
    for name in ["typescript", "esbuild"]:
        for old, new in pairwise(inputs.releases(name)[-6:]):
            for label, tool in PATCHERS.items():
                yield {"input": new.name, "tool": label, **round_trip(tool, new, old)}


def parsers(mode: str, names: list[str]) -> Iterator[Row]:
    command = ["cargo", "bench", "-q", "--bench", "parsers", "--", mode]
    table = subprocess.check_output([*command, *map(joined, names)], cwd=ROOT, text=True)
    for row in csv.DictReader(table.splitlines(), delimiter="\t"):
        yield {**row, "input": row["input"].rpartition("/")[2]}


ALL: dict[str, Callable[[], Iterator[Row]]] = {
    "library": library.whole,
    "wide": library.wide,
    "pieces": library.pieces,
    "small-patches": library.small_patches,
    "threads": library.threads,
    "levels": speed.levels,
    "words": words,
    "threads-large": speed.large,
    "portable": portable.kernels,
    "patches": patches,
    "raw": embedding.raw,
    "sequences": embedding.sequences,
    "windows": embedding.windows,
    "exact": partial(parsers, "exact", [*SHORT_HISTORIES, "gcide"]),
    "scaling": partial(parsers, "scaling", ["typescript"]),
    "seekable": partial(seeking.seekable, [*SHORT_HISTORIES, "genomes"]),
    "seekable-aws": partial(seeking.seekable, ["aws"]),
    "recovery": seeking.recovery,
    "flushes": streaming.flushes,
    "histories": histories.sizes,
    "far": reach.far,
    "upkeep": upkeep.costs,
    "append-aws": partial(appending.in_turns, "aws"),
    "append-edits": appending.edits,
}
