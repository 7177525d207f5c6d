"""The blocks of a sliding or a far frame, and the budget of a far one."""

from xxhash import xxh3_64_intdigest as xxh3

from . import payload
from .directory import Directory
from .reader import Reader


class Budget:
    def __init__(self, window, history):
        self.window, self.history = window, history
        self.spent = 0

    def begin_block(self, restart):
        if restart:
            self.history.restart()
            self.spent = 0
        assert self.spent <= self.window


def decode(file, seed, history, window, far, met):
    out, deepest = b"", 0
    budget = Budget(window, history)
    while True:
        start = file.at
        last, kind = divmod(file.byte(), 128)
        restart, kind = divmod(kind, 64) if far else (0, kind)
        assert kind in (0, 1)
        size = file.varint()
        payload_size = file.varint() if kind else size
        checksum = file.integer(8)
        seed = file.check(start, seed)
        assert size <= 2**28
        body = Reader(file.take(payload_size))
        if far:
            assert restart or deepest <= 255
            budget.begin_block(restart)
        else:
            history.slide(window)
        met.add("coded block" if kind else "stored block")
        origin = len(history)
        if kind:
            assert payload_size < size
            directory = Directory(body, size, paged=False)
            decoded = payload.decode(directory, body, size, history, met)
            budget.spent += directory.cost()
        else:
            decoded = body.rest()
            history.add(decoded)
            budget.spent += size + 512
        assert len(decoded) == size and xxh3(decoded) == checksum
        out += decoded
        if last:
            return out
        deepest = max(history.depths[origin:], default=0)
        met.add("several blocks")
