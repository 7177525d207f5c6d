"""The LZ coder: docs/format/lz.md."""

from bisect import bisect_right
from collections import defaultdict
from math import isqrt

from .arithmetic import Decoder, log2, power_of_two, sat, squash
from .refusals import require

LITERAL, EXPLICIT, ROLZ, REP = range(4)  # Rep j is REP + j.
NAMES = ["literal", "explicit", "rolz", "rep 0", "rep 1", "rep 2", "rep 3"]
MARKS = [0, 1, 1, 3, 2, 2, 2]


def hashed(x):
    return x * 0x9E3779B1 % 2**32


def scale(a, b):
    return (a * b + 16384) >> 15


def decisions(v):
    """The lane and the bit at each level of a value."""
    h = v & 8
    lanes = [0, h + 1, h + 2 + v % 8 // 4, h + 4 + v % 8 // 2]
    return [(lane, v >> (3 - level) & 1) for level, lane in enumerate(lanes)]


DECISIONS = [decisions(v) for v in range(16)]


class Tokens:
    """What both coders share: the state, the ROLZ lists, and the parts of a length."""

    def __init__(self, code, n):
        self.code = code
        self.rows = defaultdict(lambda: [0] * 16)
        self.row_count = power_of_two(min(4 * n, 65536))
        self.lists = [[] for _ in range(1 if n < 512 else 2 ** min(log2(n // 256), 12))]
        self.out = bytearray()
        self.recent = [1] * 4
        self.history = self.previous = 0

    def back(self, distance):
        return self.out[-distance] if distance <= len(self.out) else 0

    def positions(self):
        """The list of the next position."""
        return self.lists[(hashed(256 * self.back(2) + self.back(1)) >> 20) % len(self.lists)]

    def put(self, byte):
        self.positions().append(len(self.out))
        self.out.append(byte)

    def known(self):
        if self.history % 16 == 0:
            return 0
        return 1 + self.back(self.recent[0]) + 256 * (self.history % 4 != 0)

    def excess(self, part):
        excess = part(0)
        if excess == 14:
            return 14 + part(1)
        if excess == 15:
            width = 3 + part(2)
            return 22 + 2**width + self.code.bits(width)
        return excess

    def match(self, kind, room):
        length = self.length(kind)
        if kind >= REP:
            distance = self.recent.pop(kind - REP)
        elif kind == ROLZ:
            offset = self.offset(length, True)
            require(offset < 1024, "a ROLZ offset is out of range")
            require(offset < len(self.positions()), "a ROLZ offset passes its list")
            distance = len(self.out) - self.positions()[-1 - offset]
        else:
            distance = self.offset(length, False) + 1
        require(distance <= len(self.out), "a match starts before its chunk")
        require(length <= room, "a match passes the end of its chunk")
        self.recent = [distance, *self.recent[:3]]
        self.previous = length
        for _ in range(length):
            self.put(self.out[-distance])

    def decode(self, n, met):
        while len(self.out) < n:
            kind = self.kind()
            met.add(f"lz {NAMES[kind]}")
            if kind == LITERAL:
                self.put(self.literal())
            else:
                self.match(kind, n - len(self.out))
            self.history = (4 * self.history + MARKS[kind]) % 256
        return self.out


def length_class(length, rolz):
    e = max(log2(length), 3) - 3
    return 2 * min(8 * e + (length >> e), 20) + rolz


class Prediction:
    """The probabilities from a list of (row, rate, novelty), and the decisions made with them."""

    def __init__(self, code, rows):
        self.code = code
        self.rows = rows
        self.made = []
        self.p = []
        for lane in range(16):
            total = 0
            for row, _, _ in rows:
                total = sat(total + row[lane])
            square = scale(32768 - abs(total), 32768 - abs(total))
            q = scale(square, square)
            self.p.append(q if total < 0 else 65535 - q)

    def decide(self, lane):
        bit = 1 - self.code.bit(self.p[lane] | 1)
        self.made.append((lane, bit))
        return bit

    def pick(self, total):
        def c(v):
            if v == 16:
                return total
            x = 0
            for lane, bit in reversed(DECISIONS[v]):
                z = self.p[lane]
                x = z + ((65535 - z) * x >> 16) if bit else z * x >> 16
            return (x * (total - 16) >> 16) + v

        step = self.code.range >> 16
        v = bisect_right(range(16), self.code.offset // step, key=c) - 1
        self.code.narrow(step * c(v), step * (c(v + 1) - c(v)))
        self.made = DECISIONS[v]
        return v

    def update(self):
        errors = [(lane, 32767 * (1 - bit) - (self.p[lane] >> 1)) for lane, bit in self.made]
        for row, rate, novelty in self.rows:
            speed = rate + 6 * novelty // (row[8] // 256 + 6)
            for lane, error in [*errors, (8, 1024)]:
                row[lane] = sat(row[lane] + scale(error, speed))


class Model(Tokens):
    """Coder 7."""

    def predict(self, *keys):
        rows = [
            (self.rows[group % self.row_count + member], *rest) for group, member, *rest in keys
        ]
        return Prediction(self.code, rows)

    def nibble(self, *keys):
        symbol = self.predict(*keys)
        v = symbol.pick(65535)
        symbol.update()
        return v

    def kind(self):
        mark = self.history % 4
        self.head = symbol = self.predict(
            (26641 + self.history, 0, 490, 3600),
            (27921 + 4 * self.back(2) + mark, 0, 200, 1850),
            (28945 + 4 * self.back(self.recent[0]) + mark, 0, 360, 770),
            (26897 + 4 * self.back(1) + mark, 0, 380, 1500),
        )
        self.total = max(symbol.p[0], 64)
        if self.code.offset < (self.code.range >> 16) * self.total:
            symbol.made.append((0, 0))
            return LITERAL
        symbol.made.append((0, 1))
        self.code.bit(self.total)
        if not symbol.decide(1):
            kind = ROLZ if symbol.decide(2) else EXPLICIT
        else:
            kind = REP + next((j for j in range(3) if not symbol.decide(3 + j)), 3)
        symbol.update()
        return kind

    def literal(self):
        b1, b2, b3, b4 = map(self.back, [1, 2, 3, 4])
        shape = b1 // 64 + 4 * (b2 // 64) + 16 * (b3 // 64) + 64 * (b4 // 64)

        def predict(half):
            return self.predict(
                (8704 + 2 * b3, half // 16, 70, 550),
                (8192 + 2 * b2, half // 16, 170, 840),
                (17920 + 17 * self.known(), half, 120, 3000),
                (9216 + 17 * b1, half, 300, 1920),
                (13568 + 17 * shape, half, 280, 890),
                (2 * (hashed(65536 * (half == 16) + 256 * b2 + b1) >> 20), half % 2, 220, 790),
            )

        first = predict(16)
        high = first.pick(self.total)
        second = predict(high)
        self.head.update()
        first.update()
        low = second.pick(65535)
        second.update()
        return 16 * high + low

    def length(self, kind):
        byte = self.back(self.recent[0] if kind == REP else 1)

        def part(step):
            g = 5 * step + min(kind, 4)
            return self.nibble(
                (29969 + 8 * g + len(self.out) % 8, 0, 500, 2650),
                (30089 + 128 * g + 4 * min(self.previous, 31) + self.history % 4, 0, 280, 500),
                (32009 + 256 * g + byte, 0, 85, 1200),
            )

        return self.excess(part) + 2

    def offset(self, length, rolz):
        text = 256 + (hashed(256 * self.back(2) + self.back(1)) >> 24) if rolz else self.back(1)

        def nibble(half):
            return self.nibble(
                (35849 + 17 * length_class(length, rolz), half, 340, 2600),
                (36563 + 17 * text, half, 50, 960),
            )

        high = nibble(16)
        bucket = 16 * high + nibble(high)
        require(bucket < 192, "an offset's bucket is out of range")
        if bucket < 16:
            return bucket
        extra = bucket // 8 - 1
        offset = (8 + bucket % 8) << extra
        if rolz or extra < 4:
            return offset + self.code.bits(extra)
        offset += self.code.bits(extra - 4) << 4
        return offset + self.nibble((45267 + bucket, 0, 30, 600))


class Symbol:
    """Coder 4's decisions on a list of (row, rate, novelty). A lane whose error is 0 does not change."""

    def __init__(self, code, rows):
        self.code = code
        self.rows = rows
        self.errors = {}

    def decide(self, node):
        total = 0
        for row, _, _ in self.rows:
            total = sat(total + (row[node] >> 2))
        p = squash(16 * (total >> 6) + 8)
        yes = self.code.bit(p)
        self.errors[node] = (65536 * yes - p) >> 1
        return yes

    def train(self):
        for row, rate, novelty in self.rows:
            speed = 16 * rate + novelty * isqrt(262144 // (row[0] // 8 + 16))
            for node, error in self.errors.items():
                row[node] = sat(row[node] + ((error * speed + 65536) >> 17))
            row[0] = sat(row[0] + 8)


class LegacyModel(Tokens):
    """Coder 4."""

    def symbol(self, rows):
        return Symbol(self.code, [(self.rows[row % self.row_count], *rest) for row, *rest in rows])

    def tree(self, count, *rows):
        symbol = self.symbol(rows)
        node = 1
        for _ in range(count):
            node = 2 * node + symbol.decide(node)
        symbol.train()
        return node - 2**count

    def kind(self):
        mark = self.history % 4
        symbol = self.symbol(
            [
                (38229 + self.history, 50, 30),
                (38485 + 4 * self.back(1) + mark, 30, 30),
                (39509 + 4 * self.back(2) + mark, 10, 30),
                (40533 + 4 * self.back(self.recent[0]) + mark, 18, 20),
            ]
        )
        if not symbol.decide(1):
            kind = LITERAL
        elif not symbol.decide(2):
            kind = ROLZ if symbol.decide(3) else EXPLICIT
        else:
            kind = REP + next((j for j in range(3) if not symbol.decide(4 + j)), 3)
        symbol.train()
        return kind

    def literal(self):
        b1, b2, b3 = self.back(1), self.back(2), self.back(3)

        def nibble(half):
            return self.tree(
                4,
                (2 * (hashed(65536 * (half == 16) + 256 * b2 + b1) >> 19) + half % 2, 40, 40),
                (16384 + 17 * (len(self.out) % 4) + half, 18, 20),
                (16452 + 17 * b1 + half, 80, 50),
                (20804 + 17 * b2 + half, 8, 30),
                (25156 + 17 * b3 + half, 12, 30),
                (29508 + 17 * self.known() + half, 40, 40),
            )

        high = nibble(16)
        return 16 * high + nibble(high)

    def length(self, kind):
        def part(step):
            g = 5 * step + min(kind, 4)
            return self.tree(
                4,
                (41557 + 8 * g + len(self.out) % 8, 50, 60),
                (41677 + 128 * g + 4 * min(self.previous, 31) + self.history % 4, 18, 20),
            )

        return self.excess(part) + (1 if kind == REP else 2)

    def offset(self, length, rolz):
        row = 43597 + 17 * length_class(length, rolz)
        high = self.tree(4, (row + 16, 56, 30))
        bucket = 16 * high + self.tree(4, (row + high, 56, 30))
        require(bucket < 192, "an offset's bucket is out of range")
        if bucket < 16:
            return bucket
        extra = bucket // 8 - 1
        offset = (8 + bucket % 8) << extra
        if rolz:
            return offset + self.code.bits(extra)
        low = min(extra, 4)
        offset += self.code.bits(extra - low) << low
        return offset + self.tree(low, (44311 + bucket, 5, 6))


def decode(body, n, met):
    return Model(Decoder(body), n).decode(n, met)


def decode_legacy(body, n, met):
    return LegacyModel(Decoder(body), n).decode(n, met)
