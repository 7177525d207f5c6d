"""The x86 BCJ filter, and the layout of FASTA and holes."""

from .reader import Reader
from .refusals import require


def undo_bcj(residual, stretches, gaps, paged, met):
    """Changes the residual in place."""
    bounds = []
    end = 0
    for skip, length in stretches:
        start, end = end + skip, end + skip + length
        bounds.append((start, end))
    at = 0
    for position, length in gaps:
        for start, end in bounds:
            low, high = max(start, at), min(end, at + length)
            while low < high:
                cut = min(high, low // 1024 * 1024 + 1024) if paged else high
                if cut < high:
                    met.add("x86 run cut")
                residual[low:cut] = undo_run(residual[low:cut], position + low - at, met)
                low = cut
        at += length


def undo_run(run, position, met):
    i = before = 0
    while i + 5 <= len(run):
        call = run[i] == 0xE8
        if not call and not (run[i] & 0xC7 == 0x05 and before in (0x8D, 0x8B, 0x89)):
            before = run[i]
            i += 1
            continue
        a, b, c, t = run[i + 1 : i + 5]
        if t in (0x00, 0xFF):
            met.add("x86 call" if call else "x86 operand")
            value = (t << 24 | a << 16 | b << 8 | c) - (position + i + 5)
            value = (value + 2**24) % 2**25 - 2**24
            run[i + 1 : i + 5] = value.to_bytes(4, "little", signed=True)
        before = 0
        i += 5
    return run


def undo_layout(text, layout, holes, size, met):
    text, layout = Reader(text, "the text under a layout"), Reader(layout, "a layout")
    lines = Reader(layout.take(layout.varint()), "a layout's lines")
    out = bytearray()
    while lines.left():
        plain, width, more = lines.varint(), lines.varint(), lines.varint()
        out += text.take(plain)
        if holes and width == 0:
            met.add("hole")
            require(len(out) + more < size, "a hole passes the end of its block")
            out += bytes(more + 1)
            continue
        met.add("fasta crlf" if more % 2 else "fasta lf")
        for _ in range(more // 2 + 1):
            out += text.take(width) + (b"\r\n" if more % 2 else b"\n")
    out += text.rest()
    end = 0
    while layout.left():
        met.add("fasta lower case")
        start = end + layout.varint()
        end = start + layout.varint()
        require(end <= len(out), "lower case passes the end of its block")
        out[start:end] = out[start:end].lower()
    return bytes(out)
