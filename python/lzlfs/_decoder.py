"""One call on a stream that is being decompressed."""

from typing import NamedTuple

from ._context import PIECE, Context
from ._errors import LZLFSError
from ._library import STREAM, ffi, lib, uninitialised


class Step(NamedTuple):
    """What one streaming call did."""

    read: int
    output: bytes
    done: bool


def decode(context: Context, data: memoryview, room: int, last: bool) -> Step:
    source, output = ffi.from_buffer(data), uninitialised("char[]", min(room, PIECE))
    stream = ffi.new(STREAM, [source, len(source), output, len(output)])
    context.call(lib.lzlfs_decompress_stream, stream, last)
    written = ffi.buffer(output, len(output) - stream.dst_cap)[:]
    return Step(len(source) - stream.src_len, written, bool(stream.done))


def abandon(context: Context) -> None:
    """Ends a stream whose output an exception has dropped. Going on would silently skip bytes."""
    context.close(LZLFSError, "an earlier call was interrupted, and its output was lost")
