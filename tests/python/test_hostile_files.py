"""Tiny frames that claim huge sizes, and files of very many frames, through the command and Python."""

import io
import resource
import tracemalloc

import pytest
from conftest import CLI, run
from xxhash import xxh3_64_intdigest as xxh3

import lzlfs

MANY = 100_000
LARGEST_BLOCK = 1 << 28
LAST, STORED, CODED = 128, 0, 1


def number(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)


def check(fields, seed=0):
    return xxh3(fields, seed).to_bytes(8, "little")[:4]


def frame(kind, size, payload):
    """One block that claims `size` bytes, under headers that pass their checks."""
    start = b"\x8cLFS\1\0\0"
    sizes = number(size) + (number(len(payload)) if kind == CODED else b"")
    fields = bytes([LAST | kind]) + sizes + xxh3(payload).to_bytes(8, "little")
    return start + fields + check(fields, xxh3(start)) + payload


def skippable(size):
    start = b"\x8cLFS\0" + number(size)
    return start + check(start)


# A directory with no factors and no chunks, which cannot make its block.
HOLLOW = frame(CODED, LARGEST_BLOCK, bytes(5))

CLAIMS = {
    "coded": (HOLLOW, lzlfs.CorruptError, b"corrupt"),
    "many coded": (HOLLOW * MANY, lzlfs.CorruptError, b"corrupt"),
    "stored": (frame(STORED, LARGEST_BLOCK, b"x"), lzlfs.TruncatedError, b"truncated"),
    "skippable": (skippable(1 << 62), lzlfs.TruncatedError, b"truncated"),
}

CROWDS = {
    "empty": (frame(STORED, 0, b""), b""),
    "tiny": (frame(STORED, 1, b"x"), b"x"),
    "skippable": (skippable(0), b""),
}


def limit_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_is_a_fault_in_the_data_and_not_a_lack_of_memory(name):
    data, exception, message = CLAIMS[name]
    with pytest.raises(exception):
        lzlfs.decompress(data)
    with pytest.raises(exception), lzlfs.open(io.BytesIO(data)) as file:
        file.read()
    for flag in ["-d", "-t"]:
        assert message in run(CLI, flag, input=data, preexec_fn=limit_memory, status=1).stderr


def test_max_length_holds_when_a_later_header_is_bad():
    # The first frame would raise CorruptError if it were decoded.
    with pytest.raises(lzlfs.TruncatedError):
        lzlfs.decompress(HOLLOW + HOLLOW[:-1], max_length=100)


@pytest.mark.parametrize("name", CROWDS)
def test_very_many_frames(name):
    one, plain = CROWDS[name]
    data = one * MANY
    assert lzlfs.decompress(data) == plain * MANY
    with lzlfs.open(io.BytesIO(data)) as file:
        assert file.read() == plain * MANY
    assert run(CLI, "-d", input=data, preexec_fn=limit_memory).stdout == plain * MANY
    listed = run(CLI, "-l", input=data, preexec_fn=limit_memory).stdout.splitlines()[1].split()
    assert list(map(int, listed[1:3])) == [len(data), len(plain) * MANY]


def test_a_backlog_of_input_is_not_copied_again():
    backlog = 8 << 20
    decompressor = lzlfs.LZLFSDecompressor()
    assert decompressor.decompress(frame(STORED, 3, b"abc") + bytes(backlog), 1) == b"a"
    tracemalloc.start()
    try:
        assert decompressor.decompress(b"more", 1) == b"b"
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < backlog / 8
