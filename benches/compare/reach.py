"""Repeats at any distance: size, time and memory on inputs that are far larger than their new data.

In each comparison the first tool is the one that the others are held against.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from . import generated
from .inputs import SHORT_HISTORIES, joined, lengths, parts, write_whole
from .measure import Row, Tool, lzlfs
from .pipes import remove_packed, take_turns
from .places import WORK
from .programs import RELEASE, release
from .tables import find, mib, table

IMAGE_SIZE = 4 << 30
SOURCE, OLD = WORK / "source", WORK / "old"


def compare(name: str, tools: dict[str, Tool], source: Path, old: Path | None = None) -> list[Row]:
    rows = take_turns(tools, source, old)
    remove_packed(tools)
    return [{"input": name, **row} for row in rows]


def defaults() -> dict[str, Tool]:
    return {RELEASE: lzlfs("", "-T2", release()), "lzlfs": lzlfs("", "-T2")}


def versioned() -> Iterator[Row]:
    for name in SHORT_HISTORIES:
        yield from compare(name, defaults(), joined(name))


def aws() -> Iterator[Row]:
    limited = {"lzlfs --memory=256M": lzlfs("", "-T2 --memory=256M")}
    yield from compare("aws", defaults() | limited, joined("aws"))
    write_whole(SOURCE, islice(parts("aws"), round(len(lengths("aws")) / 10)))
    yield from compare("a tenth of aws", defaults(), SOURCE)
    SOURCE.unlink()


def linux(level: int) -> Iterator[Row]:
    tools = {
        f"{RELEASE} -{level} --window=4G": lzlfs(f"-{level} --window=4G", "-T2", release()),
        f"lzlfs -{level}": lzlfs(f"-{level}", "-T2"),
    }
    yield from compare("linux", tools, joined("linux"))


def image() -> Iterator[Row]:
    generated.write_image(SOURCE, IMAGE_SIZE, joined("django").read_bytes())
    zstd = Tool("zstd -qc -3 --long -T2 {source}", "zstd -qdc --long {source}")
    yield from compare("image", {"zstd -3 --long": zstd, "lzlfs": lzlfs("", "-T2")}, SOURCE)
    SOURCE.unlink()


def patch() -> Iterator[Row]:
    def patcher(flags: str, *program: Path) -> Tool:
        make = lzlfs(flags, "-T2 --patch-from={old}", *program)
        return Tool(make.compress, lzlfs("", "-T1 --patch-from={old}", *program).decompress)

    older, newer = parts("aws", -2)
    django, typescript = joined("django").read_bytes(), joined("typescript").read_bytes()
    write_whole(OLD, [older, django, typescript])
    write_whole(SOURCE, [typescript, newer, django])
    tools = {RELEASE: patcher("", release()), "lzlfs --memory=256M": patcher("--memory=256M")}
    yield from compare("moved parts", tools, SOURCE, OLD)
    OLD.unlink()
    SOURCE.unlink()


def comparison_table(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        first = find(rows, input=row["input"])

        def beside(key: str, style: str) -> str:
            return f"{row[key]:{style}}" + (
                "" if row is first else f" ({row[key] / first[key]:.3f})"
            )

        return [
            f"{row['input']}, {row['plain'] / 1e6:,.0f} MB" if row is first else "",
            row["tool"],
            beside("size", ","),
            beside("compress_s", ".2f"),
            beside("decompress_s", ".2f"),
            mib(row["compress_peak"]),
            mib(row["decompress_peak"]),
        ]

    heading = ["Input", "Tool", "Bytes", "Compress s", "Decompress s"]
    return table([*heading, "Compress MiB", "Decompress MiB"], map(cells, rows))
