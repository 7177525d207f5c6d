"""Times a compressor both ways, and verifies what comes back."""

import filecmp
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from .places import LZLFS, WORK

Row = dict[str, Any]

PACKED, RESTORED, PEAK = WORK / "packed", WORK / "restored", WORK / "peak"

# A short command is repeated until this much time is spent, and its best run counts.
REPEAT_SECONDS, MAX_RUNS = 2.0, 9


class Tool(NamedTuple):
    """Two commands. Without {target} one writes to standard output; {old} is a patch's reference."""

    compress: str
    decompress: str


def lzlfs(flags: str, both_ways: str = "-T1") -> Tool:
    start = f"{shlex.quote(str(LZLFS))} -qc {both_ways}"
    return Tool(f"{start} {flags} {{source}}", f"{start} -d {{source}}")


def zstd(flags: str, both_ways: str = "--long=31", threads: str = "--single-thread") -> Tool:
    start = f"zstd -qc {both_ways}"
    return Tool(f"{start} {threads} {flags} {{source}}", f"{start} -d {{source}}")


XZ = Tool("xz -c -T1 --lzma2=preset=9e,dict=192MiB {source}", "xz -dc -T1 {source}")


def watched(command: str, **paths: object) -> list[str]:
    """The command under GNU time, which alone sees its peak memory without this program's."""
    return ["time", "-f", "%M", "-o", str(PEAK), *(w.format(**paths) for w in shlex.split(command))]


def peak_bytes() -> int:
    return int(PEAK.read_text().split()[-1]) * 1024


def run_once(command: str, source: Path, target: Path | None, old: Path | None) -> float:
    """The wall time. Without a target, standard output is discarded."""
    if target:
        target.unlink(missing_ok=True)
    with open(target if target and "{target}" not in command else os.devnull, "wb") as output:
        arguments = watched(command, source=source, target=target, old=old)
        start = time.perf_counter()
        subprocess.run(arguments, stdout=output, stderr=subprocess.PIPE, check=True)
        return time.perf_counter() - start


def timed(command: str, source: Path, target: Path, old: Path | None) -> tuple[float, int]:
    """The least wall time of some runs, and the peak memory."""
    times: list[float] = []
    while not times or (sum(times) < REPEAT_SECONDS and len(times) < MAX_RUNS):
        times.append(run_once(command, source, target, old))
    return min(times), peak_bytes()


def round_trip(tool: Tool, source: Path, old: Path | None = None) -> Row:
    compress_s, compress_peak = timed(tool.compress, source, PACKED, old)
    decompress_s, decompress_peak = timed(tool.decompress, PACKED, RESTORED, old)
    filecmp.clear_cache()
    if not filecmp.cmp(source, RESTORED, shallow=False):
        sys.exit(f"{tool.compress} did not restore {source.name}")
    return {
        "plain": source.stat().st_size,
        "size": PACKED.stat().st_size,
        "compress_s": compress_s,
        "decompress_s": decompress_s,
        "compress_peak": compress_peak,
        "decompress_peak": decompress_peak,
    }
