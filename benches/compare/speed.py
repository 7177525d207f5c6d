"""Size and speed beside the peers, and on two threads beside one."""

from collections.abc import Iterable, Iterator
from itertools import product
from statistics import geometric_mean

from .inputs import CORPUS, SHORT_HISTORIES, VERSIONED, joined
from .measure import RESTORED, XZ, Row, Tool, lzlfs, peak_bytes, run_once, zstd
from .pipes import digest_of, packed_by, piped, remove_packed
from .tables import TWO, find, table

# A command sits the later turns out once it has run for this long. Its best run counts.
ENOUGH_SECONDS, MAX_TURNS = 2.5, 9

# The close contests on the versioned inputs get so many times that, in turns of their own.
CLOSE_EFFORT = 3
CLOSE = ["lzlfs -1", "lzlfs -6", "zstd -3", "xz"]

# The same for the large inputs, on which one run takes several seconds.
LARGE_EFFORT = 6

LEVELS = range(1, 10)
WAYS = ["compress", "decompress"]
PREDICTED_CORES = 16

# Each peer, and the inputs that it is run on.
PEERS = {
    "zstd -3": (zstd("-3"), CORPUS),
    f"zstd -3{TWO}": (zstd("-3", threads="-T2"), VERSIONED),
    "xz": (XZ, [*SHORT_HISTORIES, "genomes", "gcide"]),
    "lrzip": (
        Tool("lrzip -Q -p1 -L9 -o {target} {source}", "lrzip -Q -p1 -d -o {target} {source}"),
        SHORT_HISTORIES,
    ),
    "bzip3": (Tool("bzip3 -ec -b 192 {source}", "bzip3 -dc {source}"), CORPUS),
}


def own(levels: Iterable[int], threads: int = 1) -> dict[str, Tool]:
    mark = TWO if threads == 2 else ""
    return {f"lzlfs -{n}{mark}": lzlfs(f"-{n}", f"-T{threads}") for n in levels}


def in_turns(
    name: str, tools: dict[str, Tool], effort: int = 1, discards: bool = False
) -> Iterator[Row]:
    """A verified round trip of each tool. The tools take turns.

    If it `discards` the decoded data, each tool's is verified by one more run, through a pipe."""
    source, restored = joined(name), None if discards else RESTORED
    plain, wanted = source.stat().st_size, digest_of(source)
    rows: dict[str, Row] = {
        label: {"input": name, "tool": label, "plain": plain} for label in tools
    }

    def restore(label: str, is_first: bool) -> float:
        command, packed = tools[label].decompress, packed_by(label)
        if is_first and discards:
            piped(command, packed, wanted, None)
        seconds = run_once(command, packed, restored, None)
        if is_first and restored and digest_of(restored) != wanted:
            raise SystemExit(f"{label} did not restore {name}")
        return seconds

    for way in WAYS:
        times: dict[str, list[float]] = {label: [] for label in tools}
        for turn in range(effort * MAX_TURNS):
            for label in [it for it in tools if sum(times[it]) < effort * ENOUGH_SECONDS]:
                times[label].append(
                    run_once(tools[label].compress, source, packed_by(label), None)
                    if way == "compress"
                    else restore(label, turn == 0)
                )
                rows[label][f"{way}_peak"] = peak_bytes()
        for label, row in rows.items():
            row |= {"size": packed_by(label).stat().st_size, f"{way}_s": min(times[label])}
    remove_packed(tools)
    RESTORED.unlink(missing_ok=True)
    yield from rows.values()


def all_tools(name: str) -> dict[str, Tool]:
    tools = own(LEVELS) | own([1] if name in VERSIONED else [], 2)
    return tools | {label: tool for label, (tool, names) in PEERS.items() if name in names}


def close_tools(name: str) -> dict[str, Tool]:
    tools = all_tools(name) if name in VERSIONED else {}
    return {label: tool for label, tool in tools.items() if label.removesuffix(TWO) in CLOSE}


def levels() -> Iterator[Row]:
    for name in CORPUS:
        tools, close = all_tools(name), close_tools(name)
        rest = {label: tool for label, tool in tools.items() if label not in close}
        rows = [*in_turns(name, close, CLOSE_EFFORT), *in_turns(name, rest)]
        yield from (find(rows, tool=label) for label in tools)


def large() -> Iterator[Row]:
    """The decoded data is discarded, since storing gigabytes would time the disk and not the threads."""
    for name, level in product(["aws", "linux"], [1, 6]):
        yield from in_turns(name, own([level]) | own([level], 2), LARGE_EFFORT, discards=True)


def ratio(rows: list[Row], name: str, above: str, below: str, key: str) -> float:
    return float(find(rows, input=name, tool=above)[key] / find(rows, input=name, tool=below)[key])


def versioned_table(rows: list[Row]) -> str:
    one, six = "lzlfs -1", "lzlfs -6"
    lines = {
        "-1 compression / zstd -3's": (one, "zstd -3", "compress_s"),
        "The same on two threads": (one + TWO, "zstd -3" + TWO, "compress_s"),
        "-1 decompression / zstd -3's": (one, "zstd -3", "decompress_s"),
        "xz's compression / -6": ("xz", six, "compress_s"),
        "-6 decompression / xz's": (six, "xz", "decompress_s"),
    }

    def cells(above: str, below: str, key: str) -> list[str]:
        ratios = [ratio(rows, name, above, below, key) for name in SHORT_HISTORIES]
        digits = 0 if above == "xz" else 2
        return [f"{value:.{digits}f}" for value in [*ratios, geometric_mean(ratios)]]

    heading = ["Ratio of times", *SHORT_HISTORIES, "Mean"]
    return table(heading, ([label, *cells(*line)] for label, line in lines.items()))


def large_table(rows: list[Row]) -> str:
    """The serial share is the Karp-Flatt metric, and the prediction is Amdahl's law."""

    def cells(one: Row, two: Row, way: str) -> list[str]:
        seconds = [row[f"{way}_s"] for row in [one, two]]
        serial = min(1, max(0, 2 * seconds[1] / seconds[0] - 1))
        return [
            f"{one['input']}, {one['tool'].split()[1]} {way}ion",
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
