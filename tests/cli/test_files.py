"""Which files the command takes, what it names their outputs, and how those lie on the disk."""

import os
import random
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def files_under(folder):
    return sorted(str(path) for path in Path(folder).rglob("*") if not path.is_dir())


def on_disk(name):
    return os.stat(name).st_blocks * 512


@pytest.mark.parametrize("last", [b"", b"end"], ids=["hole-last", "data-last"])
def test_holes_are_restored(last):
    noise = random.Random(1).randbytes(10_000)
    parts = [bytes(3_000_001) + noise, bytes(4095) + b"x" + bytes(5_000_000) + last]
    image = b"".join(parts)
    Path("image.lzlfs").write_bytes(b"".join(run(CLI, "-1", input=part).stdout for part in parts))
    run(CLI, "-d", "image.lzlfs")
    with open("redirected", "wb") as redirected:
        run(CLI, "-dc", "image.lzlfs", "image.lzlfs", stdout=redirected)
    run(CLI, "-d", "--no-sparse", "image.lzlfs", "-o", "dense")
    assert Path("image").read_bytes() == Path("dense").read_bytes() == image
    assert Path("redirected").read_bytes() == image * 2
    assert max(on_disk("image"), on_disk("redirected")) < 500_000 < len(image) <= on_disk("dense")


@pytest.mark.parametrize("mode", ["ab", "r+b"])
def test_zeros_are_written_where_a_seek_would_not_give_them(mode, versions):
    plain = bytes(50_000) + b"x" + bytes(50_000)
    with open("data", mode) as output:
        run(CLI, "-d", input=run(CLI, input=plain).stdout, stdout=output)
    expected = versions + plain if mode == "ab" else plain + versions[len(plain) :]
    assert Path("data").read_bytes() == expected


def test_a_tree_is_compressed_and_restored(versions):
    names = ["tree/.hidden", "tree/a", "tree/deep/er/b"]
    os.makedirs("tree/deep/er")
    for name in names:
        Path(name).write_text(name)
    Path("tree/old.lzlfs").write_bytes(run(CLI, input=b"tree/old").stdout)
    assert b"use -r" in run(CLI, "tree", status=2).stderr
    assert b"one input" in run(CLI, "-r", "tree", "-o", "out", status=1).stderr
    assert run(CLI, "-rf", "--rm", "tree").stderr == b""
    names.append("tree/old")
    assert files_under("tree") == [name + ".lzlfs" for name in names]
    Path("tree/plain").write_text("tree/plain")
    run(CLI, "-rt", "tree")
    assert len(run(CLI, "-rl", "tree").stdout.splitlines()) == 1 + len(names)
    assert run(CLI, "-rdc", "tree").stdout.decode() == "".join(names)
    assert run(CLI, "-rd", "--rm", "tree").stderr == b""
    assert [Path(name).read_text() for name in files_under("tree")] == [*names, "tree/plain"]


def test_a_walk_follows_no_link_and_opens_no_fifo():
    os.mkdir("tree")
    os.symlink("..", "tree/up")
    os.symlink("../data", "tree/link")
    os.mkfifo("tree/fifo")
    Path("tree/z").write_bytes(b"z")
    for flags in ["-rf", "-rc"]:
        assert run(CLI, flags, "tree", status=2).stderr.count(b"skipped") == 3
    assert sorted(os.listdir("tree")) == ["fifo", "link", "up", "z", "z.lzlfs"]
    assert sorted(os.listdir()) == ["data", "tree"]


@pytest.mark.parametrize("suffix", [".lz", "_packed", ".tar.x", "-12"])
def test_another_suffix(suffix, versions):
    run(CLI, "--rm", "-S", suffix, "data")
    assert os.listdir() == ["data" + suffix]
    assert b"already ends" in run(CLI, "-S", suffix, "data" + suffix, status=2).stderr
    assert b"-S" in run(CLI, "-d", "data" + suffix, status=2).stderr
    Path("usual.lzlfs").write_bytes(Path("data" + suffix).read_bytes())
    run(CLI, "-dr", "--rm", f"--suffix={suffix}", ".")
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {
        "data": versions,
        "usual": versions,
    }


def test_a_name_that_cannot_be_given_fails_before_the_work():
    # The work would take far longer than the test waits.
    with open("n" * 250, "wb") as sparse:
        sparse.truncate(1 << 40)
    for flags, cause in [
        ([], b"too long"),
        (["-o", "m" * 256], b"too long"),
        (["-o", "absent/"], b"No such file"),
        (["-o", "data/x"], b"Not a directory"),
    ]:
        assert cause in run("timeout", "20", CLI, *flags, "n" * 250, status=1).stderr
    assert sorted(os.listdir()) == ["data", "n" * 250]
