"""Compressed files as file objects."""

import builtins
import io
import os
from typing import IO, Literal, Unpack, overload

from ._incremental import LZLFSCompressor
from ._library import Buffer
from ._options import Options
from ._reader import RawReader, is_seekable

Source = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes]


class LZLFSFile(io.BufferedIOBase):
    """A binary file that is compressed as it is written, or decompressed as it is read.

    `filename` is a path or a binary file object, which is left open. `mode` is "r", "w", "x" or
    "a", with or without "b"; appending adds a frame.
    """

    _file: IO[bytes] | None = None
    _reader: io.BufferedReader | None = None
    _compressor: LZLFSCompressor | None = None

    def __init__(self, filename: Source, mode: str = "r", **options: Unpack[Options]) -> None:
        if mode.removesuffix("b") not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        self.mode = "rb" if mode[0] == "r" else "wb"
        # A bad option must show before an existing file is emptied, and some show only in use.
        compressor = LZLFSCompressor(**options)
        if self.mode == "wb":
            compressor.compress(b"")
        self._owns_file = isinstance(filename, str | bytes | os.PathLike)
        if isinstance(filename, str | bytes | os.PathLike):
            self._file = builtins.open(filename, mode[0] + "b")  # noqa: SIM115
        elif hasattr(filename, "read" if self.mode == "rb" else "write"):
            self._file = filename
        else:
            raise TypeError("filename must be a path or a binary file object")
        self._written = 0
        if self.mode == "rb":
            self._reader = io.BufferedReader(RawReader(self._file, options))
        else:
            self._compressor = compressor

    def close(self) -> None:
        """Ends the frame that is being written, and closes the file if it was opened by name."""
        file, compressor = self._file, self._compressor
        self._file = self._compressor = self._reader = None
        try:
            if file is not None and compressor is not None:
                file.write(compressor.flush())
        finally:
            super().close()
            if file is not None and self._owns_file:
                file.close()

    def _open_file(self) -> IO[bytes]:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> io.BufferedReader:
        self._open_file()
        if self._reader is None:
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

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = 0) -> bytes:
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        return self._reading().tell() if self.readable() else self._written

    def write(self, data: Buffer) -> int:
        file = self._open_file()
        if self._compressor is None:
            raise io.UnsupportedOperation("the file is not open for writing")
        if output := self._compressor.compress(data):
            file.write(output)
        length = memoryview(data).nbytes
        self._written += length
        return length


class _TextFile(LZLFSFile):
    """What a TextIOWrapper is given. That writes the byte order mark of UTF-16 or UTF-32 only to a
    seekable file at position 0, and any other mark unless a seekable file is further on."""

    def __init__(self, filename: Source, mode: str, **options: Unpack[Options]) -> None:
        super().__init__(filename, mode, **options)
        file = self._open_file()
        self._continues = mode == "a" and is_seekable(file) and file.tell() > 0

    def seekable(self) -> bool:
        return self.writable() or super().seekable()

    def tell(self) -> int:
        # The length of the earlier frames' text is unknown, and only its presence matters.
        return super().tell() + self._continues


@overload
def open(
    filename: Source,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    **options: Unpack[Options],
) -> LZLFSFile: ...


@overload
def open(
    filename: Source,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> io.TextIOWrapper: ...


def open(
    filename: Source,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> LZLFSFile | io.TextIOWrapper:
    """Opens a compressed file in binary mode, or in text mode if `mode` ends in "t"."""
    if not mode.endswith("t"):
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are for text mode only")
        return LZLFSFile(filename, mode, **options)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    file = _TextFile(filename, mode[:-1], **options)
    return io.TextIOWrapper(file, io.text_encoding(encoding), errors, newline)
