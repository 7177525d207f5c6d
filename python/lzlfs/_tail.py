"""The end of an archive that is being appended to.

A file's lock keeps out neither a process that has inherited the same open file, nor another host whose mount
has locks of its own. So nothing is written or cut off unless the file ends where this append left it.
"""

import io
import os

from ._storage import File, FileName
from ._system import read_at


class Tail:
    """An archive's file, which refuses to change once another append has changed it."""

    def __init__(self, file: File, path: FileName | None = None) -> None:
        self._file, self._path = file, path
        self._end = file.size()
        # Whether a write is under way or has failed, and so has left an unknown part of its bytes.
        self._is_ragged = self._has_written = self._is_overtaken = False

    def fileno(self) -> int:
        return self._file.fileno()

    def size(self) -> int:
        return self._end

    def read(self, offset: int, length: int) -> bytes:
        data = self._file.read(offset, length)
        if data and not self._is_ragged:
            self._require(offset + len(data) <= self._end)
        return data

    def write(self, offset: int, data: bytes) -> int:
        self._check_end()
        self._is_ragged = self._has_written = True
        written = self._file.write(offset, data)
        self._end, self._is_ragged = offset + written, False
        return written

    def sync(self) -> None:
        self._file.sync()

    def truncate(self, size: int) -> None:
        if not self._is_ragged:
            if size == self._end:
                return
            self._check_end()
        try:
            self._file.truncate(size)
        except PermissionError as error:
            error.add_note("An unfinished entry must be cut off, which `chattr +a` forbids.")
            raise
        self._end, self._is_ragged = size, False

    def _check_end(self) -> None:
        if not self._has_written:
            self._require(self._ends_afresh())
        self._require(self._file.size() == self._end)

    def _ends_afresh(self) -> bool:
        """A mount may answer from its cache when asked for a size. It asks the server when the file is
        opened again, and often when it is read at its end."""
        last = max(self._end - 1, 0)
        if self._path is None:
            return len(self._file.read(last, 2)) == self._end - last
        with io.FileIO(self._path) as again:
            check_name(os.fstat(again.fileno()), self._file)
            return len(read_at(again.fileno(), last, 2)) == self._end - last

    def _require(self, is_alone: bool) -> None:
        self._is_overtaken |= not is_alone
        if self._is_overtaken:
            raise RuntimeError("another append has written to this file")


def check_name(named: os.stat_result, file: File) -> None:
    """Raises unless the archive's path, whose status is `named`, still leads to `file`."""
    if not os.path.samestat(named, os.fstat(file.fileno())):
        raise RuntimeError("the archive was replaced during the append; nothing was added")
