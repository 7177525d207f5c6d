"""Adding an entry to an archive."""

import fcntl
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from threading import get_ident
from typing import IO, Any, Unpack

from ._archive import encode_name
from ._buffers import Buffer, bytes_of, unchanging_parts
from ._context import PIECE, Context
from ._entry import releases_buffers
from ._library import ffi, lib
from ._options import Options
from ._storage import DiskFile, File, ObjectFile, Source, descriptor_of, is_same_file, whole_object

# The appends that are running, by what `flock` cannot tell apart or would wait on for ever.
_running: dict[Any, object] = {}
os.register_at_fork(after_in_child=_running.clear)


@releases_buffers
def append(
    filename: Source,
    name: str | bytes,
    data: Buffer | IO[bytes] | Iterable[Buffer],
    **options: Unpack[Options],
) -> None:
    """Adds an entry to an archive, which is made if it is missing or empty.

    `data` is a buffer, a binary file that is read to its end, or an iterable of buffers. The entry is
    synced when this returns. If it raises, the earlier entries are as they were.
    """
    encoded, pieces = encode_name(name), _pieces(data)
    with Context(options) as context, ExitStack() as stack:
        # Bad settings and names must show before a file is made, and some show only in use.
        with Context(options) as trial:
            _begin(trial, ObjectFile(io.BytesIO()), encoded)
        file = _open(filename, stack)
        if is_same_file(file, data) or filename is data:
            raise ValueError("an archive cannot be appended to itself")
        _lock(file, stack)
        _begin(context, file, encoded)
        # The library has cut off any unfinished entry, and has not written yet.
        start = file.size()
        try:
            if start == 0 and isinstance(filename, str | bytes | os.PathLike):
                _sync_directory(os.path.dirname(os.path.realpath(filename)))
            for piece in pieces:
                _add(context, bytes_of(piece))
            context.call(lib.lzlfs_append, ffi.NULL, 0, True)
            if isinstance(filename, str | bytes | os.PathLike):
                _check_name(filename, file)
        except BaseException:
            # What a failure here leaves is a torn tail, which the next append cuts off.
            with suppress(Exception):
                file.truncate(start)
            raise


def _check_name(path: str | bytes | os.PathLike[Any], file: File) -> None:
    if not os.path.samestat(os.stat(path), os.fstat(file.fileno())):
        raise RuntimeError("the archive was replaced during the append; nothing was added")


def _begin(context: Context, file: File, name: bytes) -> None:
    context.call(lib.lzlfs_append_begin, context.storage(file, file.size()), name, len(name))


def _add(context: Context, piece: memoryview) -> None:
    for part in unchanging_parts(piece):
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
        with io.FileIO(os.fspath(archive), "a+") as opened:
            return DiskFile(opened)
    file = whole_object(archive)
    _claim(id(archive), stack)
    if type(archive) is not io.BufferedRandom or type(archive.raw) is not io.FileIO:
        return file
    # A buffer would keep what a full disk has refused, and write it once the lock is gone.
    archive.flush()
    stack.callback(archive.seek, 0, os.SEEK_END)
    return DiskFile(archive)


def _claim(key: Any, stack: ExitStack) -> None:
    def release() -> None:
        if _running.get(key) is stack:
            del _running[key]

    stack.callback(release)
    if _running.setdefault(key, stack) is not stack:
        raise RuntimeError("another append to this file is running")


def _lock(file: File, stack: ExitStack) -> None:
    """Waits for the appends of other threads and processes, the command's included."""
    if (descriptor := descriptor_of(file)) is not None:
        status = os.fstat(descriptor)
        _claim((get_ident(), status.st_dev, status.st_ino), stack)
        stack.callback(fcntl.flock, file, fcntl.LOCK_UN)
        fcntl.flock(file, fcntl.LOCK_EX)


def _sync_directory(path: str | bytes) -> None:
    """A new file survives a power failure only if its name does. Not every directory allows this."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
