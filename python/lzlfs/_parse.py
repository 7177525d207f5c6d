"""The parse itself, of a whole text or of one in pieces."""

from typing import Any, NamedTuple, Unpack

from ._buffers import Buffer, bytes_of, is_immutable
from ._context import Context
from ._entry import exclusive, releases_buffers
from ._library import FACTORS, ffi, lib
from ._options import Options


class Factor(NamedTuple):
    """`length` bytes at `position` equal those at `source`; `type` is the paper's 1, 2 or 3."""

    position: int
    length: int
    source: int
    type: int


@releases_buffers
def factorize(data: Buffer, **options: Unpack[Options]) -> list[Factor]:
    """The factors that replace the repeats of `data`, in order; by default the paper's parse."""
    context, source, counts = Context(options), _steady(data), ffi.new("size_t[2]")
    context.call(lib.lzlfs_parse, source, len(source), counts, counts + 1)
    return _factors(context, counts[0])


class Factorizer:
    """Finds the repeats of one long text, a piece at a time, with the sampled parser."""

    @exclusive
    def __init__(self, **options: Unpack[Options]) -> None:
        self._context = Context(options)
        # This shows bad options now, and indexes the reference.
        self._context.call(lib.lzlfs_parse_next, ffi.NULL, 0, ffi.new("size_t *"))

    @exclusive
    def parse_next(self, data: Buffer) -> list[Factor]:
        """The factors of the next piece. Each lies within it, and its source is at most `window`
        bytes back. Positions count from the start of the text, which begins with any reference."""
        source, count = _steady(data), ffi.new("size_t *")
        self._context.call(lib.lzlfs_parse_next, source, len(source), count)
        return _factors(self._context, count[0])


def _steady(data: Buffer) -> Any:
    """Bytes that no other thread can change during the call."""
    view = bytes_of(data)
    return ffi.from_buffer(view if is_immutable(view) else view.tobytes())


def _factors(context: Context, count: int) -> list[Factor]:
    factors = ffi.new(FACTORS, count)
    context.call(lib.lzlfs_get_factors, factors, len(factors))
    return [Factor(f.position, f.length, f.source, f.type) for f in factors]
