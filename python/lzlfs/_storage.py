"""Files as the library's `lzlfs_storage`: bytes that are read and written at an offset."""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import RLock
from typing import IO, Any, Protocol, Self

from ._buffers import bytes_of
from ._library import STORAGE, ffi
from ._owned import owned
from ._read_ahead import ReadAhead
from ._system import only_feigns_seeks, read_at, size_of, write_at

FileName = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Source = FileName | IO[bytes]

# A callback copies what it moves, so it moves at most this much. The library asks again for the rest.
_MOST = 4 << 20


def is_seekable(file: IO[bytes]) -> bool:
    """A file object need have no more than `read` or `write`."""
    # The method can exist and lack one beneath it, as in a member of a tar stream.
    with suppress(AttributeError):
        return file.seekable() and not (is_plain(file) and only_feigns_seeks(file.fileno()))
    return False


def descriptor_of(file: Any) -> int | None:
    """The descriptor beneath a file object, if it has one."""
    with suppress(AttributeError, OSError):
        return int(file.fileno())
    return None


def is_plain(file: Any) -> bool:
    """Whether a file object has the very bytes and offsets of the descriptor beneath it."""
    is_buffered = type(file) in (io.BufferedReader, io.BufferedRandom)
    return type(file.raw if is_buffered else file) is io.FileIO


class File(Protocol):
    """Bytes that are read and written at an offset."""

    def fileno(self) -> int: ...
    def size(self) -> int: ...
    def read(self, offset: int, length: int) -> bytes: ...
    def write(self, offset: int, data: bytes) -> int: ...
    def sync(self) -> None: ...
    def truncate(self, size: int) -> None: ...


class DiskFile:
    """A file of the operating system. Threads and forked processes may share it."""

    def __init__(self, descriptor: Callable[[], int]) -> None:
        self._descriptor = descriptor

    @classmethod
    def open(cls, path: FileName, mode: str) -> Self:
        """With a descriptor of its own, which stays open for as long as anything can reach it."""
        with io.FileIO(os.fspath(path), mode) as file:
            return cls(partial(int, owned("int", os.dup(file.fileno()), os.close)))

    def fileno(self) -> int:
        return self._descriptor()

    def size(self) -> int:
        return size_of(self.fileno())

    def read(self, offset: int, length: int) -> bytes:
        return read_at(self.fileno(), offset, length)

    def write(self, offset: int, data: bytes) -> int:
        return write_at(self.fileno(), offset, data)

    def sync(self) -> None:
        os.fsync(self.fileno())

    def truncate(self, size: int) -> None:
        os.ftruncate(self.fileno(), size)


class Cursor:
    """Reads a file from a position of its own. Forked processes share the position of a descriptor, and
    would move it under each other."""

    def __init__(self, file: File) -> None:
        self._file, self._position = file, 0

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (self._file.size() if whence == os.SEEK_END else 0)
        return self._position

    def read(self, size: int) -> bytes:
        data = self._read(size)
        self._position += len(data)
        return data

    def _read(self, size: int) -> bytes:
        return self._file.read(self._position, size)


class ObjectFile:
    """A seekable file object, from `origin` on. Threads take turns, since they share its position."""

    def __init__(self, file: IO[bytes], origin: int = 0) -> None:
        self._file, self._origin, self._lock = file, origin, RLock()
        # Forked processes share the position too, and no lock of ours reaches them.
        self._is_positional = is_plain(file) and not file.writable()
        self._read_ahead = ReadAhead(file)

    def fileno(self) -> int:
        return self._file.fileno()

    def size(self) -> int:
        with self._lock:
            end = self._file.seek(0, os.SEEK_END)
            return max((end if self._is_positional else self._file.tell()) - self._origin, 0)

    def read(self, offset: int, length: int) -> bytes:
        if self._is_positional:
            return read_at(self.fileno(), self._origin + offset, length)
        with self._lock:
            if (data := self._read_ahead.bypass(self._origin + offset, length)) is None:
                self._file.seek(self._origin + offset)
                data = self._file.read(length)
        return data if type(data) is bytes else bytes_of(data).tobytes()

    def write(self, offset: int, data: bytes) -> int:
        with self._lock:
            self._file.seek(self._origin + offset)
            written = self._file.write(data)
        # Only a raw file may take part of the data, and other objects need not return a count.
        return written if isinstance(self._file, io.RawIOBase) else len(data)

    def sync(self) -> None:
        if hasattr(self._file, "flush"):
            self._file.flush()
        if (descriptor := descriptor_of(self._file)) is not None:
            os.fsync(descriptor)

    def truncate(self, size: int) -> None:
        self._file.truncate(self._origin + size)


def open_file(source: Source) -> File:
    """All of a path or a file object, for reading."""
    if isinstance(source, str | bytes | os.PathLike):
        return DiskFile.open(source, "r")
    return whole_object(source)


def whole_object(file: IO[bytes]) -> ObjectFile:
    if not hasattr(file, "read") or isinstance(file, io.TextIOBase):
        raise TypeError(f"a path or a binary file object is needed, not {type(file).__name__}")
    if not is_seekable(file):
        raise io.UnsupportedOperation("the file must be seekable")
    return ObjectFile(file)


def is_same_file(first: Any, second: Any) -> bool:
    """Whether two objects have one file of the operating system beneath them."""
    one, other = descriptor_of(first), descriptor_of(second)
    # On Windows, a socket's `fileno` is no descriptor.
    with suppress(OSError):
        return one is not None and other is not None and os.path.sameopenfile(one, other)
    return False


def _read(file: File, _user: Any, target: Any, length: int, offset: int) -> int:
    data = file.read(offset, min(length, _MOST))
    if len(data) > length:
        raise OSError(f"read() returned {len(data)} bytes, when {length} were asked for")
    ffi.memmove(target, data, len(data))
    return len(data)


def _write(file: File, _user: Any, source: Any, length: int, offset: int) -> int:
    return file.write(offset, ffi.buffer(source, min(length, _MOST))[:])


def _sync(file: File, _user: Any) -> int:
    file.sync()
    return 0


def _truncate(file: File, _user: Any, size: int) -> int:
    file.truncate(size)
    return 0


def _note(failures: list[BaseException], _type: Any, error: BaseException, traceback: Any) -> None:
    failures.append(error.with_traceback(traceback))


class NoCallbacks(MemoryError):
    """The process may not make code, as under systemd's MemoryDenyWriteExecute."""


def callback(c_type: Any, function: Callable[..., int], failures: list[BaseException]) -> Any:
    """A C function, which works for as long as the result lives.

    An exception cannot pass through the library. It is put in `failures`, to be raised after the call,
    and the library gets -1. cffi catches it, so that a KeyboardInterrupt cannot come before or after a
    `try`.
    """
    try:
        return ffi.callback(c_type, function, -1, partial(_note, failures))
    except MemoryError as error:
        raise NoCallbacks(
            "an archive, or a reference in a file, needs memory that is writable and "
            "executable, which this process is denied"
        ) from error


class Storage:
    """The C struct for a file, which works for as long as this object lives."""

    def __init__(self, file: File, size: int, failures: list[BaseException]) -> None:
        self.struct = ffi.new(STORAGE, {"size": size})
        self._callbacks = []
        functions: dict[str, Callable[..., int]]
        functions = {"read": _read, "write": _write, "sync": _sync, "truncate": _truncate}
        for name, function in functions.items():
            c_type = ffi.typeof(getattr(self.struct, name))
            self._callbacks.append(callback(c_type, partial(function, file), failures))
            setattr(self.struct, name, self._callbacks[-1])
