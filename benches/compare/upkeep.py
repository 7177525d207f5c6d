"""Archives: what batches, small appends, listings and copies cost, each beside the job that should cost the same."""

import ctypes
import io
import random
import shlex
import shutil
import subprocess
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from statistics import median

from .appending import FOLDER, start_afresh
from .generated import letters
from .inputs import joined, parts
from .measure import Row, peak_bytes, watched
from .places import LIBRARY, LZLFS
from .tables import mib, table

COMMAND = f"{shlex.quote(str(LZLFS))} -q -T1"
PIECE = 4096
TURNS, SHORT_TURNS = 3, 15


def shell(script: str, data: bytes = b"") -> float:
    """Runs a script in which `lzlfs` stands for the command, and gives its wall time."""
    start = time.perf_counter()
    script = script.replace("lzlfs ", f"{COMMAND} ")
    subprocess.run(watched("sh -c {script}", script=script), cwd=FOLDER, input=data, check=True)
    return time.perf_counter() - start


def times(what: str, scripts: tuple[str, str], prepare: str = ":", turns: int = TURNS) -> Row:
    """The median times of two scripts, which take turns, and the memory of the first."""
    found: list[list[float]] = [[], []]
    for _ in range(turns):
        shell(prepare)
        found[1].append(shell(scripts[1]))
        found[0].append(shell(scripts[0]))
    ours, other = (round(1e3 * median(own), 1) for own in found)
    return {"what": f"{what}, ms", "ours": ours, "other": other, "peak": peak_bytes()}


def size(name: str) -> int:
    return (FOLDER / name).stat().st_size


def sizes(what: str, ours: int, other: int) -> Row:
    return {"what": f"{what}, bytes", "ours": ours, "other": other}


def append_each(archive: str, entries: Iterable[tuple[str, bytes]]) -> None:
    for name, data in entries:
        shell(f"lzlfs --append={archive} --name={name}", data)


def prose(generator: random.Random) -> Callable[[int], bytes]:
    vocabulary = [letters(generator, 2, 9) for _ in range(3000)]
    return lambda words: b" ".join(generator.choices(vocabulary, k=words))


def trees() -> Iterator[Row]:
    (FOLDER / "notes").mkdir()
    text = prose(random.Random(1))
    for number in range(2000):
        (FOLDER / f"notes/{number:04}").write_bytes(text(600))
    with zipfile.ZipFile(io.BytesIO(next(parts("wheels")))) as release:
        release.extractall(FOLDER / "django")
    for tree in ["notes", "django"]:
        count = sum(path.is_file() for path in (FOLDER / tree).rglob("*"))
        what = f"{count:,} files of {tree} in a batch / their tar, seekable"
        scripts = f"lzlfs -r --append=a {tree}", f"tar --sort=name -c {tree} | lzlfs --seekable > b"
        yield times(what, scripts, "rm -f a")
        yield sizes("The same", size("a"), size("b"))


def small_append() -> Iterator[Row]:
    """Random bytes are the worst case: the small archive has nothing to decode."""
    generator = random.Random(1)
    for name, length in [("large", 40_000_000), ("small", 200_000)]:
        append_each(name, [("old", generator.randbytes(length))])
    (FOLDER / "new").write_bytes(joined("gcide").read_bytes()[:2000])
    scripts = "lzlfs --append=large new", "lzlfs --append=small new"
    yield times("2 kB onto 40 MB / onto 200 kB", scripts, turns=SHORT_TURNS)


class Storage(ctypes.Structure):
    Read = ctypes.CFUNCTYPE(
        ctypes.c_int64, *[ctypes.c_void_p] * 2, ctypes.c_size_t, ctypes.c_uint64
    )
    _fields_ = (
        ("user", ctypes.c_void_p),
        ("size", ctypes.c_uint64),
        ("read", Read),
        ("others", ctypes.c_void_p * 3),
    )


