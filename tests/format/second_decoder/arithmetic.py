"""The arithmetic decoder, and the arithmetic that the models share."""

from bisect import bisect_left, bisect_right
from functools import cache

from .refusals import require

E = [2**32]
while len(E) <= 3071:
    E.append(E[-1] * 4278222805 >> 32)
UPPER = [2**48 // (2**32 + e) for e in E]
SQUASHED = [65536 - p for p in UPPER[:0:-1]] + UPPER


def clamp(x, low, high):
    return max(low, min(x, high))


def sat(x):
    return max(-32768, min(x, 32767))


def wrap(x):
    """As a signed number of 32 bits."""
    return (x + 2**31) % 2**32 - 2**31


def log2(x):
    return x.bit_length() - 1


def power_of_two(x):
    """The least power of two that is at least `x`."""
    return 1 << (x - 1).bit_length()


def squash(x):
    return SQUASHED[clamp(x, -3071, 3071) + 3071]


@cache
def stretch(p):
    return bisect_left(SQUASHED, p // 16 * 16 + 8) - 3071


class Decoder:
    def __init__(self, code):
        self.code = code
        self.at = 0
        self.range = 2**64 - 1
        self.offset = self.take(8)

    def take(self, count):
        self.at += count
        require(self.at <= len(self.code) + 8, "an arithmetic code ends too soon")
        return int.from_bytes(self.code[self.at - count : self.at].ljust(count, b"\0"), "big")

    def narrow(self, start, size):
        self.offset -= start
        self.range = size
        if size < 2**32:
            self.range <<= 32
            self.offset = self.offset << 32 | self.take(4)

    def bit(self, p):
        step = (self.range >> 16) * p
        if self.offset < step:
            self.narrow(0, step)
            return 1
        self.narrow(step, self.range - step)
        return 0

    def raw(self, n):
        step = self.range >> n
        v = min(self.offset // step, 2**n - 1)
        self.narrow(step * v, step)
        return v

    def bits(self, count):
        if count <= 16:
            return self.raw(count)
        return self.raw(count - 16) * 65536 + self.raw(16)

    def symbol(self, c):
        step = self.range // c[16]
        v = bisect_right(c, self.offset // step, hi=16) - 1
        self.narrow(step * c[v], step * (c[v + 1] - c[v]))
        return v
