"""Rows as Markdown tables."""

from collections.abc import Iterable

from .generated import WORDS
from .inputs import CORPUS
from .measure import Row

# What ends the label of a tool that runs on two threads.
TWO = ", two threads"


def table(heading: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [heading, ["---"] + ["---:"] * (len(heading) - 1), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def find(rows: list[Row], **wanted: object) -> Row:
    return next(row for row in rows if wanted.items() <= row.items())


def mib(size: int) -> str:
    return f"{size / (1 << 20):,.0f}"


def one_thread(rows: list[Row], name: str) -> tuple[list[Row], list[Row]]:
    """The levels and the peers on one input."""
    own = [row for row in rows if row["input"] == name and not row["tool"].endswith(TWO)]
    levels = [row for row in own if row["tool"].startswith("lzlfs")]
    return levels, [row for row in own if row not in levels]


def corpus(measured: list[Row]) -> str:
    heading = [
        "Tool",
        "Bytes",
        "Compress MB/s",
        "Decompress MB/s",
        "Compress MiB",
        "Decompress MiB",
    ]
    parts = []
    for name in CORPUS:
        levels, peers = one_thread(measured, name)
        rows = levels + peers
        cells = (
            [row["tool"], f"{row['size']:,}"]
            + [f"{row['plain'] / row[key] / 1e6:,.1f}" for key in ["compress_s", "decompress_s"]]
            + [mib(row["compress_peak"]), mib(row["decompress_peak"])]
            for row in rows
        )
        parts.append(f"### {name}, {rows[0]['plain']:,} bytes\n\n{table(heading, cells)}")
    return "\n".join(parts)


def words(rows: list[Row], levels: list[Row]) -> str:
    """The worst of all levels."""
    cells = []
    for name in WORDS:
        own = [row for row in rows if row["input"] == name]
        long = [row for row in own if row["plain"] == own[-1]["plain"]]

        def slowdown(row: Row, other: Row) -> float:
            return float(max(row[key] / other[key] for key in ["compress_s", "decompress_s"]))

        django = [find(levels, input="django", tool=row["tool"]) for row in long]
        per_byte = max(
            slowdown(row, d) * d["plain"] / row["plain"]
            for row, d in zip(long, django, strict=True)
        )
        growth = max(slowdown(row, find(own, tool=row["tool"])) for row in long)
        cells.append([name, max(row["size"] for row in long), f"{per_byte:.2f}", f"{growth:.1f}"])
    return table(
        ["32 MB of", "Bytes", "Time a byte, to django's", "Time, to that of 3.2 MB"], cells
    )


def patches(rows: list[Row]) -> str:
    tools = list(dict.fromkeys(row["tool"] for row in rows))
    names = dict.fromkeys(row["input"] for row in rows)

    def cell(name: str, tool: str) -> str:
        row = find(rows, input=name, tool=tool)
        return f"{row['size']:,} in {row['compress_s']:.2f} s"

    return table(
        ["Patch to", *tools], ([name, *(cell(name, tool) for tool in tools)] for name in names)
    )


def exact(rows: list[Row]) -> str:
    cells = (
        [
            row["input"],
            f"{int(row['factors']):,}",
            row["exact_s"],
            row["ratio"],
            row["peak_bytes_per_byte"],
        ]
        for row in rows
    )
    return table(["Input", "Factors", "Seconds", "To libsais SA+LCP", "Peak bytes a byte"], cells)


def scaling(rows: list[Row]) -> str:
    cells = []
    for name, parser in dict.fromkeys(
        (row["input"], row["parser"]) for row in rows if row["parser"] != "naive"
    ):
        own = [
            row
            for row in rows
            if (row["input"], row["parser"]) == (name, parser) and int(row["bytes"]) >= 10**6
        ]
        cells.append(
            [f"{parser} on {name}", *(row["growth"] for row in own), own[-1]["peak_bytes_per_byte"]]
        )
    return table(
        ["Parser", "0.1 to 1 MB", "1 to 10 MB", "10 to 100 MB", "Peak bytes a byte"], cells
    )
