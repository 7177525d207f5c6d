"""Seeking in files that grow, that are shared, or that offer less than a file on a disk."""

import gzip
import io
import os
import random
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest
from conftest import run

import lzlfs

pytestmark = pytest.mark.usefixtures("here")
either_kind = pytest.mark.parametrize("seekable", [False, True])

DATA = random.Random(1).randbytes(1 << 16) * 64
AT = 3_000_001


def check_seeks(source: Any, targets: list[int]) -> None:
    with lzlfs.open(source) as file:
        assert file.read(10) == DATA[:10]
        for target in targets:
            assert file.seek(target) == target and file.read(8) == DATA[target : target + 8]
        assert file.seek(0, io.SEEK_END) == len(DATA) and file.read() == b""


class OneArgument:
    def __init__(self, data: bytes) -> None:
        self.file = io.BytesIO(data)
        self.read, self.tell, self.seekable = self.file.read, self.file.tell, self.file.seekable

    def seek(self, position: int) -> int:
        return self.file.seek(position)


@either_kind
def test_a_file_whose_seek_takes_one_argument(seekable: bool) -> None:
    packed = lzlfs.compress(DATA, level=1, seekable=seekable)
    check_seeks(OneArgument(packed), [AT, 70_001, 0, AT])
    with lzlfs.open(OneArgument(packed)) as file:
        assert file.seek(-9, io.SEEK_END) == len(DATA) - 9 and file.read() == DATA[-9:]


@either_kind
def test_a_gzip_file_over_a_pipe_seeks_forward(seekable: bool) -> None:
    Path("raw.gz").write_bytes(gzip.compress(lzlfs.compress(DATA, raw=True, seekable=seekable), 1))
    with subprocess.Popen(["cat", "raw.gz"], stdout=subprocess.PIPE) as cat:
        check_seeks(gzip.GzipFile(fileobj=cat.stdout, mode="rb"), [AT])


def test_a_gzip_file_over_a_download_seeks_forward() -> None:
    class Download:
        read = io.BytesIO(gzip.compress(lzlfs.compress(DATA, raw=True), 1)).read

    check_seeks(gzip.GzipFile(fileobj=Download(), mode="rb"), [AT])


@either_kind
def test_a_process_that_may_make_no_code_can_seek(seekable: bool) -> None:
    """As under systemd's MemoryDenyWriteExecute, where cffi cannot make a callback."""
    Path("file").write_bytes(lzlfs.compress(DATA, level=1, seekable=seekable))
    program = f"""if True:
        import ctypes, sys, lzlfs
        set_mdwe = 65
        if ctypes.CDLL(None).prctl(set_mdwe, 1, 0, 0, 0):
            sys.exit(print("too old", end=""))
        file = lzlfs.open("file")
        for target in [0, {AT}, 5]:
            file.seek(target)
            sys.stdout.buffer.write(file.read(8))
        try:
            lzlfs.append("archive", "name", b"")
        except MemoryError as error:
            print(error, file=sys.stderr)
        """
    done = run(sys.executable, "-c", program)
    if done.stdout == b"too old":
        pytest.skip("this needs Linux 6.3")
    assert done.stdout == DATA[:8] + DATA[AT : AT + 8] + DATA[5:13]
    assert b"writable and executable" in done.stderr


@either_kind
def test_a_reader_sees_the_frames_that_come_after_its_seek(seekable: bool) -> None:
    def grow(data: bytes) -> None:
        with lzlfs.open("log", "ab", level=1, seekable=seekable) as writer:
            writer.write(data)

    grow(DATA)
    with lzlfs.open("log") as reader:
        reader.seek(AT)
        grow(b"more")
        assert reader.read() == DATA[AT:] + b"more"
        grow(b"again")
        assert reader.seek(len(DATA) + 6) == len(DATA) + 6 and reader.read() == b"ain"
        grow(b"!")
        assert reader.seek(0, io.SEEK_END) == len(DATA) + 10


def test_a_reader_sees_the_end_of_a_frame_that_was_open_at_its_seek() -> None:
    with lzlfs.open("log", "wb", level=1) as writer:
        writer.write(DATA), writer.flush()
        reader = lzlfs.open("log")
        reader.seek(AT)
        writer.write(b"more")
    assert reader.read() == DATA[AT:] + b"more"


@either_kind
def test_forked_workers_share_a_reader(seekable: bool) -> None:
    """The child takes the descriptor's position to the end before the parent reads on."""
    program = f"""if True:
        import os, random, lzlfs
        noise = random.Random(1).randbytes(3 << 20)
        with lzlfs.open("file", "wb", level=1, window=1 << 16, seekable={seekable}) as file:
            file.write(noise)
        file = lzlfs.open("file")
        assert file.read(300_000) == noise[:300_000]
        if not (child := os.fork()):
            os._exit(file.read() != noise[300_000:])
        assert os.waitpid(child, 0)[1] == 0 and file.read() == noise[300_000:]
        """
    run(sys.executable, "-c", program)


def test_range_reads_do_not_use_the_position_that_forked_workers_share() -> None:
    lzlfs.append("a", "name", DATA, level=1)
    Path("base").write_bytes(DATA)
    with open("a", "rb") as given, open("base", "rb") as base, lzlfs.open("a") as file:
        archive, reference = lzlfs.Archive(given), lzlfs.Reference(base)
        file.seek(AT)
        descriptors = [given.fileno(), base.fileno(), file.fileno()]
        for descriptor in descriptors:
            os.lseek(descriptor, 7, os.SEEK_SET)
        assert archive.read(0) == DATA and file.read(8) == DATA[AT : AT + 8]
        assert len(lzlfs.compress(DATA, level=1, reference=reference)) < 1000
        assert [os.lseek(descriptor, 0, os.SEEK_CUR) for descriptor in descriptors] == [7] * 3
