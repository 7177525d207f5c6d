"""The decompressed bytes of a file, as a raw stream."""

import io
from typing import IO, TYPE_CHECKING

from ._buffers import bytes_of
from ._context import PIECE, Context
from ._decoder import abandon, decode
from ._options import Options

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


def is_seekable(file: IO[bytes]) -> bool:
    """A file object need have no more than `read` or `write`."""
    return hasattr(file, "seekable") and file.seekable()


class RawReader(io.RawIOBase):
    """The bytes of all the frames in a file. Seeking backwards decodes again from the start."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file, self._options = file, options
        self._origin = file.tell() if self.seekable() else 0
        self._restart()

    def _restart(self) -> None:
        self._context = Context(self._options)
        self._unread, self._exhausted, self._position = memoryview(b""), False, 0
        self._ended = False

    def close(self) -> None:
        """Lets go of the reference. The file is not this object's to close."""
        self._options, self._unread = {}, memoryview(b"")
        if hasattr(self, "_context"):
            self._context.close(ValueError, "I/O operation on closed file")
        super().close()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return is_seekable(self._file)

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        output = self._next(len(view))
        view[: len(output)] = output
        return len(output)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._next(PIECE), b""))

    def _next(self, room: int) -> bytes:
        """Up to `room` bytes; none only at the end."""
        while room and not self._ended:
            try:
                step = decode(self._context, self._unread, room, self._exhausted)
                self._unread = self._unread[step.read :]
                self._position += len(step.output)
            except BaseException:
                abandon(self._context)
                raise
            self._ended = step.done and self._exhausted
            if step.output or self._exhausted:
                return step.output
            if not self._unread:
                self._unread = bytes_of(self._file.read(PIECE))
                self._exhausted = not self._unread
        return b""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self._next(PIECE):
            pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._file.seek(self._origin)
            self._restart()
        while self._next(max(target - self._position, 0)):
            pass
        return self._position
