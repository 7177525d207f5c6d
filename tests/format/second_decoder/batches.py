"""Commits and tables of anchors: docs/format/batches.md."""

from itertools import accumulate, pairwise
from typing import NamedTuple

from xxhash import xxh3_64_intdigest as xxh3

from .reader import Reader, unzstd
from .refusals import Corrupt, require


class Frame(NamedTuple):
    """What a listing says of a frame. `blocks` has three numbers for each block, `sizes` leaves out
    the last entry, and `index_size` is None in the listing's last frame."""

    level: int
    blocks: list[int]
    sizes: list[int]
    names: list[bytes]
    index_size: int | None

    def split(self, output):
        """The bytes of each entry."""
        return [output[a:b] for a, b in pairwise([0, *accumulate(self.sizes), len(output)])]


def commit(payload, blocks, earlier, met):
    """Returns the batch's own Frame. `earlier` has those of the archive's frames before it."""
    require(len(payload) > 4, "a commit has no count of entries")
    footer = int.from_bytes(payload[-4:], "little")
    require(footer == len(payload), "a commit has a wrong footer")
    body = Reader(payload[:-4], "a commit")
    count = body.varint()
    require(count >= 1, "a batch has no entry")
    *before, own = listing(parts(body, met), 256 * len(payload))
    require(len(before) <= len(earlier), "a listing has more frames than the archive")
    require(before == earlier[len(earlier) - len(before) :], "a listing is not the frames'")
    require(own.blocks == blocks, "a listing is not the blocks'")
    require(len(own.names) == count, "a commit and its listing differ in entries")
    met.add("several entries in a batch" if count > 1 else "one entry in a batch")
    met.add(["one frame listed", "two frames listed", "many frames listed"][min(len(before), 2)])
    return own._replace(index_size=len(payload))


def parts(body, met):
    out = b""
    while body.left() and body.data[body.at]:
        if out:
            met.add("several parts of a listing")
        length, size = body.varint(), body.varint()
        require(1 <= length <= 2**26, "a part's length is out of range")
        require(len(out) + length <= 256 * (len(body.data) + 4), "a listing is too heavy")
        met.add("stored listing" if size == length else "listing in zstd")
        part = body.take(size) if size == length else unzstd(body.take(size), length)
        require(len(part) == length, "a part decodes to another length")
        out += part
    if body.left():
        met.add("padded commit")
        require(not any(body.rest()), "a commit's padding is not zero")
    return out


def listing(data, greatest_weight):
    columns = Reader(data, "a listing")
    count = columns.varint()
    require(count >= 1, "a listing has no frame")
    heads = []
    for n in range(count):
        level, blocks, entries = columns.byte(), columns.varint(), columns.varint()
        index_size = columns.varint() if n < count - 1 else None
        require(1 <= level <= 9, "an entry's level is out of range")
        require(entries >= 1, "a listed frame has no entry")
        require(index_size is None or index_size <= 2**29, "a listed index is too long")
        heads.append((level, blocks, entries, index_size))
    levels, block_counts, entry_counts, index_sizes = zip(*heads, strict=True)
    weight = len(data) + 32 * (count + sum(block_counts) + sum(entry_counts))
    require(weight <= greatest_weight, "a listing is too heavy")

    blocks = [[columns.varint() for _ in range(3 * n)] for n in block_counts]
    sizes = [[columns.varint() for _ in range(n - 1)] for n in entry_counts]
    lengths = [[columns.varint() for _ in range(n)] for n in entry_counts]
    require(max(map(max, lengths)) <= 4096, "an entry's name is too long")
    names = [[columns.take(length) for length in own] for own in lengths]
    columns.end()
    frames = list(map(Frame, levels, blocks, sizes, names, index_sizes))
    for frame in frames:
        require(sum(frame.sizes) <= sum(frame.blocks[1::3]), "entries pass their frame's output")
    return frames


def anchors(table, check, seed, text_size, met):
    """The length and the keys of each segment, or None for a table that an encoder must ignore."""
    try:
        require(xxh3(table, seed) % 2**32 == check, "a table of anchors fails its check")
        found = segments(Reader(table, "a table of anchors"), text_size)
    except Corrupt:
        met.add("anchors to ignore")
        return None
    met.add("anchors of several segments" if len(found) > 1 else "anchors")
    return found


def segments(table, text_size):
    require(table.byte() == 1, "a table of anchors has an unknown hash")
    found = []
    while table.left():
        length = table.varint() or 2**21
        keys = list(accumulate(table.varint() for _ in range(table.varint())))
        require(length <= 2**21, "a segment is too long")
        require(len(keys) <= 4 * ((length + 1023) // 1024), "a segment has too many keys")
        require(max(keys, default=0) < 2**28, "a key is too large")
        found.append((length, keys))
    require(sum(length for length, _ in found) <= text_size, "segments pass the end of the text")
    return found
