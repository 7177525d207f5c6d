"""The directory of a coded or a paged block."""

from typing import NamedTuple

from .refusals import require, require_defined


class Stream(NamedTuple):
    coder: int
    length: int
    size: int
    check: int | None


class Page(NamedTuple):
    """A coded block's factors are read as one page, which states no residual, depth or check."""

    length: int
    residual: int | None
    count: int
    depth: int | None
    diff_bytes: int
    size: int
    check: int | None


class Directory:
    def __init__(self, payload, size, paged):
        self.paged = paged
        self.filter = payload.byte()
        require_defined(self.filter <= 3, "text filter", self.filter)
        self.checkpoints = {}
        if self.filter == 3:
            self.filter, interval = 0, 2 ** payload.byte()
            require(2**16 <= interval < size, "the checkpoints' interval is out of range")
            self.checkpoints = {end: payload.integer(4) for end in range(interval, size, interval)}
        self.text_size = payload.varint() if self.filter else size
        self.layout = self.stream(payload) if self.filter else None
        require(
            self.text_size <= size and (not self.layout or self.layout.length <= size),
            "a text or a layout is longer than its block",
        )

        count = payload.varint()
        self.coder, self.diff_kind, self.longest_diff = payload.take(3) if count else (0, 1, 0)
        require_defined(self.coder <= 3, "factor coder", self.coder)
        require_defined(
            self.diff_kind in ((1, 2) if paged else (0, 1)), "patch kind", self.diff_kind
        )
        self.pages = []
        if paged:
            require(count <= 65536, "too many pages")
            self.pages = [self.page(payload) for _ in range(count)]
        elif count:
            diff_bytes, body = payload.varint(), payload.varint()
            self.pages = [Page(self.text_size, None, count, None, diff_bytes, body, None)]
        for page in self.pages:
            require(page.count >= 1, "a page has no factor")
            require(page.count + page.diff_bytes <= page.length, "more factors and diffs than text")
        require(
            not self.pages or sum(page.length for page in self.pages) == self.text_size,
            "the pages do not add up to the text",
        )

        x86 = payload.byte()
        require_defined(x86 <= 1, "residual filter", x86)
        self.stretches = payload.pairs() if x86 else []
        self.chunks = [self.stream(payload) for _ in range(payload.varint())]
        self.spans = payload.pairs()
        require(
            max(len(self.stretches), len(self.chunks), len(self.spans)) <= 65536,
            "too many stretches, chunks or spans",
        )
        self.residual_size = sum(chunk.length for chunk in self.chunks)
        require(self.residual_size <= self.text_size, "the residual is longer than the text")
        self.snapshots = []
        self.anchors_size = self.anchors_check = 0

    def read_anchors(self, payload):
        self.anchors_size = payload.varint()
        self.anchors_check = payload.integer(4) if self.anchors_size else 0

    def read_snapshots(self, payload):
        count, end = payload.varint(), 0
        require(count <= 65536, "too many snapshots")
        for _ in range(count):
            start = end + payload.varint()
            end = start + payload.varint()
            require(end <= self.text_size, "a snapshot passes the end of the text")
            self.snapshots.append((start, end))

    def stream(self, payload):
        coder, n = payload.byte(), payload.varint()
        require(1 <= n <= 2**26, "a stream's length is out of range")
        size = payload.varint() if coder else n
        return Stream(coder, n, size, payload.integer(4) if self.paged else None)

    def page(self, payload):
        length, residual, count = payload.varint(), payload.varint(), payload.varint()
        require(residual <= length, "a page uses more residual than its length")
        depth, diff_bytes, size = payload.byte(), payload.varint(), payload.varint()
        return Page(length, residual, count, depth, diff_bytes, size, payload.integer(4))

    def floor(self):
        streams = [*self.chunks, self.layout] if self.layout else self.chunks
        work = sum(page.count + page.diff_bytes for page in self.pages)
        return (work + sum(stream.length + 8192 * (stream.coder != 0) for stream in streams)) // 256

    def cost(self):
        factors = sum(20 * page.count + page.diff_bytes for page in self.pages)
        snapshots = sum(20 + end - start for start, end in self.snapshots)
        return self.residual_size + factors + snapshots + 512 * max(len(self.pages), 1)
