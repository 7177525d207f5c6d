"""Turns the sectors that a disk cannot read into ordinary damage, for recovery.

The library does the same for a callback that fails, but cannot tell a bad sector from an exception that
must end the call. Nor does it when it only opens the file, to look an entry up.
"""

import errno
from collections.abc import Callable

from ._storage import Cursor, File

_SECTOR = 4096

# Zeros would pass for padding at the end of a file, and so hide the loss.
_FILLER = b"\xff"

# ERROR_CRC and ERROR_DATA_CHECKSUM_ERROR.
_WINDOWS_ERRORS = (23, 323)


def _is_bad_sector(error: OSError) -> bool:
    return error.errno in (errno.EIO, errno.EBADMSG) or (
        getattr(error, "winerror", None) in _WINDOWS_ERRORS
    )


class TolerantFile(Cursor):
    """A file object in which bad sectors read as filler. Every read fails once `has_failed` says so."""

    def __init__(self, file: File, has_failed: Callable[[], bool]) -> None:
        super().__init__(file)
        self._has_failed = has_failed
        # A failing disk takes seconds to refuse, so these are not read again.
        self._bad: set[int] = set()
        self.first_error: OSError | None = None

    def _read(self, size: int) -> bytes:
        if self._has_failed():
            raise OSError("an earlier call failed")
        sector, within = divmod(self._position, _SECTOR)
        short = min(size, _SECTOR - within)
        # A long read may fail as a whole for a sector far into it.
        for length in () if sector in self._bad else sorted({size, short}, reverse=True):
            try:
                return self._file.read(self._position, length)
            except OSError as error:
                if not _is_bad_sector(error):
                    raise
                self.first_error = self.first_error or error
        self._bad.add(sector)
        return _FILLER * min(short, self._file.size() - self._position)
