"""The model of factor coders 1 and 2: docs/format/factors.md."""

from bisect import bisect_right
from dataclasses import dataclass

from .arithmetic import Decoder, clamp
from .refusals import require
from .symbols import Legacy, Mixed
from .text import Diagonal, Factor, is_diff

HEAD, RANK, HIGH, LOW, ECHO, GAP, SHIFT, DISTANCE, LENGTH = range(9)

width = int.bit_length


def pack(*values):
    return int.from_bytes(bytes(values), "big")


def hashed(*values):
    h = 0
    for value in values:
        h = ((h << 15 | h >> 17) ^ value) * 0x2C1B3C6D % 2**32
    return h


@dataclass
class Trace:
    end: int = 0
    length: int = 0
    head: int = 0
    echo: int = 0
    gap: int = 0
    diff: int = 0


class Model:
    """The page's traces L, O, E and N are `last`, `older`, `expected` and `new`."""

    def __init__(self, symbols, met):
        self.read = symbols.read
        self.raw = symbols.code.raw
        self.met = met
        self.traces = []
        self.last = self.older = self.expected = Trace()
        self.rank = self.shift = 0
        self.diffs = (0, 0, 0)
        self.recent = [(Diagonal(False, 1), 0)] * 16

    def trace(self, index):
        return self.traces[index] if index < len(self.traces) else Trace()

    def number(self, field, c):
        w = 0
        for r in range(3):
            symbol = self.read(field, r, c)
            w += symbol
            if symbol < 15:
                break
        if w == 0:
            return 0
        v = 1
        for _ in range(2 if 6 <= w <= 9 else 1):
            if count := min(w - width(v), 4):
                v = v << count | self.read(field, v << 6 | w, [0, *c[1:]]) % 2**count
        while count := min(w - width(v), 16):
            v = v << count | self.raw(count)
        return v

    def head_and_gap(self):
        last, older, expected = self.last, self.older, self.expected
        c = [
            pack(last.head, older.head, width(last.length)),
            hashed(pack(min(last.echo, 1), expected.gap, expected.head), expected.diff),
            hashed(min(last.length, 256), pack(last.gap, last.end % 4)),
            hashed(last.diff, pack(last.head, older.gap, last.gap)),
        ]
        head = self.read(HEAD, 0, c)
        if head <= 4:
            return head, head + 1
        if head % 2 == 0:
            return head, 0
        c = [head, hashed(c[1], min(head, 6)), hashed(c[2], min(head, 6)), hashed(c[3], head)]
        return head, self.number(GAP, c)

    def source(self, new, start):
        last, head, g = self.last, new.head, width(new.gap)
        if head <= 5:
            return
        naming = (head - 6) // 2
        self.met.add(f"naming {naming}")
        if naming >= 3:
            x = self.number(DISTANCE, [0, last.end >> 16, pack(last.head, g), self.shift])
            self.shift = width(x % 2**32)
            diagonal = Diagonal.through(start, start - x, naming == 4)
        else:
            c = [
                pack(head, last.head),
                pack(head, self.expected.head, self.rank),
                pack(head, g, width(last.length)),
                pack(head, last.head, self.older.head, self.rank),
            ]
            self.rank = rank = self.read(RANK, 0, c)
            if naming == 0:
                self.recent.insert(0, self.recent.pop(rank))
                return
            k = pack(naming, min(rank, 1))
            c = [pack(head, rank), *(hashed(k, v) for v in (new.gap, self.shift, last.length))]
            x = self.number(SHIFT, c)
            self.shift = x % 2**32
            y = -(x + 1) // 2 if x % 2 else x // 2
            picked, end = self.recent[rank]
            source = picked.source(start if naming == 1 else end) + y
            diagonal = Diagonal.through(start, source, picked.reverse)
        self.recent = [(diagonal, 0), *self.recent[:-1]]

    def diff(self, new, gap):
        p0, p1, p2 = self.diffs
        out = bytearray()
        for j in range(gap):
            s = 8 * (j % 4)
            k = hashed(new.diff, min(j, 4))
            c = [
                hashed(k, new.gap),
                hashed(k, self.expected.diff, min(self.last.length, 64)),
                hashed(k, p0),
                hashed(k, pack(*((p >> s) % 256 for p in self.diffs))),
            ]
            high = self.read(HIGH, 0, c)
            out.append(16 * high + self.read(LOW, high, c))
            new.diff ^= out[-1] << s
        if out and new.diff != p0:
            self.diffs = (new.diff, p0, p2 if p1 == new.diff else p1)
        return bytes(out)

    def length(self, new, start, diagonal):
        last, older, head = self.last, self.older, new.head
        self.expected = Trace()
        n = 0
        s = diagonal.source(start)
        if not diagonal.reverse and 0 <= s < last.end:
            index = bisect_right(self.traces, s, key=lambda trace: trace.end)
            a, f = self.traces[index], self.trace(index + 1)
            n = a.end - s
            c = [
                pack(min(last.echo, 3), min(older.echo, 3), head),
                pack(width(n), min(last.echo, 2), clamp(head, 5, 6)),
                hashed(f.diff, pack(f.gap, f.head), new.diff),
                pack(min(a.echo, 3), last.echo, f.head, width(f.length)),
            ]
            new.echo = self.read(ECHO, 0, c)
            if new.echo:
                self.met.add("echo")
                require(index + new.echo <= len(self.traces), "an echo names no factor")
                self.expected = self.trace(index + new.echo)
                return self.traces[index + new.echo - 1].end - s
        c = [
            pack(head, last.head),
            hashed(last.length + last.gap, pack(new.gap, start % 4)),
            hashed(min(last.length, 256), min(older.length, 256), new.gap),
            hashed(pack(width(n), width(last.length), head), new.diff),
        ]
        return 1 + self.number(LENGTH, c)

    def factor(self, before, longest_diff):
        head, gap = self.head_and_gap()
        new = Trace(head=head, gap=min(gap, 255))
        start = self.last.end + gap
        self.source(new, start)
        diagonal = self.recent[0][0]
        diff = self.diff(new, gap) if is_diff(before, diagonal, gap, longest_diff) else b""
        new.length = self.length(new, start, diagonal)
        new.end = start + new.length
        self.recent[0] = (diagonal, new.end)
        self.traces.append(new)
        self.older, self.last = self.last, new
        return Factor(start, new.end, diagonal, diff)


def decode(body, coder, count, longest_diff, met):
    model = Model({1: Legacy, 2: Mixed}[coder](Decoder(body), count), met)
    factors = []
    for _ in range(count):
        factors.append(model.factor(factors, longest_diff))
    return factors