def reads(archive: bytes, last: bytes) -> tuple[int, int]:
    """How often the library calls its storage to open an archive, and then to read its `last` entry."""
    library, calls = ctypes.CDLL(str(LIBRARY)), []

    def read(_: int, target: int, length: int, offset: int) -> int:
        calls.append(offset)
        ctypes.memmove(target, piece := archive[offset : offset + length], len(piece))
        return len(piece)

    library.lzlfs_new.restype = ctypes.c_void_p
    context, total = ctypes.c_void_p(library.lzlfs_new()), ctypes.c_uint64()
    storage = Storage(None, len(archive), Storage.Read(read))
    library.lzlfs_open(context, ctypes.byref(storage), ctypes.byref(total), None)
    opening, out = len(calls), ctypes.create_string_buffer(len(last))
    offset, length = ctypes.c_uint64(total.value - len(last)), ctypes.c_size_t(len(last))
    library.lzlfs_read(context, offset, out, length, ctypes.byref(ctypes.c_size_t()))
    library.lzlfs_free(context)
    assert out.raw == last
    return opening, len(calls) - opening


def revisions() -> Iterator[Row]:
    """One page with three edits each time, alone and beside 20 kB that are new."""
    for new in [0, 20_000]:
        generator = random.Random(1)
        text, page = prose(generator), b""
        lines = [text(10) for _ in range(200)]
        for number in range(1000):
            for at in generator.sample(range(len(lines)), 3):
                lines[at] = text(10)
            page = b"\n".join(lines) + generator.randbytes(new)
            append_each(f"r{new}", [(f"{number:04}", page)])
        listing, last = reads((FOLDER / f"r{new}").read_bytes(), page)
        what = f"Reads to list 1,000 appends in {size(f'r{new}') / 1e6:.1f} MB"
        yield {"what": what, "ours": listing}
        yield {"what": "Further reads for the last entry", "ours": last}


def dumps() -> Iterator[Row]:
    generator = random.Random(1)
    text = prose(generator)

    def row(key: int) -> bytes:
        return b"INSERT INTO t VALUES (%d,'%s',%d);\n" % (key, text(3), generator.randrange(10**6))

    tables = [[row(key) for key in range(8000)] for _ in range(3)]
    for night in range(30):
        for host, rows in enumerate(tables):
            for key in generator.sample(range(len(rows)), 160):
                rows[key] = row(key)
            append_each("dated", [(f"{night:02}-db{host}", b"".join(rows))])
            append_each("fixed", [(f"db{host}", b"".join(rows))])
    yield sizes("Three databases for 30 nights, dated / fixed names", size("dated"), size("fixed"))


def shuffled() -> Iterator[Row]:
    text = joined("gcide").read_bytes()
    pieces = [text[start : start + PIECE] for start in range(0, len(text), PIECE)]
    random.Random(1).shuffle(pieces)
    (FOLDER / "shuffled").write_bytes(b"".join(pieces))
    shell("lzlfs --memory=96M --append=gcide --name=gcide", text)
    scripts = "lzlfs --memory=96M --append=a shuffled", "lzlfs --memory=96M -c shuffled > b"
    yield times("gcide in shuffled 4 KiB onto gcide, 96M / anew", scripts, "cp gcide a")
    yield sizes("What that adds / the archive before", size("a") - size("gcide"), size("gcide"))


def history() -> Iterator[Row]:
    append_each("long", ((f"v{n}", version) for n, version in enumerate(parts("caniuse-long"))))
    scripts = "lzlfs -d --entry=v119 long > a", "lzlfs -d --entry=v0 long > b"
    yield times(
        "Reading the last of caniuse-long's 120 entries / the first", scripts, turns=SHORT_TURNS
    )
    kept = b"".join(parts("caniuse-long", 112))
    decode = f"lzlfs -d --range={joined('caniuse-long').stat().st_size - len(kept)}:1T long"
    scripts = (
        "lzlfs --append=a --copy=long --last=8",
        f"{decode} > plain; lzlfs --seekable -c plain > b",
    )
    yield times("Copying the last 8 / decoding and compressing them, seekable", scripts, "rm -f a")
    yield sizes("The same", size("a"), size("b"))


def costs() -> Iterator[Row]:
    for case in [trees, small_append, revisions, dumps, shuffled, history]:
        start_afresh([])
        yield from case()
    shutil.rmtree(FOLDER)


def costs_table(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        pair = (
            [f"{row['other']:,}", f"{row['ours'] / row['other']:.2f}"]
            if "other" in row
            else ["", ""]
        )
        return [row["what"], f"{row['ours']:,}", *pair, mib(row["peak"]) if "peak" in row else ""]

    return table(["What", "It", "The other", "Ratio", "MiB"], map(cells, rows))
