"""Puts seekable frames, archives and far frames together, with any field set to any value.

Factors are in the plain coder and streams are stored. Every check is right unless it is given, so a
decoder meets the fault that was meant.
"""

import struct
import subprocess
from itertools import pairwise
from typing import NamedTuple

from xxhash import xxh3_64_intdigest as xxh3

from .batches import Frame
from .seekable import ANCHORED, COMMIT, INDEX, PAGED, Header


def varints(*values):
    out = bytearray()
    for value in values:
        while value > 127:
            out.append(value % 128 + 128)
            value >>= 7
        out.append(value)
    return bytes(out)


def check(data, seed=0):
    return struct.pack("<I", xxh3(data, seed) % 2**32)


def columns(factors):
    """Factor coder 0's columns, for factors that are each a gap, a source and a length."""
    gaps, sources, lengths = zip(*factors, strict=True)
    parts = varints(*gaps), varints(*sources), varints(*(length - 1 for length in lengths))
    return b"".join(varints(len(part)) + part for part in parts)


class Page(NamedTuple):
    length: int
    residual: int
    count: int
    depth: int
    diff_bytes: int
    body: bytes

    @classmethod
    def of(cls, factors, depth=1, diffs=b"", tail=0):
        """`tail` bytes of the residual follow the last factor."""
        gaps, covered = sum(gap for gap, _, _ in factors), sum(n for _, _, n in factors)
        length, residual = gaps + covered + tail, gaps - len(diffs) + tail
        return cls(length, residual, len(factors), depth, len(diffs), columns(factors) + diffs)


def anchors(*segments, hash_number=1):
    """A table of anchors. Each segment is its length and its keys."""
    return bytes([hash_number]) + b"".join(
        varints(length, len(keys), *(b - a for a, b in pairwise([0, *keys])))
        for length, keys in segments
    )


def listing(frames, count=None, counts=None):
    """`count` stands in for the number of frames, and `counts` for the last one's numbers of blocks
    and of entries."""
    out = bytearray(varints(len(frames) if count is None else count))
    for n, frame in enumerate(frames, 1):
        true = len(frame.blocks) // 3, len(frame.names)
        head = (*true, frame.index_size) if n < len(frames) else counts or true
        out += bytes([frame.level]) + varints(*head)
    names = [name for frame in frames for name in frame.names]
    out += varints(*(number for frame in frames for number in frame.blocks))
    out += varints(*(size for frame in frames for size in frame.sizes))
    return bytes(out) + varints(*map(len, names)) + b"".join(names)


def part(data, length=None):
    """A part of a listing. `data` is its body, which is stored unless `length` is another."""
    return varints(len(data) if length is None else length, len(data)) + data


