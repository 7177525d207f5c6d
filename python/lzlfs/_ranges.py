"""A compressed file that is open for reading at any offset."""

from collections.abc import Mapping
from typing import Any

from ._context import PIECE, Context
from ._library import ffi, lib, uninitialised
from ._storage import File


class Ranges:
    """Sees the first `length` bytes of `file`. After an error, other parts can still be read."""

    def __init__(self, file: File, length: int, options: Mapping[str, Any]) -> None:
        self.context, found = Context(options), ffi.new("uint64_t[2]")
        self.context.call(lib.lzlfs_open, self.context.storage(file, length), found, found + 1)
        # None if a cut or damage hides the end.
        self.size: int | None = None if found[0] == lib.LZLFS_UNKNOWN_SIZE else found[0]
        self.entry_count: int = found[1]

    def read(self, offset: int, room: int) -> bytes:
        """Up to `room` bytes; none only at the end."""
        output, length = uninitialised("char[]", min(room, PIECE)), ffi.new("size_t *")
        offset = min(offset, lib.LZLFS_UNKNOWN_SIZE - 1)
        self.context.attempt(lib.lzlfs_read, offset, output, len(output), length)
        return bytes(ffi.buffer(output, length[0]))

    def known_size(self) -> int:
        """The size, or else the error that hides it."""
        if self.size is None:
            self.read(lib.LZLFS_UNKNOWN_SIZE, 1)
        assert self.size is not None
        return self.size

    def close(self) -> None:
        self.context.close(ValueError, "I/O operation on closed file")
