"""References that are read in place, and that keep their index."""

import io
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import lzlfs

pytestmark = pytest.mark.usefixtures("here")


def test_a_path_or_a_file_is_as_good_as_its_bytes(versions):
    new = versions[5000:] + b"new"
    patch = lzlfs.compress(new, level=1, reference=versions)
    with open("data", "rb") as file:
        for base in ["data", Path("data"), file, io.BytesIO(versions), lzlfs.Reference("data")]:
            assert lzlfs.compress(new, level=1, reference=base) == patch
            assert lzlfs.decompress(patch, reference=base) == new
            with lzlfs.open(io.BytesIO(patch), reference=base) as reader:
                assert reader.read() == new and reader.seek(-3, 2) and reader.read() == b"new"


def test_bad_references(versions):
    closed = lzlfs.Reference(b"old")
    closed.close()
    with open("data", encoding="ascii") as text:
        cases = [("absent", FileNotFoundError), (".", IsADirectoryError), (closed, ValueError)]
        for reference, exception in [*cases, (3, TypeError), (text, TypeError)]:
            with pytest.raises(exception):
                lzlfs.compress(b"new", reference=reference)
    with pytest.raises(ValueError, match="is the reference"):
        lzlfs.open("data", "wb", reference="data")
    assert Path("data").read_bytes() == versions


def test_a_reference_that_changes_is_named(versions):
    with lzlfs.Reference("data") as base:
        patch = lzlfs.compress(versions, level=1, reference=base)
        for changed in [versions.upper(), versions[:100]]:
            Path("data").write_bytes(changed)
            with pytest.raises(lzlfs.WrongReferenceError, match="changed or shrank"):
                lzlfs.decompress(patch, level=1, reference=base)


def test_many_patches_read_the_base_once():
    class Counted(io.BytesIO):
        taken = 0

        def read(self, size):
            data = super().read(size)
            self.taken += len(data)
            return data

    old = random.Random(1).randbytes(8 << 20)
    file, news = Counted(old), [old[n << 20 :][:9999] + b"new" for n in range(4)]
    fresh = [lzlfs.compress(new, level=1, reference=old) for new in news]
    with lzlfs.Reference(file) as base:
        assert lzlfs.compress(news[0], level=1, reference=base) == fresh[0]
        file.taken = 0
        compressor = lzlfs.LZLFSCompressor(level=1, reference=base)
        assert compressor.compress(news[1]) + compressor.flush() == fresh[1]
        assert [lzlfs.compress(new, level=1, reference=base) for new in news] == fresh
        assert file.taken < len(old) / 2
        with ThreadPoolExecutor(4) as pool:
            patches = pool.map(lambda new: lzlfs.compress(new, level=1, reference=base), news * 3)
            assert list(patches) == fresh * 3


def test_an_exception_of_the_reference_comes_out_as_itself(versions):
    class Source(io.BytesIO):
        def read(self, size):
            if errors:
                raise errors.pop()
            return super().read(size)

    base, data = lzlfs.Reference(Source(versions)), bytearray(versions)
    errors = [error := ZeroDivisionError()]
    with pytest.raises(ZeroDivisionError) as caught:
        lzlfs.compress(memoryview(data), level=1, reference=base)
    data.clear()
    assert caught.value is error
    patch = lzlfs.compress(versions, level=1, reference=base)
    assert patch == lzlfs.compress(versions, level=1, reference=versions)


def test_a_buffer_is_held_until_the_reference_and_its_streams_end():
    old = bytearray(b"old")
    with lzlfs.Reference(old) as base:
        lzlfs.compress(b"new", level=1, reference=base)
        compressor = lzlfs.LZLFSCompressor(reference=base)
    with pytest.raises(BufferError):
        old.clear()
    assert lzlfs.decompress(compressor.flush(), reference=old) == b""
    old.clear()


def test_a_buffer_that_changed_between_calls_is_taken_as_it_is_now(versions):
    old = bytearray(versions[:100_000])
    with lzlfs.Reference(old) as base:
        stale = lzlfs.compress(versions[:50_000], reference=base)
        old[70_000] ^= 1
        patch = lzlfs.compress(versions[:50_000], reference=base)
        with pytest.raises(lzlfs.WrongReferenceError):
            lzlfs.decompress(stale, reference=base)
    assert lzlfs.decompress(patch, reference=bytes(old)) == versions[:50_000]
