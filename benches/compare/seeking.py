"""Seekable files: what they cost in size, how quickly a range is read, and what survives damage."""

import random
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator
from math import ceil
from pathlib import Path
from statistics import geometric_mean, median

from .inputs import joined
from .measure import PACKED, RESTORED, Row, Tool, lzlfs, peak_bytes, watched
from .pipes import packed_by, remove_packed, take_turns
from .places import LZLFS
from .programs import zeekstd
from .tables import find, mib, table

LEVELS = [3, 6]
READS, READ_SIZE = 100, 4096

# Memory is measured on a second run of so many of the slowest reads, as GNU time adds to a time.
WATCHED_READS = 5


def part_of(source: Path, offset: int, length: int) -> bytes:
    with source.open("rb") as file:
        file.seek(offset)
        return file.read(length)


def read_command(label: str, offset: int) -> list[str]:
    packed = str(packed_by(label))
    if label == "zeekstd":
        bounds = [f"--from={offset}", f"--to={offset + READ_SIZE}"]
        return [str(zeekstd()), "decompress", "-qc", *bounds, packed]
    if label == "bgzip":
        return ["bgzip", "-I", f"{packed}.gzi", "-b", str(offset), "-s", str(READ_SIZE), packed]
    return [str(LZLFS), "-qdc", "-T1", f"--range={offset}:{READ_SIZE}", packed]


def pack_with_peers(source: Path) -> None:
    commands: dict[str, list[str | Path]] = {
        "zeekstd": [zeekstd(), "compress", "-qc", source],
        "bgzip": ["bgzip", "-c", "-@2", "-i", "-I", f"{packed_by('bgzip')}.gzi", source],
    }
    for label, command in commands.items():
        with packed_by(label).open("wb") as packed:
            subprocess.run(command, stdout=packed, check=True)


def timed_output(command: list[str], output: int) -> tuple[float, bytes]:
    start = time.perf_counter()
    done = subprocess.run(command, stdout=output, check=True)
    return time.perf_counter() - start, done.stdout


def random_reads(source: Path, labels: list[str]) -> dict[str, Row]:
    generator = random.Random(1)
    offsets = [generator.randrange(source.stat().st_size - READ_SIZE) for _ in range(READS)]
    times: dict[str, list[float]] = {label: [] for label in labels}
    for offset in offsets:
        for label in labels:
            seconds, found = timed_output(read_command(label, offset), subprocess.PIPE)
            if found != part_of(source, offset, READ_SIZE):
                sys.exit(f"{label} misread {source.name} at {offset}")
            times[label].append(seconds)

    def peak(label: str, offset: int) -> int:
        timed_output(watched(shlex.join(read_command(label, offset))), subprocess.DEVNULL)
        return peak_bytes()

    rows: dict[str, Row] = {}
    for label in labels:
        ranked = sorted(zip(times[label], offsets, strict=True))
        rows[label] = {
            "read_s": median(times[label]),
            "slow_read_s": ranked[ceil(0.99 * READS) - 1][0],
            "read_peak": max(peak(label, offset) for _, offset in ranked[-WATCHED_READS:]),
        }
    return rows


def seekable(names: list[str]) -> Iterator[Row]:
    """Compression is not timed, and its output is the same on any number of threads."""
    for name in names:
        source, rows = joined(name), []
        for level in LEVELS:
            tools = {
                f"lzlfs {flags}": Tool(lzlfs(flags, "-T2").compress, lzlfs("").decompress)
                for flags in [f"-{level}", f"-{level} --seekable"]
            }
            solid, row = take_turns(tools, source)
            row |= {"solid": solid["size"], "solid_s": solid["decompress_s"]}
            rows.append(row)
            remove_packed([solid["tool"]])
        pack_with_peers(source)
        rows += [{"tool": t, "size": packed_by(t).stat().st_size} for t in ["zeekstd", "bgzip"]]
        reads = random_reads(source, [row["tool"] for row in rows])
        remove_packed(reads)
        yield from ({"input": name, **row, **reads[row["tool"]]} for row in rows)


def seekable_table(rows: list[Row]) -> str:
    def ratio(own: list[Row], above: str, below: str) -> str:
        is_known = all(row.get(below) for row in own)
        return f"{geometric_mean(row[above] / row[below] for row in own):.3f}" if is_known else ""

    def ratios(own: list[Row]) -> list[str]:
        return [ratio(own, "size", "solid"), ratio(own, "decompress_s", "solid_s")]

    lines = [
        [
            row["input"] if row is find(rows, input=row["input"]) else "",
            row["tool"],
            f"{row['size']:,}",
            *ratios([row]),
            f"{row['read_s'] * 1e3:.1f}",
            f"{row['slow_read_s'] / row['read_s']:.1f}",
            mib(row["read_peak"]),
        ]
        for row in rows
    ]
    if len({row["input"] for row in rows}) > 1:
        for tool in dict.fromkeys(row["tool"] for row in rows if "solid" in row):
            own = [row for row in rows if row["tool"] == tool]
            lines.append(["Mean", tool, "", *ratios(own), "", "", ""])
    of_files = ["Bytes", "To not seekable", "Decoding all, time to not seekable"]
    of_reads = ["Median read, ms", "99th percentile, to the median", "MiB"]
    return table(["Input", "Tool", *of_files, *of_reads], lines)


def recovered(damaged: bytes, plain: bytes) -> int:
    """How many bytes come back. Any wrong one outside the reported ranges ends the run."""
    PACKED.write_bytes(damaged)
    with RESTORED.open("wb") as output:
        command: list[str | Path] = [LZLFS, "-dc", "--recover", PACKED]
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, check=False)
    found, lost = bytearray(RESTORED.read_bytes()), 0
    for start, length in re.findall(rb": lost (\d+):(\d+)", done.stderr):
        place = slice(int(start), int(start) + int(length))
        found[place] = plain[place]
        lost += int(length)
    if done.returncode != 1 or not plain.startswith(found):
        sys.exit("--recover gave a wrong byte, or did not report the damage")
    return len(found) - lost


def recovery() -> Iterator[Row]:
    plain = joined("gcide").read_bytes()
    for level in LEVELS:
        packed = subprocess.check_output([LZLFS, f"-{level}", "--seekable"], input=plain)
        cases = {"Cut at 90%": packed[: len(packed) * 9 // 10]}
        for percent in [10, 50, 90]:
            at = len(packed) * percent // 100
            cases[f"4 KiB zeroed at {percent}%"] = packed[:at] + bytes(4096) + packed[at + 4096 :]
        for damage, damaged in cases.items():
            yield {
                "damage": damage,
                "level": level,
                "share": recovered(damaged, plain) / len(plain),
            }


def recovery_table(rows: list[Row]) -> str:
    cells = (
        [damage, *(f"{find(rows, damage=damage, level=level)['share']:.1%}" for level in LEVELS)]
        for damage in dict.fromkeys(row["damage"] for row in rows)
    )
    return table(["Damage", *(f"Recovered at level {level}" for level in LEVELS)], cells)
