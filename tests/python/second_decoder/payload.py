"""The payload of a coded block: its directory, its streams and its residual."""

from . import bwt, factors, filters, lz, mixing, nucleotide, text
from .reader import Reader, unzstd

CODERS = [
    ("stored stream", lambda body, n, met: body),
    ("zstd", lambda body, n, met: unzstd(body, n)),
    ("dna", nucleotide.decode),
    ("bwt", bwt.decode),
    ("lz", lz.decode),
    ("mixing", mixing.decode),
]


def stream_entry(payload):
    coder, n = payload.byte(), payload.number()
    assert 1 <= n <= 2**26
    return coder, n, payload.number() if coder else n


def stream(payload, entry, met):
    coder, n, size = entry
    name, decoder = CODERS[coder]
    met.add(name)
    out = decoder(payload.take(size), n, met)
    assert len(out) == n
    return bytes(out)


def join(chunks, spans, met):
    if not spans:
        return bytearray().join(chunks)
    met.add("spans")
    chunks = [Reader(chunk) for chunk in chunks]
    residual = bytearray().join(chunks[index].take(length) for index, length in spans)
    assert not any(chunk.left() for chunk in chunks)
    return residual


def decode(body, size, history, met):
    """Returns the block's text and its decoded bytes."""
    payload = Reader(body)
    fasta = payload.byte()
    assert fasta in (0, 1)
    text_size = payload.number() if fasta else size
    layout_entry = stream_entry(payload) if fasta else None
    count = payload.number()
    coder, patch_kind, longest_patch = payload.take(3) if count else (0, 0, 0)
    patch_bytes, factors_size = (payload.number(), payload.number()) if count else (0, 0)
    x86 = payload.byte()
    assert x86 in (0, 1)
    stretches = payload.pairs() if x86 else []
    chunk_entries = [stream_entry(payload) for _ in range(payload.number())]
    spans = payload.pairs()
    assert max(len(stretches), len(chunk_entries), len(spans)) <= 65536
    assert patch_kind in (0, 1) and count + patch_bytes <= text_size <= size
    assert sum(n for _, n, _ in chunk_entries) <= text_size
    entries = chunk_entries + [layout_entry] * fasta
    floor = (count + patch_bytes + sum(n + 8192 * (c != 0) for c, n, _ in entries)) // 256
    assert len(body) >= floor

    layout = stream(payload, layout_entry, met) if fasta else None
    found = []
    if count:
        met.add(f"factor coder {coder}")
        code = payload.take(factors_size)
        assert coder in (0, 1, 2)
        if coder == 0:
            found = text.columns(code, count, longest_patch)
        else:
            found = factors.decode(code, coder, count, longest_patch, met)
    assert sum(len(factor.patch) for factor in found) == patch_bytes
    residual = join([stream(payload, entry, met) for entry in chunk_entries], spans, met)
    if payload.left():
        met.add("padding")
        assert len(body) == floor and not any(payload.rest())
    assert sum(map(sum, stretches)) <= len(residual)
    assert (found[-1].end if found else 0) <= text_size
    assert sum(length for _, length in text.gaps(found, text_size)) == len(residual)

    filters.undo_x86(residual, stretches, text.gaps(found, text_size), met)
    built = text.build(history, found, patch_kind, residual, met)
    assert len(built) == text_size
    return built, filters.undo_fasta(built, layout, met) if fasta else built
