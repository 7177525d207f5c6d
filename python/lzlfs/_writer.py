"""The writing side of a compressed file, which a signal handler may enter in the middle of a call.

The encoder and the sink keep all their progress in themselves, so a handler's `close` can take over
from wherever the call stands. A handler's `write` or `flush` must not land inside the bytes of that
call, and so waits for its end.
"""

import sys
from collections import deque
from collections.abc import Callable
from typing import IO

from ._buffers import Buffer, bytes_of
from ._encoder import Encoder
from ._sink import Sink

_CLOSED = "I/O operation on closed file"


class Writer:
    def __init__(self, encoder: Encoder, file: IO[bytes]) -> None:
        self._encoder, self._file, self._sink = encoder, file, Sink(file)
        # The writes that wait, with None for a flush.
        self._waiting: deque[bytes | None] = deque()
        self._is_closing = False
        self.position = 0

    @property
    def can_be_entered(self) -> bool:
        """A call that is inside the file beneath, or inside a reference's file, cannot be taken over."""
        return not (self._sink.is_writing or self._encoder.context.may_be_in_callback)

    def write(self, data: Buffer) -> int:
        if self._waiting:
            self._catch_up()
        encoder = self._encoder
        length = encoder.write(data)
        self.position += length
        if encoder.ready:
            self._sink.send(encoder.ready)
        if self._waiting:
            self._catch_up()
        return length

    def write_later(self, data: Buffer) -> int:
        if self._is_closing:
            raise ValueError(_CLOSED)
        copy = bytes_of(data).tobytes()
        self._waiting.append(copy)
        self.position += len(copy)
        return len(copy)

    def flush_later(self) -> None:
        if not self._is_closing:
            self._waiting.append(None)

    def pass_on(self, end: Callable[[Encoder], None]) -> None:
        """Ends the block or the frame with `end`, and flushes the file."""
        self._catch_up()
        self._flush(end)
        self._catch_up()

    def close(self, is_taking_over: bool) -> None:
        try:
            self._is_closing = True
            if is_taking_over:
                self._encoder.context.keep_from_reuse()
            # The exception that tore the frame may be on its way out, and another would replace it.
            if not (self._sink.is_torn and sys.exception()):
                self._catch_up()
                self._encoder.end_frame()
                self._sink.send(self._encoder.ready)
        except ValueError:
            # A handler has taken over, and has done the rest.
            if not self._sink.is_closed:
                raise
        finally:
            self._sink.close()
            self._encoder.context.close(ValueError, _CLOSED)

    def _flush(self, end: Callable[[Encoder], None]) -> None:
        end(self._encoder)
        self._sink.send(self._encoder.ready)
        if hasattr(self._file, "flush"):
            self._file.flush()

    def _catch_up(self) -> None:
        while self._waiting:
            if (data := self._waiting.popleft()) is None:
                self._flush(Encoder.flush)
            else:
                self._encoder.write(data)
