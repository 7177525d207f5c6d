"""The library beside libzstd and liblzma, called from C on warm buffers."""

import csv
import os
import subprocess
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from .inputs import SHORT_HISTORIES, VERSIONED, WIDE, joined, kept, lengths
from .measure import Row
from .places import IN_MEMORY, LIBRARY
from .programs import peers
from .tables import find, table

# The seconds that each codec gets in each direction. The close contests get the longer time.
SECONDS, CLOSE_SECONDS = 1.0, 4.0

KEYS = ["size", "compress_s", "decompress_s"]
HEADING = ["Size", "Time to compress", "Time to decompress"]
PEERS = {
    "libzstd 3": "zstd:3",
    "libzstd 19": "zstd:19",
    "libzstd 3, long": "zstd-long:3",
    "libzstd 22, long": "zstd-long:22",
    "liblzma 9e": "xz:9",
}
FLOORS = {"pass": "pass", "checksum": "checksum", "residual": f"residual:{LIBRARY}"}

# Pieces are cut from the start of these, where little repeats yet.
PIECE_INPUTS = ["typescript", "django", "gcide", "esbuild"]
PIECES = {"1 kB": 1000, "64 kB": 64_000, "1 MB": 1_000_000}

# The inputs of over 50 MB, and the one whose inverse transform is longest.
THREADED = [*VERSIONED[1:], "gcide"]
MANY = 128


def own(levels: Iterable[int], threads: int = 1) -> dict[str, str]:
    mark = f" -T{threads}" if threads > 1 else ""
    return {f"-{level}{mark}": f"lzlfs:{level}:{threads}:{LIBRARY}" for level in levels}


def peer(*labels: str) -> dict[str, str]:
    return {label: PEERS[label] for label in labels}


def in_turns(
    source: Path, codecs: dict[str, str], seconds: float, piece: int = 0, old: Path | None = None
) -> Iterator[Row]:
    """A verified round trip of each codec. Times are those of all the pieces together."""
    command = [IN_MEMORY, source, piece, seconds, old or "-", *codecs.values()]
    environment = {**os.environ, "LD_LIBRARY_PATH": str(peers() / "lib")}
    lines = subprocess.check_output([*map(str, command)], env=environment, text=True).splitlines()
    for label, row in zip(codecs, csv.DictReader(lines, delimiter="\t"), strict=True):
        figures = {key: float(row[key]) for key in row.keys() - {"codec", "peers"}}
        yield {
            "input": source.name,
            "tool": label,
            "piece": piece,
            **figures,
            "peers": row["peers"],
        }


def start_of(name: str, length: int) -> Path:
    return kept(f"{name}-{length}", lambda: joined(name).read_bytes()[:length])


def whole() -> Iterator[Row]:
    for name in VERSIONED:
        yield from in_turns(
            joined(name), own([1]) | peer("libzstd 3, long") | FLOORS, CLOSE_SECONDS
        )
    for name in SHORT_HISTORIES:
        slow = own([5, 6, 9]) | peer("libzstd 22, long", "liblzma 9e")
        yield from in_turns(joined(name), slow, CLOSE_SECONDS)


def wide() -> Iterator[Row]:
    for name in WIDE:
        yield from in_turns(joined(name), own([6]) | peer("liblzma 9e"), SECONDS)


def pieces() -> Iterator[Row]:
    quick = own([1]) | peer("libzstd 3") | {key: FLOORS[key] for key in ["pass", "checksum"]}
    for name, piece in product(PIECE_INPUTS, PIECES.values()):
        yield from in_turns(start_of(name, 4_000_000), quick, SECONDS, piece)
        yield from in_turns(
            start_of(name, 1_000_000), own([6]) | peer("libzstd 19"), SECONDS, piece
        )


def threads() -> Iterator[Row]:
    for name, level in product(THREADED, [1, 6]):
        codecs = own([level]) | own([level], 2) | own([level], MANY)
        yield from in_turns(joined(name), codecs, CLOSE_SECONDS)


def small_patches() -> Iterator[Row]:
    """Pieces of the second version of typescript, against the start of its first and of all."""
    text, first = joined("typescript").read_bytes(), lengths("typescript")[0]
    edited = kept("typescript-second", lambda: text[first : first + 100_000])
    for length in [100_000, 32_000_000]:
        old = start_of("typescript", length)
        for row in in_turns(edited, own([1, 6]), CLOSE_SECONDS, PIECES["1 kB"], old):
            yield {**row, "reference": length}


