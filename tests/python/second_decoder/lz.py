"""The LZ coder: docs/format/lz.md."""

from collections import defaultdict
from math import isqrt

from .arithmetic import Decoder, log2, power_of_two, sat, squash

LITERAL, DISTANT, RANKED, REPEAT = range(4)  # Repeat j is REPEAT + j.
NAMES = ["literal", "distant", "ranked", "repeat 0", "repeat 1", "repeat 2", "repeat 3"]
MARKS = [0, 1, 1, 3, 2, 2, 2]


def hashed(x):
    return x * 0x9E3779B1 % 2**32


class Symbol:
    """Decisions on a list of (row, rate, novelty). A lane whose error is 0 does not change."""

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


class Model:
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
            kind = RANKED if symbol.decide(3) else DISTANT
        else:
            kind = REPEAT + next((j for j in range(3) if not symbol.decide(4 + j)), 3)
        symbol.train()
        return kind

    def literal(self):
        b1, b2, b3 = self.back(1), self.back(2), self.back(3)
        known = 0
        if self.history % 16:
            known = 1 + self.back(self.recent[0]) + 256 * (self.history % 4 != 0)

        def nibble(half):
            return self.tree(
                4,
                (2 * (hashed(65536 * (half == 16) + 256 * b2 + b1) >> 19) + half % 2, 40, 40),
                (16384 + 17 * (len(self.out) % 4) + half, 18, 20),
                (16452 + 17 * b1 + half, 80, 50),
                (20804 + 17 * b2 + half, 8, 30),
                (25156 + 17 * b3 + half, 12, 30),
                (29508 + 17 * known + half, 40, 40),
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

        excess = part(0)
        if excess == 14:
            excess = 14 + part(1)
        elif excess == 15:
            width = 3 + part(2)
            excess = 22 + 2**width + self.code.bits(width)
        return excess + (1 if kind == REPEAT else 2)

    def offset(self, length, ranked):
        e = max(log2(length), 3) - 3
        row = 43597 + 17 * (2 * min(8 * e + (length >> e), 20) + ranked)
        high = self.tree(4, (row + 16, 56, 30))
        bucket = 16 * high + self.tree(4, (row + high, 56, 30))
        assert bucket < 192
        if bucket < 16:
            return bucket
        extra = bucket // 8 - 1
        offset = (8 + bucket % 8) << extra
        if ranked:
            return offset + self.code.bits(extra)
        low = min(extra, 4)
        offset += self.code.bits(extra - low) << low
        return offset + self.tree(low, (44311 + bucket, 5, 6))

    def match(self, kind):
        length = self.length(kind)
        if kind >= REPEAT:
            distance = self.recent.pop(kind - REPEAT)
        elif kind == RANKED:
            offset = self.offset(length, True)
            assert offset < 1024
            distance = len(self.out) - self.positions()[-1 - offset]
        else:
            distance = self.offset(length, False) + 1
        self.recent = [distance, *self.recent[:3]]
        self.previous = length
        for _ in range(length):
            self.put(self.out[-distance])


def decode(body, n, met):
    model = Model(Decoder(body), n)
    while len(model.out) < n:
        kind = model.kind()
        met.add(f"lz {NAMES[kind]}")
        if kind == LITERAL:
            model.put(model.literal())
        else:
            model.match(kind)
        model.history = (4 * model.history + MARKS[kind]) % 256
    return model.out
