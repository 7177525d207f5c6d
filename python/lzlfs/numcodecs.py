"""lzlfs as a numcodecs codec. Installing the package registers it under the id "lzlfs"."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ndarray_copy

from ._one_shot import compress, decompress

__all__ = ["LZLFS"]


class LZLFS(Codec):  # type: ignore[misc]  # numcodecs has no type annotations
    """Compresses each chunk into one frame, at a level from 1 to 9."""

    codec_id = "lzlfs"

    def __init__(self, level: int = 6) -> None:
        self.level = level

    def encode(self, buf: Any) -> bytes:
        return compress(ensure_contiguous_ndarray(buf), level=self.level)

    def decode(self, buf: Any, out: Any = None) -> Any:
        room = -1 if out is None else ensure_contiguous_ndarray(out).nbytes
        return ndarray_copy(decompress(ensure_contiguous_ndarray(buf), room), out)
