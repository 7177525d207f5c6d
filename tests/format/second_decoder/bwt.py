"""The block-sorting coder: docs/format/bwt.md."""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from .arithmetic import clamp, log2, power_of_two, sat, squash
from .reader import Reader
from .refusals import require

BYTES = (
    b"\t\r\n "
    rb""",;.:?!)]}>([{<=+-*/%&|^~\"'`#@$0123456789_"""
    b"AEIOUYHRLWMNBPFVDTCGKQJXSZaeiouyhrlwmnbpfvdtcgkqjxsz"
)
BYTES += bytes(byte for byte in range(256) if byte not in BYTES)
LOGS = [0, 16, 25, 32, 37, 41, 45, 48, 51, 53, 55, 57, 59, 61, 63, 80]
PEAKS = [[max(5000 - 300 * abs(a - b), -15000) if a != b else 6000 for a in LOGS] for b in LOGS]


class Decay(NamedTuple):
    loss: int
    floor: int
    single: int

    def raised(self, x):
        d = self.single - 256 * (x >> 8)
        return x + max(d, 0) + squash(-(abs(d) // 22)) // 8


FAST, SLOW = Decay(570, -27500, 2800), Decay(24, -28500, -15000)


def scale(a, b):
    return (a * b + 16384) >> 15


def curve(a, b, end):
    return [a + ((b - a) >> 6) * log for log in LOGS[:15]] + [end]


def kind(v):
    return v if v < 2 else 2 if v < 5 else 3


def follow(average, v, rate):
    average[:] = [x + scale(peak - x, rate) for x, peak in zip(average, PEAKS[v], strict=True)]


class Stream:
    def __init__(self, data):
        reader = Reader(data, "a rANS stream")
        self.words = [reader.integer(4) for _ in range(max(len(data) - 5, 0) // 4)]
        self.state = reader.integer(reader.left())

    def take(self, first, end):
        self.state = (self.state >> 16) * (end - first) + self.state % 65536 - first
        if self.state < 2**32 and self.words:
            self.state = self.state * 2**32 + self.words.pop()

    def pick(self, c):
        v = bisect_right(c, self.state % 65536 * c[16] // 65536) - 1
        self.take(*(-(-65536 * x // c[16]) for x in c[v : v + 2]))
        return v

    def raw(self, count):
        v = self.state % 65536 >> (16 - count)
        self.take(v << (16 - count), (v + 1) << (16 - count))
        return v


class Part:
    def __init__(self, thorough, rank_stream, length_stream, met):
        self.thorough, self.met = thorough, met
        self.rank_stream, self.length_stream = Stream(rank_stream), Stream(length_stream)
        self.time = self.latest = self.ranks = self.classes = self.escapetime = 0
        self.recent = [*range(1, 16), -1]
        self.fast, self.slow = [FAST.floor] * 16, [SLOW.floor] * 16
        self.own = FAST.floor, SLOW.floor
        self.left = [(SLOW.floor, 0)] * 256
        self.next = [(0, 0)] * 256
        self.habit = [[0] * 16 for _ in range(256)]
        self.ranktrend, self.classtrend = [0] * 16, [0] * 16
        self.count = [24 if s < 98 else 1 for s in range(256)]
        self.gap = 1024
        self.rows, self.pairs = {}, defaultdict(int)

    def row(self, name, *start):
        if name not in self.rows:
            self.rows[name] = curve(*start) if start else [0] * 16
        return self.rows[name]

    def predict(self, stream, terms):
        def added(row, values, feature):
            values = map(scale, values, feature) if feature else values
            return [sat(x + value) for x, value in zip(row, values, strict=True)]

        costs = [0] * 16
        for weights, _, feature in terms:
            costs = added(costs, weights, feature)
        costs = [clamp(cost, 0, 16383) for cost in costs]
        f = [(32767 - 16 * (cost % 1024)) >> (cost // 1024) for cost in costs]
        v = stream.pick([min(total, 32751) + v for v, total in enumerate([0, *accumulate(f)])])
        dither = 40503 * (self.time + 1) % 65536
        gradient = [(sat(x + dither // 32) - 16384 * (lane == v)) >> 11 for lane, x in enumerate(f)]
        for weights, rate, feature in terms:
            weights[:] = added(weights, [x * rate for x in gradient], feature)
        return v

    def rank(self):
        row, candidates = self.row, self.recent[:15]
        next1, next2 = self.next[self.latest]
        followed = [14400 * (s == next1) + 11500 * (s == next2) for s in self.recent]
        terms = [
            (row("rank bias", 5800, 6200, 4900), 1, None),
            (row(("rank history", self.ranks, self.classes % 4)), 2, None),
            (row("rank trend", -1000, -1200, -1000), 128, self.ranktrend),
            (row("rank byfast", -2800, -700, -2400), 16, self.fast),
            (row("rank byslow", -2700, -6500, -1400), 32, self.slow),
            (row("rank followed", -500, -900, 0), 16, followed),
        ]
        if not self.thorough:
            return self.predict(self.rank_stream, terms)
        pair = [self.pairs[self.latest, s] for s in candidates] + [0]
        terms += [
            (pair, 6, None),
            (row("rank shortness"), 32, [self.habit[s][0] for s in candidates] + [0]),
            (row(("rank bysymbol", self.latest)), 4, [16384] * 16),
        ]
        rank = self.predict(self.rank_stream, terms)
        for s, weight in zip(candidates, pair[:15], strict=True):
            self.pairs[self.latest, s] = weight
        return rank

    def length_class(self):
        row = self.row
        terms = [
            (row(("class history", self.classes, self.ranks % 4), 2900, 8300, 3500), 4, None),
            (row(("class bysymbol", self.latest)), 4, None),
            (row("class byhabit", -3000, -15600, -14400), 256, self.habit[self.latest]),
            (row("class byfast", 100, -1700, -1700), 4, [self.own[0]] * 16),
        ]
        if self.thorough:
            terms += [
                (row("class bias"), 4, [16384] * 16),
                (row("class trend"), 64, self.classtrend),
            ]
        return self.predict(self.length_stream, terms)

    def long_length(self):
        quarter = 0
        for i in range(6):
            v = self.predict(
                self.length_stream, [(self.row(("long", i), 3000, 7200, 6800), 16, None)]
            )
            quarter += v
            if v < 15:
                break
        length, bits = 4 + quarter % 4, quarter // 4 + 2
        while bits > 0:
            count = min(bits, 16)
            length = (length << count) + self.length_stream.raw(count)
            bits -= count
        return length

    def escape(self):
        closed = {self.latest, *self.recent}
        opened = [0 if s in closed else count for s, count in enumerate(self.count)]
        high = self.rank_stream.pick([0, *accumulate(opened)][::16])
        symbol = 16 * high + self.rank_stream.pick([0, *accumulate(opened[16 * high :][:16])])
        self.gap += 2 * min(self.time - self.escapetime, 16) - self.gap // 128
        self.escapetime = self.time
        self.count[symbol] += self.gap // 32
        octaves = (self.slow[14] - SLOW.floor) // 4096
        self.count[self.recent[14]] += min(((self.gap // 32) << octaves) // 64, 2000)
        if sum(self.count) > 28000:
            self.met.add("bwt counts decayed")
            self.count = [count - (count + 2) // 4 for count in self.count]
        return symbol

    def step(self):
        """The length of the run of `latest`."""
        rank, c = self.rank(), self.length_class()
        length = c + 1 if c < 15 else self.long_length()
        symbol = self.recent[rank] if rank < 15 else self.escape()

        follow(self.habit[self.latest], c, 6100)
        follow(self.ranktrend, rank, 4800)
        follow(self.classtrend, c, 8800)
        self.ranks = (4 * self.ranks + kind(rank)) % 16
        self.classes = (4 * self.classes + kind(c)) % 16
        self.next[self.latest] = symbol, self.next[self.latest][0]
        if rank < 15:
            new = self.fast[rank], self.slow[rank]
        else:
            self.left[self.recent[14]] = self.slow[14], self.time
            left, lefttime = self.left[symbol]
            new = FAST.floor, max(left - SLOW.loss * (self.time - lefttime), SLOW.floor)
            self.fast[15], self.slow[15] = FAST.raised(self.fast[15]), SLOW.raised(self.slow[15])
        del self.recent[min(rank, 14)]
        self.recent.insert(0, self.latest)
        for row, decay, own in zip((self.fast, self.slow), (FAST, SLOW), self.own, strict=True):
            del row[min(rank, 14)]
            row[:] = [max(x - decay.loss, decay.floor) for x in [decay.raised(own), *row]]
        self.latest, self.own = symbol, new
        self.time += 1
        return length

    def symbols(self, length):
        symbols = bytearray(self.step() - 1)
        while len(symbols) < length:
            symbols += bytes([self.latest]) * self.step()
        require(len(symbols) == length, "a run passes the end of its column")
        for stream in (self.rank_stream, self.length_stream):
            require(not stream.words, "words left over in a rANS stream")
            require(stream.state == 65536, "a rANS stream ends in another state")
        return symbols


def decode(body, n, met):
    body = Reader(body, "a sorted chunk")
    several, doublings = divmod(body.byte(), 16)
    stride = max(4096, power_of_two(-(-n // 256))) << doublings
    require(several <= 1, "a sorted chunk's first byte is out of range")
    require(doublings == 0 or stride // 2 < n, "a stride is too long")
    granule = max(256, power_of_two(-(-n // 1024)))
    start = [body.integer(log2(n) // 8 + 1) for _ in range(0, n, stride)]
    require(all(1 <= row <= n for row in start), "a chain starts outside its chunk")
    if len(start) > 1:
        met.add("bwt with several starts")
    if several:
        met.add("bwt with several parts")

    column = bytearray()
    for _ in range(64):
        left = n - len(column)
        length = granule * body.varint() if several else n
        require(
            0 < length < left + granule and min(length, left) < 2**24,
            "a part's length is out of range",
        )
        size, thorough = divmod(body.varint(), 2)
        met.add("bwt thorough" if thorough else "bwt normal")
        streams = body.take(size), body.take(body.varint()) if length < left else body.rest()
        column += Part(thorough, *streams, met).symbols(min(length, left))
        if len(column) == n:
            break
    require(len(column) == n, "a column has too many parts")

    link = [0] * n
    for row, i in enumerate(sorted(range(n), key=column.__getitem__), 1):
        link[i] = row
    out = bytearray(n)
    for k, row in enumerate([*start[1:], 0]):
        for at in reversed(range(k * stride, min((k + 1) * stride, n))):
            i = row - (row >= start[0])
            out[at] = BYTES[column[i]]
            row = link[i]
    return out
