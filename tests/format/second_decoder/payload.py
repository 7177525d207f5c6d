"""The bodies that follow a directory, and the text that they make."""

from xxhash import xxh3_64_intdigest as xxh3

from . import batches, bwt, bwt_legacy, factors, filters, lz, mixing, nucleotide, tabled, text
from .reader import Reader, unzstd
from .refusals import require, require_defined

CODERS = [
    ("stored stream", lambda body, n, met: body),
    ("zstd", lambda body, n, met: unzstd(body, n)),
    ("dna", nucleotide.decode),
    ("legacy bwt", bwt_legacy.decode),
    ("legacy lz", lz.decode_legacy),
    ("mixing", mixing.decode),
    ("bwt", bwt.decode),
    ("lz", lz.decode),
]


class Bodies:
    """Hands the bodies out in order. Only those of a paged block have checks."""

    def __init__(self, payload, file_offset):
        self.payload = payload
        self.seed = file_offset + 1

    def take(self, entry):
        body = self.payload.take(entry.size)
        require(entry.check in (None, xxh3(body, self.seed) % 2**32), "a body fails its check")
        self.seed += entry.size
        return body


def stream(bodies, entry, met):
    require_defined(entry.coder < len(CODERS), "coder", entry.coder)
    name, decoder = CODERS[entry.coder]
    met.add(name)
    out = decoder(bodies.take(entry), entry.length, met)
    require(len(out) == entry.length, "a stream decodes to another length")
    return bytes(out)


def page_factors(bodies, page, directory, met):
    met.add(f"factor coder {directory.coder}")
    code = bodies.take(page)
    if directory.coder == 0:
        found = text.columns(code, page.count, directory.longest_diff)
    elif directory.coder == 3:
        found = tabled.decode(code, page.count, directory.longest_diff, met)
    else:
        found = factors.decode(code, directory.coder, page.count, directory.longest_diff, met)
    require(
        sum(len(factor.diff) for factor in found) == page.diff_bytes,
        "the diffs do not have their stated length",
    )
    require(found[-1].end <= page.length, "a factor passes the end of its text")
    return found


def join(chunks, spans, met):
    if not spans:
        return bytearray().join(chunks)
    met.add("spans")
    chunks = [Reader(chunk, "a chunk under spans") for chunk in chunks]
    require(all(index < len(chunks) for index, _ in spans), "a span names no chunk")
    residual = bytearray().join(chunks[index].take(length) for index, length in spans)
    for chunk in chunks:
        chunk.end()
    return residual


def build_text(directory, parses, residual, history, met):
    """Adds the block's text to the history. `parses` has the factors of each page."""
    gaps, uses, start = [], [], 0
    for page, found in zip(directory.pages, parses, strict=True):
        own = [(start + position, length) for position, length in text.gaps(found, page.length)]
        gaps += own
        uses.append(sum(length for _, length in own))
        require(page.residual in (None, uses[-1]), "a page does not use its stated residual")
        start += page.length
    gaps = gaps or [(0, directory.text_size)]
    require(sum(map(sum, directory.stretches)) <= len(residual), "a stretch passes the residual")
    require(len(residual) == sum(n for _, n in gaps), "the gaps do not add up to the residual")
    filters.undo_bcj(residual, directory.stretches, gaps, directory.paged, met)

    residual = Reader(residual, "the residual")
    for page, found, used in zip(directory.pages, parses, uses, strict=True):
        text.build(history, found, page.length, directory.diff_kind, residual.take(used), met)
        require(
            page.depth is None or max(history.depths[-page.length :]) <= page.depth,
            "a page is deeper than it states",
        )
    history.add(residual.rest())


def decode(directory, payload, size, history, met, file_offset=0):
    """Returns the block's decoded bytes. `payload` stands after the directory."""
    require(len(payload.data) >= directory.floor(), "a payload is under its floor")
    bodies = Bodies(payload, file_offset)
    layout = stream(bodies, directory.layout, met) if directory.layout else None
    parses = [page_factors(bodies, page, directory, met) for page in directory.pages]
    chunks = [stream(bodies, entry, met) for entry in directory.chunks]
    if directory.anchors_size:
        table = payload.take(directory.anchors_size)
        batches.anchors(table, directory.anchors_check, bodies.seed, directory.text_size, met)
    if payload.left():
        met.add("padding")
        require(len(payload.data) == directory.floor(), "padding above the floor")
        require(not any(payload.rest()), "padding that is not zero")
    start = len(history)
    build_text(directory, parses, join(chunks, directory.spans, met), history, met)
    built = bytes(history.bytes[start:])
    for end, check in directory.checkpoints.items():
        met.add("checkpoints")
        require(xxh3(built[:end]) % 2**32 == check, "a checkpoint is wrong")
    return filters.undo_layout(built, layout, directory.filter == 2, size, met) if layout else built
