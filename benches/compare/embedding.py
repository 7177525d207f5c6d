"""lzlfs inside another compressor: raw mode in front of one, and the parse as its match finder."""

import ctypes
import shlex
import subprocess
from collections.abc import Iterator
from statistics import geometric_mean

from .inputs import VERSIONED, joined, lengths
from .measure import Row, Tool, lzlfs, zstd
from .pipes import remove_packed, take_turns
from .places import EXAMPLES, LIBRARY, LZLFS
from .tables import find, mib, table

HOSTS = ["lz4 -1", "gzip -6", "zstd -3 --long --single-thread", "brotli -q 5 -w 24", "xz -6 -T1"]
RAW_INPUTS = ["lodash", "typescript", "esbuild", "protein"]

# The number of LZLFS_WINDOW.
WINDOW = 4
PIECE = 128 << 10


def size_through(pipeline: str, name: str) -> int:
    with joined(name).open("rb") as source:
        command = ["bash", "-o", "pipefail", "-c", f"{pipeline} | wc -c"]
        return int(subprocess.check_output(command, stdin=source))


def raw() -> Iterator[Row]:
    for name in RAW_INPUTS:
        for host in HOSTS:
            both = f"{shlex.quote(str(LZLFS))} -q -1 --raw | {host} -c"
            sizes = {"alone": size_through(f"{host} -c", name), "after": size_through(both, name)}
            yield {"input": name, "host": host, **sizes}


def raw_table(rows: list[Row]) -> str:
    def cell(name: str, host: str) -> str:
        row = find(rows, input=name, host=host)
        return f"{row['alone']:,} ({row['after'] / row['alone']:.2f})"

    cells = ([f"`{host}`", *(cell(name, host) for name in RAW_INPUTS)] for host in HOSTS)
    return table(["Host", *RAW_INPUTS], cells)


def sequences() -> Iterator[Row]:
    example = shlex.quote(str(EXAMPLES / "zstd_sequences"))
    version = subprocess.check_output(["zstd", "-qV"], text=True).strip()
    cases = [(name, 27) for name in [*VERSIONED, "gcide"]] + [("typescript", 24)]
    for name, log in cases:
        peer = zstd("-3", f"--long={log}")
        tools = {"example": Tool(f"{example} {log}", peer.decompress), "zstd": peer}
        for row in take_turns(tools, joined(name)):
            yield {"input": name, "window": 1 << log, "version": version, **row}
        remove_packed(tools)


def sequences_table(rows: list[Row]) -> str:
    pairs = list(zip(rows[::2], rows[1::2], strict=True))
    keys = ["size", "compress_s"]
    cells = [
        [ours["input"], mib(ours["window"]), f"{theirs['size']:,}"]
        + [f"{ours[key] / theirs[key]:.2f}" for key in keys]
        + [mib(ours["compress_peak"])]
        for ours, theirs in pairs
    ]
    means = (geometric_mean(a[key] / b[key] for a, b in pairs[: len(VERSIONED)]) for key in keys)
    cells.insert(len(VERSIONED), ["Their mean", "", "", *(f"{it:.2f}" for it in means), ""])
    peer = f"zstd {rows[0]['version']} `-3 --long`, bytes"
    return table(["Input", "Window MiB", peer, "Size / zstd's", "Time / zstd's", "MiB"], cells)


def uncovered(text: bytes, window: int, piece: int) -> int:
    """The bytes that no factor of lzlfs_parse_next covers, at the default level."""
    library, count, covered = ctypes.CDLL(str(LIBRARY)), ctypes.c_size_t(), 0
    library.lzlfs_new.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.lzlfs_new())
    status = library.lzlfs_set(context, WINDOW, ctypes.c_uint64(window))
    for start in range(0, len(text), piece):
        part = text[start : start + piece]
        length = ctypes.c_size_t(len(part))
        status |= library.lzlfs_parse_next(context, part, length, ctypes.byref(count))
        # A factor is four words, of which the second is its length.
        factors = (ctypes.c_size_t * (4 * count.value))()
        status |= library.lzlfs_get_factors(context, factors, count)
        covered += sum(factors[1::4])
    library.lzlfs_free(context)
    if status:
        raise SystemExit("lzlfs_parse_next failed")
    return len(text) - covered


def windows() -> Iterator[Row]:
    """A window of one and a half times the longest version, against no limit."""
    for name in VERSIONED:
        text, window = joined(name).read_bytes(), max(lengths(name)) * 3 // 2
        ratios = [uncovered(text, window, PIECE) / uncovered(text, 1 << 30, len(text))]
        for level in [1, 6]:
            tools = [lzlfs(f"-{level} {flag}") for flag in [f"--window={window}", ""]]
            small, usual = (size_through(it.compress.format(source="-"), name) for it in tools)
            ratios.append(small / usual)
        yield {"input": name, "window": window, "ratios": ratios}


def windows_table(rows: list[Row]) -> str:
    cells = (
        [row["input"], f"{row['window'] / 1e6:.1f}", *(f"{it:.2f}" for it in row["ratios"])]
        for row in rows
    )
    heading = ["Input", "Window MB", "Uncovered bytes, in pieces", "Size at -1", "Size at -6"]
    return table(heading, cells)
