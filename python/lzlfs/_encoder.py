"""A stream that is being compressed.

KeyboardInterrupt usually arrives just as a C call returns. All progress is therefore kept in the object
and its `lzlfs_stream`, so that the next call goes on from there and the frame can still be ended.
"""

import operator

from ._buffers import Buffer, bytes_of, unchanging_parts
from ._context import PIECE, Context
from ._entry import warn_caller
from ._library import STREAM, ffi, lib, uninitialised
from ._options import Options

# Shorter writes are gathered up to this many bytes, because a C call costs far more than a short copy.
BATCH = 1 << 16

FLUSHED = "the compressor has been flushed"


def compression_context(options: Options) -> Context:
    """A context, with a warning if its window cannot hold the reference."""
    context = Context(options)
    window = operator.index(options.get("window") or 0)
    # In a seekable frame the window bounds only the new data.
    if 0 < window < context.reference_length and not options.get("seekable"):
        warn_caller(
            f"the window of {window} bytes is shorter than the reference of "
            f"{context.reference_length} bytes, so the patch may be as large as with no reference; "
            "leave out `window`, or make it twice the reference"
        )
    return context


class Encoder:
    """Output collects in `ready` until `take` or a `Sink` empties it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._output = uninitialised("char[]", PIECE)
        self._stream = ffi.new(STREAM, {"dst": self._output, "dst_cap": PIECE})
        self._gathered = bytearray()
        # The gathered bytes that the stream is reading.
        self._batch = None
        # At 0 a write goes to the library, so the first one and any after a failure report errors.
        self._limit = 0
        self._ending = False
        # Whether the stream's `done` tells of a flush, and not of the end of a frame.
        self._flushing = False
        self.ready: list[bytes] = []

    def write(self, data: Buffer) -> int:
        """Takes all of `data`, and returns its length in bytes."""
        source = data if type(data) is bytes else bytes_of(data)
        length = len(source)
        if len(self._gathered) + length < self._limit:
            self._gathered += source
            return length
        self.context.check()
        if self._ending:
            raise ValueError(FLUSHED)
        self._limit, self._stream.done, self._flushing = 0, 0, False
        self._send_gathered()
        for part in unchanging_parts(memoryview(source)):
            self._send(part)
        self._limit = BATCH
        return length

    def flush(self) -> None:
        """Makes all the input so far decodable, and leaves the frame open."""
        self.context.check()
        if self._ending:
            self.end_frame()
        elif not self._stream.done:
            self._limit, self._flushing = 0, True
            self._send_gathered()
            while not self._stream.done:
                self._collect()
                self.context.call(lib.lzlfs_flush_stream, self._stream)
        self._collect()

    def end_frame(self) -> None:
        """Ends the frame, unless it has ended. A later write starts another."""
        self.context.check()
        if self._flushing:
            self._stream.done, self._flushing = 0, False
        self._limit, self._ending = 0, True
        self._send_gathered()
        self._run(last=True)
        self._ending = False

    def finish(self) -> None:
        """Ends the frame, and frees the context."""
        self.end_frame()
        self.context.close(ValueError, FLUSHED)

    def take(self) -> bytes:
        output = b"".join(self.ready)
        self.ready = []
        return output

    def _send(self, source: Buffer) -> None:
        start = ffi.from_buffer(source)
        try:
            self._stream.src, self._stream.src_len = start, len(start)
            self._run(last=False)
        finally:
            self._stream.src, self._stream.src_len = ffi.NULL, 0

    def _send_gathered(self) -> None:
        stream = self._stream
        while stream.src_len or self._gathered:
            if not stream.src_len:
                batch = ffi.from_buffer(self._gathered)
                length, empty = len(batch), bytearray()
                self._batch, self._gathered = batch, empty
                stream.src, stream.src_len = batch, length
            self._run(last=False)

    def _run(self, last: bool) -> None:
        """Calls the library until it has read the input, or with `last` until the frame has ended."""
        stream = self._stream
        # A signal handler may have ended the frame since the caller's own check.
        self.context.check()
        self._collect()
        while not stream.done:
            self.context.call(lib.lzlfs_compress_stream, stream, last)
            full = stream.dst_cap == 0
            self._collect()
            if not (full or last):
                return

    def _collect(self) -> None:
        stream = self._stream
        if written := PIECE - stream.dst_cap:
            self.ready += [ffi.buffer(self._output, written)[:]]
            stream.dst, stream.dst_cap = self._output, PIECE
