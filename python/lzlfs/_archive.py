"""Reading the entries of an archive."""

import io
import operator
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, SupportsIndex, Unpack, overload

from ._context import PIECE
from ._entry import exclusive
from ._errors import CorruptError, FormatError
from ._library import ENTRY, ffi, lib
from ._options import Options
from ._ranges import Ranges
from ._reader import PieceReader
from ._storage import Source, open_file
from ._summary import summary_of


class Entry(NamedTuple):
    """A named part of an archive: `size` bytes at `offset` of the decompressed data."""

    number: int
    offset: int
    size: int
    name: str


Key = Entry | str | bytes | int


def encode_name(name: str | bytes) -> bytes:
    """Names are any bytes. As text they are UTF-8, with other bytes as surrogates."""
    if not isinstance(name, str | bytes):
        raise TypeError(f"the name of an entry must be str or bytes, not {type(name).__name__}")
    return name.encode("utf-8", "surrogateescape") if isinstance(name, str) else name


def _open_ranges(
    source: Source, options: Options, seen: tuple[int, int] | None = None
) -> tuple[Ranges, int]:
    """An archive and its length: as it is, or as it was when it had the length and the entries `seen`."""
    file = open_file(source)
    length = file.size() if seen is None else min(file.size(), seen[0])
    ranges = Ranges(file, length, options)
    # That length may have included a torn tail, in whose place there are now whole batches. Only the
    # headers tell where each ends, so they are read only in this case.
    while seen is not None and ranges.entry_count > seen[1]:
        length = summary_of(file, length - 1, options).compressed
        ranges = Ranges(file, length, options)
    if length == 0:
        # A first append that failed leaves this.
        ranges.size = 0
    elif ranges.entry_count == 0:
        ranges.known_size()
        raise FormatError("not an archive: only a file that was made by appending has entries")
    return ranges, length


def _entry_of(found: Any) -> Entry:
    name = ffi.buffer(found.name, found.name_len)[:] if found.name else b""
    return Entry(found.number, found.offset, found.size, name.decode("utf-8", "surrogateescape"))


class Archive:
    """The entries that an archive has when it is opened, from a path or a seekable file object.

    It is a collection of `Entry`. An entry is chosen by that, by its name, which gives the latest of
    that name, or by its number as in a list. A pickled copy opens the file again when it is first used,
    and sees the same entries.
    """

    # None once it is closed.
    _source: Source | None = None
    _ranges: Ranges | None = None

    @exclusive
    def __init__(self, filename: Source, **options: Unpack[Options]) -> None:
        self._ranges, self._length = _open_ranges(filename, options)
        self._count = self._ranges.entry_count
        # A copy has no use for a reference, which no entry can have, and may run in another directory.
        self._source, self._options = filename, options | {"reference": None}
        if isinstance(filename, str | bytes | os.PathLike):
            with suppress(OSError):
                self._source = str(Path(os.fsdecode(filename)).absolute())

    @exclusive
    def close(self) -> None:
        """Frees the cache, and closes the file if it was opened by name."""
        ranges, self._ranges, self._source = self._ranges, None, None
        if ranges is not None:
            ranges.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @exclusive
    def __getstate__(self) -> dict[str, Any]:
        if self._source is None:
            raise ValueError("I/O operation on closed archive")
        return {key: value for key, value in vars(self).items() if key not in ("_guard", "_ranges")}

    def __bool__(self) -> bool:
        """True even without entries, as a file is."""
        return True

    @exclusive
    def __len__(self) -> int:
        return self._whole().entry_count

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries())

    @exclusive
    def __contains__(self, entry: object) -> bool:
        """Whether it has this `Entry`, or an entry of this name or number."""
        if isinstance(entry, Entry | str | bytes | SupportsIndex):
            with suppress(LookupError, UnicodeEncodeError):
                self._find(entry)
                return True
        return False

    @exclusive
    def entries(self) -> list[Entry]:
        """All the entries, oldest first."""
        count = self._whole().entry_count
        return [_entry_of(self._listed(number)) for number in range(count)]

    @exclusive
    def read(self, entry: Key) -> bytes:
        """The bytes of an entry."""
        found, result = self._find(entry), io.BytesIO()
        while left := found.size - result.tell():
            result.write(self._open().read(found.offset + result.tell(), min(left, PIECE)))
        return result.getvalue()

    @overload
    def open(self, entry: Key, mode: Literal["r", "rb"] = "rb") -> io.BufferedReader: ...

    @overload
    def open(
        self,
        entry: Key,
        mode: Literal["rt"],
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
    ) -> io.TextIOWrapper: ...

    def open(
        self,
        entry: Key,
        mode: str = "rb",
        *,
        encoding: str | None = None,
        errors: str | None = None,
        newline: str | None = None,
    ) -> io.BufferedReader | io.TextIOWrapper:
        """An entry as a seekable file, which works until the archive is closed. The mode "rt" gives text."""
        if mode not in ("r", "rb", "rt"):
            raise ValueError(f"invalid mode: {mode!r}")
        if mode != "rt" and (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are for text mode only")
        file: io.BufferedReader = io.BufferedReader(_EntryReader(self, self._entry(entry)))
        if mode == "rt":
            return io.TextIOWrapper(file, io.text_encoding(encoding), errors, newline)
        return file

    @exclusive
    def _entry(self, entry: Key) -> Entry:
        return self._find(entry)

    @exclusive
    def _read_at(self, offset: int, room: int) -> bytes:
        return self._open().read(offset, room)

    def _open(self) -> Ranges:
        if self._source is None:
            raise ValueError("I/O operation on closed archive")
        if self._ranges is None:
            seen = self._length, self._count
            self._ranges, _ = _open_ranges(self._source, self._options, seen)
        return self._ranges

    def _whole(self) -> Ranges:
        """Raises if damage hides later entries, since the list or the count would then be wrong."""
        ranges = self._open()
        ranges.known_size()
        return ranges

    def _find(self, entry: Key | SupportsIndex) -> Entry:
        if isinstance(entry, Entry):
            with suppress(IndexError):
                if _entry_of(self._listed(self._position(entry.number))) == entry:
                    return entry
            raise KeyError(entry)
        if isinstance(entry, str | bytes):
            name = encode_name(entry)
            # The library takes an empty file for a truncated one.
            if self._open().entry_count:
                with suppress(KeyError):
                    return self._describe(lib.lzlfs_find_entry, name, len(name))
            raise KeyError(entry)
        number = operator.index(entry)
        position = self._position(number)
        try:
            return self._describe(lib.lzlfs_get_entry, position)
        except CorruptError:
            # A number that counts from the end is only shifted by a later placeholder.
            if number >= 0 or not all(self._listed(position + n).name for n in range(-number)):
                raise
        return _entry_of(self._listed(position))

    def _position(self, number: int) -> int:
        count = self._open().entry_count
        if not 0 <= number < count:
            self._whole()
        if not -count <= number < count:
            raise IndexError(f"there is no entry {number}; the archive has {count}")
        return number % count

    def _listed(self, position: int) -> Any:
        """The library describes an entry even if damage may have shifted its number."""
        found = ffi.new(ENTRY)
        with suppress(CorruptError):
            self._open().context.attempt(lib.lzlfs_get_entry, position, found)
        return found

    def _describe(self, function: Any, *key: Any) -> Entry:
        found = ffi.new(ENTRY)
        self._open().context.attempt(function, *key, found)
        return _entry_of(found)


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
