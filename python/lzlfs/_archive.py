"""Reading the entries of an archive."""

import io
import operator
from typing import Any, NamedTuple, Self, Unpack

from ._context import PIECE
from ._entry import exclusive
from ._errors import FormatError
from ._library import ENTRY, ffi, lib
from ._options import Options
from ._ranges import Ranges
from ._reader import PieceReader
from ._storage import Source, open_file


class Entry(NamedTuple):
    """A named part of an archive: `size` bytes at `offset` of the decompressed data."""

    number: int
    offset: int
    size: int
    name: str


def encode_name(name: str | bytes) -> bytes:
    """Names are any bytes. As text they are UTF-8, with other bytes as surrogates."""
    if not isinstance(name, str | bytes):
        raise TypeError(f"the name of an entry must be str or bytes, not {type(name).__name__}")
    return name.encode("utf-8", "surrogateescape") if isinstance(name, str) else name


class Archive:
    """The entries that an archive has when it is opened, from a path or a seekable file object.

    An entry is chosen by its name, which gives the latest of that name, or by its number as in a list.
    """

    _ranges: Ranges | None = None

    @exclusive
    def __init__(self, filename: Source, **options: Unpack[Options]) -> None:
        file = open_file(filename)
        length = file.size()
        ranges = Ranges(file, length, options)
        if length == 0:
            # A first append that failed leaves this.
            ranges.size = 0
        elif ranges.entry_count == 0:
            ranges.known_size()
            raise FormatError("not an archive: only a file that was made by appending has entries")
        self._ranges = ranges

    @exclusive
    def close(self) -> None:
        """Frees the cache, and closes the file if it was opened by name."""
        ranges, self._ranges = self._ranges, None
        if ranges is not None:
            ranges.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @exclusive
    def entries(self) -> list[Entry]:
        """All the entries, oldest first."""
        count = self._whole().entry_count
        return [self._describe(lib.lzlfs_get_entry, number) for number in range(count)]

    @exclusive
    def read(self, entry: str | bytes | int) -> bytes:
        """The bytes of an entry."""
        found, result = self._find(entry), io.BytesIO()
        while left := found.size - result.tell():
            result.write(self._open().read(found.offset + result.tell(), min(left, PIECE)))
        return result.getvalue()

    @exclusive
    def open(self, entry: str | bytes | int) -> io.BufferedReader:
        """An entry as a seekable binary file, which works until the archive is closed."""
        return io.BufferedReader(_EntryReader(self, self._find(entry)))

    @exclusive
    def _read_at(self, offset: int, room: int) -> bytes:
        return self._open().read(offset, room)

    def _open(self) -> Ranges:
        if self._ranges is None:
            raise ValueError("I/O operation on closed archive")
        return self._ranges

    def _whole(self) -> Ranges:
        """Raises if damage hides later entries, since the list or the count would then be wrong."""
        ranges = self._open()
        ranges.known_size()
        return ranges

    def _find(self, entry: str | bytes | int) -> Entry:
        if isinstance(entry, str | bytes):
            name = encode_name(entry)
            try:
                return self._describe(lib.lzlfs_find_entry, name, len(name))
            except KeyError:
                raise KeyError(entry) from None
        number, count = operator.index(entry), self._open().entry_count
        if not 0 <= number < count:
            self._whole()
        if not -count <= number < count:
            raise IndexError(f"there is no entry {number}; the archive has {count}")
        return self._describe(lib.lzlfs_get_entry, number % count)

    def _describe(self, function: Any, *key: Any) -> Entry:
        found = ffi.new(ENTRY)
        self._open().context.attempt(function, *key, found)
        name = ffi.buffer(found.name, found.name_len)[:].decode("utf-8", "surrogateescape")
        return Entry(found.number, found.offset, found.size, name)


class _EntryReader(PieceReader):
    def __init__(self, archive: Archive, entry: Entry) -> None:
        self._archive, self._entry, self.name = archive, entry, entry.name

    def seekable(self) -> bool:
        return True

    def _next(self, room: int) -> bytes:
        room = min(room, self._entry.size - self._position)
        return self._archive._read_at(self._entry.offset + self._position, room)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        starts = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._entry.size}
        if whence not in starts:
            raise ValueError(f"invalid whence: {whence}")
        self._position, self._lost = min(max(starts[whence] + offset, 0), self._entry.size), False
        return self._position