def zstd(data):
    """A body in Zstandard, with the least window that holds `data`."""
    window = max(10, (len(data) - 1).bit_length())
    command = ["zstd", "-c", "--no-check", f"--zstd=wlog={window}"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def coded(frames, more=b""):
    """The listing of `frames` as one part in Zstandard. Its length does not count `more`."""
    data = listing(frames)
    return part(zstd(data + more), len(data))


def listed(number, **fields):
    """The arguments of a commit whose listing says otherwise of one of its frames."""

    def edit(frames):
        frames[number] = frames[number]._replace(**fields)
        return frames

    return {"edit": edit}


class Chain:
    """`bytes` is the file so far, and `frames` what a listing would say of an archive's frames."""

    def __init__(self, kind=2, w=0):
        self.bytes = bytearray()
        self.output_offset = self.text_offset = 0
        self.frames = []
        self.start_frame(kind, w)

    def start_frame(self, kind, w=0):
        self.frame_start, self.table = len(self.bytes), []
        self.is_batch = kind in (6, 7)
        header = b"\x8cLFS\1" + bytes([8 * kind, w])
        self.bytes += header + check(header)
        return self

    def add(self, payload, **fields):
        """A header and its payload. What `fields` leave out is 0, or follows from the file so far."""
        header = Header(*[0] * len(Header._fields))._replace(
            payload_size=len(payload),
            file_offset=len(self.bytes),
            output_offset=self.output_offset,
            text_offset=self.text_offset,
        )
        packed = b"\x8cLFB" + struct.pack("<B4I4QI", *header._replace(**fields))
        self.bytes += packed + check(packed) + payload
        return self

    def paged(self, directory, bodies, **fields):
        fields = {
            "kind": ANCHORED if self.is_batch else PAGED,
            "text_size": fields["size"],
            "directory_size": len(directory),
            "directory_check": xxh3(directory, len(self.bytes)) % 2**32,
            **fields,
        }
        self.add(directory + bodies, **fields)
        size, text_size = fields["size"], fields["text_size"]
        self.table += [len(directory + bodies), size, max(size - text_size, 0)]
        self.output_offset += size
        self.text_offset += text_size
        return self

    def block(
        self,
        output,
        residual=b"",
        pages=(),
        layout=b"",
        rule=(2, 4),
        anchors=b"",
        anchors_entry=None,
        padding=0,
        **fields,
    ):
        """A block that is meant to decode to `output`. `rule` is the diff kind and longest diff.
        `anchors_entry` stands in for what a batch's directory says of the table `anchors`."""
        bodies = bytearray()

        def checked(body):
            seed = len(self.bytes) + 1 + len(bodies)
            bodies.extend(body)
            return check(body, seed)

        def stored(body):
            return b"\0" + varints(len(body)) + checked(body)

        text_size = sum(page.length for page in pages) if pages else len(residual)
        directory = b"\2" + varints(text_size) + stored(layout) if layout else b"\0"
        directory += varints(len(pages)) + (bytes([0, *rule]) if pages else b"")
        for page in pages:
            directory += varints(page.length, page.residual, page.count) + bytes([page.depth])
            directory += varints(page.diff_bytes, len(page.body)) + checked(page.body)
        directory += b"\0" + (b"\1" + stored(residual) if residual else b"\0") + b"\0"
        if self.is_batch:
            entry = varints(len(anchors)) + (checked(anchors) if anchors else b"")
            directory += entry if anchors_entry is None else anchors_entry
        bodies += bytes(padding)
        sizes = {"size": len(output), "text_size": text_size} if layout else {"size": len(output)}
        return self.paged(directory, bodies, **{"checksum": xxh3(output), **sizes, **fields})

    def index(self, label=b"", table=None, frame_length=None, footer=None, **fields):
        """`label` is an entry's level and name."""
        table = varints(*(self.table if table is None else table))
        if frame_length is None:
            frame_length = len(self.bytes) - self.frame_start
        payload = varints(frame_length, len(table)) + table + label
        payload += struct.pack("<I", len(payload) + 4 if footer is None else footer)
        if label:
            self.frames.append(Frame(label[0], self.table, [], [label[1:]], len(payload)))
        return self.add(payload, **{"kind": INDEX, "checksum": xxh3(payload), **fields})

    def commit(
        self,
        names=(b"",),
        sizes=(),
        listed=2,
        edit=None,
        parts=None,
        entries=None,
        padding=0,
        footer=None,
        **fields,
    ):
        """Ends a batch, with `sizes` for all its entries but the last, and lists `listed` frames.

        `edit` takes those frames and returns others to list. `parts` takes them and returns what
        stands between the count of entries and the padding."""
        own = Frame(6, self.table, list(sizes), list(names), None)
        frames = [*self.frames[max(len(self.frames) + 1 - listed, 0) :], own]
        frames = edit(frames) if edit else frames
        payload = varints(len(names) if entries is None else entries)
        payload += (parts(frames) if parts else part(listing(frames))) + bytes(padding)
        payload += struct.pack("<I", len(payload) + 4 if footer is None else footer)
        self.frames.append(own._replace(index_size=len(payload)))
        return self.add(payload, **{"kind": COMMIT, "checksum": xxh3(payload), **fields})


def two_batches(**forgery):
    """The entries `a` to `d`, which hold "a", "bc", "de" and "fg". The second commit is forged."""
    chain = Chain(6).block(b"abc", b"abc").commit([b"a", b"b"], [1])
    chain.start_frame(7).block(b"defg", b"defg")
    return chain.commit(**{"names": [b"c", b"d"], "sizes": [2], **forgery})


class FarFrame:
    """A frame of kind 5. `bytes` is the file so far, and `text` what it is meant to decode to."""

    def __init__(self, w=0):
        self.bytes, self.text = bytearray(b"\x8cLFS\1\x28" + bytes([w])), bytearray()
        self.seed = xxh3(self.bytes)

    def add(self, kind, output, payload):
        sizes = [len(output), len(payload)] if kind % 64 else [len(output)]
        header = bytes([kind]) + varints(*sizes) + struct.pack("<Q", xxh3(output))
        self.bytes += header + check(header, self.seed) + payload
        self.seed = xxh3(header, self.seed)
        return self

    def stored(self, text, restart=False, last=False):
        self.text += text
        return self.add(64 * restart + 128 * last, text, text)

    def coded(self, factors, snapshots=(), restart=False, last=False):
        """Each factor is the residual before it, its distance and its length. `snapshots` are pairs
        of a skip and a length, or the bytes of their list."""
        start = len(self.text)
        for gap, distance, length in factors:
            self.text += gap
            period = self.text[-distance:][:length]
            self.text += (period * (length // len(period) + 1))[:length]
        residual = b"".join(gap for gap, _, _ in factors)
        body = columns([(len(gap), 2 * distance, length) for gap, distance, length in factors])
        directory = b"\0" + varints(len(factors)) + bytes(3) + varints(0, len(body)) + b"\0"
        directory += (b"\1\0" + varints(len(residual)) if residual else b"\0") + b"\0"
        if not isinstance(snapshots, bytes):
            snapshots = varints(len(snapshots), *(n for pair in snapshots for n in pair))
        payload = directory + (b"" if last else snapshots) + body + residual
        return self.add(1 + 64 * restart + 128 * last, bytes(self.text[start:]), payload)
