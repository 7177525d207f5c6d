"""Factor coder 3: docs/format/tabled.md."""

from bisect import bisect_right
from functools import cache

from .reader import Reader
from .refusals import require
from .text import Diagonal, Factor

HEAD, GAP, SHIFT, DISTANCE, LENGTH, FIRST, NEXT = range(7)

DEFAULTS = [
    "4x7 12x3 1x24 15x4 1x10 15x1 1x32 6x11 7x3 2x12 64x2",
    "1x32 7x10 40x7 16x4 60x1",
    "88x6 16x3 104x1",
    "64x1 16x4 64x6 64x1",
    "1x12 135x4 16x10 16x6 52x2",
    "4x3 252x1",
    "4x3 252x1",
]

width = int.bit_length


def divide_up(a, b):
    return -(-a // b)


def signed(x):
    return -(x + 1) // 2 if x % 2 else x // 2


class Bits:
    def __init__(self, reader):
        self.reader = reader
        self.held = self.count = 0

    def take(self, count):
        while self.count < count:
            self.held |= self.reader.byte() << self.count
            self.count += 8
        self.held, value = divmod(self.held, 2**count)
        self.count -= count
        return value

    def golomb(self):
        z = 0
        while not self.take(1):
            z += 1
        return 2**z + self.take(z) - 1

    def weights(self):
        length, weights, w = self.golomb(), [], 0
        require(length <= 256, "a list has too many weights")
        while len(weights) < length:
            w += signed(self.golomb())
            require(0 <= w <= 1023, "a weight is out of range")
            weights.append(w)
            if w == 0:
                zeros, w = self.golomb(), 1
                require(len(weights) + zeros < length, "a list ends with a zero")
                weights += [0] * zeros
        return weights


def slots_of(weights):
    """For each slot, its symbol with that symbol's start and size."""
    squares = {symbol: w * w for symbol, w in enumerate(weights) if w}
    total = sum(squares.values())
    common = {symbol: square for symbol, square in squares.items() if 1024 * square >= total}
    scale = divide_up((2048 - len(squares) + len(common)) << 32, sum(common.values()))
    slots, running = [], 0
    for symbol, square in squares.items():
        start = running >> 32
        running += square * scale if symbol in common else 2**32
        size = (running >> 32) - start
        slots += [(symbol, start, size)] * size
    return slots


@cache
def default_slots(field):
    runs = (map(int, run.split("x")) for run in DEFAULTS[field].split())
    return slots_of([weight for count, weight in runs for _ in range(count)])


class Part:
    def __init__(self, body, count, met):
        self.tables = {}
        if count >= 8:
            self.read_tables(Bits(body), met)
            require(len(self.tables) <= min(7 + count // 32, 256), "a part has too many tables")
        self.code = Reader(body.take(body.varint()), "a part's code")
        self.state = self.code.integer(min(self.code.left(), 4))
        self.extra = Bits(body)

    def read_tables(self, bits, met):
        """The table of a field's other contexts is kept under the context `None`."""
        for field in range(7):
            c = -1
            while step := bits.golomb():
                c += step
                weights = bits.weights()
                require(c <= 255, "a table's context is out of range")
                require(weights, "a context has an empty list")
                self.tables[field, c] = slots_of(weights)
                met.add("table of a context")
            if weights := bits.weights():
                self.tables[field, None] = slots_of(weights)
                met.add("table of a field")

    def read(self, field, context):
        slots = self.tables.get((field, context)) or self.tables.get((field, None))
        symbol, start, size = (slots or default_slots(field))[self.state % 2048]
        self.state = size * (self.state >> 11) + self.state % 2048 - start
        if self.state < 2**16 and self.code.left():
            self.state = self.state << 16 | self.code.integer(2)
        return symbol

    def value(self, s, e):
        if s < 2**e:
            return s
        t = s - 2**e
        k = e - 2 + t // 4
        return ((4 + t % 4) << k) + self.extra.take(k)


def slot(diff):
    x = int.from_bytes(diff, "little") + (len(diff) << 56)
    return x * 0x9E3779B97F4A7C15 % 2**64 >> 58


class Model:
    """The page's `class` is `kind`."""

    def __init__(self, longest_diff, met):
        self.longest_diff, self.met = longest_diff, met
        self.factors = []
        self.recent = [(Diagonal(False, 0), 0)] * 16
        self.last, self.cache, self.successor = b"", [b""] * 64, [b""] * 64
        self.kind = self.symbol = 0

    def head(self, part):
        if self.symbol < 8:
            z = min(self.symbol, 1)
        elif self.symbol < 136:
            z = max(width(self.symbol - 8) - 1, 2)
        else:
            z = min((self.symbol - 8) // 4 - 25, 15)
        head = part.read(HEAD, 16 * self.kind + z)
        require(head <= 127, "a head is out of range")
        require(head <= 49 or self.factors, "a first factor names the one before")
        return head

    def source(self, part, head, gap, start):
        self.met.add(f"naming {head // 16 + (head == 49)}")
        picked, end = self.recent[head % 16]
        if head < 16:
            diagonal = picked
        elif head < 48:
            c = head // 16 * 64 + 16 * min(width(head % 16), 3) + min(width(gap), 15)
            y = signed(part.value(part.read(SHIFT, c), 6))
            source = picked.source(start if head < 32 else end) + y
            diagonal = Diagonal.through(start, source, picked.reverse)
        else:
            source = start - part.value(part.read(DISTANCE, head), 6)
            diagonal = Diagonal.through(start, source, head == 49)
        require(diagonal != self.recent[0][0], "another diagonal equals the latest")
        self.recent = [(diagonal, 0), *self.recent[:-1]]

    def length(self, part, source, short):
        e = 1 + min(self.symbol, 1) if self.symbol < 8 else 0
        self.symbol = part.read(LENGTH, slot(short) if short and not e else 64 + 3 * self.kind + e)
        if self.symbol >= 8:
            return part.value(self.symbol - 8, 7) + 1
        self.met.add("echo")
        require(source >= 0, "an echo's source lies in the history")
        first = bisect_right(self.factors, source, key=lambda factor: factor.end)
        require(first + self.symbol < len(self.factors), "an echo names no factor")
        return self.factors[first + self.symbol].end - source

    def factor(self, part):
        head, diff = self.head(part), b""
        if head <= 50:
            gap = part.value(part.read(GAP, head), 5)
            self.kind = 8 if head == 50 else head // 16 + 4 * (gap == 0)
        elif head <= 61:
            gap, self.kind = head - 50, 9
        else:
            diff = [self.last, self.successor[slot(self.last)], *self.cache][head - 62]
            require(diff, "a head names no diff")
            gap, self.kind = len(diff), min(head - 52, 12)
            self.met.add(["repeated diff", "successor diff", "cached diff"][self.kind - 10])
        start = self.recent[0][1] + gap
        if head <= 49:
            self.source(part, head, gap, start)
        elif head <= 61 and gap <= self.longest_diff:
            diff = bytes(part.read(NEXT if j else FIRST, (16 * gap + j) % 256) for j in range(gap))
        if short := diff if len(diff) <= 7 else b"":
            self.successor[slot(self.last)] = short
            self.last = self.cache[slot(short)] = short
        diagonal = self.recent[0][0]
        end = start + self.length(part, diagonal.source(start), short)
        self.recent[0] = (diagonal, end)
        self.factors.append(Factor(start, end, diagonal, diff))


def decode(body, count, longest_diff, met):
    body, model = Reader(body, "the body of the parts"), Model(longest_diff, met)
    n = divide_up(count, divide_up(count, 32768))
    for done in range(0, count, n):
        if done:
            met.add("several parts of factors")
        part = Part(body, min(n, count - done), met)
        for _ in range(min(n, count - done)):
            model.factor(part)
        require(part.state == 0, "a part's code ends in another state")
        part.code.end()
    body.end()
    return model.factors
