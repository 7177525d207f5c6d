"""`open`, and the text mode."""

import io
from collections.abc import Callable
from typing import Any, Literal, Unpack, overload

from ._entry import releases_buffers
from ._file import LZLFSFile
from ._options import Options
from ._storage import Source, is_seekable
from ._unclosed import complete_at_exit


class _TextFile(LZLFSFile):
    """What a TextIOWrapper is given. That writes the byte order mark of UTF-16 or UTF-32 only to a
    seekable file at position 0, and any other mark unless a seekable file is further on."""

    # Whether a _TextWriter will close this file, once it has written the text that it holds back.
    _wrapped = False
    # Whether a flush is only the wrapper's way to hand over its text, and need not end a block.
    _handing_over = False

    def __init__(self, filename: Source, mode: str, **options: Unpack[Options]) -> None:
        super().__init__(filename, mode, **options)
        file = self._open_file()
        self._continues = mode == "a" and is_seekable(file) and file.tell() > 0

    def __del__(self) -> None:
        if not self._wrapped:
            super().__del__()

    def flush(self) -> None:
        if not self._handing_over:
            super().flush()

    def seekable(self) -> bool:
        return self.writable() or super().seekable()

    def tell(self) -> int:
        # The length of the earlier frames' text is unknown, and only its presence matters.
        return super().tell() + self._continues


class _TextWriter(io.TextIOWrapper):
    """Closes its file itself, whichever of the two the collector finalizes first."""

    def __init__(
        self, file: _TextFile, encoding: str, errors: str | None, newline: str | None
    ) -> None:
        super().__init__(file, encoding, errors, newline)
        self._file, file._wrapped = file, True
        complete_at_exit(self)

    def _without_flush(self, method: Callable[..., Any], **keywords: Any) -> Any:
        """Calls a method of the base class, which flushes although the caller has not asked for that."""
        file = getattr(self, "_file", None)
        if file is None:
            return method(**keywords)
        try:
            file._handing_over = True
            return method(**keywords)
        finally:
            file._handing_over = False

    def _complete(self) -> None:
        if hasattr(self, "_file") and not self.closed:
            self._without_flush(self.flush)

    def close(self) -> None:
        self._without_flush(super().close)

    def tell(self) -> int:
        return int(self._without_flush(super().tell))

    def reconfigure(self, **keywords: Any) -> None:
        self._without_flush(super().reconfigure, **keywords)

    def detach(self) -> Any:
        file = self._without_flush(super().detach)
        self._file._wrapped = False
        del self._file
        return file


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


@releases_buffers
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
    wrapper = _TextWriter if file.writable() else io.TextIOWrapper
    # The level passes over the decorator, so that an EncodingWarning names the caller.
    return wrapper(file, io.text_encoding(encoding, 3), errors, newline)
