"""The portable kernels beside the AVX2 ones.

No setting chooses kernels, so the timing is done by one of the crate's own tests.
"""

from collections.abc import Iterator
from pathlib import Path

from tools.crate_rows import measure

from .inputs import joined, kept
from .measure import Row
from .tables import find, table

# Between them these reach every coder. Level 9 would take minutes on the whole of each.
NAMES = ["typescript", "esbuild", "genomes", "gcide"]
LENGTH = 12_000_000
TIMES = ["vector_compress", "portable_compress", "vector_decompress", "portable_decompress"]


def start_of(name: str) -> Path:
    return kept(f"{name}-start", lambda: joined(name).read_bytes()[:LENGTH])


def kernels() -> Iterator[Row]:
    names = {start_of(name).resolve(): name for name in NAMES}
    rows = measure("print_times", names, "--release", "--no-default-features")
    for path, level, _, *seconds in rows:
        times = dict(zip(TIMES, map(float, seconds), strict=True))
        yield {"input": names[Path(path)], "level": int(level), **times}


def kernels_table(rows: list[Row]) -> str:
    def cells(level: int, way: str) -> list[str]:
        own = (find(rows, input=name, level=level) for name in NAMES)
        ratios = (row[f"portable_{way}"] / row[f"vector_{way}"] for row in own)
        return [f"-{level} {way}ion", *(f"{ratio:.2f}" for ratio in ratios)]

    levels = dict.fromkeys(row["level"] for row in rows)
    return table(
        ["Portable time / AVX2 time", *NAMES],
        (cells(level, way) for level in levels for way in ["compress", "decompress"]),
    )