def ratio(rows: list[Row], above: str, below: str, key: str, **wanted: object) -> float:
    """The geometric mean over the inputs on which both were run."""
    theirs = [row for row in rows if row["tool"] == below and wanted.items() <= row.items()]
    return geometric_mean(
        find(rows, tool=above, input=row["input"], piece=row["piece"])[key] / row[key]
        for row in theirs
    )


def cells(rows: list[Row], above: str, below: str, **wanted: object) -> list[str]:
    ratios = (ratio(rows, above, below, key, **wanted) for key in KEYS)
    return [f"{it:.2f}" if 0.1 <= it < 10 else f"{it:.2g}" for it in ratios]


def headline(versioned: list[Row], others: list[Row], short: list[Row]) -> str:
    lines = [
        (1, "Versioned", "libzstd 3, long", versioned),
        (5, "Short histories", "libzstd 22, long", versioned),
        (6, "Short histories", "liblzma 9e", versioned),
        (9, "Short histories", "liblzma 9e", versioned),
        (6, "Wide", "liblzma 9e", others),
        (1, "Pieces of 64 kB", "libzstd 3", [it for it in short if it["piece"] == PIECES["64 kB"]]),
    ]
    made = table(
        ["Level", "Inputs", "Against", *HEADING],
        (
            [level, inputs, rival, *cells(rows, f"-{level}", rival)]
            for level, inputs, rival, rows in lines
        ),
    )
    return f"{made}\nThe peers are {versioned[0]['peers']}.\n"


def floor_table(rows: list[Row]) -> str:
    rival = "libzstd 3, long"

    def line(label: str, tool: str, key: str) -> list[str]:
        each = (ratio(rows, tool, rival, key, input=name) for name in VERSIONED)
        return [label, *(f"{it:.2f}" for it in [*each, ratio(rows, tool, rival, key)])]

    lines = [line("**Size**", "-1", "size")]
    for way in ["compress", "decompress"]:
        lines.append(line(f"**Time to {way}**", "-1", f"{way}_s"))
        labels = ["One pass", "The checksum", "zstd on the residual"]
        lines += [line(label, it, f"{way}_s") for label, it in zip(labels, FLOORS, strict=True)]
    return table(["Level 1 / libzstd 3, long", *VERSIONED, "Mean"], lines)


def wide_table(rows: list[Row]) -> str:
    lines = ([name, *cells(rows, "-6", "liblzma 9e", input=name)] for name in WIDE)
    return table(["Level 6 / liblzma 9e", *HEADING], lines)


def pieces_table(rows: list[Row]) -> str:
    def floors(tool: str, rival: str, piece: int) -> str:
        sums = (
            1 + sum(ratio(rows, it, rival, key, piece=piece) for it in ["pass", "checksum"])
            for key in KEYS[1:]
        )
        return " and ".join(f"{it:.2f}" for it in sums) if tool == "-1" else ""

    lines = (
        [f"{tool} / {rival}", label, *cells(rows, tool, rival, piece=it), floors(tool, rival, it)]
        for tool, rival in [("-1", "libzstd 3"), ("-6", "libzstd 19")]
        for label, it in PIECES.items()
    )
    return table(["Ratio", "Piece", *HEADING, "Their floors"], lines)


def threads_table(rows: list[Row]) -> str:
    lines: list[list[str]] = []
    for level, way in product([1, 6], ["compress", "decompress"]):
        one, two, many = (f"-{level}{mark}" for mark in ["", " -T2", f" -T{MANY}"])
        for label, pair, key in [
            ("speed on two", (one, two), f"{way}_s"),
            (f"CPU time on {MANY}", (many, one), f"{way}_cpu"),
        ]:
            each = (f"{ratio(rows, *pair, key, input=name):.2f}" for name in THREADED)
            lines.append([f"{one} {way}ion, {label}", *each])
    return table(["To one thread", *THREADED], lines)


def small_patches_table(rows: list[Row]) -> str:
    lines = (
        [f"{row['reference']:,}", row["tool"]]
        + [f"{row[key] / row['calls'] * 1e6:.0f}" for key in KEYS[1:]]
        for row in rows
    )
    return table(["Reference, bytes", "Level", "To make, µs", "To apply, µs"], lines)
