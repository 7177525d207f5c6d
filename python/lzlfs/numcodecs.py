"""lzlfs as a numcodecs codec. Installing the package registers it under the id "lzlfs"."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray_like

from ._entry import releases_buffers
from ._one_shot import compress, decompress

__all__ = ["LZLFS"]


def _bytes_in(buffer: Any) -> Any:
    """The memory of a contiguous array or buffer, as an array of bytes."""
    array = ensure_contiguous_ndarray(buffer)
    if array.dtype.hasobject:
        raise TypeError("arrays with object fields are not supported")
    return array.view("u1")


class LZLFS(Codec):  # type: ignore[misc]  # numcodecs has no type annotations
    """Compresses each chunk into one frame, at a level from 1 to 9."""

    codec_id = "lzlfs"

    def __init__(self, level: int = 6) -> None:
        self.level = level

    @releases_buffers
    def encode(self, buf: Any) -> bytes:
        return compress(_bytes_in(buf), level=self.level)

    @releases_buffers
    def decode(self, buf: Any, out: Any = None) -> Any:
        if out is None:
            return decompress(_bytes_in(buf))
        target = _bytes_in(out)
        plain = decompress(_bytes_in(buf), len(target))
        if len(plain) != len(target):
            raise ValueError(f"the data decompresses to {len(plain)} bytes; out has {len(target)}")
        target[:] = memoryview(plain)
        return ensure_ndarray_like(out)
