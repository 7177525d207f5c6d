"""The package holds a caller's buffer no longer than it must."""

import io
import mmap
from pathlib import Path
from typing import Any

import numpy
import pytest

import lzlfs
import lzlfs.numcodecs
from lzlfs._library import lib

PACKED = lzlfs.compress(b"hello" * 1000)
DAMAGED = PACKED[:-6] + bytes([PACKED[-6] ^ 1]) + PACKED[-5:]
CODEC = lzlfs.numcodecs.LZLFS()
UNUSABLE = {"cost_rule": (30, 80)}

# Each takes a function that returns the buffer, so that no frame of the test holds a view.
FAILURES = {
    "decompress": lambda get: lzlfs.decompress(get()),
    "keyword": lambda get: lzlfs.decompress(data=get()),
    "max_length": lambda get: lzlfs.decompress(get(), 1),
    "compress": lambda get: lzlfs.compress(get(), **UNUSABLE),
    "factorize": lambda get: lzlfs.factorize(get(), memlimit=1),
    "compressor": lambda get: lzlfs.LZLFSCompressor(**UNUSABLE).compress(get()),
    "decompressor": lambda get: lzlfs.LZLFSDecompressor().decompress(get()),
    "write": lambda get: lzlfs.open(io.BytesIO()).write(get()),
    "reference": lambda get: lzlfs.decompress(DAMAGED, reference=get()),
    "constructor": lambda get: lzlfs.LZLFSDecompressor(reference=get(), level=99),
    "open": lambda get: lzlfs.open("absent/file", "wt", reference=get()),
    "append": lambda get: lzlfs.append(io.BytesIO(b"no archive"), "name", get()),
    "pieces": lambda get: lzlfs.append(io.BytesIO(), "name", [get()], **UNUSABLE),
    "archive": lambda get: lzlfs.Archive(io.BytesIO(PACKED), reference=get()),
    "codec": lambda get: CODEC.decode(get()),
    "codec's output": lambda get: CODEC.decode(lzlfs.compress(b"abc"), out=get()),
}


@pytest.mark.parametrize(
    "view", [lambda data: data, memoryview, lambda d: numpy.frombuffer(d, "u1")]
)
@pytest.mark.parametrize("name", FAILURES)
def test_a_traceback_holds_no_buffer(name, view):
    data = bytearray(DAMAGED)
    with pytest.raises((lzlfs.LZLFSError, ValueError, OSError)) as caught:
        FAILURES[name](lambda: view(data))
    data.clear()
    assert caught.value.__traceback__


def test_our_error_leaves_the_block_of_an_mmap(here):
    Path("damaged").write_bytes(DAMAGED)
    with (
        pytest.raises(lzlfs.CorruptError),
        open("damaged", "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
    ):
        lzlfs.decompress(mapped)


def test_a_traceback_keeps_the_callers_own_variables():
    class Broken:
        def read(self, size):
            raise OSError

    with pytest.raises(OSError) as caught:
        lzlfs.open(Broken()).read()
    assert "size" in caught.traceback[-1].locals


def test_a_reference_is_held_until_the_stream_ends():
    old = bytearray(b"old")
    patch = lzlfs.compress(b"new", reference=old)

    def fail(decompressor):
        with pytest.raises(lzlfs.CorruptError):
            decompressor.decompress(DAMAGED)

    for start, end in [
        (lzlfs.LZLFSCompressor, lambda coder: coder.flush()),
        (lzlfs.LZLFSDecompressor, lambda coder: coder.decompress(patch)),
        (lzlfs.LZLFSDecompressor, fail),
        (lambda **options: lzlfs.open(io.BytesIO(), "wb", **options), lambda file: file.close()),
        (lambda **options: lzlfs.open(io.BytesIO(patch), **options), lambda file: file.close()),
    ]:
        reference = bytearray(old)
        coder = start(reference=memoryview(reference))
        with pytest.raises(BufferError):
            reference.clear()
        end(coder)
        reference.clear()


def test_arrays_of_times_are_buffers_too():
    times = numpy.arange(1000).astype("datetime64[s]").reshape(10, 100)
    for data in [times, times.T, times[:, ::2], times[:0], times - times[0]]:
        assert lzlfs.decompress(lzlfs.compress(data)) == data.tobytes()
        assert lzlfs.decompress(lzlfs.compress(b"new", reference=data), reference=data) == b"new"


def test_another_process_may_write_under_a_read_only_mmap(
    here: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    """The file holds zeros during every call of the library, which must not see them."""

    def under_zeros(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            file.seek(0), file.write(bytes(len(text)))
            status = function(*arguments)
            file.seek(0), file.write(text)
            return status

        return call

    text, archive = Path("data").read_bytes()[:70_000], io.BytesIO()
    factors = lzlfs.factorize(text)
    for name in ["lzlfs_compress", "lzlfs_compress_stream", "lzlfs_parse", "lzlfs_append"]:
        monkeypatch.setattr(lib, name, under_zeros(getattr(lib, name)))
    with (
        open("data", "r+b", 0) as file,
        mmap.mmap(file.fileno(), len(text), access=mmap.ACCESS_READ) as mapped,
    ):
        assert lzlfs.decompress(lzlfs.compress(mapped, level=1)) == text
        assert lzlfs.factorize(mapped) == factors
        lzlfs.append(archive, "name", mapped, level=1)
    assert lzlfs.decompress(archive.getvalue()) == text
