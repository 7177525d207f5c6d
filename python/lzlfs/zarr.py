"""lzlfs as a codec of Zarr format 3. Installing the package registers it under the name "lzlfs"."""

import asyncio
import operator
from dataclasses import dataclass
from typing import Any, Self

from zarr.abc.codec import BytesBytesCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer

from ._context import Context
from ._one_shot import compress, decompress

__all__ = ["LZLFSCodec"]


@dataclass(frozen=True)
class LZLFSCodec(BytesBytesCodec):
    """Compresses each chunk into one frame, at a level from 1 to 9."""

    is_fixed_size = False

    level: int = 6

    def __post_init__(self) -> None:
        # The level goes into the array's JSON metadata, so it is checked before any chunk is written.
        object.__setattr__(self, "level", operator.index(self.level))
        Context({"level": self.level})

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        if data.get("name") != "lzlfs":
            raise ValueError(f"expected the codec name 'lzlfs', not {data.get('name')!r}")
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "lzlfs", "configuration": {"level": self.level}}

    async def _encode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        packed = await asyncio.to_thread(compress, chunk.as_numpy_array().data, level=self.level)
        return spec.prototype.buffer.from_bytes(packed)

    async def _decode_single(self, chunk: Buffer, spec: ArraySpec) -> Buffer:
        plain = await asyncio.to_thread(decompress, chunk.as_numpy_array().data)
        return spec.prototype.buffer.from_bytes(plain)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the compressed size depends on the data")
