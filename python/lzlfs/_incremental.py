"""Compression and decompression a piece at a time."""

import sys
from collections import deque
from typing import Unpack

from ._context import PIECE, Context
from ._library import Buffer, bytes_of, lib
from ._options import Options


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
        rest, pieces = bytes_of(data), []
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
    """Decompresses one frame that is given in pieces. It returns only verified bytes."""

    def __init__(self, **options: Unpack[Options]) -> None:
        self._context = Context(options)
        # The pieces stay apart, because joining them would copy the backlog again in every call.
        self._unread: deque[memoryview] = deque()
        self._eof, self._unused_data, self._needs_input = False, b"", True

    @property
    def eof(self) -> bool:
        """Whether the frame has ended."""
        return self._eof

    @property
    def unused_data(self) -> bytes:
        """What followed the frame."""
        return self._unused_data

    @property
    def needs_input(self) -> bool:
        """False if more output may be had without more input."""
        return self._needs_input

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Takes `data`, and returns the output that is ready: at most `max_length` bytes, unless
        that is negative."""
        with self._context.lock:
            if self._eof:
                raise EOFError("already at the end of the frame")
            room = sys.maxsize if max_length < 0 else max_length
            if given := bytes_of(data):
                self._unread.append(given)
            try:
                return self._decode(room)
            finally:
                # The caller may reuse its buffer, so what is left of that is copied.
                if given and self._unread:
                    self._unread[-1] = memoryview(self._unread[-1].tobytes())

    def _decode(self, room: int) -> bytes:
        unread, pieces = self._unread, []
        while True:
            source = unread.popleft() if unread else memoryview(b"")
            step = self._context.step(lib.lzlfs_decompress_stream, source, room, False)
            if rest := source[step.read :]:
                unread.appendleft(rest)
            pieces.append(step.output)
            room -= len(step.output)
            if step.done or room == 0 or not (step.output or unread):
                break
        self._eof, self._needs_input = step.done, not (step.done or room == 0)
        if step.done:
            self._unused_data = b"".join(unread)
            unread.clear()
        return b"".join(pieces)
