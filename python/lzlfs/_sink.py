"""The file beneath a compressed file that is being written."""

import io
from itertools import islice
from typing import IO

from ._errors import LZLFSError
from ._storage import descriptor_of
from ._system import is_blocking


class Sink:
    """Writes a frame with no gap in it, whenever an exception comes."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        # None between writes. During one it is empty, and then holds what `write` returned.
        self._result: list[int | None] | None = None
        self.is_closed = False

    def close(self) -> None:
        """Keeps an interrupted call from writing after the end of the frame."""
        self.is_closed = True

    @property
    def is_writing(self) -> bool:
        """Whether a write is running, or has raised."""
        return self._result == []

    @property
    def is_torn(self) -> bool:
        """Whether a write has raised after taking an unknown part. A FileIO then takes nothing."""
        return self.is_writing and getattr(type(self._file), "write", None) is not io.FileIO.write

    def send(self, pieces: list[bytes]) -> None:
        """Writes the pieces, and takes off the list what has been written."""
        while pieces:
            if self.is_closed:
                raise ValueError("I/O operation on closed file")
            if self.is_torn:
                raise LZLFSError("an earlier write to the file failed, so the frame is incomplete")
            if self._result:
                rest = pieces[0][self._taken(self._result[0], len(pieces[0])) :]
                pieces[:1], self._result = [rest] if rest else [], None
            else:
                # No bytecode runs between the write and the note of its result, and so no signal handler.
                # The piece is picked only then, since a handler may have written it meanwhile.
                call = map(self._file.write, islice(pieces, 1))
                self._result = []
                self._result.extend(call)

    def _taken(self, result: int | None, length: int) -> int:
        # Only a raw file may take part of the data, and other objects need not return a count.
        if not isinstance(self._file, io.RawIOBase):
            return length
        if result is not None:
            return result
        descriptor = descriptor_of(self._file)
        if descriptor is None or is_blocking(descriptor):
            return length
        self._result = None
        raise BlockingIOError("the file must be in blocking mode")
