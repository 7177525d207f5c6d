"""Compressed files as file objects."""

import builtins
import io
import os
from collections.abc import Callable
from contextlib import suppress
from sys import is_finalizing
from typing import IO, Any, Unpack, cast

from . import _header
from ._buffers import Buffer
from ._context import Context
from ._encoder import Encoder, compression_context
from ._entry import Guard, exclusive, refuse, warn_caller
from ._options import Options
from ._reader import RawReader
from ._storage import Cursor, DiskFile, Source, descriptor_of, is_plain, is_seekable
from ._system import read_at
from ._unclosed import complete_at_exit
from ._writer import Writer

_SECONDS_TO_WAIT_AT_EXIT = 1


class _OwnedFile(io.FileIO):
    """A file that only its LZLFSFile closes. The collector finalizes garbage in no order, and must not
    close this before the frame is written."""

    def __del__(self) -> None:
        pass


def _open_path(path: str | bytes, mode: str) -> IO[bytes]:
    if mode == "r":
        return builtins.open(path, "rb")
    # To open the file again for a look at its start would drop the caller's `lockf` locks.
    if mode == "a" and os.path.isfile(path):
        with suppress(PermissionError):
            return _OwnedFile(path, "a+")
    return _OwnedFile(path, mode)


def _warn_if_archive(file: IO[bytes]) -> None:
    """Only a readable file of the operating system can be looked at without disturbing it."""
    start = b""
    if isinstance(file, _OwnedFile) or is_plain(file):
        with suppress(OSError):
            start = read_at(file.fileno(), 0, _header.LENGTH) if file.tell() else b""
    if _header.is_archive(start):
        warn_caller(
            "this file is an archive, and takes no more entries once a frame has been added to it; "
            "use lzlfs.append to add an entry"
        )


def _spare_reference(target: Source, context: Context) -> None:
    """Refuses to write a patch over the file that it is being made against."""
    descriptor = descriptor_of(context.reference and context.reference._data)
    if descriptor is not None and isinstance(target, str | bytes | os.PathLike):
        with suppress(OSError):
            if os.path.samestat(os.stat(target), os.fstat(descriptor)):
                raise ValueError("the file to write is the reference")


def _reading_method(read: Callable[[Any, Any], bytes]) -> Callable[..., bytes]:
    """An exclusive method that calls `read` of the buffered reader. The usual case is spelled out,
    because the decorator costs several times what a line does."""

    def method(self: "LZLFSFile", size: int | None = -1) -> bytes:
        reader = self._reader
        if reader is not None and not is_finalizing():
            guard = self._guard
            with guard.lock:
                if not guard.busy:
                    try:
                        guard.busy = True
                        return read(reader, size)
                    finally:
                        guard.busy = False
        return self._read_exclusively(read, size)

    method.__name__, method.__qualname__ = read.__name__, f"LZLFSFile.{read.__name__}"
    return method


class LZLFSFile(io.BufferedIOBase):
    """A binary file that is compressed as it is written, or decompressed as it is read.

    `filename` is a path or a binary file object, which is left open. `mode` is "r", "w", "x" or
    "a", with or without "b"; appending adds a frame.
    """

    _file: IO[bytes] | None = None
    _reader: "io.BufferedReader[RawReader] | None" = None
    _writer: Writer | None = None
    _guard: Guard

    @exclusive
    def __init__(self, filename: Source, mode: str = "r", **options: Unpack[Options]) -> None:
        if mode.removesuffix("b") not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        self.mode = "rb" if mode[0] == "r" else "wb"
        # A bad option must show before an existing file is emptied, and some show only in use.
        encoder = None
        if self.mode == "wb":
            context = compression_context(options)
            _spare_reference(filename, context)
            encoder = Encoder(context)
            encoder.write(b"")
        else:
            with Context(options):
                pass
        self._owns_file = isinstance(filename, str | bytes | os.PathLike)
        if isinstance(filename, str | bytes | os.PathLike):
            self._file = _open_path(os.fspath(filename), mode[0])
        elif hasattr(filename, "read" if self.mode == "rb" else "write"):
            self._file = filename
        else:
            raise TypeError("filename must be a path or a binary file object")
        if encoder is None:
            is_own = self._owns_file and is_seekable(self._file)
            source = cast(IO[bytes], Cursor(DiskFile(self._file.fileno))) if is_own else self._file
            self._reader = io.BufferedReader(RawReader(source, options))
            return
        if mode[0] == "a" or not self._owns_file:
            _warn_if_archive(self._file)
        self._writer = Writer(encoder, self._file)
        complete_at_exit(self)

    @exclusive
    def close(self) -> None:
        """Ends the frame that is being written, and closes the file if it was opened by name."""
        self._close(is_taking_over=False)

    def _close(self, is_taking_over: bool) -> None:
        file, writer, reader = self._file, self._writer, self._reader
        try:
            # A reader that is in a call ends with that call, which holds the last reference to it.
            if reader is not None and not is_taking_over:
                reader.close()
            if writer is not None:
                writer.close(is_taking_over)
        finally:
            self._file = self._writer = self._reader = None
            super().close()
            if file is not None and self._owns_file:
                file.close()

    def _reenter(self, method: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Serves a signal handler or a finalizer that has interrupted a call."""
        name, writer, reader = method.__name__, self._writer, self._reader
        if writer is not None and writer.can_be_entered:
            if name == "close":
                return self._close(is_taking_over=True)
            if name == "write":
                return writer.write_later(*arguments, **keywords)
            if name == "_pass_on":
                return writer.flush_later()
            if name == "tell":
                return writer.position
        elif name == "close" and writer is None and not (reader and reader.raw.is_in_file):
            return self._close(is_taking_over=True)
        refuse(method)

    def _open_file(self) -> IO[bytes]:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> "io.BufferedReader[RawReader]":
        if self._reader is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    @property
    def name(self) -> str:
        return self._open_file().name

    def fileno(self) -> int:
        return self._open_file().fileno()

    def readable(self) -> bool:
        self._open_file()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    read = _reading_method(io.BufferedReader.read)
    read1 = _reading_method(io.BufferedReader.read1)
    readline = _reading_method(io.BufferedReader.readline)

    @exclusive
    def _read_exclusively(self, read: Callable[[Any, Any], bytes], size: int | None) -> bytes:
        return read(self._reading(), size)

    @exclusive
    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    @exclusive
    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    @exclusive
    def tell(self) -> int:
        return self._reading().tell() if self._writer is None else self._writer.position

    @exclusive
    def write(self, data: Buffer) -> int:
        if self._writer is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for writing")
        return self._writer.write(data)

    def flush(self) -> None:
        """Passes on all that was written, so that it can be decoded. The frame goes on."""
        # The base class calls this from within `close`, which has dropped the writer by then.
        if self._writer is None:
            super().flush()
        else:
            self._pass_on(Encoder.flush)

    def _complete(self) -> None:
        # A daemon thread may be inside a call, and may never come out of it.
        if self._guard.lock.acquire(timeout=_SECONDS_TO_WAIT_AT_EXIT):
            try:
                self._pass_on(Encoder.end_frame)
            finally:
                self._guard.lock.release()

    @exclusive
    def _pass_on(self, end: Callable[[Encoder], None]) -> None:
        if self._writer is not None:
            self._writer.pass_on(end)
