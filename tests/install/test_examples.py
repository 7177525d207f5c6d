"""Every example runs, and what one language writes the others read."""

import os
import random
import sys
from pathlib import Path

import pytest
from conftest import BUILD, CLI, ROOT, TARGET, run

pytestmark = pytest.mark.usefixtures("here")

EXAMPLES = BUILD / "examples"
# Go collects garbage all the time, and checks every pointer that is stored where C can see it.
STRICT_GO = ["env", "GOGC=1", "GODEBUG=cgocheck=2"]

FILTERS = {
    "command": [CLI],
    "c": [EXAMPLES / "stream"],
    "c++": [EXAMPLES / "raii"],
    "go": [*STRICT_GO, EXAMPLES / "go"],
    "rust": [TARGET / "debug/examples/filter"],
    "python": [sys.executable, ROOT / "examples/filter.py"],
    "node": [
        "env",
        f"NODE_PATH={TARGET}/node/node_modules",
        f"LD_LIBRARY_PATH={BUILD}",
        "node",
        ROOT / "examples/filter.cjs",
    ],
}


def sizes(done):
    return {name: int(size) for name, size in map(str.split, done.stdout.decode().splitlines())}


def test_each_language_reads_what_all_write(versions):
    run(EXAMPLES / "one_shot", "data", "packed")
    frames = [Path("packed").read_bytes()]
    frames += [run(*writer, input=versions).stdout for writer in FILTERS.values()]
    for name, reader in FILTERS.items():
        assert run(*reader, "-d", input=b"".join(frames)).stdout == versions * len(frames), name
        assert b"truncated" in run(*reader, "-d", input=frames[0][:-1], status=1).stderr.lower(), (
            name
        )


@pytest.mark.parametrize("window_log", ["17", "27"])
@pytest.mark.parametrize("kind", ["versions", "empty", "byte", "run", "noise", "phrases"])
def test_stock_zstd_restores_our_sequences(versions, kind, window_log):
    words = [os.urandom(3 + length % 9) for length in range(20_000)]
    plain = {
        "versions": versions,
        "empty": b"",
        "byte": b"x",
        "run": bytes(3 << 17),
        "noise": os.urandom(300_000),
        # All of it is gaps, which go round the example's ring.
        "phrases": b"".join(random.choices(words, k=1_500_000)),
    }[kind]
    packed = run(EXAMPLES / "zstd_sequences", window_log, input=plain).stdout
    assert run("zstd", "-dc", input=packed).stdout == plain
    if kind in ["versions", "phrases"] and window_log == "27":
        assert len(packed) < len(run("zstd", "-3", "--long", input=plain).stdout) * 1.02


def test_an_archive_from_c(versions):
    old, new = versions[:300_000], versions[50_000:350_000]
    for name, data in [("same", old), ("empty", b""), ("same", new)]:
        run(EXAMPLES / "archive", "nights", name, input=data)
    assert run(EXAMPLES / "archive", "-d", "nights", "same").stdout == new
    assert run(EXAMPLES / "archive", "-d", "nights", "empty").stdout == b""
    assert run(CLI, "-dc", "nights").stdout == old + new
    assert b"no such entry" in run(EXAMPLES / "archive", "-d", "nights", "x", status=1).stderr
    assert b"not an archive" in run(EXAMPLES / "archive", "data", "x", status=1).stderr


def test_raw_mode_helps_zlib():
    printed = sizes(run(EXAMPLES / "raw_zlib", "data"))
    assert printed["zlib_with_lzlfs"] * 5 < printed["zlib_alone"]


def test_parts_from_a_dask_cluster_join(versions):
    run(sys.executable, ROOT / "examples/dask_parts.py", "data", "parts", str(len(versions) // 4))
    parts = sorted(Path("parts").iterdir())
    assert len(parts) >= 4
    assert run(CLI, "-d", input=b"".join(part.read_bytes() for part in parts)).stdout == versions


def test_the_benchmark_runs_every_codec_and_floor(versions):
    library = BUILD / "liblzlfs.so"
    codecs = [f"lzlfs:1:1:{library}", "zstd:3", "zstd-long:3", "xz:0"]
    floors = ["pass", "checksum", f"residual:{library}"]
    printed = run(BUILD / "in_memory", "data", "0", "0.001", "-", *codecs, *floors).stdout
    rows = [line.split("\t") for line in printed.decode().splitlines()[1:]]
    assert [row[0] for row in rows] == codecs + floors
    assert int(rows[0][2]) == len(run(CLI, "-1c", "data").stdout)
    assert all(int(row[2]) < len(versions) for row in rows[: len(codecs)])
