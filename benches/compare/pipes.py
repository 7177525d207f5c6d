"""Times commands from pipe to pipe. Several take turns, so a change of pace falls on them all."""

import subprocess
import sys
import time
from collections.abc import Iterable
from io import BufferedIOBase
from pathlib import Path
from typing import cast

from xxhash import xxh3_128

from .measure import Row, Tool, peak_bytes, watched
from .places import WORK

PIPE_SIZE = 1 << 20

# Turns go on until this much time is spent, and each command's best run counts.
TURN_SECONDS, MAX_TURNS = 2.0, 5


def digest(stream: BufferedIOBase) -> bytes:
    """The hash is far quicker than any decoder, so it does not set their pace."""
    hashed, buffer = xxh3_128(), memoryview(bytearray(PIPE_SIZE))
    while length := stream.readinto1(buffer):
        hashed.update(buffer[:length])
    return hashed.digest()


def digest_of(path: Path) -> bytes:
    """Hashing a file also brings it into memory."""
    with path.open("rb") as file:
        return digest(file)


def piped(command: str, source: Path, target: Path | bytes, old: Path | None) -> tuple[float, int]:
    """The wall time and peak memory. `target` is a file to write, or the digest that must come."""
    arguments, pipe = watched(command, source="-", old=old), subprocess.PIPE
    start = time.perf_counter()
    with subprocess.Popen(["cat", source], stdout=pipe, pipesize=PIPE_SIZE) as cat:
        if isinstance(target, Path):
            with target.open("wb") as output:
                subprocess.run(arguments, stdin=cat.stdout, stdout=output, check=True)
        else:
            with subprocess.Popen(
                arguments, stdin=cat.stdout, stdout=pipe, pipesize=PIPE_SIZE
            ) as decoder:
                found = digest(cast(BufferedIOBase, decoder.stdout))
            if decoder.returncode or found != target:
                sys.exit(f"{command} did not restore its input")
    return time.perf_counter() - start, peak_bytes()


def packed_by(label: str) -> Path:
    """Where the last call of `take_turns` left what this tool made."""
    return WORK / f"packed by {label}"


def remove_packed(labels: Iterable[str]) -> None:
    for label in labels:
        packed_by(label).unlink()


def take_turns(tools: dict[str, Tool], source: Path, old: Path | None = None) -> list[Row]:
    """A verified round trip of each tool."""
    wanted = digest_of(source)
    rows: list[Row] = [{"tool": label, "plain": source.stat().st_size} for label in tools]
    for way in ["compress", "decompress"]:
        runs: dict[str, list[tuple[float, int]]] = {label: [] for label in tools}
        start = time.perf_counter()
        for _ in range(MAX_TURNS):
            for label, tool in tools.items():
                runs[label].append(
                    piped(tool.compress, source, packed_by(label), old)
                    if way == "compress"
                    else piped(tool.decompress, packed_by(label), wanted, old)
                )
            if time.perf_counter() - start > TURN_SECONDS:
                break
        for row in rows:
            times, peaks = zip(*runs[row["tool"]], strict=True)
            row["size"] = packed_by(row["tool"]).stat().st_size
            row |= {f"{way}_s": min(times), f"{way}_peak": max(peaks)}
    return rows
