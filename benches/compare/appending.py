"""Archives: versions are added one at a time, each by a process of its own, and read back by name."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import mean, median
from typing import NamedTuple

from . import generated
from .inputs import joined, lengths, parts
from .measure import Row, peak_bytes, watched
from .places import LZLFS, WORK
from .tables import mib, table

FOLDER = WORK / "archives"
OUTPUT = FOLDER / "output"
EDITS, TEXT_SIZE, PATCH_EVERY = 2000, 1_000_000, 40

# An early or a late time is the median of so many appends, and a read's is the best of so many.
SAMPLE = 3

# The peers keep their caches beside their archives, and restic uses one thread like the others.
ENVIRONMENT = {
    "BORG_BASE_DIR": str(FOLDER / "borg-home"),
    "RESTIC_CACHE_DIR": str(FOLDER / "restic-cache"),
    "RESTIC_PASSWORD": "benchmark",
    "GOMAXPROCS": "1",
}


class Archiver(NamedTuple):
    """Commands that run in `FOLDER`. Without {target}, `read` writes to standard output."""

    archive: str
    create: str | None
    add: str
    read: str

    def size(self) -> int:
        path = FOLDER / self.archive
        return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


def ours(flags: str) -> Archiver:
    start = f"{shlex.quote(str(LZLFS))} -q {flags}"
    add, read = f"{start} --append=a.lzlfs {{name}}", f"{start} -dc --entry={{name}} a.lzlfs"
    return Archiver("a.lzlfs", None, add, read)


ARCHIVERS = {
    "lzlfs": ours("-T1"),
    "borg": Archiver(
        "borg",
        "borg init -e none borg",
        "borg create -C zstd,9 borg::{name} {name}",
        "borg extract --stdout borg::{name}",
    ),
    "restic": Archiver(
        "restic",
        "restic -q -r restic init",
        "restic -q -r restic backup --tag {name} {name}",
        "restic -q -r restic dump --tag {name} latest /{name}",
    ),
    "zpaq": Archiver(
        "a.zpaq", None, "zpaq add a.zpaq {name} -m2 -t1", "zpaq x a.zpaq {name} -to {target} -t1"
    ),
}


class Cost(NamedTuple):
    seconds: float
    peak: int


def run(command: str, name: str = "") -> Cost:
    OUTPUT.unlink(missing_ok=True)
    with open(os.devnull if "{target}" in command else OUTPUT, "wb") as output:
        arguments, start = watched(command, name=name, target=OUTPUT), time.perf_counter()
        done = subprocess.run(
            arguments,
            cwd=FOLDER,
            env=os.environ | ENVIRONMENT,
            stdout=output,
            stderr=subprocess.PIPE,
            check=False,
        )
        seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{command} failed: {done.stderr.decode()}")
    return Cost(seconds, peak_bytes())


def start_afresh(archivers: list[Archiver]) -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    for archiver in archivers:
        if archiver.create:
            run(archiver.create)


def add(archivers: list[Archiver], number: int, version: bytes) -> list[Cost]:
    path = FOLDER / f"v{number}"
    path.write_bytes(version)
    costs = [run(archiver.add, path.name) for archiver in archivers]
    path.unlink()
    return costs


def read(archivers: list[Archiver], number: int, version: bytes) -> list[Cost]:
    def verified(archiver: Archiver) -> Cost:
        cost = run(archiver.read, f"v{number}")
        if OUTPUT.read_bytes() != version:
            sys.exit(f"{archiver.read} did not restore version {number}")
        return cost

    costs = [[verified(archiver) for archiver in archivers] for _ in range(SAMPLE)]
    return [min(own) for own in zip(*costs, strict=True)]


def in_turns(name: str) -> Iterator[Row]:
    """lzlfs is held against the peers, and against one call on all the data."""
    archivers, count = list(ARCHIVERS.values()), len(lengths(name))
    if count <= SAMPLE:
        sys.exit(f"{name}.parts must list each version")
    start_afresh(archivers)
    adds = [add(archivers, number, version) for number, version in enumerate(parts(name))]
    first, last = (read(archivers, number, next(parts(name, number))) for number in [0, count - 1])
    for index, label in enumerate(ARCHIVERS):
        times = [costs[index].seconds for costs in adds]
        yield {
            "tool": f"{label}, {count} appends",
            "size": archivers[index].size(),
            "early_s": median(times[1 : 1 + SAMPLE]),
            "late_s": median(times[-SAMPLE:]),
            "add_peak": max(costs[index].peak for costs in adds),
            "first_s": first[index].seconds,
            "last_s": last[index].seconds,
            "last_peak": last[index].peak,
        }
    shutil.rmtree(FOLDER)
    packed = subprocess.check_output([LZLFS, "-qc", joined(name)])
    yield {"tool": "lzlfs, in one go", "size": len(packed)}


def turns_table(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        size = [row["tool"], f"{row['size']:,}", f"{row['size'] / rows[0]['size']:.2f}"]
        if "early_s" not in row:
            return size + [""] * 6
        early, late, first, last = (
            f"{row[f'{k}_s']:.2f}" for k in ["early", "late", "first", "last"]
        )
        return [*size, early, late, mib(row["add_peak"]), first, last, mib(row["last_peak"])]

    appends = ["Early append, s", "Late append, s", "Append MiB"]
    reads = ["Read the first, s", "Read the last, s", "Read MiB"]
    return table(["Tool", "Bytes", "To the first row", *appends, *reads], map(cells, rows))


def edits() -> Iterator[Row]:
    """The tenth append and the last are timed with their neighbours, and read at once."""
    archiver, old = ARCHIVERS["lzlfs"], FOLDER / "old"
    start_afresh([archiver])
    text, size, previous = joined("gcide").read_bytes()[:TEXT_SIZE], 0, b""
    times, excess = [], []
    for number, version in enumerate(generated.edits(text, EDITS), start=1):
        times.append(add([archiver], number, version)[0].seconds)
        if number == 10 or number % PATCH_EVERY == 0:
            old.write_bytes(previous)
            patch = subprocess.check_output([LZLFS, f"--patch-from={old}"], input=version)
            excess.append(archiver.size() - size - len(patch))
        size, previous = archiver.size(), version
        if number in (10, EDITS):
            yield {
                "append": number,
                "size": size,
                "excess": mean(excess),
                "most_excess": max(excess),
                "add_s": median(times[-SAMPLE:]),
                "read_s": read([archiver], number, version)[0].seconds,
            }
    shutil.rmtree(FOLDER)


def edits_table(rows: list[Row]) -> str:
    cells = (
        [
            f"{row['append']:,}",
            f"{row['size']:,}",
            f"{row['excess']:,.0f}",
            f"{row['most_excess']:,}",
        ]
        + [f"{row[key] * 1e3:.0f} ({row[key] / rows[0][key]:.2f})" for key in ["add_s", "read_s"]]
        for row in rows
    )
    sizes = ["Archive's bytes", "Bytes an append beyond its patch, mean", "Most"]
    return table(["Append", *sizes, "Append, ms", "Read it, ms"], cells)
