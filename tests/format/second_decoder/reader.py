"""Bytes, integers and varints, and the Zstandard frames among them."""

import subprocess

from xxhash import xxh3_64_intdigest as xxh3


class Reader:
    def __init__(self, data):
        self.data = data
        self.at = 0

    def left(self):
        return len(self.data) - self.at

    def take(self, count):
        assert count <= self.left(), "truncated"
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self):
        return self.take(self.left())

    def integer(self, size):
        return int.from_bytes(self.take(size), "little")

    def byte(self):
        return self.integer(1)

    def varint(self):
        value = 0
        for shift in range(0, 63, 7):
            byte = self.byte()
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise AssertionError("a varint of more than nine bytes")

    def check(self, start, seed=0):
        """Reads the check of the header that began at `start`, and returns the header's hash."""
        digest = xxh3(self.data[start : self.at], seed)
        assert self.integer(4) == digest % 2**32
        return digest

    def pairs(self):
        """A count, and that many pairs of varints."""
        return [(self.varint(), self.varint()) for _ in range(self.varint())]


def unzstd(body, n):
    file = Reader(body)
    assert file.take(5) == b"\x28\xb5\x2f\xfd\0"
    exponent, eighths = divmod(file.byte(), 8)
    assert n <= (8 + eighths) << (7 + exponent) <= 2**26
    last = False
    while not last:
        header = file.integer(3)
        last, is_run = header % 2, header // 2 % 4 == 1
        file.take(1 if is_run else header // 8)
    assert not file.left()
    return subprocess.run(["zstd", "-dc"], input=body, capture_output=True, check=True).stdout
