"""The Python package, as installed from its wheel."""

import array
import io
import random
import threading
import warnings
from pathlib import Path

import numpy
import pytest

import lzlfs


def test_any_buffer_is_taken():
    numbers = array.array("I", range(1000))
    table = numpy.arange(1000).reshape(10, 100)
    for data in [b"", bytearray(b"abc"), numbers, memoryview(numbers)[::2], table, table.T]:
        expected = memoryview(data).tobytes()
        assert lzlfs.decompress(memoryview(lzlfs.compress(data))) == expected
        compressor = lzlfs.LZLFSCompressor()
        assert compressor.compress(data) + compressor.flush() == lzlfs.compress(expected)
    with pytest.raises(TypeError):
        lzlfs.compress("text")


def test_a_long_mutable_buffer_gives_the_same_frame(versions):
    assert lzlfs.compress(bytearray(versions * 3), level=1) == lzlfs.compress(versions * 3, level=1)


def test_exceptions_name_the_cause(versions):
    packed = lzlfs.compress(versions, level=1)
    cases = [
        (b"plain text", {}, lzlfs.FormatError, "not an lzlfs"),
        (packed[:-1], {}, lzlfs.TruncatedError, "truncated"),
        (packed + b"x", {}, lzlfs.CorruptError, "trailing"),
        (packed[:4] + b"\7" + packed[5:], {}, lzlfs.UnsupportedError, "version 7"),
        (lzlfs.compress(b"new", reference=b"old"), {}, lzlfs.WrongReferenceError, "missing"),
        (packed, {"max_length": len(versions) - 1}, lzlfs.LimitError, "max_length"),
        (packed, {"memlimit": 1000}, lzlfs.LimitError, "memory"),
        (packed, {"level": 10}, ValueError, "level"),
        (packed, {"threads": -1}, ValueError, "threads"),
        (packed, {"parser": "best"}, ValueError, "parser"),
        (packed, {"lvl": 1}, TypeError, "lvl"),
    ]
    for data, options, exception, message in cases:
        with pytest.raises(exception, match=message):
            lzlfs.decompress(data, **options)
    assert lzlfs.decompress(packed, max_length=len(versions)) == versions


@pytest.mark.parametrize("max_length", [-1, 1000, 1 << 16])
def test_incremental_decompression(versions, max_length):
    plain = versions * 3
    source = io.BytesIO(lzlfs.compress(plain, level=1, window=1 << 20) + b"rest")
    decompressor, pieces = lzlfs.LZLFSDecompressor(), []
    while not decompressor.eof:
        data = source.read(999) if decompressor.needs_input else b""
        pieces.append(decompressor.decompress(data, max_length))
    assert b"".join(pieces) == plain
    assert max_length < 0 or max(map(len, pieces)) == max_length
    assert decompressor.unused_data + source.read() == b"rest"
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_input_that_is_held_back_does_not_depend_on_the_callers_buffer(versions):
    packed = lzlfs.compress(versions, level=1, window=1 << 16) + b"rest"
    decompressor, buffer, pieces = lzlfs.LZLFSDecompressor(), bytearray(), []
    for start in range(0, len(packed), 50_000):
        buffer[:] = packed[start : start + 50_000]
        pieces.append(decompressor.decompress(buffer, 10))
        buffer.clear()
    assert b"".join(pieces) + decompressor.decompress(b"") == versions
    assert (decompressor.eof, decompressor.unused_data) == (True, b"rest")


def test_a_failed_or_finished_object_stays_so():
    decompressor, compressor = lzlfs.LZLFSDecompressor(), lzlfs.LZLFSCompressor()
    for data in [b"plain text", compressor.flush()]:
        with pytest.raises(lzlfs.FormatError):
            decompressor.decompress(data)
    with pytest.raises(ValueError, match="flushed"):
        compressor.compress(b"more")


def test_binary_files(here, versions):
    with lzlfs.open("file", "xb", level=2) as file:
        assert file.write(versions) == file.tell() == len(versions)
    with lzlfs.open(Path("file"), "ab") as file:
        file.write(b"appended")
    with lzlfs.open("file") as file:
        assert file.readline() == versions[: versions.index(b"\n") + 1]
        assert file.seek(-8, io.SEEK_END) == len(versions)
        assert file.read() == b"appended"
        file.seek(100)
        assert file.read(5) == versions[100:105]
        with pytest.raises(io.UnsupportedOperation):
            file.write(b"x")
    with pytest.raises(ValueError, match="closed"):
        file.read()
    with pytest.raises(EOFError), lzlfs.open(io.BytesIO(Path("file").read_bytes()[:-1])) as file:
        file.read()


def test_a_bad_option_empties_no_file(here, versions):
    for options in [{"level": 99}, {"cost_rule": (30, 80)}]:
        with pytest.raises(ValueError):
            lzlfs.open("data", "wb", **options)
    assert Path("data").read_bytes() == versions


