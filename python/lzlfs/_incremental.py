"""Compression and decompression a piece at a time."""

import sys
from typing import Unpack

from ._context import PIECE, Context, Options
from ._library import Buffer, borrow, ffi, lib


class LZLFSCompressor:
    """Compresses data that is given in pieces into one frame."""

    def __init__(self, **options: Unpack[Options]) -> None:
        self._context = Context(options)
        self._flushed = False

    def compress(self, data: Buffer) -> bytes:
        """Takes `data`, and returns the output that is ready, which is often none."""
        return self._run(data, last=False)

    def flush(self) -> bytes:
        """Ends the frame, and returns the rest of it. The compressor cannot be used again."""
        return self._run(b"", last=True)

    def _run(self, data: Buffer, last: bool) -> bytes:
        rest, pieces = memoryview(ffi.buffer(borrow(data))), []
        with self._context.lock:
            if self._flushed:
                raise ValueError("the compressor has been flushed")
            self._flushed = last
            while True:
                step = self._context.step(lib.lzlfs_compress_stream, rest, PIECE, last)
                rest = rest[step.read :]
                pieces.append(step.output)
                if step.done or len(step.output) < PIECE:
                    return b"".join(pieces)


class LZLFSDecompressor:
    """Decompresses one frame that is given in pieces. It returns only verified bytes.

    Attributes:
        eof: Whether the frame has ended.
        unused_data: What followed the frame.
        needs_input: False if more output may be had without more input.
    """

    def __init__(self, **options: Unpack[Options]) -> None:
        self._context = Context(options)
        self._unread = memoryview(b"")
        self.eof = False
        self.unused_data = b""
        self.needs_input = True

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Takes `data`, and returns the output that is ready: at most `max_length` bytes, unless
        that is negative."""
        with self._context.lock:
            if self.eof:
                raise EOFError("already at the end of the frame")
            if more := ffi.buffer(borrow(data))[:]:
                self._unread = memoryview(bytes(self._unread) + more)
            room, pieces = sys.maxsize if max_length < 0 else max_length, []
            while True:
                step = self._context.step(lib.lzlfs_decompress_stream, self._unread, room, False)
                self._unread = self._unread[step.read :]
                pieces.append(step.output)
                room -= len(step.output)
                if step.done or room == 0 or not step.output:
                    break
            self.eof = step.done
            self.needs_input = not (self.eof or self._unread or room == 0)
            if self.eof:
                self.unused_data, self._unread = bytes(self._unread), memoryview(b"")
            return b"".join(pieces)
