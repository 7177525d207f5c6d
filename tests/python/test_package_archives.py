"""Appending entries to archives, and reading them back."""

import fcntl
import io
import os
import pickle
import random
import sys
import threading
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy
import pytest
from conftest import CLI, run

import lzlfs
from lzlfs._library import lib

pytestmark = pytest.mark.usefixtures("here")


def contents(source):
    with lzlfs.Archive(source) as archive:
        return [(entry.name, archive.read(entry.number)) for entry in archive.entries()]


def test_entries_by_name_and_number(versions):
    old, new = versions[:300_000], versions[100_000:400_000]
    lzlfs.append("a", "same", old, level=1)
    first = Path("a").read_bytes()
    lzlfs.append(Path("a"), b"\xff\0\n", io.BytesIO(new))
    lzlfs.append(b"a", "same", [new[:5], b"", bytearray(new[5:])])
    lzlfs.append("a", "één", numpy.zeros(0))
    assert Path("a").read_bytes().startswith(first) and os.path.getsize("a") < 1.2 * len(first)
    with lzlfs.Archive("a") as archive:
        assert archive.entries() == [
            (0, 0, 300_000, "same"),
            (1, 300_000, 300_000, "\udcff\0\n"),
            (2, 600_000, 300_000, "same"),
            (3, 900_000, 0, "één"),
        ]
        keys = {0: old, -2: new, "same": new, "\udcff\0\n": new, "één".encode(): b""}
        assert {key: archive.read(key) for key in keys} == keys
        one, other = archive.open(0), archive.open("same")
        assert (one.seek(-10, io.SEEK_END), other.read(10)) == (299_990, new[:10])
        assert (one.read(100), other.read()) == (old[-10:], new[10:])
        for key, error in [("x", KeyError), (4, IndexError), (-5, IndexError), (1.0, TypeError)]:
            with pytest.raises(error):
                archive.read(key)
    one.seek(0)
    for read in [archive.entries, one.read]:
        with pytest.raises(ValueError, match="closed"):
            read()
    assert lzlfs.open("a").read() == lzlfs.decompress(Path("a").read_bytes()) == old + new * 2


def test_an_archive_is_a_collection_of_entries():
    for name, data in [("same", b"old"), ("same", b"new"), (b"\xff", b"")]:
        lzlfs.append("a", name, data)
    with lzlfs.Archive("a") as archive:
        assert isinstance(archive, Collection) and len(archive) == 3
        assert [archive.read(entry) for entry in archive] == [b"old", b"new", b""]
        first = next(iter(archive))
        assert archive.open(first).read() == b"old"
        assert all(key in archive for key in [first, "same", b"same", "\udcff", 0, 2, -3])
        strangers = [first._replace(size=2), first._replace(number=3), first._replace(number=-3)]
        assert not any(key in archive for key in [*strangers, "x", "\ud800", 3, -4, None])
        for stranger in strangers:
            with pytest.raises(KeyError):
                archive.read(stranger)
    assert archive
    empty = lzlfs.Archive(io.BytesIO())
    assert empty and len(empty) == 0 and "x" not in empty


def test_an_entry_as_text():
    lzlfs.append("a", "text", "één\r\n".encode("utf-16"))
    with lzlfs.Archive("a") as archive:
        assert list(archive.open("text", "rt", encoding="utf-16")) == ["één\n"]
        assert archive.open(0, "rt", encoding="utf-16", newline="").read() == "één\r\n"
        assert archive.open(0, "rt", encoding="ascii", errors="replace").read(1) == "\ufffd"
        for mode, keywords in [("wb", {}), ("rb", {"encoding": "ascii"})]:
            with pytest.raises(ValueError, match="mode"):
                archive.open(0, mode, **keywords)


def test_a_pickled_archive_has_the_same_entries_and_options(monkeypatch):
    lzlfs.append("a", "name", b"old")
    with lzlfs.Archive(b"a", threads=3) as archive, open("a", "rb") as file:
        by_path = pickle.dumps(archive)
        in_memory = pickle.dumps(lzlfs.Archive(io.BytesIO(file.read())))
        with pytest.raises(TypeError, match="pickle"):
            pickle.dumps(lzlfs.Archive(file))
    with pytest.raises(ValueError, match="closed"):
        pickle.dumps(archive)
    lzlfs.append("a", "name", b"new")
    settings, function = [], lib.lzlfs_set
    monkeypatch.setattr(lib, "lzlfs_set", lambda *a: settings.append(a[1:]) or function(*a))
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    for pickled in [by_path, in_memory]:
        with pickle.loads(pickle.dumps(pickle.loads(pickled))) as copy:
            assert len(copy) == 1 and copy.read("name") == b"old"
    assert settings == [(lib.LZLFS_THREADS, 3)]
    # A scheduler passes it on, and need not be able to reach the file.
    os.remove("../a")
    copy = pickle.loads(pickle.dumps(pickle.loads(by_path)))
    with pytest.raises(FileNotFoundError):
        len(copy)


