"""The directory of a coded or a paged block."""

from typing import NamedTuple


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
        assert self.filter in (0, 1, 2, 3)
        self.checkpoints = {}
        if self.filter == 3:
            self.filter, interval = 0, 2 ** payload.byte()
            assert 2**16 <= interval < size
            self.checkpoints = {end: payload.integer(4) for end in range(interval, size, interval)}
        self.text_size = payload.varint() if self.filter else size
        self.layout = self.stream(payload) if self.filter else None
        assert self.text_size <= size and (not self.layout or self.layout.length <= size)

        count = payload.varint()
        self.coder, self.diff_kind, self.longest_diff = payload.take(3) if count else (0, 1, 0)
        assert self.coder in (0, 1, 2, 3) and self.diff_kind in ((1, 2) if paged else (0, 1))
        self.pages = []
        if paged:
            assert count <= 65536
            self.pages = [self.page(payload) for _ in range(count)]
        elif count:
            diff_bytes, body = payload.varint(), payload.varint()
            self.pages = [Page(self.text_size, None, count, None, diff_bytes, body, None)]
        assert all(1 <= page.count <= page.length - page.diff_bytes for page in self.pages)
        assert not self.pages or sum(page.length for page in self.pages) == self.text_size

        x86 = payload.byte()
        assert x86 in (0, 1)
        self.stretches = payload.pairs() if x86 else []
        self.chunks = [self.stream(payload) for _ in range(payload.varint())]
        self.spans = payload.pairs()
        assert max(len(self.stretches), len(self.chunks), len(self.spans)) <= 65536
        self.residual_size = sum(chunk.length for chunk in self.chunks)
        assert self.residual_size <= self.text_size

    def stream(self, payload):
        coder, n = payload.byte(), payload.varint()
        assert 1 <= n <= 2**26
        size = payload.varint() if coder else n
        return Stream(coder, n, size, payload.integer(4) if self.paged else None)

    def page(self, payload):
        length, residual, count = payload.varint(), payload.varint(), payload.varint()
        assert residual <= length
        depth, diff_bytes, size = payload.byte(), payload.varint(), payload.varint()
        return Page(length, residual, count, depth, diff_bytes, size, payload.integer(4))

    def floor(self):
        streams = [*self.chunks, self.layout] if self.layout else self.chunks
        work = sum(page.count + page.diff_bytes for page in self.pages)
        return (work + sum(stream.length + 8192 * (stream.coder != 0) for stream in streams)) // 256

    def cost(self):
        factors = sum(20 * page.count + page.diff_bytes for page in self.pages)
        return self.residual_size + factors + 512 * max(len(self.pages), 1)
