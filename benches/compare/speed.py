"""Speed beside the peers, and on two threads beside one. All tools take turns, from file to file."""

import filecmp
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from .inputs import VERSIONED, WIDE, joined
from .measure import RESTORED, XZ, Row, Tool, lzlfs, run_once, zstd
from .pipes import packed_by, remove_packed
from .tables import find, table

# A command sits the later turns out once it has run for this long. Its best run counts.
ENOUGH_SECONDS, MAX_TURNS = 3.0, 9

WAYS = ["compress", "decompress"]
PREDICTED_CORES = 16


def own(levels: list[int], threads: list[int]) -> dict[str, Tool]:
    return {f"-{n} -T{t}": lzlfs(f"-{n}", f"-T{t}") for n in levels for t in threads}


def in_turns(name: str, tools: dict[str, Tool]) -> Iterator[Row]:
    """A verified round trip of each tool."""
    source = joined(name)
    rows: dict[str, Row] = {label: {"input": name, "tool": label} for label in tools}

    def restore(label: str, packed: Path, is_first: bool) -> float:
        seconds = run_once(tools[label].decompress, packed, RESTORED, None)
        filecmp.clear_cache()
        if is_first and not filecmp.cmp(source, RESTORED, shallow=False):
            sys.exit(f"{label} did not restore {name}")
        return seconds

    for way in WAYS:
        times: dict[str, list[float]] = {label: [] for label in tools}
        for turn in range(MAX_TURNS):
            for label in [label for label in tools if sum(times[label]) < ENOUGH_SECONDS]:
                times[label].append(
                    run_once(tools[label].compress, source, packed_by(label), None)
                    if way == "compress"
                    else restore(label, packed_by(label), turn == 0)
                )
        for label, row in rows.items():
            row |= {"size": packed_by(label).stat().st_size, f"{way}_s": min(times[label])}
    remove_packed(tools)
    RESTORED.unlink()
    yield from rows.values()


def versioned() -> Iterator[Row]:
    tools = own([1, 6], [1, 2]) | {"zstd -T1": zstd("-3"), "zstd -T2": zstd("-3", threads="-T2")}
    for name in VERSIONED:
        yield from in_turns(name, tools | {"xz": XZ})


def wide() -> Iterator[Row]:
    for name in WIDE:
        yield from in_turns(name, own([6, 9], [1]) | {"xz": XZ})


def large() -> Iterator[Row]:
    for name in ["aws", "linux"]:
        for level in [1, 6]:
            yield from in_turns(name, own([level], [1, 2]))


def ratio(rows: list[Row], name: str, above: str, below: str, key: str) -> float:
    return float(find(rows, input=name, tool=above)[key] / find(rows, input=name, tool=below)[key])


def versioned_table(rows: list[Row]) -> str:
    lines = {
        "-1 compression / zstd's, one thread": ("-1 -T1", "zstd -T1", "compress_s"),
        "-1 compression / zstd's, two threads": ("-1 -T2", "zstd -T2", "compress_s"),
        "-1 decompression / zstd's, one thread": ("-1 -T1", "zstd -T1", "decompress_s"),
        "xz's compression / -6, one thread": ("xz", "-6 -T1", "compress_s"),
        "-6 decompression / xz's, one thread": ("-6 -T1", "xz", "decompress_s"),
    }
    for level in ["-1", "-6"]:
        for way in WAYS:
            label = f"{level} {way}ion, one thread / two"
            lines[label] = (f"{level} -T1", f"{level} -T2", f"{way}_s")
    lines["-1 size / zstd's"] = ("-1 -T1", "zstd -T1", "size")
    lines["-6 size / xz's"] = ("-6 -T1", "xz", "size")

    def cells(above: str, below: str, key: str) -> list[str]:
        ratios = [ratio(rows, name, above, below, key) for name in VERSIONED]
        digits = 3 if key == "size" else 0 if above == "xz" else 2
        return [f"{value:.{digits}f}" for value in [*ratios, geometric_mean(ratios)]]

    heading = ["Ratio of times or sizes", *VERSIONED, "Geometric mean"]
    return table(heading, ([label, *cells(*line)] for label, line in lines.items()))


def wide_table(rows: list[Row]) -> str:
    columns = {
        "-6 size / xz's": ("-6 -T1", "xz", "size"),
        "-9 size / xz's": ("-9 -T1", "xz", "size"),
        "xz's compression time / -6": ("xz", "-6 -T1", "compress_s"),
        "-6 decompression time / xz's": ("-6 -T1", "xz", "decompress_s"),
    }
    lines = {name: [ratio(rows, name, *column) for column in columns.values()] for name in WIDE}
    means = [geometric_mean(column) for column in zip(*lines.values(), strict=True)]
    cells = (
        [name, *(f"{size:.3f}" for size in line[:2]), *(f"{time:.1f}" for time in line[2:])]
        for name, line in (lines | {"Geometric mean": means}).items()
    )
    return table(["Input", *columns], cells)


def large_table(rows: list[Row]) -> str:
    """The serial share is the Karp-Flatt metric, and the prediction is Amdahl's law."""

    def cells(one: Row, two: Row, way: str) -> list[str]:
        seconds = [row[f"{way}_s"] for row in [one, two]]
        serial = min(1, max(0, 2 * seconds[1] / seconds[0] - 1))
        return [
            f"{one['input']}, {one['tool'].split()[0]} {way}ion",
            *(f"{value:.1f}" for value in seconds),
            f"{serial:.0%}",
            f"{1 / (serial + (1 - serial) / PREDICTED_CORES):.1f}",
        ]

    heading = ["Run", "One thread, s", "Two threads, s", "Serial share"]
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return table(
        [*heading, f"Predicted speed-up on {PREDICTED_CORES} cores, at most"],
        (cells(one, two, way) for one, two in pairs for way in WAYS),
    )
