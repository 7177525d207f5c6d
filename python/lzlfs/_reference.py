"""The data that patches are made against."""

import os
import zlib
from typing import IO, Any, Self

from ._buffers import Buffer, bytes_of, is_immutable
from ._entry import releases_buffers
from ._storage import File, open_file

Base = Buffer | str | os.PathLike[str] | os.PathLike[bytes] | IO[bytes]


def _open(source: Any) -> memoryview | File:
    try:
        return bytes_of(source)
    except TypeError:
        if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
            kinds = "a buffer, a path or a binary file object"
            raise TypeError(f"a reference must be {kinds}, not {type(source).__name__}") from None
    return open_file(source)


class Reference:
    """A base for many patches, which is indexed once and not for each of them.

    `source` is a buffer, or a path or seekable file object that is read in place. Pass this object as
    the `reference` of any call, from any thread.
    """

    _data: memoryview | File | None = None

    @releases_buffers
    def __init__(self, source: Base) -> None:
        data = _open(source)
        self._length = len(data) if isinstance(data, memoryview) else data.size()
        # The C contexts that are not in use, by their settings. Each holds an index.
        self._idle: dict[Any, list[Any]] = {}
        self._checksum = 0
        self._data = data

    def _idle_with(self, settings: Any) -> list[Any]:
        """A context hashes a buffer only once, so none may be used again after the buffer has changed."""
        if isinstance(self._data, memoryview) and not is_immutable(self._data):
            checksum = zlib.crc32(self._data)
            if checksum != self._checksum:
                self._checksum, self._idle = checksum, {}
        return self._idle.setdefault(settings, [])

    def close(self) -> None:
        """Frees the indexes and lets go of the source, as soon as no stream is using them."""
        self._data, self._idle = None, {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def as_reference(source: Base | Reference) -> Reference:
    return source if isinstance(source, Reference) else Reference(source)
