"""Saving what can be verified of a damaged file."""

import io
from typing import IO, Any, Unpack, cast

from ._archive import Archive, Key
from ._context import PIECE, Context
from ._entry import releases_buffers
from ._errors import CorruptError, FormatError, TruncatedError
from ._library import RECOVERED, ffi, lib
from ._options import Options
from ._sectors import TolerantFile
from ._sink import Sink
from ._storage import Source, is_same_file, open_file

Loss = tuple[int, int | None]


@releases_buffers
def recover(
    filename: Source, output: IO[bytes], entry: Key | None = None, **options: Unpack[Options]
) -> list[Loss]:
    """Writes all that can be verified of a file, or of one entry, to the binary file `output`.

    It returns the lost ranges as (offset, length), counted from the first byte that it writes. Those
    are filled with zeros. Where the length is None, any number of bytes may be missing. A sector
    whose read fails with EIO counts as damaged.
    """
    if not hasattr(output, "write") or isinstance(output, io.TextIOBase):
        raise TypeError(f"output must be a binary file object, not {type(output).__name__}")
    file, salvage = open_file(filename), _Salvage(output)
    if filename is output or is_same_file(file, output):
        raise ValueError("the output is the file to recover")
    with Context(options) as context:
        tolerant = TolerantFile(file, context.has_failed)
        try:
            _recover(context, cast(IO[bytes], tolerant), salvage, entry, options)
        except (CorruptError, FormatError, TruncatedError):
            # What could not be read is the likelier cause.
            if tolerant.first_error is None:
                raise
            raise tolerant.first_error from None
    return salvage.losses


def _recover(
    context: Context, source: IO[bytes], salvage: "_Salvage", entry: Key | None, options: Options
) -> None:
    offset, length = 0, lib.LZLFS_UNKNOWN_SIZE
    if entry is not None:
        with Archive(source, **options) as archive:
            _, offset, length, _ = archive._entry(entry)
    file = open_file(source)
    storage, each = context.storage(file, file.size()), context.callback(RECOVERED, salvage.add)
    context.call(lib.lzlfs_recover, storage, offset, length, each, ffi.NULL)


class _Salvage:
    """Takes the parts that the library reports, in order."""

    def __init__(self, output: IO[bytes]) -> None:
        self._sink, self._position = Sink(output), 0
        self.losses: list[Loss] = []

    def add(self, _user: Any, start: Any, length: int) -> int:
        if length == lib.LZLFS_UNKNOWN_SIZE:
            self.losses.append((self._position, None))
            return 0
        if not start:
            self._note_loss(length)
        for at in range(0, length, PIECE):
            size = min(length - at, PIECE)
            self._sink.send([ffi.buffer(start, at + size)[at:] if start else bytes(size)])
        self._position += length
        return 0

    def _note_loss(self, length: int) -> None:
        """Ranges that touch become one."""
        offset, before = self.losses[-1] if self.losses else (0, None)
        if before is not None and offset + before == self._position:
            self.losses[-1] = (offset, before + length)
        else:
            self.losses.append((self._position, length))