def test_the_command_and_the_package_share_an_archive_and_its_level(versions):
    first, second = versions[:20_000], versions[20_000:40_000]
    run(CLI, "-1", "--append=theirs", "--name=one", input=first)
    run(CLI, "--append=theirs", "--name=two", input=second)
    for name, level in [("ours", None), ("same", 1), ("other", 6)]:
        lzlfs.append(name, "one", first, level=1)
        lzlfs.append(name, "two", second, level=level)
    theirs, ours, same, other = (Path(n).read_bytes() for n in ["theirs", "ours", "same", "other"])
    assert theirs == ours == same != other


@pytest.mark.parametrize("arguments", [(), ("w+b",), ("a+b", 0)])
def test_file_objects(arguments):
    with open("a", *arguments) if arguments else io.BytesIO() as file:
        assert contents(file) == []
        for name in "ab":
            lzlfs.append(file, name, name.encode() * 100)
        assert contents(file) == [("a", b"a" * 100), ("b", b"b" * 100)]


def test_refusals_change_nothing(versions):
    Path("frame").write_bytes(lzlfs.compress(versions, level=1, seekable=True))
    lzlfs.append("a", "one", b"data")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with open("a", "rb") as itself:
        for exception, message, arguments, options in [
            (lzlfs.FormatError, "not an archive", ("data", "x", b""), {}),
            (lzlfs.FormatError, "not an archive", ("frame", "x", b""), {}),
            (ValueError, "itself", ("a", "x", itself), {}),
            (ValueError, "4096", ("new", "x" * 4097, b""), {}),
            (ValueError, "level", ("new", "x", b""), {"level": 10}),
            (ValueError, "reference", ("new", "x", b""), {"reference": b"old"}),
            (TypeError, "name", ("new", 1, b""), {}),
            (TypeError, "data", ("new", "x", "text"), {}),
            (TypeError, "data", ("new", "x", Path("data")), {}),
            (TypeError, "bytes-like", ("a", "x", [b"", "text"]), {}),
            (OSError, "write", (itself, "x", b""), {}),
        ]:
            with pytest.raises(exception, match=message):
                lzlfs.append(*arguments, **options)
    assert before == {path: path.read_bytes() for path in Path().iterdir()}
    for name in ["data", "frame"]:
        with pytest.raises(lzlfs.FormatError):
            lzlfs.Archive(name)


def test_data_that_fails_midway_leaves_the_archive_as_it_was():
    def pieces():
        generator = random.Random(1)
        while os.path.getsize("a") == len(before):
            yield generator.randbytes(4 << 20)
        assert contents("a") == [("one", b"data")] and lzlfs.open("a").read() == b"data"
        raise KeyboardInterrupt

    lzlfs.append("a", "one", b"data", level=1)
    before = Path("a").read_bytes()
    with pytest.raises(KeyboardInterrupt):
        lzlfs.append("a", "two", pieces(), memlimit=64 << 20)
    assert Path("a").read_bytes() == before


def test_each_failure_of_the_file_comes_out_as_itself():
    class Failing(io.BytesIO):
        def __getattribute__(self, name):
            if name in ("read", "write", "flush", "truncate", "seek") and not next(calls, True):
                raise error
            return super().__getattribute__(name)

    lzlfs.append("a", "one", b"data", level=1)
    before = Path("a").read_bytes()
    for number in range(1000):
        error, calls, file = LookupError(), iter([True] * number + [False]), Failing(before)
        try:
            lzlfs.append(file, "two", b"more data")
        except LookupError as caught:
            assert caught is error and file.getvalue() == before
        else:
            break
    assert number > 10 and contents(io.BytesIO(file.getvalue()))[1:] == [("two", b"more data")]


def test_a_pickled_archive_does_not_see_the_batches_that_replace_its_torn_tail():
    lzlfs.append("a", "name", b"old")
    lzlfs.append("a", "name", random.Random(1).randbytes(5000))
    os.truncate("a", os.path.getsize("a") - 1)
    with lzlfs.Archive("a") as archive:
        pickled = pickle.dumps(archive)
    for length in [3, 3, 9000]:
        lzlfs.append("a", "name", random.Random(2).randbytes(length))
        with pickle.loads(pickled) as copy:
            assert len(copy) == 1 and copy.read("name") == b"old"


def test_a_torn_tail_is_passed_over_and_damage_is_not(versions):
    lzlfs.append("a", "same", versions, level=1)
    first = os.path.getsize("a")
    lzlfs.append("a", "same", b"newer")
    whole = Path("a").read_bytes()
    Path("a").write_bytes(whole[:-1])
    assert contents("a") == [("same", versions)] and lzlfs.open("a").read() == versions
    lzlfs.append("a", "same", b"newer")
    assert Path("a").read_bytes() == whole

    Path("a").write_bytes(whole[:-20] + bytes(20))
    with lzlfs.Archive("a") as archive:
        assert archive.read(0) == versions
        for read in [archive.entries, lambda: archive.read("same"), lambda: archive.read(-1)]:
            with pytest.raises(lzlfs.CorruptError, match=r"at byte \d+") as caught:
                read()
            assert int(str(caught.value).split()[-4]) >= first


