"""Files, and the headers of their frames."""

from xxhash import xxh3_64_intdigest as xxh3

from . import blocks, seekable
from .history import History
from .reader import Reader
from .refusals import NotLzlfs, Truncated, WrongReference, require, require_defined
from .seekable import Chain, Entry

KINDS = [
    "sliding frame",
    "legacy far frame",
    "seekable frame",
    "first entry",
    "later entry",
    "far frame",
    "first batch",
    "later batch",
]
FIRST_IN_ARCHIVE, LATER_IN_ARCHIVE = (3, 6), (4, 7)
FORMS = {1: "plain reference", 3: "flattened reference", 7: "reference in both forms"}


def decode(data, reference, met):
    return b"".join(entry.data for entry in entries(data, reference, met))


def entries(data, reference, met):
    """Each entry of an archive, and the output of any other frame as one without name or level."""
    file = Reader(data, "the file", Truncated)
    found, archive = frame(file, reference, None, met)
    while file.left():
        met.add("several frames")
        more, archive = frame(file, reference, archive, met)
        found += more
    return found


def frame(file, reference, archive, met):
    """`archive` is the chain that an entry may continue. Also returns that for the next frame."""
    start = file.at
    if file.take(4) != b"\x8cLFS":
        raise NotLzlfs("no magic number after a frame" if start else "no magic number")
    version = file.byte()
    if version == 0:
        met.add("skippable frame")
        size = file.varint()
        file.check(start)
        file.take(size)
        return [Entry(None, None, b"")], None
    require_defined(version == 1, "format version", version)
    flags, w = file.take(2)
    kind, form = divmod(flags, 8)
    in_archive = kind in FIRST_IN_ARCHIVE + LATER_IN_ARCHIVE
    require_defined(
        kind < len(KINDS) and (form == 0 or form in FORMS and not in_archive), "frame flags", flags
    )
    require_defined(w <= 84, "window code", w)
    met.add(KINDS[kind])
    window = (4 + w % 4) << (14 + w // 4)
    history = History(first_history(file, form, reference, met), met, has_plain_diffs=kind == 5)
    if kind in (0, 1, 5):
        seed = xxh3(file.data[start : file.at])
        return [Entry(None, None, blocks.decode(file, seed, history, window, kind, met))], None
    file.check(start)
    chain = archive if kind in LATER_IN_ARCHIVE else Chain(start, history, in_archive)
    require(chain, "a later entry follows no entry")
    found = seekable.decode(file, start, chain, window, kind in (6, 7), met)
    return found, chain if in_archive else None


def first_history(file, form, reference, met):
    if not form:
        return b""
    if file.varint() != len(reference):
        raise WrongReference("the reference has another length")
    if file.integer(8) != xxh3(reference):
        raise WrongReference("the reference has another hash")
    met.add(FORMS[form])
    flattened = reference.translate(None, b"\r\n").upper()
    return {1: reference, 3: flattened, 7: flattened + reference}[form]
