"""Calls for data that is all in memory."""

from typing import Any, NamedTuple, Unpack

from ._context import Context, Options, uninitialised
from ._errors import LimitError
from ._library import Buffer, borrow, ffi, lib


class Factor(NamedTuple):
    """`length` bytes at `position` equal those at `source`; `type` is the paper's 1, 2 or 3."""

    position: int
    length: int
    source: int
    type: int


def compress(data: Buffer, **options: Unpack[Options]) -> bytes:
    """Compresses `data` into one frame."""
    source = borrow(data)
    return _run(lib.lzlfs_compress, source, lib.lzlfs_compress_bound(len(source)), options)


def decompress(data: Buffer, max_length: int | None = -1, **options: Unpack[Options]) -> bytes:
    """Decompresses one frame, or several laid end to end.

    If the result would be longer than `max_length`, and that is not negative, LimitError is raised
    before anything is allocated.
    """
    source, size = borrow(data), ffi.new("uint64_t *")
    # If this fails, the size is 0 and decompression reports the same fault with its details.
    lib.lzlfs_decompressed_size(source, len(source), size)
    if max_length is not None and 0 <= max_length < size[0]:
        raise LimitError(f"the data decompresses to {size[0]} bytes; max_length is {max_length}")
    return _run(lib.lzlfs_decompress, source, size[0], options)


def factorize(data: Buffer, **options: Unpack[Options]) -> list[Factor]:
    """The factors that replace the repeats of `data`, in order; by default the paper's parse."""
    context, source, counts = Context(options), borrow(data), ffi.new("size_t[2]")
    context.call(lib.lzlfs_parse, source, len(source), counts, counts + 1)
    factors = ffi.new("lzlfs_factor[]", counts[0])
    context.call(lib.lzlfs_get_factors, factors, len(factors))
    return [Factor(f.position, f.length, f.source, f.type) for f in factors]


def _run(function: Any, source: Any, room: int, options: Options) -> bytes:
    output, length = uninitialised("char[]", room), ffi.new("size_t *")
    Context(options).call(function, source, len(source), output, room, length)
    return ffi.buffer(output, length[0])[:]
