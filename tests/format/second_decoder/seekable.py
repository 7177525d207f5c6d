"""Seekable frames and archives: docs/format/seekable.md."""

from typing import NamedTuple

from xxhash import xxh3_64_intdigest as xxh3

from . import batches, payload
from .blocks import Budget
from .directory import Directory
from .reader import Reader
from .refusals import require, require_defined

PAGED, RESTART, INDEX = 2, 64, 3 + 128
ANCHORED, COMMIT = 4, 5 + 128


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
    """`start` is the place in the file of its first frame. `frames` has what a listing must say of
    each frame of an archive."""

    def __init__(self, start, history, is_archive):
        self.start, self.history, self.is_archive = start, history, is_archive
        self.output_size, self.frames = 0, []

    def header(self, file, is_batch):
        start = file.at
        require(file.take(4) == b"\x8cLFB", "a header has no marker")
        header = Header(*map(file.integer, [1, 4, 4, 4, 4, 8, 8, 8, 8, 4]))
        file.check(start)
        require(header.size <= 2**28, "a block is too long")
        require(header.text_size <= header.size, "a text or a layout is longer than its block")
        require(header.payload_size <= 2**29, "a payload is too long")
        require(header.directory_size <= header.payload_size, "a directory passes its payload")
        check_kind(header, self.is_archive, is_batch)
        require(header.file_offset == start - self.start, "a header has a wrong file offset")
        require(header.output_offset == self.output_size, "a header has a wrong output offset")
        require(
            header.text_offset == len(self.history) - self.history.reference_size,
            "a header has a wrong text offset",
        )
        return header


def check_kind(header: Header, is_archive: bool, is_batch: bool) -> None:
    kind = header.kind % RESTART
    require_defined(2 <= kind <= 5, "block kind", kind)
    require((kind >= ANCHORED) == is_batch, "a block belongs in another kind of frame")
    if kind in (PAGED, ANCHORED):
        require(header.kind in (kind, kind + RESTART), "a paged block is marked as the last")
        require(header.kind == kind or not is_archive, "an entry has a restart")
    else:
        require(header.kind in (INDEX, COMMIT), "an index has other marks than that of the last")
        require(header.size == header.directory_size == 0, "an index has a size or a directory")
        require(is_batch or header.payload_size <= 1_052_757, "an index is too long")


def decode(file, start, chain, window, is_batch, met):
    """Reads the rest of the frame that began at `start`, and returns its entries."""
    out, table = b"", []
    budget = Budget(window, chain.history)
    while True:
        frame_length = file.at - start
        header = chain.header(file, is_batch)
        body = Reader(file.take(header.payload_size), "a payload")
        if header.kind in (INDEX, COMMIT):
            break
        if not chain.is_archive:
            budget.begin_block(header.kind & RESTART)
        met.add("several blocks" if table else "paged block")
        out += paged_block(header, body, chain.history, budget, met)
        chain.output_size += header.size
        table += [header.payload_size, header.size, header.size - header.text_size]

    require(xxh3(body.data) == header.checksum, "an index fails its checksum")
    if is_batch:
        frame = batches.commit(body.data, table, chain.frames, met)
    else:
        name, level = index(header, body, frame_length, table, chain.is_archive, met)
        frame = batches.Frame(level, table, [], [name], header.payload_size)
    chain.frames.append(frame)
    named = zip(frame.names, frame.split(out), strict=True)
    return [Entry(name, frame.level, data) for name, data in named]


def paged_block(header, body, history, budget, met):
    digest = xxh3(body.data[: header.directory_size], header.file_offset)
    require(header.size >= 1, "a paged block is empty")
    require(header.directory_check == digest % 2**32, "a directory fails its check")
    directory = Directory(body, header.size, paged=True)
    if header.kind == ANCHORED:
        directory.read_anchors(body)
    require(body.at == header.directory_size, "a directory does not have its stated size")
    require(
        directory.text_size == header.text_size, "a header and its directory differ in text size"
    )
    met.add(["no pages", "one page", "several pages"][min(len(directory.pages), 2)])
    decoded = payload.decode(directory, body, header.size, history, met, header.file_offset)
    require(len(decoded) == header.size, "a block decodes to another size")
    require(xxh3(decoded) == header.checksum, "a block fails its checksum")
    budget.spent += directory.cost()
    return decoded


def index(header, body, frame_length, blocks, is_entry, met):
    require(body.varint() == frame_length, "an index has a wrong frame length")
    table = Reader(body.take(body.varint()), "an index's table")
    require(table.left() <= 2**20, "an index's table is too long")
    if table.left():
        met.add("table")
        require([table.varint() for _ in blocks] == blocks, "an index's table is not the blocks'")
        table.end()
    name = level = None
    if is_entry:
        require(body.left() > 4, "an entry has no level")
        level = body.byte()
        require(1 <= level <= 9, "an entry's level is out of range")
        require(body.left() <= 4096 + 4, "an entry's name is too long")
        name = body.take(body.left() - 4)
    require(body.left() == 4, "an index does not end with its footer")
    require(body.integer(4) == header.payload_size, "an index has a wrong footer")
    return name, level
