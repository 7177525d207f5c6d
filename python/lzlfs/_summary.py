"""What a compressed file holds, from its headers."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Unpack

from ._context import Context
from ._entry import releases_buffers
from ._library import SUMMARY, ffi, lib
from ._options import Options
from ._storage import File, Source, open_file


@dataclass(frozen=True)
class Summary:
    """The totals of a compressed file, as `lzlfs -l` shows them. Sizes are in bytes."""

    frames: int
    blocks: int
    compressed: int
    decompressed: int
    # The largest window, or budget, of any frame.
    window: int
    # The lowest `memlimit` under which it decompresses as a stream.
    memory: int
    # The length of the reference that it needs, if it is a patch.
    reference: int | None
    # How many of the frames are seekable.
    seekable: int
    entries: int


@releases_buffers
def summary(filename: Source, **options: Unpack[Options]) -> Summary:
    """Sums up a path or a seekable file object. It verifies the headers, and decodes no data."""
    file = open_file(filename)
    return summary_of(file, file.size(), options)


def summary_of(file: File, length: int, options: Mapping[str, Any]) -> Summary:
    """The totals of the first `length` bytes."""
    found = ffi.new(SUMMARY)
    with Context(options) as context:
        context.call(lib.lzlfs_inspect, context.storage(file, length), found)
    totals = {field.name: getattr(found, field.name) for field in fields(Summary)}
    totals["reference"] = found.reference or None
    return Summary(**totals)