def test_text_files(here):
    with lzlfs.open("file", "wt", encoding="utf-16-le", newline="\r\n") as file:
        file.write("één\ntwee\n")
    assert lzlfs.decompress(Path("file").read_bytes()).decode("utf-16-le") == "één\r\ntwee\r\n"
    with lzlfs.open("file", "rt", encoding="utf-16-le") as file:
        assert list(file) == ["één\n", "twee\n"]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32", "utf-8-sig"])
@pytest.mark.parametrize("first_mode", ["wt", "at"])
def test_a_text_file_has_one_byte_order_mark(here, encoding, first_mode):
    for mode, text in [(first_mode, "één\n"), ("at", "twee\n")]:
        with lzlfs.open("file", mode, encoding=encoding) as file:
            file.write(text)
    assert lzlfs.decompress(Path("file").read_bytes()) == "één\ntwee\n".encode(encoding)
    with lzlfs.open("file", "rt", encoding=encoding) as file:
        assert list(file) == ["één\n", "twee\n"]


def test_factorize():
    text = b"abcabcaabcdabcacabc$"
    assert lzlfs.factorize(text) == [(3, 4, 0, 1), (7, 3, 0, 3), (11, 4, 0, 2), (16, 3, 0, 3)]
    assert lzlfs.factorize(text, parser="suffix-tree", min_length=4)[1].position == 11
    assert lzlfs.factorize(text, cost_rule=(30, 80)) == lzlfs.factorize(b"") == []


def test_other_threads_run_during_a_call(versions):
    """This thread sees the output arrive in the middle of another thread's call."""
    from lzlfs._library import ffi, lib

    packed = ffi.from_buffer(lzlfs.compress(versions * 2, level=8, window=1 << 16))
    output = ffi.new("char[]", 2 * len(versions))
    arguments = (ffi.NULL, packed, len(packed), output, len(output), ffi.new("size_t *"))
    thread = threading.Thread(target=lib.lzlfs_decompress, args=arguments)
    thread.start()
    while output[0] == b"\0" and thread.is_alive():
        pass
    last_byte = output[len(output) - 1]
    thread.join()
    assert (last_byte, ffi.buffer(output)[:]) == (b"\0", versions * 2)


def test_small_writes_are_gathered_and_give_the_same_frame(monkeypatch, versions):
    function, calls = lzlfs._library.lib.lzlfs_compress_stream, []

    def counted(*arguments):
        calls.append(None)
        return function(*arguments)

    monkeypatch.setattr(lzlfs._library.lib, "lzlfs_compress_stream", counted)
    target, source, buffer = io.BytesIO(), io.BytesIO(versions), bytearray()
    with lzlfs.open(target, "wb", level=1, window=1 << 16) as file:
        for size in [12] * 20_000 + [0, 65_535, 1, 65_536, 5, 200_000] + [12] * 20_000 + [-1]:
            buffer[:] = source.read(size)
            assert file.write(buffer) == len(buffer) and file.tell() == source.tell()
    assert len(calls) < 50
    assert target.getvalue() == lzlfs.compress(versions, level=1, window=1 << 16)


def test_a_raw_file_may_take_part_of_each_write(versions):
    class Narrow(io.RawIOBase):
        def write(self, data):
            return target.write(data[:1000])

    target = io.BytesIO()
    with lzlfs.open(Narrow(), "wb", level=1) as file:
        file.write(versions)
    assert lzlfs.decompress(target.getvalue()) == versions


def test_a_window_shorter_than_the_reference_gives_a_warning(here, versions):
    old = numpy.frombuffer(random.Random(1).randbytes(1 << 17), "u8")
    short = {"reference": old, "window": 1 << 16}
    for start in [
        lambda: lzlfs.compress(old, **short),
        lambda: lzlfs.LZLFSCompressor(**short),
        lambda: lzlfs.open("file", "wt", encoding="ascii", **short).close(),
    ]:
        with pytest.warns(RuntimeWarning, match="65536 bytes .* reference of 131072") as caught:
            start()
        assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        with pytest.raises(RuntimeWarning):
            lzlfs.open("data", "wb", **short)
        assert Path("data").read_bytes() == versions
        for window in [None, 0, 1 << 17]:
            assert len(lzlfs.compress(old, reference=old, window=window)) < 1000
        packed = lzlfs.compress(b"new")
        assert lzlfs.decompress(packed, **short) == b"new"
        assert lzlfs.open(io.BytesIO(packed), **short).read() == b"new"


def test_a_text_in_pieces_copies_from_its_reference_and_its_earlier_pieces():
    old, new = (random.Random(seed).randbytes(5000) for seed in [1, 2])
    factorizer, buffer = lzlfs.Factorizer(reference=old, window=1 << 16), bytearray(new)
    assert factorizer.parse_next(buffer) == []
    buffer[:] = old
    assert factorizer.parse_next(buffer) == [(10_000, 5000, 0, 2)]
    assert factorizer.parse_next(b"") == []
    assert factorizer.parse_next(new) == [(15_000, 5000, 5000, 2)]
    with pytest.raises(ValueError, match="sampled"):
        lzlfs.Factorizer(parser="exact")
