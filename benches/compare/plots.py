"""Rows as SVG plots."""

from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FormatStrFormatter, LogLocator, NullFormatter

from .inputs import CORPUS
from .measure import Row
from .tables import one_thread


def save(figure: Figure, path: Path) -> None:
    """With text as text, and nothing that changes from run to run but the data."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "lzlfs"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def label(axes: Axes, text: str, point: tuple[float, float], colour: str) -> None:
    axes.annotate(text, point, xytext=(3, 4), textcoords="offset points", fontsize=8, color=colour)


def size_against_time(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(12, 6), layout="constrained")
    for index, name in enumerate(CORPUS):
        axes = figure.add_subplot(2, 4, index + 1)
        levels, peers = one_thread(rows, name)
        for own, style, colour in [(levels, ".-", "C0"), (peers, "x", "C3")]:
            points = [(row["compress_s"], row["size"] / 1e6) for row in own]
            axes.semilogx(*zip(*points, strict=True), style, color=colour)
            for row, point in zip(own, points, strict=True):
                label(axes, row["tool"].removeprefix("lzlfs -"), point, colour)
        axes.set_title(name)
        axes.margins(0.15)
        axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.supxlabel("seconds to compress on one thread; the line is lzlfs at levels 1 to 9")
    figure.supylabel("compressed MB")
    save(figure, path)


def parser_scaling(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for index, name in enumerate(dict.fromkeys(row["input"] for row in rows)):
        axes = figure.add_subplot(1, 2, index + 1)
        for parser in dict.fromkeys(row["parser"] for row in rows):
            own = [row for row in rows if (row["input"], row["parser"]) == (name, parser)]
            sizes, times = [int(r["bytes"]) for r in own], [float(r["ns_per_byte"]) for r in own]
            axes.loglog(sizes, times, ".-", label=parser)
        axes.set(title=name, xlabel="input", ylabel="nanoseconds a byte")
        axes.xaxis.set_major_locator(LogLocator())
        axes.xaxis.set_major_formatter(EngFormatter("B"))
        axes.legend()
    save(figure, path)
