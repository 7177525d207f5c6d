"""Zeros after the last frame are passed over, and nothing else is."""

import os
import random
import subprocess
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def read_both_ways(flag, packed, **keywords):
    Path("packed").write_bytes(packed)
    return [run(CLI, flag, "packed", **keywords), run(CLI, flag, input=packed, **keywords)]


def row(listing):
    return listing.stdout.splitlines()[1].split()[:-1]


# Noise is stored, so the second frame ends in zeros of its own. The third takes many reads.
@pytest.mark.parametrize(("noise", "zeros"), [(0, 0), (1000, 5), (5 << 20, 0)])
@pytest.mark.parametrize("padding", [1, 3, 10240, 300_000])
def test_padding_changes_nothing(noise, zeros, padding):
    plain = random.Random(1).randbytes(noise) + bytes(zeros)
    packed = run(CLI, "-1", input=b"first").stdout + run(CLI, "-1", input=plain).stdout
    padded = packed + bytes(padding)
    for done in read_both_ways("-dc", padded):
        assert (done.stdout, done.stderr) == (b"first" + plain, b"")
    read_both_ways("-t", padded)
    unpadded = row(run(CLI, "-l", input=packed))
    assert [row(done) for done in read_both_ways("-l", padded)] == [unpadded] * 2


@pytest.mark.parametrize("flag", ["-dc", "-t", "-l"])
def test_anything_else_is_an_error(flag):
    packed = run(CLI, input=b"text").stdout
    for data, cause in [
        (packed + b"\0x", b"trailing"),
        (packed + b"x" + bytes(500), b"trailing"),
        (packed + packed[:2] + bytes(500), b"trailing"),
        (packed + bytes(300_000) + b"x", b"trailing"),
        (packed + bytes(512) + packed, b"trailing"),
        (bytes(512), b"not an lzlfs file"),
    ]:
        assert all(cause in done.stderr for done in read_both_ways(flag, data, status=1))


def test_tar_reads_back_what_it_wrote_to_a_fifo(versions):
    os.mkfifo("tape")
    with subprocess.Popen(["tar", "-I", CLI, "-cf", "tape", "data"]):
        written = Path("tape").read_bytes()
    assert len(written) % 10240 == 0
    Path("all.tar.lzlfs").write_bytes(written)
    assert run("tar", "-I", CLI, "-xOf", "all.tar.lzlfs").stdout == versions
    run(CLI, "-d", "--rm", "all.tar.lzlfs")
    assert sorted(os.listdir()) == ["all.tar", "data", "tape"]
