"""The history that factors copy from, with the depth of each byte."""

from .refusals import require

COMPLEMENT = bytes.maketrans(b"ATCG", b"TAGC")
R = bytes.maketrans(b"AGCT\0\1\2\3", b"\0\1\2\3AGCT")


class History:
    """The reference and every text so far. What has left the history keeps its place, in `gone`."""

    def __init__(self, reference, met):
        self.bytes = bytearray(reference)
        self.depths = [0] * len(reference)
        self.reference_size = len(reference)
        self.gone = range(0)
        self.met = met

    def __len__(self):
        return len(self.bytes)

    def slide(self, window):
        self.gone = range(max(len(self) - window, 0))
        if self.gone:
            self.met.add("history cut to the window")

    def restart(self):
        self.met.add("restart")
        self.gone = range(self.reference_size, len(self))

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
            self.depths.append(self.depths[source] + 1)

    def add_factor(self, length, diagonal, origin):
        start = len(self)
        for _ in range(length):
            source, byte = self.next_byte(diagonal, origin)
            self.bytes.append(byte)
            # A source inside the factor already has the depth of the first one before it, plus 1.
            self.depths.append(self.depths[source] + (source < start))