def test_an_archive_that_is_too_large_for_a_stream_reads_from_a_file():
    parts = [random.Random(n).randbytes(3 << 20) for n in range(16)]
    lzlfs.append("a", "noise", parts, level=1)
    limit = {"memlimit": 32 << 20}
    with pytest.raises(lzlfs.LimitError, match="from a file"):
        lzlfs.decompress(Path("a").read_bytes(), **limit)
    with lzlfs.open("a", **limit) as file:
        assert file.read() == b"".join(parts)


def test_an_append_waits_for_the_lock():
    with open("a", "wb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        thread = threading.Thread(target=lzlfs.append, args=("a", "one", b"data"))
        thread.start()
        thread.join(0.2)
        assert thread.is_alive() and os.path.getsize("a") == 0
    thread.join()
    assert contents("a") == [("one", b"data")]


def test_an_append_that_is_overtaken_through_its_own_descriptor_fails():
    def data():
        yield b"slow"
        with open(os.dup(file.fileno()), "r+b") as same, ThreadPoolExecutor() as pool:
            pool.submit(lzlfs.append, same, "quick", b"finished").result()

    with open("a", "w+b") as file, pytest.raises(RuntimeError, match="another append"):
        lzlfs.append(file, "slow", data())
    assert contents("a") == [("quick", b"finished")]


@pytest.mark.parametrize("fails", [False, True])
def test_an_append_that_is_overtaken_where_no_lock_reaches_leaves_the_other_entry(fails):
    def data():
        yield b"slow"
        other_host = io.BytesIO(file.getvalue())
        lzlfs.append(other_host, "quick", b"finished")
        file.seek(0)
        file.write(other_host.getvalue())
        if fails:
            raise KeyError

    file = io.BytesIO()
    lzlfs.append(file, "first", b"data")
    with pytest.raises(KeyError if fails else RuntimeError):
        lzlfs.append(file, "slow", data())
    assert contents(file) == [("first", b"data"), ("quick", b"finished")]


@pytest.mark.parametrize("is_replaced", [False, True])
def test_an_append_to_an_archive_that_loses_its_name_fails(is_replaced):
    def data():
        os.remove("a")
        if is_replaced:
            Path("a").touch()
        yield b"lost"

    with pytest.raises(RuntimeError if is_replaced else FileNotFoundError):
        lzlfs.append("a", "name", data())


def test_an_append_to_an_archive_that_is_renamed_adds_nothing():
    def data():
        os.rename("a", "rotated")
        yield b"refused"

    lzlfs.append("a", "one", b"data")
    with pytest.raises(FileNotFoundError):
        lzlfs.append("a", "two", data())
    assert contents("rotated") == [("one", b"data")]


def test_threads_append_and_read(versions):
    parts = {str(n): versions[n * 1000 :][:50_000] for n in range(12)}
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda name: lzlfs.append("a", name, parts[name], level=1), parts))
        with lzlfs.Archive("a") as archive:
            assert list(pool.map(lambda n: archive.open(n).read(), parts)) == list(parts.values())


@pytest.mark.parametrize("make", [lambda: "a", io.BytesIO])
def test_an_append_within_an_append_is_refused(make):
    def pieces():
        with pytest.raises(RuntimeError, match="another append"):
            lzlfs.append(target, "inner", b"")
        yield b"data"

    target = make()
    lzlfs.append(target, "outer", pieces())
    assert contents(target) == [("outer", b"data")]


def test_a_callback_cannot_close_the_archive_under_a_call():
    class Source(io.BytesIO):
        def read(self, size):
            if archives:
                refusals.append(pytest.raises(RuntimeError, archives[0].close))
            return super().read(size)

    archives, refusals = [], []
    # A short archive would be read whole when it is opened.
    noise = random.Random(1).randbytes(1 << 20)
    lzlfs.append("a", "one", noise, level=1)
    archives.append(lzlfs.Archive(Source(Path("a").read_bytes())))
    assert archives[0].read("one") == noise and refusals


def test_no_descriptor_stays_open():
    before = len(os.listdir("/proc/self/fd"))
    lzlfs.append("a", "one", b"data")
    with lzlfs.Archive("a") as archive, lzlfs.Reference("data") as base:
        with lzlfs.open("patch", "wb", level=1, reference=base) as file:
            file.write(archive.read(0))
        assert lzlfs.open("patch", reference="data").read() == b"data"
    assert len(os.listdir("/proc/self/fd")) == before


def test_a_daemon_thread_may_be_inside_a_callback_at_exit():
    """Python ends the thread when it wakes, with the library's frames on its stack."""
    lzlfs.append("a", "one", b"data")
    program = """if True:
        import io, sys, threading, time, lzlfs
        class Slow(io.BytesIO):
            def read(self, size):
                entered.set()
                while True:
                    time.sleep(0.001)
        class Last:
            def __del__(self, sleep=time.sleep): sleep(0.1)
        entered, sys.kept = threading.Event(), Last()
        threading.Thread(target=lzlfs.Archive, args=[Slow(b"x" * 99)], daemon=True).start()
        entered.wait()
        """
    assert run(sys.executable, "-c", program).stderr == b""
