"""What a compressed file holds, from its headers."""

from typing import NamedTuple, Unpack

from ._context import Context
from ._entry import releases_buffers
from ._library import SUMMARY, ffi, lib
from ._options import Options
from ._storage import Source, open_file


class Summary(NamedTuple):
    """The totals of a compressed file, as `lzlfs -l` shows them. Sizes are in bytes."""

    frames: int
    blocks: int
    compressed: int
    decompressed: int
    # The largest window, or budget, of any frame.
    window: int
    # The lowest `memlimit` under which it decompresses as a stream.
    memory: int
    # The length of the reference that it needs, or 0 if it is no patch.
    reference: int
    # How many of the frames are seekable.
    seekable: int
    entries: int


@releases_buffers
def inspect(filename: Source, **options: Unpack[Options]) -> Summary:
    """Sums up a path or a seekable file object. It verifies the headers, and decodes no data."""
    file, found = open_file(filename), ffi.new(SUMMARY)
    with Context(options) as context:
        context.call(lib.lzlfs_inspect, context.storage(file, file.size()), found)
    return Summary(*(getattr(found, field) for field in Summary._fields))
