"""Files as the library's `lzlfs_storage`: bytes that are read and written at an offset."""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import RLock
from typing import IO, Any

from ._buffers import bytes_of
from ._library import STORAGE, ffi
from ._owned import owned

Source = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes]

# A callback copies what it moves, so it moves at most this much. The library asks again for the rest.
_MOST = 4 << 20


def is_seekable(file: IO[bytes]) -> bool:
    """A file object need have no more than `read` or `write`."""
    # The method can exist and lack one beneath it, as in a member of a tar stream.
    with suppress(AttributeError):
        return file.seekable()
    return False


def descriptor_of(file: Any) -> int | None:
    """The descriptor beneath a file object, if it has one."""
    with suppress(AttributeError, OSError):
        return int(file.fileno())
    return None


class DiskFile:
    """A file of the operating system, through a descriptor of its own. Any threads may share it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor = owned("int", os.dup(file.fileno()), os.close)
        self._is_overtaken = False

    def fileno(self) -> int:
        return int(self._descriptor)

    def size(self) -> int:
        return os.lseek(self.fileno(), 0, os.SEEK_END)

    def read(self, offset: int, length: int) -> bytes:
        return os.pread(self.fileno(), length, offset)

    def write(self, offset: int, data: bytes) -> int:
        """`flock` does not keep out a process that has inherited the same open file."""
        self._is_overtaken |= self.size() != offset
        self._check_alone()
        return os.pwrite(self.fileno(), data, offset)

    def sync(self) -> None:
        os.fsync(self.fileno())

    def truncate(self, size: int) -> None:
        self._check_alone()
        os.ftruncate(self.fileno(), size)

    def _check_alone(self) -> None:
        if self._is_overtaken:
            raise RuntimeError("another append has written to this file")


class ObjectFile:
    """A seekable file object, from `origin` on. Threads take turns, since they share its position."""

    def __init__(self, file: IO[bytes], origin: int = 0) -> None:
        self._file, self._origin, self._lock = file, origin, RLock()

    def fileno(self) -> int:
        return self._file.fileno()

    def size(self) -> int:
        with self._lock:
            self._file.seek(0, os.SEEK_END)
            return max(self._file.tell() - self._origin, 0)

    def read(self, offset: int, length: int) -> bytes:
        with self._lock:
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


File = DiskFile | ObjectFile


def open_file(source: Source) -> File:
    """All of a path or a file object, for reading."""
    if isinstance(source, str | bytes | os.PathLike):
        with io.FileIO(os.fspath(source)) as file:
            return DiskFile(file)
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
    return one is not None and other is not None and os.path.sameopenfile(one, other)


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


class Storage:
    """The C struct for a file, which works for as long as this object lives.

    An exception cannot pass through the library. It is put in `failures`, to be raised after the call.
    cffi catches it, so that a KeyboardInterrupt cannot come before or after a `try`.
    """

    def __init__(self, file: File, size: int, failures: list[BaseException]) -> None:
        self.struct = ffi.new(STORAGE, {"size": size})
        self._callbacks = []
        functions: dict[str, Callable[..., int]]
        functions = {"read": _read, "write": _write, "sync": _sync, "truncate": _truncate}
        for name, function in functions.items():
            c_type = ffi.typeof(getattr(self.struct, name))
            callback = ffi.callback(c_type, partial(function, file), -1, partial(_note, failures))
            self._callbacks.append(callback)
            setattr(self.struct, name, callback)
