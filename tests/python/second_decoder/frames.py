"""Frames, blocks and the history."""

from xxhash import xxh3_64_intdigest as xxh3

from . import payload
from .reader import Reader


def decode(data, reference, met):
    file = Reader(data)
    out = frame(file, reference, met)
    while file.left():
        met.add("several frames")
        out += frame(file, reference, met)
    return out


def frame(file, reference, met):
    start = file.at
    assert file.take(4) == b"\x8cLFS"
    version = file.byte()
    if version == 0:
        met.add("skippable frame")
        size = file.number()
        check(file, start, 0)
        file.take(size)
        return b""
    flags, w = file.byte(), file.byte()
    assert version == 1 and flags in (0, 1, 3) and w <= 84
    history = b""
    if flags:
        assert file.number() == len(reference)
        assert file.integer(8) == xxh3(reference)
        met.add("plain reference" if flags == 1 else "flattened reference")
        history = reference if flags == 1 else reference.translate(None, b"\r\n").upper()
    window = (4 + w % 4) << (14 + w // 4)
    return blocks(file, xxh3(file.data[start : file.at]), history, window, met)


def check(file, start, seed):
    """Verifies the header that began at `start`, and returns its hash."""
    digest = xxh3(file.data[start : file.at], seed)
    assert file.integer(4) == digest % 2**32
    return digest


def blocks(file, seed, history, window, met):
    out = b""
    while True:
        start = file.at
        last, kind = divmod(file.byte(), 128)
        assert kind in (0, 1)
        size = file.number()
        payload_size = file.number() if kind else size
        checksum = file.integer(8)
        seed = check(file, start, seed)
        assert size <= 2**28
        body = file.take(payload_size)
        if len(history) > window:
            met.add("history cut to the window")
            history = history[-window:]
        met.add("coded block" if kind else "stored block")
        if kind:
            assert payload_size < size
            text, decoded = payload.decode(body, size, history, met)
        else:
            text = decoded = body
        assert len(decoded) == size and xxh3(decoded) == checksum
        history += text
        out += decoded
        if last:
            return out
        met.add("several blocks")
