"""A compressed file that is read from front to back."""

import io
from collections.abc import Callable
from typing import IO, Any

from . import _header
from ._buffers import bytes_of
from ._context import PIECE, Context
from ._decoder import abandon, decode
from ._options import Options


class Stream:
    """The stream decoder, over all the frames from where a file stands."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file, self._context = file, Context(options)
        self._unread, self._exhausted, self._ended = memoryview(b""), False, False
        self.position, self.has_failed, self.is_in_file = 0, False, False

    def close(self) -> None:
        self._context.close(ValueError, "I/O operation on closed file")

    def has_index(self) -> bool:
        """Before any read: whether the file is seekable or an archive. The bytes are kept, since some
        files claim that they can seek and cannot."""
        start = b""
        while (left := _header.LENGTH - len(start)) > 0 and (
            more := self._input(self._file.read, left)
        ):
            start += more
        self._unread = memoryview(start)
        return _header.has_index(start)

    def _input(self, read: Callable[[int], bytes], size: int) -> memoryview:
        try:
            self.is_in_file = True
            return bytes_of(read(size))
        finally:
            self.is_in_file = False

    def _more_input(self) -> memoryview:
        # On a pipe or a socket, `read` would hold back what the writer has flushed until more comes.
        file: Any = self._file
        is_buffered = type(file) in (io.BufferedReader, io.BufferedRWPair)
        return (is_buffered and self._input(file.read1, PIECE)) or self._input(file.read, PIECE)

    def read(self, room: int) -> bytes:
        while not self._ended:
            try:
                step = decode(self._context, self._unread, room, self._exhausted)
                self._unread = self._unread[step.read :]
                self.position += len(step.output)
            except BaseException:
                self.has_failed = True
                abandon(self._context)
                raise
            self._ended = step.done and self._exhausted
            if step.output or self._exhausted:
                return step.output
            if not self._unread:
                self._unread = self._more_input()
                self._exhausted = not self._unread
        return b""

    def skip_to(self, position: int) -> None:
        """Or to the end, if that comes first."""
        while self.position < position and self.read(position - self.position):
            pass
