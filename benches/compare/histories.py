"""Long histories: their size beside that with a window, and how their time grows with their length."""

import shutil
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from . import appending
from .generated import HISTORIES, history
from .inputs import joined, parts, write_whole
from .measure import Row, Tool, lzlfs, run_once, zstd
from .pipes import digest_of, packed_by, piped, remove_packed
from .places import WORK
from .programs import RELEASE, release
from .speed import WAYS
from .tables import find, table

REAL, LENGTH = "caniuse-long", 300 * 10**6
LENGTHS, TURNS = [120 * 10**6, 1200 * 10**6], 3
SOURCE = WORK / "source"

# An entry has some 150 bytes of headers, and each append reads all the others. So only these are appended.
APPENDED = [REAL, "table"]
LIMIT, WINDOW, ZSTD = "--memory=64M", "--window=1G", "zstd -3 --long=31"


def verified_size(tool: Tool, source: Path, wanted: bytes) -> int:
    packed = packed_by("size")
    run_once(tool.compress, source, packed, None)
    piped(tool.decompress, packed, wanted, None)
    size = packed.stat().st_size
    packed.unlink()
    return size


def archive_size(name: str, level: int, wanted: bytes) -> int:
    archiver = appending.ours(f"-{level}")
    appending.start_afresh([archiver])
    for number, version in enumerate(parts(name) if name == REAL else history(name, LENGTH)):
        appending.add([archiver], number, version)
    piped(lzlfs("").decompress, appending.FOLDER / archiver.archive, wanted, None)
    size = archiver.size()
    shutil.rmtree(appending.FOLDER)
    return size


def sizes() -> Iterator[Row]:
    for name in [REAL, *HISTORIES]:
        if name != REAL:
            write_whole(SOURCE, history(name, LENGTH))
        source = joined(name) if name == REAL else SOURCE
        wanted = digest_of(source)
        peer = verified_size(zstd("-3"), source, wanted)
        for level in [1, 3, 6]:
            tools = {
                "default": lzlfs(f"-{level}", "-T2"),
                WINDOW: lzlfs(f"-{level} {WINDOW}", "-T2"),
                "seekable": lzlfs(f"-{level} --seekable", "-T2"),
                LIMIT: lzlfs(f"-{level}", f"-T2 {LIMIT}"),
                RELEASE: lzlfs(f"-{level}", f"-T2 {LIMIT}", release()),
            }
            row = {label: verified_size(tool, source, wanted) for label, tool in tools.items()}
            if name in APPENDED:
                row["appended"] = archive_size(name, level, wanted)
            yield {"input": name, "level": level, ZSTD: peer, **row}
    SOURCE.unlink()


def scaling() -> Iterator[Row]:
    """The decoded data is discarded, since storing gigabytes would time the disk."""
    for name, length in product(HISTORIES, LENGTHS):
        write_whole(SOURCE, history(name, length))
        wanted = digest_of(SOURCE)
        for level in [1, 6]:
            tools = {"lzlfs": lzlfs(f"-{level}"), RELEASE: lzlfs(f"-{level}", "-T1", release())}
            runs: dict[str, list[list[float]]] = {label: [] for label in tools}
            for _, (label, tool) in product(range(TURNS), tools.items()):
                seconds = [run_once(tool.compress, SOURCE, packed_by(label), None)]
                runs[label].append(
                    [*seconds, run_once(tool.decompress, packed_by(label), None, None)]
                )
            piped(tools["lzlfs"].decompress, packed_by("lzlfs"), wanted, None)
            remove_packed(tools)
            for label, times in runs.items():
                best = zip(WAYS, map(min, zip(*times, strict=True)), strict=True)
                yield {"input": name, "length": length, "level": level, "tool": label, **dict(best)}
    SOURCE.unlink()


def sizes_table(rows: list[Row]) -> str:
    columns = {
        f"To `{WINDOW}`": ("default", WINDOW),
        f"To `{ZSTD}`": ("default", ZSTD),
        f"`{LIMIT}`, to {RELEASE}'s": (LIMIT, RELEASE),
        "`--seekable`, to the window": ("seekable", WINDOW),
        "Appended, to the window": ("appended", WINDOW),
    }

    def cells(row: Row) -> list[str]:
        ratios = (f"{row[a] / row[b]:.3f}" if a in row else "" for a, b in columns.values())
        return [row["input"], row["level"], f"{row['default']:,}", *ratios]

    return table(["Input", "Level", "Bytes", *columns], map(cells, rows))


def scaling_table(rows: list[Row]) -> str:
    def cells(long: Row) -> list[str]:
        same = {"input": long["input"], "level": long["level"]}
        short = find(rows, **same, length=LENGTHS[0], tool="lzlfs")
        old = find(rows, **same, length=LENGTHS[1], tool=RELEASE)
        figures = ([long[way], long[way] / short[way], long[way] / old[way]] for way in WAYS)
        return [*same.values(), *(f"{figure:.2f}" for three in figures for figure in three)]

    heading = [f"{way.title()} s, To a tenth, To {RELEASE}".split(", ") for way in WAYS]
    ours = (row for row in rows if (row["tool"], row["length"]) == ("lzlfs", LENGTHS[1]))
    return table(["Input", "Level", *heading[0], *heading[1]], map(cells, ours))
