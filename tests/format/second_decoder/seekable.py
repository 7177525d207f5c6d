"""Seekable frames and archives: docs/format/seekable.md."""

from typing import NamedTuple

from xxhash import xxh3_64_intdigest as xxh3

from . import payload
from .blocks import Budget
from .directory import Directory
from .reader import Reader

PAGED, RESTART, INDEX = 2, 64, 3 + 128


class Header(NamedTuple):
    kind: int
    size: int
    text_size: int
    payload_size: int
    directory_size: int
    file_offset: int
    output_offset: int
    text_offset: int
    checksum: int
    directory_check: int


class Entry(NamedTuple):
    name: bytes
    level: int
    data: bytes


class Chain:
    """`start` is the place in the file of its first frame."""

    def __init__(self, start, history, is_archive):
        self.start, self.history, self.is_archive = start, history, is_archive
        self.output_size = 0

    def header(self, file):
        start = file.at
        assert file.take(4) == b"\x8cLFB"
        header = Header(*map(file.integer, [1, 4, 4, 4, 4, 8, 8, 8, 8, 4]))
        file.check(start)
        assert header.text_size <= header.size <= 2**28
        assert header.directory_size <= header.payload_size <= 2**29
        assert header.file_offset == start - self.start
        assert header.output_offset == self.output_size
        assert header.text_offset == len(self.history) - self.history.reference_size
        return header


def decode(file, start, chain, window, met):
    """Reads the rest of the frame that began at `start`. Only an entry has a name and a level."""
    out, table = b"", []
    budget = Budget(window, chain.history)
    while True:
        frame_length = file.at - start
        header = chain.header(file)
        body = Reader(file.take(header.payload_size))
        if header.kind == INDEX:
            return Entry(*index(header, body, frame_length, table, chain.is_archive, met), out)
        if chain.is_archive:
            assert header.kind == PAGED
        else:
            assert header.kind in (PAGED, PAGED + RESTART)
            budget.begin_block(header.kind & RESTART)
        met.add("several blocks" if table else "paged block")
        out += paged_block(header, body, chain.history, budget, met)
        chain.output_size += header.size
        table += [header.payload_size, header.size, header.size - header.text_size]


def paged_block(header, body, history, budget, met):
    digest = xxh3(body.data[: header.directory_size], header.file_offset)
    assert header.size >= 1 and header.directory_check == digest % 2**32
    directory = Directory(body, header.size, paged=True)
    assert body.at == header.directory_size and directory.text_size == header.text_size
    met.add(["no pages", "one page", "several pages"][min(len(directory.pages), 2)])
    decoded = payload.decode(directory, body, header.size, history, met, header.file_offset)
    assert len(decoded) == header.size and xxh3(decoded) == header.checksum
    budget.spent += directory.cost()
    return decoded


def index(header, body, frame_length, blocks, is_entry, met):
    assert header.size == header.directory_size == 0 and header.payload_size <= 1_052_757
    assert xxh3(body.data) == header.checksum
    assert body.varint() == frame_length
    table = Reader(body.take(body.varint()))
    assert table.left() <= 2**20
    if table.left():
        met.add("table")
        assert [table.varint() for _ in blocks] == blocks and not table.left()
    name = level = None
    if is_entry:
        level = body.byte()
        assert 1 <= level <= 9 and 4 <= body.left() <= 4096 + 4
        name = body.take(body.left() - 4)
    assert body.integer(4) == header.payload_size and not body.left()
    return name, level
