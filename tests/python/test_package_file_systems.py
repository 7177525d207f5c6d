"""Appending beside the caller's own locks, and on file systems that cache, fail or forbid."""

import errno
import fcntl
import io
import os
import stat
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from conftest import run

import lzlfs

pytestmark = pytest.mark.usefixtures("here")


def names(path: str) -> list[str]:
    with lzlfs.Archive(path) as archive:
        return [entry.name for entry in archive.entries()]


def locks_on_offer(function: str) -> list[str]:
    """Which locks another process can get on the file `a`."""
    program = f"""if True:
        import contextlib, fcntl
        for kind in ["LOCK_SH", "LOCK_EX"]:
            with open("a", "r+b") as file, contextlib.suppress(BlockingIOError):
                fcntl.{function}(file, getattr(fcntl, kind) | fcntl.LOCK_NB)
                print(kind)
        """
    return run(sys.executable, "-Sc", program).stdout.decode().split()


@pytest.mark.parametrize("buffering", [0, -1])
@pytest.mark.parametrize("function", ["flock", "lockf"])
def test_an_append_leaves_the_callers_lock_as_it_was(function: str, buffering: int) -> None:
    offers = {fcntl.LOCK_EX: [], fcntl.LOCK_SH: ["LOCK_SH"], fcntl.LOCK_UN: ["LOCK_SH", "LOCK_EX"]}

    def data() -> Iterator[bytes]:
        assert locks_on_offer("flock") == []
        yield b"data"

    with open("a", "w+b", buffering) as file:
        for kind, offer in offers.items():
            getattr(fcntl, function)(file, kind)
            lzlfs.append(file, "name", data())
            lzlfs.Archive(file).close()
            assert locks_on_offer(function) == offer


def fail_on_directories(monkeypatch: pytest.MonkeyPatch, name: str, number: int) -> list[Any]:
    function, refused = getattr(os, name), []

    def call(target: Any, *arguments: Any) -> Any:
        if stat.S_ISDIR(os.stat(target).st_mode):
            refused.append(target)
            raise OSError(number, os.strerror(number))
        return function(target, *arguments)

    monkeypatch.setattr(os, name, call)
    return refused


@pytest.mark.parametrize(("name", "number"), [("fsync", errno.EINVAL), ("open", errno.EACCES)])
def test_a_directory_need_not_offer_a_sync(
    monkeypatch: pytest.MonkeyPatch, name: str, number: int
) -> None:
    refused = fail_on_directories(monkeypatch, name, number)
    lzlfs.append("a", "one", b"data")
    assert refused and names("a") == ["one"]


@pytest.mark.parametrize("name", ["fsync", "open"])
def test_a_directory_that_fails_its_sync_fails_the_append(
    monkeypatch: pytest.MonkeyPatch, name: str
) -> None:
    fail_on_directories(monkeypatch, name, errno.EIO)
    for _ in range(2):
        with pytest.raises(OSError) as caught:
            lzlfs.append("a", "one", b"data")
        assert (caught.value.errno, caught.value.filename) == (errno.EIO, os.getcwd())
    assert names("a") == []


def test_an_archive_that_may_only_grow() -> None:
    lzlfs.append("a", "one", b"data")
    if subprocess.run("chattr +a a", shell=True, check=False, capture_output=True).returncode:
        pytest.skip("this user or this file system has no chattr +a")
    try:
        lzlfs.append("a", "two", b"data")
        with open("a", "a+b") as file:
            lzlfs.append(file, "three", b"data")
            file.write(b"\x8cLF")
        with pytest.raises(PermissionError, match="unfinished entry must be cut off"):
            lzlfs.append("a", "four", b"data")
    finally:
        run("chattr", "-a", "a")
    assert names("a") == ["one", "two", "three"]


def mount(monkeypatch: pytest.MonkeyPatch, clips_reads: bool) -> None:
    """Stands for a mount whose locks are its own, and which keeps a file's size until that is opened
    again. With `clips_reads`, reads stop at that size too."""
    size, pread, file_io = os.path.getsize("a"), os.pread, io.FileIO

    def read(descriptor: int, length: int, offset: int) -> bytes:
        data = pread(descriptor, length, offset)
        return data[: max(size - offset, 0)] if clips_reads else data

    def reopen(*arguments: Any) -> io.FileIO:
        nonlocal size
        size = os.path.getsize("a")
        return file_io(*arguments)

    monkeypatch.setattr(os, "lseek", lambda *_: size)
    monkeypatch.setattr(os, "pread", read)
    if clips_reads:
        monkeypatch.setattr(io, "FileIO", reopen)


@pytest.mark.parametrize("has_torn_tail", [False, True])
@pytest.mark.parametrize("error", [None, KeyboardInterrupt])
@pytest.mark.parametrize("by_path", [False, True])
def test_a_slow_append_spares_the_entry_of_another_host(
    monkeypatch: pytest.MonkeyPatch, by_path: bool, error: Any, has_torn_tail: bool
) -> None:
    for path in "ab":
        lzlfs.append(path, "one", b"data")
    lzlfs.append("b", "quick", b"finished")
    with open("a", "ab") as file:
        file.write(b"\x8cLF" * has_torn_tail)

    def data() -> Iterator[bytes]:
        mount(monkeypatch, clips_reads=by_path)
        Path("a").write_bytes(Path("b").read_bytes())
        yield b"slow"
        if error:
            raise error

    expected = (
        pytest.raises(error) if error else pytest.raises(RuntimeError, match="another append")
    )
    with open("a", "r+b") as file, expected:
        lzlfs.append("a" if by_path else file, "slow", data())
    assert Path("a").read_bytes() == Path("b").read_bytes()


def test_adding_a_frame_to_an_archive_warns_before_it_writes() -> None:
    lzlfs.append("a", "one", b"data")
    before = Path("a").read_bytes()
    with warnings.catch_warnings(action="error"), open("a", "a+b") as given:
        for target, mode in [("a", "ab"), (Path("a"), "at"), (given, "wb")]:
            with pytest.raises(RuntimeWarning, match="lzlfs.append"):
                lzlfs.open(target, mode)
        for _ in range(2):
            lzlfs.open("frames", "ab", seekable=True).close()
    assert Path("a").read_bytes() == before
    with pytest.warns(RuntimeWarning) as caught, lzlfs.open("a", "ab") as file:
        file.write(b"more")
    assert caught[0].filename == __file__ and lzlfs.open("a").read() == b"datamore"


def test_the_look_at_a_file_to_be_extended_keeps_the_callers_lock() -> None:
    Path("a").write_bytes(lzlfs.compress(b"data"))
    with open("a", "ab") as holder:
        fcntl.lockf(holder, fcntl.LOCK_EX)
        with lzlfs.open("a", "ab"):
            assert locks_on_offer("lockf") == []
