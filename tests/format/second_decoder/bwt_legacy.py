"""The legacy block-sorting coder: docs/format/bwt-legacy.md."""

from collections import defaultdict

from .arithmetic import Decoder, log2, power_of_two, squash, wrap
from .bwt import BYTES
from .refusals import require

WINDOWS = (15, 96, 512)


def level(x):
    if x < 2:
        return x
    return 18 if x >= 512 else 2 * log2(x) + (x >> (log2(x) - 1)) % 2


def kind(rank):
    return rank - 1 if rank in (1, 2, 3) else 3


class Model:
    def __init__(self, code, n):
        self.code = code
        self.thorough = code.raw(1)
        self.rows = min(256, power_of_two(max(n // 128, 1)))
        self.weights = defaultdict(int)
        self.symbols = []
        self.time = self.classes = self.ranks = 0
        self.recent = list(range(32))
        self.count = [[window] + [0] * 255 for window in WINDOWS]
        self.mean = 7936
        self.last, self.habit, self.own, self.lastage = ([0] * 256 for _ in range(4))

    def age(self, s):
        return level(self.time - self.last[s])

    def decide(self, table, column=0):
        """Each row of the table is a weight's name and indexes, and its rates, with 0 for a dash."""
        used = [(name, rates[column]) for name, *rates in table if rates[column]]
        p = squash(wrap(sum(self.weights[name] for name, _ in used)) >> 12)
        yes = self.code.bit(p)
        gain = 13 + 400000 // (256 * (self.time // 256) + 10000)
        step = ((65536 * yes - p) * gain + 512) >> 10
        for name, rate in used:
            self.weights[name] += step * rate
        return yes

    def symbol(self):
        recent, count = self.recent, self.count
        scattered = self.mean > 4608
        row = recent[0] % self.rows
        rivals = [WINDOWS[w] - count[w][recent[0]] for w in range(3)]
        for rank in range(1, 2 if scattered else 32):
            s, k = recent[rank], kind(rank)
            rivals = [rivals[w] - count[w][s] for w in range(3)]
            table = [
                (("identity", s, k), 40, 48, 26),
                (("after", row, s), 40, 48, 40),
                (("near", count[0][s], rivals[0], k), 16, 0, 16),
                (("middle", level(count[1][s]), level(rivals[1]), k), 16, 16, 14),
                (("far", level(count[2][s]), level(rivals[2]), k), 0, 0, 12),
                (("second", recent[1] % self.rows, s), 0, 0, 14),
                (("lengths", self.classes % 8, self.own[s], k), 0, 0, 5),
                (("byrank", self.ranks, rank), 0, 0, 5),
                (("ages", self.age(s), self.lastage[s], k), 0, 0, 5),
            ]
            if self.decide(table, 2 if self.thorough else k == 3):
                return s, rank
        node = 1
        for _ in range(8):
            table = [(("spelled", scattered, node), 64), (("spelledafter", row, node), 60)]
            node = 2 * node + self.decide(table)
        s = node - 256
        return s, recent.index(s) if s in recent else 31

    def length_class(self, s, k):
        for c in range(15):
            table = [
                (("bias", c), 0, 18),
                (("bysymbol", s, c), 32, 24),
                (("byhabit", min(self.habit[s] // 128, 15), self.age(s), c), 24, 12),
                (("neighbours", self.classes, k, c), 8, 8),
                (("byown", self.own[s], k, c), 0, 8),
                (("bycount", self.count[0][s], level(self.count[1][s]), c), 0, 5),
            ]
            if self.decide(table, self.thorough):
                return c
        return 15

    def length(self, c):
        if c < 4:
            return c + 1
        width = c - 2 + (self.code.raw(4) if c == 15 else 0)
        node = 1
        for _ in range(2):
            node = 2 * node + self.decide([(("top", c, node), 12)])
        return (node << (width - 2)) + self.code.bits(width - 2) + 1

    def run(self):
        s, rank = self.symbol()
        c = self.length_class(s, kind(rank))
        length = self.length(c)
        del self.recent[rank]
        self.recent.insert(0, s)
        self.symbols.append(s)
        for count, window in zip(self.count, WINDOWS, strict=True):
            count[s] += 1
            count[self.symbols[self.time - window] if self.time >= window else 0] -= 1
        self.lastage[s] = self.age(s)
        self.last[s] = self.time
        self.habit[s] = (3 * self.habit[s] + 256 * c) // 4
        self.own[s] = (8 * self.own[s] + min(c, 7)) % 64
        self.classes = (8 * self.classes + min(c, 7)) % 64
        self.ranks = (4 * self.ranks + kind(rank)) % 64
        self.mean = (15 * self.mean + 256 * rank) // 16
        self.time += 1
        return [s] * length


def decode(body, n, met):
    code = Decoder(body)
    stride = power_of_two(max(65536, (n + 31) // 32))
    start = [code.bits(log2(n) + 1) for _ in range(0, n, stride)]
    require(all(1 <= row <= n for row in start), "a chain starts outside its chunk")
    if len(start) > 1:
        met.add("legacy bwt with several starts")
    model = Model(code, n)
    met.add("legacy bwt thorough" if model.thorough else "legacy bwt normal")
    column = []
    while len(column) < n:
        column += model.run()
    require(len(column) == n, "a run passes the end of its column")

    order = sorted(range(n), key=column.__getitem__)
    first = [0] + [column[i] for i in order]
    link = [0] + [i + (i >= start[0]) for i in order]
    out = bytearray()
    for row in start:
        for _ in range(min(stride, n - len(out))):
            out.append(BYTES[first[row]])
            row = link[row]
    return out
