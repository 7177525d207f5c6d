"""What is measured. Each suite yields rows."""

import csv
import random
import string
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, pairwise

from . import (
    appending,
    embedding,
    generated,
    histories,
    inputs,
    library,
    portable,
    reach,
    seeking,
    speed,
    streaming,
    upkeep,
)
from .inputs import SHORT_HISTORIES, joined, kept
from .measure import Row, Tool, lzlfs, many_frames, round_trip, through_pipes, zstd
from .places import ROOT

MIB = 1 << 20
TINY_FRAMES = 10_000


PATCHERS = {
    "lzlfs": lzlfs("", "-T1 --patch-from={old}"),
    "zstd -19": zstd("-19", "--patch-from={old}"),
    "xdelta3": Tool("xdelta3 -ec -9 -s {old} {source}", "xdelta3 -dc -s {old} {source}"),
    "bsdiff": Tool("bsdiff {old} {source} {target}", "bspatch {old} {target} {source}"),
}


def words() -> Iterator[Row]:
    for name, word in generated.WORDS.items():
        for length in [3_200_000, 32_000_000]:
            path = kept(f"{name}-{length}", partial(word, length))
            for level in speed.LEVELS:
                yield {
                    "input": name,
                    "tool": f"lzlfs -{level}",
                    **round_trip(lzlfs(f"-{level}"), path),
                }


def patches() -> Iterator[Row]:
    for name in ["typescript", "esbuild"]:
        for old, new in pairwise(inputs.releases(name)):
            for label, tool in PATCHERS.items():
                yield {"input": new.name, "tool": label, **round_trip(tool, new, old)}


def versioned_stream(length: int) -> Iterator[bytes]:
    """The short histories over and over, with other letters each time so that no round repeats."""
    letters = string.ascii_lowercase.encode()
    for turn in count():
        table = bytes.maketrans(letters, letters[turn % 26 :] + letters[: turn % 26])
        for name in SHORT_HISTORIES:
            piece = joined(name).read_bytes().translate(table)[:length]
            length -= len(piece)
            yield piece
        if length == 0:
            return


def random_halves(half: int) -> Iterator[bytes]:
    """Random bytes, and the same again with one byte changed in each mebibyte."""
    for change in [b"a", b"b"]:
        generator = random.Random(1)
        for _ in range(half // MIB):
            yield change + generator.randbytes(MIB - 1)


def large() -> Iterator[Row]:
    cases = [
        ("1 kB of lodash", "", "", iter([joined("lodash").read_bytes()[:1000]])),
        ("6 GiB of versioned data", "", "--memory=1G", versioned_stream(6144 * MIB)),
        ("two random halves of 2.5 GiB", "--window=4G", "", random_halves(2560 * MIB)),
    ]
    for name, flags, both_ways, pieces in cases:
        yield {
            "input": name,
            "flags": flags + both_ways,
            **through_pipes(lzlfs(flags, both_ways), pieces),
        }


def tiny() -> Iterator[Row]:
    """A file of many frames that each hold one short line, which is all setting up."""
    line = kept("line", lambda: b"to be or not to be, to be or not to be\n" * 2)
    tools = {f"lzlfs -{n}": lzlfs(f"-{n} --min-length=1000") for n in [1, 6, 9]}
    tools |= {name: speed.PEERS[name][0] for name in ["zstd -3", "xz"]}
    for label, tool in tools.items():
        yield {"tool": label, "frames": TINY_FRAMES, **many_frames(tool, line, TINY_FRAMES)}


def parsers(mode: str, names: list[str]) -> Iterator[Row]:
    command = ["cargo", "bench", "-q", "--bench", "parsers", "--", mode]
    table = subprocess.check_output([*command, *map(joined, names)], cwd=ROOT, text=True)
    for row in csv.DictReader(table.splitlines(), delimiter="\t"):
        yield {**row, "input": row["input"].rpartition("/")[2]}


ALL: dict[str, Callable[[], Iterator[Row]]] = {
    "library": library.whole,
    "wide": library.wide,
    "pieces": library.pieces,
    "small-patches": library.small_patches,
    "threads": library.threads,
    "levels": speed.levels,
    "words": words,
    "threads-large": speed.large,
    "portable": portable.kernels,
    "patches": patches,
    "large": large,
    "tiny": tiny,
    "raw": embedding.raw,
    "sequences": embedding.sequences,
    "windows": embedding.windows,
    "exact": partial(parsers, "exact", [*SHORT_HISTORIES, "gcide"]),
    "scaling": partial(parsers, "scaling", ["typescript"]),
    "seekable": partial(seeking.seekable, [*SHORT_HISTORIES, "genomes"]),
    "seekable-aws": partial(seeking.seekable, ["aws"]),
    "recovery": seeking.recovery,
    "flushes": streaming.flushes,
    "small-writes": streaming.small_writes,
    "histories": histories.sizes,
    "histories-scaling": histories.scaling,
    "far-versioned": reach.versioned,
    "far-aws": reach.aws,
    "far-linux-1": partial(reach.linux, 1),
    "far-linux-6": partial(reach.linux, 6),
    "far-image": reach.image,
    "far-patch": reach.patch,
    "upkeep": upkeep.costs,
    "append-aws": partial(appending.in_turns, "aws"),
    "append-genomes": partial(appending.in_turns, "genomes"),
    "append-linux": appending.linux,
    "append-edits": appending.edits,
}
