"""Adding entries to an archive."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import IO, Any, Unpack

from ._archive import encode_name
from ._buffers import Buffer, bytes_of, unchanging_parts
from ._context import PIECE, Context
from ._entry import releases_buffers
from ._library import ffi, lib
from ._locks import claim, lock
from ._options import Options
from ._storage import DiskFile, File, ObjectFile, Source, is_plain, is_same_file, whole_object
from ._system import sync_directory
from ._tail import Tail, check_name

Data = Buffer | IO[bytes] | Iterable[Buffer]
# The keys of a mapping are invariant, so no one type covers those with str and with bytes.
Entries = Mapping[Any, Data] | Iterable[tuple[str | bytes, Data]]


@releases_buffers
def append(filename: Source, name: str | bytes, data: Data, **options: Unpack[Options]) -> None:
    """Adds an entry to an archive, which is made if it is missing or empty.

    `data` is a buffer, a binary file that is read to its end, or an iterable of buffers. The entry is
    synced when this returns. If it raises, the earlier entries are as they were.
    """
    extend(filename, [(name, data)], **options)


@releases_buffers
def extend(filename: Source, entries: Entries, **options: Unpack[Options]) -> None:
    """Adds many entries as one batch, which counts whole or not at all. Small entries take far less time
    and space than with `append`.

    `entries` is a mapping or an iterable of (name, data), each as for `append`. A pair is taken only once
    the data before it has been read. If there is none, the file is not touched.
    """
    pairs = iter(entries.items() if isinstance(entries, Mapping) else entries)
    with Context(options) as context, ExitStack() as stack:
        try:
            name, data = next(pairs)
        except StopIteration:
            return
        encoded, pieces = encode_name(name), _pieces(data)
        # Bad settings and names must show before a file is made, and some show only in use.
        with Context(options) as trial:
            _begin(trial, ObjectFile(io.BytesIO()), encoded)
        file = _open(filename, stack)
        _refuse_itself(filename, file, data)
        lock(file, stack)
        path = os.fspath(filename) if isinstance(filename, str | bytes | os.PathLike) else None
        file = Tail(file, path)
        _begin(context, file, encoded)
        # The library has cut off any unfinished batch, and has not written yet.
        start = file.size()
        try:
            if start == 0 and path is not None:
                sync_directory(os.path.dirname(os.path.realpath(path)))
            _add(context, pieces)
            # A view would keep the source of the pairs from closing an mmap or resizing a bytearray.
            del pieces
            for name, data in pairs:
                _refuse_itself(filename, file, data)
                encoded = encode_name(name)
                context.call(lib.lzlfs_append_next, encoded, len(encoded))
                _add(context, _pieces(data))
            context.call(lib.lzlfs_append, ffi.NULL, 0, True)
            if path is not None:
                check_name(os.stat(path), file)
        except BaseException:
            # What a failure here leaves is a torn tail, which the next append cuts off.
            with suppress(Exception):
                file.truncate(start)
            raise


def _refuse_itself(archive: Source, file: File, data: Data) -> None:
    if archive is data or is_same_file(file, data):
        raise ValueError("an archive cannot be appended to itself")


def _begin(context: Context, file: File, name: bytes) -> None:
    context.call(lib.lzlfs_append_begin, context.storage(file, file.size()), name, len(name))


def _add(context: Context, pieces: Iterable[Buffer]) -> None:
    for piece in pieces:
        for part in unchanging_parts(bytes_of(piece)):
            context.call(lib.lzlfs_append, ffi.from_buffer(part), len(part), False)


def _pieces(data: Any) -> Iterable[Buffer]:
    with suppress(TypeError):
        return [bytes_of(data)]
    if isinstance(data, str | io.TextIOBase) or not (
        hasattr(data, "read") or isinstance(data, Iterable)
    ):
        kinds = "a buffer, a binary file or an iterable of buffers"
        raise TypeError(f"data must be {kinds}, not {type(data).__name__}")
    return _read_pieces(data) if hasattr(data, "read") else data


def _read_pieces(file: IO[bytes]) -> Iterator[Buffer]:
    while piece := bytes_of(file.read(PIECE)):
        yield piece


def _open(archive: Source, stack: ExitStack) -> File:
    if isinstance(archive, str | bytes | os.PathLike):
        # Under `chattr +a` no other mode opens a file for writing.
        return DiskFile.open(archive, "a+")
    file = whole_object(archive)
    claim(id(archive), stack)
    if type(archive) is not io.BufferedRandom or not is_plain(archive):
        return file
    # A buffer would keep what a full disk has refused, and write it once the lock is gone.
    archive.flush()
    stack.callback(archive.seek, 0, os.SEEK_END)
    # Closing a copy of the descriptor would drop the caller's `lockf` locks.
    return DiskFile(archive.fileno)
