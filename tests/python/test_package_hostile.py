"""Tiny frames that claim huge sizes, and files of very many frames, through the Python package."""

import io
import tracemalloc

import pytest
from frozen import frame

import lzlfs

MANY = 100_000
HOLLOW = frame("bad/claims-size").bytes


@pytest.mark.parametrize(
    ("name", "copies", "exception"),
    [
        ("size", 1, lzlfs.CorruptError),
        ("size", MANY, lzlfs.CorruptError),
        ("stored-block", 1, lzlfs.TruncatedError),
        ("skippable", 1, lzlfs.TruncatedError),
    ],
)
def test_a_claim_is_a_fault_in_the_data_and_not_a_lack_of_memory(name, copies, exception):
    data = frame(f"bad/claims-{name}").bytes * copies
    with pytest.raises(exception):
        lzlfs.decompress(data)
    with pytest.raises(exception), lzlfs.open(io.BytesIO(data)) as file:
        file.read()


def test_max_length_holds_when_a_later_header_is_bad():
    # The first frame would raise CorruptError if it were decoded.
    with pytest.raises(lzlfs.TruncatedError):
        lzlfs.decompress(HOLLOW + HOLLOW[:-1], max_length=100)


@pytest.mark.parametrize("name", ["tiny-empty", "tiny-stored", "only-skippable"])
def test_very_many_frames(name):
    one = frame(f"good/{name}").bytes
    plain = lzlfs.decompress(one)
    assert lzlfs.decompress(one * MANY) == plain * MANY
    with lzlfs.open(io.BytesIO(one * MANY)) as file:
        assert file.read() == plain * MANY


def test_a_backlog_of_input_is_not_copied_again():
    backlog = 8 << 20
    decompressor = lzlfs.LZLFSDecompressor()
    assert decompressor.decompress(lzlfs.compress(b"abc") + bytes(backlog), 1) == b"a"
    tracemalloc.start()
    try:
        assert decompressor.decompress(b"more", 1) == b"b"
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < backlog / 8
