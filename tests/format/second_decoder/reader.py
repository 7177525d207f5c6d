"""Bytes, integers and varints, and the Zstandard frames among them."""

import subprocess

from xxhash import xxh3_64_intdigest as xxh3

from .refusals import Corrupt, Refusal, require


class Reader:
    """`name` is what the bytes are, for the refusal when they run out."""

    def __init__(self, data: bytes, name: str, refusal: type[Refusal] = Corrupt) -> None:
        self.data, self.name, self.refusal = data, name, refusal
        self.at = 0

    def left(self):
        return len(self.data) - self.at

    def take(self, count):
        if count > self.left():
            raise self.refusal(f"too few bytes in {self.name}")
        self.at += count
        return self.data[self.at - count : self.at]

    def rest(self):
        return self.take(self.left())

    def end(self) -> None:
        require(not self.left(), f"bytes left over in {self.name}")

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
        raise Corrupt("a varint of more than nine bytes")

    def check(self, start, seed=0):
        """Reads the check of the header that began at `start`, and returns the header's hash."""
        digest = xxh3(self.data[start : self.at], seed)
        require(self.integer(4) == digest % 2**32, "a header fails its check")
        return digest

    def pairs(self):
        """A count, and that many pairs of varints."""
        return [(self.varint(), self.varint()) for _ in range(self.varint())]


def unzstd(body, n):
    file = Reader(body, "a zstd frame")
    require(file.take(5) == b"\x28\xb5\x2f\xfd\0", "a zstd frame has another header")
    exponent, eighths = divmod(file.byte(), 8)
    require(n <= (8 + eighths) << (7 + exponent) <= 2**26, "a zstd frame has a wrong window")
    last = False
    while not last:
        header = file.integer(3)
        last, is_run = header % 2, header // 2 % 4 == 1
        file.take(1 if is_run else header // 8)
    file.end()
    done = subprocess.run(["zstd", "-dc"], input=body, capture_output=True, check=False)
    require(done.returncode == 0, "zstd refuses a frame")
    return done.stdout
