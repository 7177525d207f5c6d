"""Calls for data that is all in memory."""

import io
from typing import Any, Unpack

from ._buffers import Buffer, bytes_of, is_immutable
from ._context import PIECE, Context
from ._decoder import decode
from ._encoder import Encoder, compression_context
from ._entry import releases_buffers
from ._errors import LimitError
from ._library import ffi, lib, uninitialised
from ._options import Options


@releases_buffers
def compress(data: Buffer, **options: Unpack[Options]) -> bytes:
    """Compresses `data` into one frame."""
    with compression_context(options) as context:
        view = bytes_of(data)
        if not is_immutable(view):
            # A stream gives the same frame, and works on its own copy of at most a window or so.
            encoder = Encoder(context)
            encoder.write(view)
            encoder.finish()
            return encoder.take()
        source = ffi.from_buffer(view)
        output = uninitialised("char[]", lib.lzlfs_compress_bound(len(source)))
        length = ffi.new("size_t *")
        context.call(lib.lzlfs_compress, source, len(source), output, len(output), length)
        return bytes(ffi.buffer(output, length[0]))


@releases_buffers
def decompress(data: Buffer, max_length: int = -1, **options: Unpack[Options]) -> bytes:
    """Decompresses one frame, or several laid end to end.

    If the result would be longer than `max_length`, and that is not negative, LimitError is raised
    before anything is decoded.
    """
    with Context(options) as context:
        rest = bytes_of(data)
        size = _stated_size(context, ffi.from_buffer(rest))
        if 0 <= max_length < size:
            raise LimitError(f"the data decompresses to {size} bytes; max_length is {max_length}")
        # Headers can claim any size, so the result grows only by bytes that passed their checksum.
        result = io.BytesIO()
        while True:
            step = decode(context, rest, PIECE, True)
            rest = rest[step.read :]
            result.write(step.output)
            if step.done and not rest:
                return result.getvalue()


def _stated_size(context: Context, source: Any) -> int:
    """The size that the headers state. A fault in any of them raises."""
    size = ffi.new("uint64_t *")
    if lib.lzlfs_decompressed_size(source, len(source), size) != lib.LZLFS_OK:
        # This call meets the same fault before it needs any room, and has the details.
        context.call(lib.lzlfs_decompress, source, len(source), ffi.NULL, 0, ffi.new("size_t *"))
    return int(size[0])
