"""The decompressed bytes of a file, as a raw stream.

A file with an index is read through `lzlfs_read`. Any other is read as a stream, which needs no seeking,
until the first seek. Where `lzlfs_read` cannot run, a seek reads up to its target, from the start if that
lies behind.
"""

import io
import os
import stat
import sys
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

from . import _header
from ._context import PIECE
from ._entry import releases_buffers
from ._errors import LZLFSError
from ._options import Options
from ._ranges import Ranges
from ._read_ahead import ReadAhead
from ._reference import as_reference
from ._storage import Cursor, NoCallbacks, ObjectFile, descriptor_of, is_plain, is_seekable
from ._stream import Stream

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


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


def _jumps_freely(file: Any) -> bool:
    """Whether a seek is known to be cheap in both directions. A gzip file, for one, offers seeks that
    read all the bytes in between, and over a pipe cannot come back. fsspec's files state a size."""
    return (
        isinstance(file, Cursor | io.BytesIO)
        or is_plain(file)
        or isinstance(getattr(file, "size", None), int)
    )


def _is_over_a_pipe(file: IO[bytes]) -> bool:
    # Other objects may make a file only to answer `fileno`, as SpooledTemporaryFile does.
    descriptor = descriptor_of(file) if isinstance(file, io.BufferedIOBase) else None
    mode = 0 if descriptor is None else os.fstat(descriptor).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


class RawReader(PieceReader):
    """The bytes of all the frames in a file. One decoder lives at a time, and has all of `memlimit`."""

    _stream: Stream | None = None
    _ranges: Ranges | None = None

    def __init__(self, file: IO[bytes], options: Options) -> None:
        self._file, self._options = file, options.copy()
        if (reference := options.get("reference")) is not None:
            self._options["reference"] = as_reference(reference)
        self._origin = file.tell() if self.seekable() else 0
        self._storage = ObjectFile(file, self._origin)
        # Whether the stream decoder has served all reads since the start, or could have.
        self._is_straight = True
        # False once it shows that the file or the process cannot serve the range decoder.
        self._has_ranges = self.seekable() and not _is_over_a_pipe(file)
        # The file's length and its size when decompressed, as they were last looked up.
        self._length: int | None = None
        self._size: int | None = None
        self._is_indexed = None if self._has_ranges else False

    def close(self) -> None:
        """Lets go of the reference. The file is not this object's to close."""
        self._options = {}
        self._drop_decoders()
        super().close()

    def seekable(self) -> bool:
        return is_seekable(self._file)

    @property
    def is_in_file(self) -> bool:
        """Whether the stream decoder is waiting for a read of the file."""
        return self._stream is not None and self._stream.is_in_file

    def _drop_decoders(self) -> None:
        decoders, self._stream, self._ranges = (self._stream, self._ranges), None, None
        for decoder in decoders:
            if decoder is not None:
                decoder.close()

    def _range_decoder(self) -> Ranges | None:
        """None if the stream decoder must serve instead."""
        if self._ranges is None and self._has_ranges:
            stream, self._stream = self._stream, None
            try:
                length = self._storage.size()
            except (TypeError, ValueError, NotImplementedError):
                # It has no seek from the end, and so has not moved.
                self._stream, self._has_ranges = stream, False
                return None
            if stream is not None:
                stream.close()
            # To follow a growing file, the stream decoder would start again at every step.
            self._is_straight &= self._length in (None, length)
            try:
                self._ranges = Ranges(self._storage, length, self._options)
                self._length, self._size = length, self._ranges.size
            except NoCallbacks:
                self._has_ranges = False
        return self._ranges

    def _forget_old_length(self) -> bool:
        """Drops the range decoder if the file's length has changed. A new one starts with an empty cache,
        so this is for when the old one has come to its end."""
        has_changed = self._ranges is not None and self._storage.size() != self._length
        if has_changed:
            self._drop_decoders()
        return has_changed

    def _stream_decoder(self) -> Stream:
        if self._stream is None or self._stream.position > self._position:
            self._drop_decoders()
            if self.seekable() and self._file.tell() != self._origin:
                self._file.seek(self._origin)
            self._stream = Stream(self._file, self._options)
        return self._stream

    def _has_index(self) -> bool:
        if self._is_indexed is None:
            if (start := ReadAhead(self._file).bypass(self._origin, _header.LENGTH)) is None:
                self._is_indexed = self._stream_decoder().has_index()
            else:
                self._is_indexed = _header.has_index(start)
        return self._is_indexed

    def _from_stream(self, room: int) -> bytes:
        stream = self._stream_decoder()
        stream.skip_to(self._position)
        return stream.read(room)

    def _from_ranges(self, room: int, may_renew: bool = True) -> bytes:
        if (ranges := self._range_decoder()) is None:
            return self._from_stream(room)
        try:
            output = ranges.read(self._position, room)
        except LZLFSError:
            if not (may_renew and self._forget_old_length()):
                raise
        else:
            if output or not (may_renew and self._forget_old_length()):
                return output
        return self._from_ranges(room, may_renew=False)

    def _next(self, room: int) -> bytes:
        if self._is_straight and not self._has_index():
            return self._from_stream(room)
        return self._from_ranges(room)

    def _step_to(self, target: int) -> int:
        """Seeks by reading, from the start if the target lies behind. It stops at the end."""
        start, was_lost = self._position, self._lost
        try:
            if self._stream is not None and (self._stream.has_failed or was_lost):
                self._drop_decoders()
            self._position, self._lost = min(start, target), False
            if target < start:
                self._stream_decoder().skip_to(target)
            while self._take(target - self._position):
                pass
        except BaseException:
            self._position, self._lost = start, self._lost or was_lost
            self._drop_decoders()
            raise
        return self._position

    def _prefers_steps(self) -> bool:
        """Without an index, the range decoder gains only by passing over whole frames. That is not worth
        jumping about in a file that may be slow at it, or unable."""
        return self._is_straight and not (_jumps_freely(self._file) or self._has_index())

    def _end(self) -> int:
        self._forget_old_length()
        if not self._prefers_steps() and (ranges := self._range_decoder()):
            return ranges.known_size()
        return self._step_to(sys.maxsize)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence}")
        start = self._position
        try:
            base = self._end() if whence == io.SEEK_END else start * (whence == io.SEEK_CUR)
            return self._move_to(max(base + offset, 0))
        except BaseException:
            # The buffered reader above takes it that a seek which raises has not moved.
            self._position = start
            raise

    def _move_to(self, target: int) -> int:
        is_flowing = self._stream is not None and not (self._stream.has_failed or self._lost)
        # A short step costs less than the range decoder's start.
        if (is_flowing and 0 <= target - self._position <= PIECE) or self._prefers_steps():
            with suppress(LZLFSError):
                return self._step_to(target)
        if target == 0:
            if self._stream is not None:
                self._drop_decoders()
            self._is_straight = True
        elif target != self._position or self._lost:
            if self._size is not None and target > self._size:
                self._forget_old_length()
            if (ranges := self._range_decoder()) is None:
                return self._step_to(target)
            self._is_straight = False
            target = target if ranges.size is None else min(target, ranges.size)
        self._position, self._lost = target, False
        return target
