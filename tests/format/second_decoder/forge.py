"""Puts seekable and far frames together from the format's pages, with any field set to any value.

Factors are in the plain coder and streams are stored. Every check is right unless it is given, so a
decoder meets the fault that was meant.
"""

import struct
from typing import NamedTuple

from xxhash import xxh3_64_intdigest as xxh3

from .seekable import INDEX, PAGED, Header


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


class Chain:
    """`bytes` is the file so far."""

    def __init__(self, kind=2, w=0):
        self.bytes = bytearray()
        self.output_offset = self.text_offset = 0
        self.start_frame(kind, w)

    def start_frame(self, kind, w=0):
        self.frame_start, self.table = len(self.bytes), []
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
            "kind": PAGED,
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

    def block(self, output, residual=b"", pages=(), layout=b"", rule=(2, 4), **fields):
        """A block that is meant to decode to `output`. `rule` is the diff kind and longest diff."""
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
        sizes = {"size": len(output), "text_size": text_size} if layout else {"size": len(output)}
        return self.paged(directory, bodies, **{"checksum": xxh3(output), **sizes, **fields})

    def index(self, label=b"", table=None, frame_length=None, footer=None, **fields):
        """`label` is an entry's level and name."""
        table = varints(*(self.table if table is None else table))
        if frame_length is None:
            frame_length = len(self.bytes) - self.frame_start
        payload = varints(frame_length, len(table)) + table + label
        payload += struct.pack("<I", len(payload) + 4 if footer is None else footer)
        return self.add(payload, **{"kind": INDEX, "checksum": xxh3(payload), **fields})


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
