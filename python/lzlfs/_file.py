"""Compressed files as file objects."""

import builtins
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Unpack

from ._buffers import Buffer
from ._context import Context
from ._encoder import Encoder, compression_context
from ._entry import Guard, exclusive
from ._options import Options
from ._reader import RawReader
from ._sink import Sink
from ._storage import Source, descriptor_of
from ._unclosed import complete_at_exit

_SECONDS_TO_WAIT_AT_EXIT = 1


class _OwnedFile(io.FileIO):
    """A file that only its LZLFSFile closes. The collector finalizes garbage in no order, and must not
    close this before the frame is written."""

    def __del__(self) -> None:
        pass


def _spare_reference(target: Source, context: Context) -> None:
    """Refuses to write a patch over the file that it is being made against."""
    descriptor = descriptor_of(context.reference and context.reference._data)
    if descriptor is not None and isinstance(target, str | bytes | os.PathLike):
        with suppress(OSError):
            if os.path.samestat(os.stat(target), os.fstat(descriptor)):
                raise ValueError("the file to write is the reference")


class LZLFSFile(io.BufferedIOBase):
    """A binary file that is compressed as it is written, or decompressed as it is read.

    `filename` is a path or a binary file object, which is left open. `mode` is "r", "w", "x" or
    "a", with or without "b"; appending adds a frame.
    """

    _file: IO[bytes] | None = None
    _reader: io.BufferedReader | None = None
    _encoder: Encoder | None = None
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
            path = os.fspath(filename)
            self._file = _OwnedFile(path, mode[0]) if encoder else builtins.open(path, "rb")  # noqa: SIM115
        elif hasattr(filename, "read" if self.mode == "rb" else "write"):
            self._file = filename
        else:
            raise TypeError("filename must be a path or a binary file object")
        self._written, self._sink, self._encoder = 0, Sink(self._file), encoder
        if self.mode == "rb":
            self._reader = io.BufferedReader(RawReader(self._file, options))
        else:
            complete_at_exit(self)

    @exclusive
    def close(self) -> None:
        """Ends the frame that is being written, and closes the file if it was opened by name."""
        file, encoder, reader = self._file, self._encoder, self._reader
        self._file = self._encoder = self._reader = None
        try:
            if reader is not None:
                reader.close()
            # The exception that tore the frame may be on its way out, and another would replace it.
            if encoder is not None and not (self._sink.is_torn and sys.exception()):
                encoder.finish()
                self._sink.send(encoder.ready)
        finally:
            super().close()
            if file is not None and self._owns_file:
                file.close()

    def _open_file(self) -> IO[bytes]:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> io.BufferedReader:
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

    @exclusive
    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    @exclusive
    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    @exclusive
    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    @exclusive
    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    @exclusive
    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    @exclusive
    def tell(self) -> int:
        return self._reading().tell() if self.readable() else self._written

    @exclusive
    def write(self, data: Buffer) -> int:
        encoder = self._encoder
        if encoder is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for writing")
        length = encoder.write(data)
        self._written += length
        if encoder.ready:
            self._sink.send(encoder.ready)
        return length

    def flush(self) -> None:
        """Passes on all that was written, so that it can be decoded. The frame goes on."""
        # The base class calls this from within `close`, which has dropped the encoder by then.
        if self._encoder is None:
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
        file, encoder = self._file, self._encoder
        if file is not None and encoder is not None:
            end(encoder)
            self._sink.send(encoder.ready)
            if hasattr(file, "flush"):
                file.flush()
