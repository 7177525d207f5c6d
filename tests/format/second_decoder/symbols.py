"""The two ways in which the adaptive factor coders predict a symbol."""

from collections import defaultdict
from itertools import accumulate
from operator import mul
from types import SimpleNamespace

from .arithmetic import clamp, sat


def place(field, step, c, i):
    return (c[i] ^ ((step << 6 | field << 2 | i) + 1) * 0x632BE5AB) * 0x9E3779B1 % 2**32


class Legacy:
    def __init__(self, code, count):
        self.code = code
        self.bits = min(count.bit_length() + 6, 15)
        self.rows = defaultdict(
            lambda: SimpleNamespace(ends=[32751 - 2047 * (15 - s) for s in range(16)], uses=0)
        )

    def read(self, field, step, c):
        row = self.rows[place(field, step, c, 0) >> (32 - self.bits)]
        v = self.code.symbol([0] + [end + s + 1 for s, end in enumerate(row.ends)])
        for s, end in enumerate(row.ends):
            goal = 32751 if s >= v else 0
            row.ends[s] += (goal - end) * (65536 // (row.uses + 8)) >> 16
        row.uses = min(row.uses + 1, 255)
        return v


class Mixed:
    def __init__(self, code, count):
        self.code = code
        self.bits = min(count.bit_length() + 5, 16)
        self.rows = defaultdict(lambda: SimpleNamespace(scores=[0] * 16, check=0, surprises=0))
        self.weights = defaultdict(lambda: [2**22 - 1] * 4)
        self.dither = 0

    def row(self, i, p):
        row = self.rows[i << (self.bits - 2) | p >> (34 - self.bits)]
        if row.check != (p >> 7) % 256:
            row.scores, row.check, row.surprises = [0] * 16, (p >> 7) % 256, 0
        return row

    def read(self, field, step, c):
        self.dither = (self.dither + 40503) % 2**16
        rows = [self.row(i, place(field, step, c, i)) for i in range(4)]
        weights = self.weights[field, (step > 0) + (step > 63) + (step > 127)]
        sums = [0] * 16
        for row, weight in zip(rows, weights, strict=True):
            for s, score in enumerate(row.scores):
                sums[s] = sat(sums[s] + ((score * (weight >> 8) + 2**14) >> 15))
        greatest = max(sums)
        below = [min(greatest - total, 4095) for total in sums]
        x = [(2046 - 4 * (b % 256)) >> (b // 256) for b in below]
        ends = [0, *accumulate(x[s] + 1 for s in range(16))]
        v = self.code.symbol(ends)

        t = ends[16]
        r = 2**26 // t
        error = [(s == v) * (t - 16) - x[s] for s in range(16)]
        for i, row in enumerate(rows):
            growth = sum(map(mul, row.scores, error)) * r >> 20
            weights[i] = clamp(weights[i] + growth, 0, 2**23 - 1)
            g = (12800 // (row.surprises + 16) + 32) * r >> 10
            for s, score in enumerate(row.scores):
                row.scores[s] = sat(score + ((error[s] * g + self.dither) >> 16))
            if 2 * (x[v] + 1) < t:
                row.surprises = min(row.surprises + 1, 255)
        return v
