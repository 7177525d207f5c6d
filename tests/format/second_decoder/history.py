"""The history that factors copy from, with the depth of each byte."""

from .refusals import require

COMPLEMENT = bytes.maketrans(b"ATCG", b"TAGC")
R = bytes.maketrans(b"AGCT\0\1\2\3", b"\0\1\2\3AGCT")


class History:
    """The reference and every text so far. What has left the history keeps its place, in `gone`."""

    def __init__(self, reference, met, has_plain_diffs):
        self.bytes = bytearray(reference)
        self.depths = [0] * len(reference)
        self.reference_size = len(reference)
        self.gone = range(0)
        self.met = met
        self.has_plain_diffs = has_plain_diffs
        # The indexes of the bytes in the last block's snapshots, and those where one starts or ends.
        self.in_snapshot, self.cuts = set(), set()

    def __len__(self):
        return len(self.bytes)

    def slide(self, window):
        self.gone = range(max(len(self) - window, 0))
        if self.gone:
            self.met.add("history cut to the window")

    def restart(self, kept):
        self.met.add("restart")
        self.gone = range(self.reference_size, len(self) - kept)
        if kept:
            self.met.add("restart that keeps text")
            self.depths[-kept:] = [0] * kept

    def expect_snapshots(self, snapshots):
        """They count from the start of the block that comes next."""
        self.in_snapshot, self.cuts = set(), set()
        for start, end in snapshots:
            self.met.add("snapshot")
            self.in_snapshot.update(range(len(self) + start, len(self) + end))
            self.cuts.update([len(self) + start, len(self) + end])

    def add(self, new):
        self.bytes += new
        self.depths += [0] * len(new)

    def next_byte(self, diagonal, origin):
        """The index of the next byte's source, and the byte that the diagonal gives.

        Positions count from the index `origin`."""
        source = origin + diagonal.source(len(self) - origin)
        require(source >= 0, "a source lies before the history")
        require(source < len(self), "a source is not yet decoded")
        require(source not in self.gone, "a source has left the history")
        byte = self.bytes[source]
        return source, COMPLEMENT[byte] if diagonal.reverse else byte

    def add_diff(self, diff, kind, diagonal, origin):
        carry = 0
        for x in diff:
            self.met.add(f"diff kind {kind}")
            source, b = self.next_byte(diagonal, origin)
            if kind == 0:
                carry, byte = divmod(b + x + carry, 256)
            else:
                byte = R[R[b] ^ x] if kind == 1 else (b + x) % 256
            if carry:
                self.met.add("diff with a carry")
            self.bytes.append(byte)
            self.depths.append(0 if self.has_plain_diffs else self.depths[source] + 1)

    def add_factor(self, length, diagonal, origin):
        start = len(self)
        for _ in range(length):
            at = len(self)
            start = at if at in self.cuts else start
            source, byte = self.next_byte(diagonal, origin)
            self.bytes.append(byte)
            # A source inside the factor already has the depth of the first one before it, plus 1.
            depth = self.depths[source] + (source < start)
            self.depths.append(0 if at in self.in_snapshot else depth)
