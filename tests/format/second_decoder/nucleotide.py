"""The DNA coder: docs/format/nucleotide.md."""

from collections import defaultdict
from dataclasses import dataclass
from operator import mul

from .arithmetic import Decoder, squash, stretch, wrap
from .reader import Reader, unzstd
from .refusals import require, require_defined

BOUNDS = [
    (4, 5, 3, 5, 5, 5, 3, 4),
    (7, 9, 7, 8, 9, 7, 9, 8),
    (10, 14, 12, 13, 12, 12, 13, 12),
]
SUCCESSORS = (1, 2, 0, 3, 5, 6, 4, 7)
BLOCK = 16384


class CodonHmm:
    def __init__(self, order, last_rate):
        self.size = 4**order
        self.last_rate = last_rate
        self.seen = self.rate = 0
        self.rows = defaultdict(
            lambda: [[0] * 8, *([4096 * x for x in bound] for bound in BOUNDS), [65535] * 8]
        )

    def pace(self, count):
        self.rate = self.last_rate + 800000 // (400 + self.seen // self.size)
        self.seen += count


class Track:
    def __init__(self, model):
        self.model = model
        self.context = 0
        self.belief = [8000] * 8

    def predict(self):
        row = self.model.rows[self.context]
        self.terms = [[x >> 16 for x in map(mul, self.belief, bound)] for bound in row]
        self.sums = [sum(terms) for terms in self.terms]
        return 0, self.sums[1] + 1, self.sums[2] + 2, self.sums[3] + 3, 65536

    def advance(self, code, teach):
        row = self.model.rows[self.context]
        scale = (65372 << 8) // max(256, self.sums[code + 1] - self.sums[code])
        for s, successor in enumerate(SUCCESSORS):
            new = ((self.terms[code + 1][s] - self.terms[code][s]) * scale) >> 8
            self.belief[successor] = new + 20
            if teach:
                rate = (new * self.model.rate) >> 16
                for j in (1, 2, 3):
                    if code < j:
                        row[j][s] += ((65535 - row[j][s]) * rate) >> 16
                    else:
                        row[j][s] -= (row[j][s] * rate) >> 16
        self.context = (4 * self.context + code) % self.model.size


