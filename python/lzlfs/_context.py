"""A C context with its options set, and the calls on it."""

import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

from ._errors import EXCEPTIONS, LZLFSError
from ._library import Buffer, borrow, ffi, lib, text_of
from ._options import parameters

# The most output that one streaming call makes room for.
PIECE = 1 << 20

uninitialised: Any = ffi.new_allocator(should_clear_after_alloc=False)


class Step(NamedTuple):
    """What one streaming call did."""

    read: int
    output: bytes
    done: bool


class Context:
    def __init__(self, options: Mapping[str, Any]) -> None:
        pointer = lib.lzlfs_new()
        if pointer == ffi.NULL:
            raise MemoryError
        self._pointer = ffi.gc(pointer, lib.lzlfs_free)
        # The C context must never be entered twice, and calls run without the GIL.
        self.lock = threading.RLock()
        self._failure: Exception | None = None
        for parameter, value in parameters(options):
            self.call(lib.lzlfs_set, parameter, value)
        if (reference := options.get("reference")) is not None:
            # The C context only borrows these bytes.
            self._reference = borrow(reference)
            self.call(lib.lzlfs_set_reference, self._reference, len(self._reference))

    def call(self, function: Any, *arguments: Any) -> None:
        """Calls a function that takes the context first, and raises if it fails."""
        with self.lock:
            status = function(self._pointer, *arguments)
            if status != lib.LZLFS_OK:
                message = text_of(lib.lzlfs_last_error(self._pointer))
                raise EXCEPTIONS.get(status, LZLFSError)(message)

    def step(self, function: Any, data: Buffer, room: int, last: bool) -> Step:
        """One streaming call. After a failure the C library would start a new stream, so the
        failure is raised again instead."""
        with self.lock:
            if self._failure:
                raise self._failure
            source, output = borrow(data), uninitialised("char[]", min(room, PIECE))
            stream: Any = ffi.new("lzlfs_stream *", [source, len(source), output, len(output)])
            try:
                self.call(function, stream, last)
            except Exception as failure:
                self._failure = failure
                raise
            written = ffi.buffer(output, len(output) - stream.dst_cap)[:]
            return Step(len(source) - stream.src_len, written, bool(stream.done))
