"""One object in two threads, calls that interrupt other calls, and KeyboardInterrupt."""

import io
import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from conftest import run

import lzlfs
from lzlfs._library import lib

SMALL = {"level": 1, "window": 1 << 16}


@pytest.fixture(autouse=True)
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_writes_from_several_threads_stay_whole_and_none_is_lost_to_close():
    target, halfway = io.BytesIO(), threading.Semaphore(0)
    file = lzlfs.open(target, "wb", **SMALL)

    def write(seed):
        generator, lines = random.Random(seed), []
        with suppress(ValueError):
            while True:
                size = 40_000 if len(lines) % 500 == 0 else 20
                line = generator.randbytes(size).hex().encode() + b"\n"
                file.write(line)
                lines.append(line)
                if len(lines) == 2000:
                    halfway.release()
        return lines

    with ThreadPoolExecutor(3) as pool, file:
        writers = [pool.submit(write, seed) for seed in range(3)]
        assert all(halfway.acquire(timeout=60) for _ in writers)
    written = [line for writer in writers for line in writer.result()]
    assert sorted(lzlfs.decompress(target.getvalue()).splitlines(True)) == sorted(written)


def test_threads_that_share_a_reader_get_each_line_once(versions):
    with lzlfs.open(io.BytesIO(lzlfs.compress(versions, **SMALL))) as file:
        with ThreadPoolExecutor(3) as pool:
            shares = list(pool.map(list, [file] * 3))
        assert sorted(line for share in shares for line in share) == sorted(
            versions.splitlines(True)
        )


def test_a_buffer_may_change_under_a_call():
    program = """if True:
        import random, threading, lzlfs
        noise = bytes(random.Random(1).choices(b"etaoinshr", k=200_000))
        data, done = bytearray(noise), threading.Event()
        def scribble():
            view = memoryview(data)
            while not done.wait(0.001):
                view[:] = noise if view[0] == 255 else b"\\xff" * len(noise)
        threading.Thread(target=scribble).start()
        try:
            for _ in range(5):
                lzlfs.factorize(data, min_length=30)
                packed = lzlfs.compress(memoryview(data).toreadonly(), parser="exact", level=1)
                assert len(lzlfs.decompress(packed)) == len(noise)
                lzlfs.compress(noise[:1000], reference=data, parser="exact", level=1)
            for _ in range(200):
                assert len(lzlfs.decompress(lzlfs.compress(data, level=1))) == len(noise)
        finally:
            done.set()
        """
    run(sys.executable, "-c", program)


@pytest.mark.parametrize("method", ["write", "close", "tell"])
def test_a_reentrant_call_on_a_writer_is_refused(versions, method):
    class Target(io.BytesIO):
        def write(self, data):
            with pytest.raises(RuntimeError, match="reentrant"):
                getattr(file, method)(*[b"x"] * (method == "write"))
            return super().write(data)

    target = Target()
    with lzlfs.open(target, "wb", **SMALL) as file:
        file.write(versions)
    assert lzlfs.decompress(target.getvalue()) == versions


@pytest.mark.parametrize("method", ["read", "close", "__init__"])
def test_a_reentrant_call_on_a_reader_is_refused(versions, method):
    class Source(io.BytesIO):
        def read(self, size):
            with pytest.raises(RuntimeError, match="reentrant"):
                getattr(file, method)(*[self] * (method == "__init__"))
            return super().read(size)

    with lzlfs.open(Source(lzlfs.compress(versions, **SMALL))) as file:
        assert file.read(10) + file.read() == versions


def after_call(monkeypatch, name, number, action):
    """Runs `action` as that call of a C function returns, which is when a signal handler would."""
    function, calls = getattr(lib, name), []

    def call(*arguments):
        calls.append(function(*arguments))
        if len(calls) == number:
            action()
        return calls[-1]

    monkeypatch.setattr(lib, name, call)


def interrupt():
    raise KeyboardInterrupt


def test_a_signal_handler_cannot_end_a_stream_under_a_call(monkeypatch, versions):
    compressor, refusals = lzlfs.LZLFSCompressor(**SMALL), []
    after_call(
        monkeypatch,
        "lzlfs_compress_stream",
        1,
        lambda: refusals.append(pytest.raises(RuntimeError, compressor.flush)),
    )
    assert lzlfs.decompress(compressor.compress(versions) + compressor.flush()) == versions
    assert len(refusals) == 1


@pytest.mark.parametrize("number", [2, 3, 4, 9, 10])
@pytest.mark.parametrize("size", [1000, 1_500_000])
def test_an_interrupted_writer_keeps_all_that_it_had_accepted(monkeypatch, size, number):
    plain, target, accepted = random.Random(1).randbytes(15_000_000), io.BytesIO(), 0
    after_call(monkeypatch, "lzlfs_compress_stream", number, interrupt)
    with pytest.raises(KeyboardInterrupt), lzlfs.open(target, "wb", **SMALL) as file:
        for start in range(0, len(plain), size):
            accepted += file.write(plain[start : start + size])
    kept = lzlfs.decompress(target.getvalue())
    assert plain.startswith(kept) and accepted <= len(kept) <= accepted + size


def test_an_interrupted_reader_skips_no_bytes(monkeypatch, versions):
    packed = lzlfs.compress(versions, **SMALL)
    decompressor, file = lzlfs.LZLFSDecompressor(), lzlfs.open(io.BytesIO(packed))
    for read in [lambda: decompressor.decompress(packed, 10), lambda: file.read(10)]:
        after_call(monkeypatch, "lzlfs_decompress_stream", 1, interrupt)
        with pytest.raises(KeyboardInterrupt):
            read()
        with pytest.raises(lzlfs.LZLFSError, match="interrupted"):
            read()
