"""The decompressed bytes of a file, as a raw stream.

There are two decoders. The stream decoder is the faster and needs no seeking, so it serves whoever reads
straight through from the start. The range decoder serves all reads after a seek.
"""

import io
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

from ._buffers import bytes_of
from ._context import PIECE, Context
from ._decoder import abandon, decode
from ._entry import releases_buffers
from ._errors import LZLFSError
from ._options import Options
from ._ranges import Ranges
from ._reference import as_reference
from ._storage import ObjectFile, is_seekable

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# A client such as tarfile reads a header before its first seek. So this much of a file with an index is
# read as a range, which spares the stream decoder a first block of many megabytes.
_HEAD = 1 << 18


class PieceReader(io.RawIOBase):
    """A raw stream of the pieces that `_next` gives."""

    _position = 0
    # The buffered reader above drops what it has gathered when a read raises. Unless the next read
    # raises too, as it does on damage, those bytes would silently be skipped.
    _lost = False

    def _next(self, room: int) -> bytes:
        """Up to `room` bytes; none only at the end."""
        raise NotImplementedError

    def _take(self, room: int) -> bytes:
        if self._lost:
            raise LZLFSError("an earlier call was interrupted, and its output was lost")
        self._lost = True
        try:
            output = self._next(room) if room else b""
        except (LZLFSError, OSError) as error:
            # A read from a socket may time out and be tried again, as with any buffered file.
            self._lost = isinstance(error, OSError) and self.seekable()
            raise
        self._position += len(output)
        self._lost = False
        return output

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    @releases_buffers
    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        output = self._take(len(view))
        view[: len(output)] = output
        return len(output)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._take(PIECE), b""))


class _Stream:
    """The stream decoder, over all the frames from where a file stands."""

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file, self._context = file, Context(options)
        self._unread, self._exhausted, self._ended = memoryview(b""), False, False
        self.position, self.has_failed = 0, False

    def close(self) -> None:
        self._context.close(ValueError, "I/O operation on closed file")

    def has_index(self) -> bool:
        """Before any read: whether the file is seekable or an archive; see docs/format.md. The bytes are
        kept, since some files claim that they can seek and cannot."""
        start = b""
        while len(start) < 6 and (more := bytes_of(self._file.read(6 - len(start)))):
            start += more
        self._unread = memoryview(start)
        return len(start) >= 6 and start[5] >> 3 in (2, 3)

    def _more_input(self) -> bytes:
        # On a pipe or a socket, `read` would hold back what the writer has flushed until more comes.
        file: Any = self._file
        if type(file) in (io.BufferedReader, io.BufferedRWPair) and (data := file.read1(PIECE)):
            return bytes(data)
        return self._file.read(PIECE)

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
                self._unread = bytes_of(self._more_input())
                self._exhausted = not self._unread
        return b""


class RawReader(PieceReader):
    """The bytes of all the frames in a file. One decoder lives at a time, and has all of `memlimit`."""

    _stream: _Stream | None = None
    _ranges: Ranges | None = None

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file, self._options = file, options.copy()
        if (reference := options.get("reference")) is not None:
            self._options["reference"] = as_reference(reference)
        self._origin = file.tell() if self.seekable() else 0
        self._storage = ObjectFile(file, self._origin)
        # Whether all reads so far have gone straight on from the start.
        self._is_straight = True
        # These are looked up once: the file's length, its size when decompressed, and its kind.
        self._length: int | None = None
        self._size: int | None = None
        self._is_indexed = None if self.seekable() else False

    def close(self) -> None:
        """Lets go of the reference. The file is not this object's to close."""
        self._options = {}
        self._drop_decoders()
        super().close()

    def seekable(self) -> bool:
        return is_seekable(self._file)

    def _drop_decoders(self) -> None:
        decoders, self._stream, self._ranges = (self._stream, self._ranges), None, None
        for decoder in decoders:
            if decoder is not None:
                decoder.close()

    def _range_decoder(self) -> Ranges:
        if self._ranges is None:
            self._drop_decoders()
            if self._length is None:
                self._length = self._storage.size()
            self._ranges = Ranges(self._storage, self._length, self._options)
            self._size = self._ranges.size
        return self._ranges

    def _stream_decoder(self) -> _Stream:
        if self._stream is None:
            self._drop_decoders()
            if self.seekable() and self._file.tell() != self._origin:
                self._file.seek(self._origin)
            self._stream = _Stream(self._file, self._options)
        return self._stream

    def _from_stream(self, room: int) -> bytes:
        stream = self._stream_decoder()
        while stream.position < self._position and stream.read(self._position - stream.position):
            pass
        return stream.read(room)

    def _next(self, room: int) -> bytes:
        if self._is_straight and self._is_indexed is None:
            self._is_indexed = self._stream_decoder().has_index()
        if self._is_straight and not self._is_indexed:
            return self._from_stream(room)
        if self._is_straight and self._position + room > _HEAD:
            if self._length is None:
                self._range_decoder()
            # The stream must stop at the size, since it would go on into an unfinished entry.
            if self._size is not None and self._position < self._size:
                try:
                    return self._from_stream(min(room, self._size - self._position))
                except LZLFSError:
                    # An archive can outgrow what a stream may hold, and damage costs a range less.
                    self._is_straight = False
        return self._range_decoder().read(self._position, room)

    def _step_to(self, target: int) -> int:
        start = self._position
        try:
            while self._take(target - self._position):
                pass
        except BaseException:
            # The buffered reader above takes it that a seek which raises has not moved.
            self._position = start
            self._drop_decoders()
            raise
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence}")
        if whence == io.SEEK_END:
            offset += self._range_decoder().known_size()
        target = max(offset + self._position * (whence == io.SEEK_CUR), 0)
        is_flowing = self._stream is not None and not (self._stream.has_failed or self._lost)
        if is_flowing and 0 <= target - self._position <= PIECE:
            # A short step costs less than the range decoder's start.
            with suppress(LZLFSError):
                return self._step_to(target)
        if target == 0:
            if self._stream is not None:
                self._drop_decoders()
            self._is_straight = True
        elif target != self._position or self._lost:
            size = self._range_decoder().size
            self._is_straight, target = False, target if size is None else min(target, size)
        self._position, self._lost = target, False
        return target
