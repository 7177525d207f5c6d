"""The blocks of a sliding or a far frame, and the budget of a far one."""

from xxhash import xxh3_64_intdigest as xxh3

from . import payload
from .directory import Directory
from .reader import Reader
from .refusals import require, require_defined


class Budget:
    def __init__(self, window, history):
        self.window, self.history = window, history
        self.spent = 0

    def begin_block(self, restart, keepable=0):
        """`keepable` is the length of the text that a restart may keep some of."""
        if restart:
            self.spent = min(keepable, min(self.spent, self.window) // 2)
            self.history.restart(self.spent)
        require(self.spent <= self.window, "the history is over its budget")


def decode(file, seed, history, window, frame_kind, met):
    out, deepest, text_size, far = b"", 0, 0, frame_kind != 0
    budget = Budget(window, history)
    while True:
        start = file.at
        last, kind = divmod(file.byte(), 128)
        restart, kind = divmod(kind, 64) if far else (0, kind)
        require_defined(kind in (0, 1), "block kind", kind)
        size = file.varint()
        payload_size = file.varint() if kind else size
        checksum = file.integer(8)
        seed = file.check(start, seed)
        require(size <= 2**28, "a block is too long")
        body = Reader(file.take(payload_size), "a payload")
        if far:
            require(restart or deepest <= 255, "a block is too deep to have a successor")
            budget.begin_block(restart, text_size if frame_kind == 5 else 0)
        else:
            history.slide(window)
        met.add("coded block" if kind else "stored block")
        origin = len(history)
        if kind:
            require(payload_size < size, "a coded block is no shorter than its output")
            directory = Directory(body, size, paged=False)
            if frame_kind == 5 and not last:
                directory.read_snapshots(body)
            history.expect_snapshots(directory.snapshots)
            decoded = payload.decode(directory, body, size, history, met)
            budget.spent += directory.cost()
        else:
            decoded = body.rest()
            history.add(decoded)
            budget.spent += size + 512
        require(len(decoded) == size, "a block decodes to another size")
        require(xxh3(decoded) == checksum, "a block fails its checksum")
        out += decoded
        if last:
            return out
        deepest, text_size = max(history.depths[origin:], default=0), len(history) - origin
        met.add("several blocks")
