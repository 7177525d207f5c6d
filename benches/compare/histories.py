"""Long histories: their size as plain files, seekable files and archives, beside that with a window."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from . import appending
from .generated import HISTORIES, history
from .inputs import joined, parts, write_whole
from .measure import Row, Tool, lzlfs, run_once, zstd
from .pipes import digest_of, packed_by, piped
from .places import WORK
from .tables import table

REAL, LENGTH = "caniuse-long", 300 * 10**6
SOURCE = WORK / "source"

# An entry has some 200 bytes of headers, and each append reads all the others. So only these are appended.
APPENDED = [REAL, "table"]
WINDOW, ZSTD = "--window=1G", "zstd -3 --long=31"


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
        for level in [1, 6]:
            tools = {
                "default": lzlfs(f"-{level}", "-T2"),
                WINDOW: lzlfs(f"-{level} {WINDOW}", "-T2"),
                "seekable": lzlfs(f"-{level} --seekable", "-T2"),
            }
            row = {label: verified_size(tool, source, wanted) for label, tool in tools.items()}
            if name in APPENDED:
                row["appended"] = archive_size(name, level, wanted)
            yield {"input": name, "level": level, ZSTD: peer, **row}
    SOURCE.unlink()


def sizes_table(rows: list[Row]) -> str:
    columns = {
        f"To `{WINDOW}`": ("default", WINDOW),
        f"To `{ZSTD}`": ("default", ZSTD),
        "`--seekable`, to the window": ("seekable", WINDOW),
        "Appended, to the window": ("appended", WINDOW),
    }

    def cells(row: Row) -> list[str]:
        ratios = (f"{row[a] / row[b]:.3f}" if a in row else "" for a, b in columns.values())
        return [row["input"], row["level"], f"{row['default']:,}", *ratios]

    return table(["Input", "Level", "Bytes", *columns], map(cells, rows))
