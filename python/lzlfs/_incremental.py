"""Compression and decompression a piece at a time."""

import operator
import sys
from collections import deque
from typing import Unpack

from ._buffers import Buffer, bytes_of
from ._context import Context
from ._decoder import abandon, decode
from ._encoder import Encoder, compression_context
from ._entry import exclusive
from ._options import Options


class LZLFSCompressor:
    """Compresses data that is given in pieces into one frame."""

    @exclusive
    def __init__(self, **options: Unpack[Options]) -> None:
        self._encoder = Encoder(compression_context(options))

    @exclusive
    def compress(self, data: Buffer) -> bytes:
        """Takes `data`, and returns the output that is ready, which is often none."""
        encoder = self._encoder
        encoder.write(data)
        return encoder.take() if encoder.ready else b""

    @exclusive
    def flush_block(self) -> bytes:
        """Returns the output that makes all the data so far decodable. The frame goes on."""
        encoder = self._encoder
        encoder.flush()
        return encoder.take()

    @exclusive
    def flush(self) -> bytes:
        """Ends the frame, and returns the rest of it. The compressor cannot be used again."""
        encoder = self._encoder
        encoder.finish()
        return encoder.take()


class LZLFSDecompressor:
    """Decompresses one frame that is given in pieces. It returns only verified bytes."""

    @exclusive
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

    @exclusive
    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Takes `data`, and returns the output that is ready: at most `max_length` bytes, unless
        that is negative."""
        self._context.check()
        room = sys.maxsize if max_length < 0 else operator.index(max_length)
        given = bytes_of(data)
        try:
            if given:
                self._unread.append(given)
            output = self._decode(room)
            # The caller may reuse its buffer, so what is left of that is copied.
            if given and self._unread:
                self._unread[-1] = memoryview(self._unread[-1].tobytes())
        except BaseException:
            self._unread.clear()
            abandon(self._context)
            raise
        return output

    def _decode(self, room: int) -> bytes:
        unread, pieces = self._unread, []
        while True:
            source = unread.popleft() if unread else memoryview(b"")
            step = decode(self._context, source, room, False)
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
            self._context.close(EOFError, "already at the end of the frame")
        return b"".join(pieces)