def packed(body, m, met):
    require(len(body) == (m + 3) // 4, "packed bases have another length")
    return [body[i // 4] >> 2 * (i % 4) & 3 for i in range(m)]


def normal(body, m, met):
    decoder = Decoder(body)

    def base(edges):
        starts = [(decoder.range >> 16) * edge for edge in edges[:4]] + [decoder.range]
        code = sum(start <= decoder.offset for start in starts[1:4])
        decoder.narrow(starts[code], starts[code + 1] - starts[code])
        return code

    model = CodonHmm(3, 400)
    out = []
    while b := min(BLOCK, m - len(out)):
        model.pace((b + 1) // 2)
        one, two = Track(model), Track(model)
        first, second = [], []
        for _ in range(b // 2):
            first.append(base(one.predict()))
            second.append(base(two.predict()))
            two.advance(second[-1], teach=False)
            one.advance(first[-1], teach=True)
        if b % 2:
            first.append(base(one.predict()))
        out += first + second
    return out


@dataclass
class Match:
    source: int
    reverse: bool
    miss: list  # miss[0] is the page's miss[1].

    def expected(self, base):
        return base[self.source] ^ (2 * self.reverse)


class Matches:
    """Four places, with None for a match that is absent."""

    def __init__(self, m, met):
        self.all = [None] * 4
        self.size = min(2 * m + 1, 2**24)
        self.seeds = {}
        self.entry = self.strand = 0
        self.met = met

    def misses(self):
        return [sum(match.miss) if match else 32 for match in self.all]

    def advance(self, base):
        i = len(base)
        for index, match in enumerate(self.all):
            if match:
                match.miss = [base[-1] != match.expected(base), *match.miss[:31]]
                match.source += -1 if match.reverse else 1
                if match.source == 0 or sum(match.miss) > 21:
                    self.all[index] = None

        end, old_strand = self.seeds.get(self.entry, (0, 0))
        self.seeds[self.entry] = (i - 1, self.strand)
        reverse = old_strand != self.strand

        spaced = [j for j in range(17) if j % 3 != 2]
        forward = sum(base[i - 1 - j] << 2 * j for j in spaced if i - 1 - j >= 0)
        backward = sum((base[i - 17 + j] ^ 2) << 2 * j for j in spaced if i - 17 + j >= 0)
        h = min(forward, backward) * 0x9E3779B97F4A7C15 % 2**64
        self.entry = ((h >> 32) * self.size) >> 32
        self.strand = backward < forward

        if end >= 32 and end + 32 <= i:
            self.consider(base, end - 19 if reverse else end + 1, reverse)

    def consider(self, base, source, reverse):
        if reverse:
            miss = [base[-j] != base[source + j] ^ 2 for j in range(1, 33)]
        else:
            miss = [base[-j] != base[source - j] for j in range(1, 33)]
        most, worst = max((misses, index) for index, misses in enumerate(self.misses()))
        known = any(r and (r.source, r.reverse) == (source, reverse) for r in self.all)
        if sum(miss) <= 9 and sum(miss) < most and not known:
            self.met.add("dna reverse match" if reverse else "dna forward match")
            self.all[worst] = Match(source, reverse, miss)


class Thorough:
    def __init__(self, body, m, met):
        self.decoder = Decoder(body)
        self.tracks = [Track(CodonHmm(*k)) for k in [(1, 1600), (2, 500), (4, 400), (5, 400)]]
        self.matches = Matches(m, met)
        self.weights = defaultdict(lambda: [2**26] * 4 + [2**28] * 4)
        self.votes = defaultdict(int)
        self.base = []

    def decide(self, node, edges, state, company):
        x = [0] * 8
        for lane in range(4):
            low, middle, high = (edges[lane][j] for j in [(0, 2, 4), (0, 1, 2), (2, 3, 4)][node])
            x[lane] = stretch(((high - middle) << 16) // (high - low))
        voters = []
        for lane, match in enumerate(self.matches.all, 4):
            if match:
                miss, expected = match.miss, match.expected(self.base)
                case = 1 + (expected // 2 == node - 1) if node else 0
                sign = 1 if expected & (1 if node else 2) else -1
                place = ("place", sum(miss) // 2, state, expected, case)
                pattern = (
                    "pattern",
                    sum(miss),
                    min(7, sum(miss[2::3])),
                    min(3, sum(miss[:8])),
                    case,
                )
                x[lane] = wrap(sign * (self.votes[place] + self.votes[pattern])) >> 16
                voters += [(place, sign), (pattern, sign)]
        one, two = self.weights["state", state, node], self.weights["company", company, node]
        total = sum((wrap(one[lane] + two[lane]) >> 16) * x[lane] for lane in range(8))
        p = squash(wrap(total) >> 13)
        y = self.decoder.bit(p)
        error = 65536 * y - p
        step = (2000 * error + 32768) >> 16
        for lane in range(8):
            one[lane] += step * x[lane]
            two[lane] += step * x[lane]
        for vote, sign in voters:
            self.votes[vote] += 8 * sign * error
        return y

    def next_base(self):
        edges = [track.predict() for track in self.tracks]
        state = max(range(8), key=lambda s: (self.tracks[1].belief[s] & ~7) + s)
        company = (min(self.matches.misses()) // 2, 4 - self.matches.all.count(None))
        high = self.decide(0, edges, state, company)
        code = 2 * high + self.decide(1 + high, edges, state, company)
        self.base.append(code)
        for track in self.tracks:
            track.advance(code, teach=True)
        self.matches.advance(self.base)


def thorough(body, m, met):
    model = Thorough(body, m, met)
    while b := min(BLOCK, m - len(model.base)):
        for track in model.tracks:
            track.model.pace(b)
        for _ in range(b):
            model.next_base()
    return model.base


def side_stream(body, most, met):
    length = body.varint()
    require(length <= most, "a side stream is too long")
    if length == 0:
        return Reader(b"", "a side stream")
    stream = body.take(body.varint())
    met.add("dna side stream stored" if len(stream) == length else "dna side stream in zstd")
    if len(stream) != length:
        stream = unzstd(stream, length)
    require(len(stream) == length, "a side stream decodes to another length")
    return Reader(stream, "a side stream")


def decode(body, n, met):
    body = Reader(body, "a DNA chunk")
    model = body.byte()
    require_defined(model <= 2, "DNA model", model)
    coding = [packed, normal, thorough][model]
    met.add(f"dna {coding.__name__}")
    places, exceptions = side_stream(body, n + 2, met), side_stream(body, n, met)
    codes = coding(body.rest(), n - exceptions.left(), met)
    if len(codes) > BLOCK:
        met.add(f"dna {coding.__name__} in blocks")
    bases = Reader(bytes(b"ACTG"[code] for code in codes), "the bases")
    out = bytearray()
    while places.left():
        out += bases.take(places.varint())
        out += exceptions.take(places.varint())
    exceptions.end()
    return out + bases.rest()
