"""Repeats at any distance: size, time and memory on inputs that are far larger than their new data."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from . import generated
from .inputs import joined, lengths, parts, write_whole
from .measure import Row, Tool, lzlfs
from .pipes import remove_packed, take_turns
from .places import WORK
from .tables import find, mib, table

IMAGE_SIZE = 4 << 30
SOURCE, OLD = WORK / "source", WORK / "old"
DEFAULT = {"lzlfs": lzlfs("", "-T2")}


def compare(name: str, tools: dict[str, Tool], source: Path, old: Path | None = None) -> list[Row]:
    rows = take_turns(tools, source, old)
    remove_packed(tools)
    return [{"input": name, **row} for row in rows]


def aws() -> Iterator[Row]:
    limited = {"lzlfs --memory=256M": lzlfs("", "-T2 --memory=256M")}
    yield from compare("aws", DEFAULT | limited, joined("aws"))
    write_whole(SOURCE, islice(parts("aws"), round(len(lengths("aws")) / 10)))
    yield from compare("a tenth of aws", DEFAULT, SOURCE)
    SOURCE.unlink()


def image() -> Iterator[Row]:
    generated.write_image(SOURCE, IMAGE_SIZE, joined("django").read_bytes())
    zstd = Tool("zstd -qc -3 --long -T2 {source}", "zstd -qdc --long {source}")
    yield from compare("image", {"zstd -3 --long": zstd} | DEFAULT, SOURCE)
    SOURCE.unlink()


def patch() -> Iterator[Row]:
    older, newer = parts("aws", -2)
    django, typescript = joined("django").read_bytes(), joined("typescript").read_bytes()
    write_whole(OLD, [older, django, typescript])
    write_whole(SOURCE, [typescript, newer, django])
    make = lzlfs("--memory=256M", "-T2 --patch-from={old}").compress
    apply = lzlfs("", "-T1 --patch-from={old}").decompress
    yield from compare("moved parts", {"lzlfs --memory=256M": Tool(make, apply)}, SOURCE, OLD)
    OLD.unlink()
    SOURCE.unlink()


def far() -> Iterator[Row]:
    yield from aws()
    yield from compare("linux", DEFAULT, joined("linux"))
    yield from image()
    yield from patch()


def far_table(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        is_first = row is find(rows, input=row["input"])
        return [
            f"{row['input']}, {row['plain'] / 1e6:,.0f} MB" if is_first else "",
            row["tool"],
            f"{row['size']:,}",
            f"{row['compress_s']:.2f}",
            f"{row['decompress_s']:.2f}",
            mib(row["compress_peak"]),
            mib(row["decompress_peak"]),
        ]

    heading = ["Input", "Tool", "Bytes", "Compress s", "Decompress s"]
    return table([*heading, "Compress MiB", "Decompress MiB"], map(cells, rows))
