"""The context-mixing coder: docs/format/mixing.md."""

from collections import defaultdict
from functools import cache
from operator import add, mul

from .arithmetic import Decoder, clamp, log2, squash, stretch, wrap
from .contexts import Contexts
from .refusals import require, require_defined

REORDERED = (
    rb""" ,.;:!?)]}([{"'`<>=+-*/\&|%^~#@$_0123456789"""
    b"AEIOUYHWRLNMSZCKGQXJTDPBFVaeiouyhwrlnmszckgqxjtdpbfv"
)


def subtree(code, low, high, depth):
    """A rank, or (node, left, right)."""
    if high - low == 1:
        return low
    split = (low + high) // 2
    if high - low > 2 and depth < 12:
        if code.raw(1):
            last = high - low - 2
            split = low + 1 + min(last, code.raw(log2(last) + 1))
        else:
            depth = 12
    return split, subtree(code, low, split, depth + 1), subtree(code, split, high, depth + 1)


class Match:
    def __init__(self, order, n):
        self.order = order
        self.size = clamp(n, 2**12, 2**22)
        self.table = {}
        self.source = self.length = self.misses = self.expected = self.strength = 0

    def advance(self, out):
        i, r = len(out), self.order
        if self.source:
            wrong = out[-1] != self.expected
            self.misses = (2 * self.misses + wrong) % 2**16
            self.length = 0 if wrong else self.length + 1
            self.source += 1
        tail = 0 if i < 8 else int.from_bytes(out[-r:], "little")
        h = tail * 0x9E3779B97F4A7C15 % 2**64
        entry, check = ((h >> 32) * self.size) >> 32, (h >> 26) & 63
        old_check, candidate = self.table.get(entry, (0, 0))
        self.table[entry] = (check, i)
        if self.length < r and old_check == check and candidate != self.source:
            agree = 0
            while agree < min(32, candidate) and out[candidate - 1 - agree] == out[i - 1 - agree]:
                agree += 1
            if agree >= r:
                self.source, self.length, self.misses = candidate, agree, 0
        count, length = self.misses.bit_count(), self.length
        if self.source == 0 or count > 8:
            self.source = self.length = self.misses = self.expected = self.strength = 0
            return
        self.expected = out[self.source]
        if count == 0:
            self.strength = length if length < 16 else min(31, 12 + length // 4)
        else:
            self.strength = 32 + 8 * log2(count) + min(length, 4 + length // 4)


def allowed(a, b):
    return min(a, b) <= 5 and max(a, b) <= (48, 20, 12, 8, 6, 5)[min(a, b)]


HISTORIES = [(0, 0, 0)] + [
    (total - ones, ones, latest)
    for total in range(1, 49)
    for ones in range(total + 1)
    for latest in (0, 1)
    if allowed(total - ones, ones) and (total - ones, ones)[latest] > 0
]


@cache
def next_history(state, y):
    same, other = HISTORIES[state][y] + 1, HISTORIES[state][1 - y]
    if other > 2:
        other = log2(other + 1) + 1
    while not allowed(same, other):
        if other > 1:
            other -= 1
        else:
            same -= 1
    return HISTORIES.index((other, same, 1) if y else (same, other, 0))


def history_input(zeros, ones, latest):
    u = 4 if zeros and ones else 12
    return stretch(((ones * u + 1) << 16) // ((zeros + ones) * u + 2)) << 16


def vote_input(vote):
    s = vote // 2
    v = 0 if s == 0 else 256 + 24 * s if s < 32 else 256
    return (v if vote % 2 else -v) << 16


class Mixer:
    def __init__(self, contexts, matches, sets, has_apm):
        lanes = contexts + matches
        self.has_apm = has_apm
        self.input = [[history_input(*history) for history in HISTORIES] for _ in range(contexts)]
        self.input += [[vote_input(vote) for vote in range(256)] for _ in range(matches)]
        self.weight = defaultdict(lambda: [(5 << 27) // (lanes * sets)] * lanes)
        self.boost = defaultdict(lambda: 7000)
        self.curve = defaultdict(lambda: [squash(256 * knot - 3072) for knot in range(25)])

    def apm(self, code, node, d, p):
        curve = self.curve[node]
        knot, f = divmod(d + 3072, 256)
        q = (curve[knot] * (256 - f) + curve[knot + 1] * f) >> 8
        y = code.bit((5 * p + 3 * q + 7) // 8)
        c = curve[knot + f // 128]
        curve[knot + f // 128] += (65535 - c + 63) // 64 if y else -((c + 63) // 64)
        return y

    def decide(self, code, node, states, selectors):
        chosen = list(enumerate(selectors))
        x = [self.input[lane][state] >> 16 for lane, state in enumerate(states)]
        w = [
            wrap(sum(lane)) >> 16
            for lane in zip(*map(self.weight.__getitem__, chosen), strict=True)
        ]
        d = clamp(wrap(sum(map(mul, w, x))) >> 13, -3071, 3071)
        p = squash(d)
        y = self.apm(code, node, d, p) if self.has_apm else code.bit(p)
        error = 65536 * y - p
        if abs(error) > 512:
            for choice in chosen:
                b = self.boost[choice]
                step = (error * (1800 + b) + 32768) >> 16
                self.boost[choice] -= (b + 511) // 512
                self.weight[choice] = list(map(add, self.weight[choice], [step * v for v in x]))
            step = (6 * error + 512) >> 10
            for lane, state in enumerate(states):
                self.input[lane][state] = wrap(self.input[lane][state] + step * w[lane])
        return y


class Model:
    def __init__(self, code, n, thorough):
        self.code = code
        self.thorough = thorough
        self.lanes, orders, self.sets = (14, (8, 4), 6) if thorough else (7, (5,), 4)
        self.bytes = bytearray(range(256))
        self.reordered = code.raw(1)
        if self.reordered:
            self.bytes[32:127] = REORDERED
        self.tree = subtree(code, 0, 256, 0)
        self.out = bytearray()
        self.contexts = Contexts(self.out)
        self.matches = [Match(order, n) for order in orders]
        self.mixers = defaultdict(lambda: Mixer(self.lanes, len(orders), self.sets, thorough))
        self.line_count = 64 * self.lanes * min(n // 1024 + 4, 2560)
        self.lines = defaultdict(lambda: [bytearray(16) for _ in range(4)])

    def segment_type(self):
        if self.code.bit(2048):
            if self.code.raw(1):
                self.contexts.segment_type = "records"
                self.contexts.stride = self.code.raw(6) + 1
            else:
                self.contexts.segment_type = "code" if self.code.raw(1) else "text"
        return self.contexts.segment_type

    def slot(self, key, node):
        line = self.lines[((key * self.line_count) >> 32) ^ (node % 64)]
        check = (key & 255) ^ node
        for slot in line:
            if slot[0] == check:
                return slot
        slot = min(line, key=lambda slot: slot[1])
        slot[:] = bytes([check]) + bytes(15)
        return slot

    def vote_selector(self, votes):
        if not self.thorough:
            return votes[0] // 2
        a, b = votes
        return 16 * ((a // 2 + 7) // 8) + 2 * ((b // 2 + 15) // 16) + (a + b) % 2

    def next_byte(self):
        keys, kind, extra = self.contexts.advance()
        for match in self.matches:
            match.advance(self.out)
        mixer = self.mixers[self.contexts.segment_type]
        c2 = self.contexts.at(len(self.out) - 2)
        tree, depth = self.tree, 0
        while isinstance(tree, tuple):
            node, *children = tree
            if depth % 4 == 0:
                slots = [self.slot(key, node) for key in keys[: self.lanes]]
                place = 1
            states = [slot[place] for slot in slots]
            votes = [2 * m.strength + (self.bytes.index(m.expected) >= node) for m in self.matches]
            stage = (0, 64, 128, 128, 192)[min(depth, 4)]
            seen = sum(32 >> k for k in range(6) if states[k])
            selectors = [node, stage + seen, stage + kind, self.vote_selector(votes), extra, c2]
            y = mixer.decide(self.code, node, states + votes, selectors[: self.sets])
            for slot, state in zip(slots, states, strict=True):
                slot[place] = next_history(state, y)
            for match, vote in zip(self.matches, votes, strict=True):
                if vote % 2 != y:
                    match.strength = 0
            tree, depth, place = children[y], depth + 1, 2 * place + y
        self.out.append(self.bytes[tree])


def decode(body, n, met):
    require(body, "a mixed chunk is empty")
    require_defined(body[0] <= 1, "mixing model", body[0])
    effort = ("normal", "thorough")[body[0]]
    met.add(f"mixing {effort}")
    model = Model(Decoder(body[1:]), n, effort == "thorough")
    met.add("mixing reordered" if model.reordered else "mixing in byte order")
    for i in range(n):
        if i % 1024 == 0:
            met.add(f"mixing {effort} {model.segment_type()}")
        model.next_byte()
    return model.out
