"""The caller's buffers as plain bytes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ._library import ffi

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer as Buffer
else:
    Buffer = Any

__all__ = ["Buffer", "bytes_of", "is_immutable", "unchanging_parts"]

# Input that another thread or process could change is copied this many bytes at a time.
_SNAPSHOT = 1 << 20


def bytes_of(data: Buffer) -> memoryview:
    """A flat view of the bytes of any buffer, copied only if they are not contiguous."""
    try:
        view = memoryview(data)
    except ValueError:
        # A memoryview asks for the items' format, and NumPy has none for datetime64 or timedelta64.
        if not hasattr(data, "__array_interface__"):
            raise
    else:
        return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
    array: Any = data
    return memoryview(ffi.buffer(ffi.from_buffer(array.ravel())))


def is_immutable(view: memoryview) -> bool:
    """Whether nobody can write to these bytes while the library reads them. That a view or a mapping
    is read-only is not enough, since its owner or another process may still write.

    Suffix sorting counts the bytes and then trusts the counts, so a change under it corrupts memory.
    """
    return isinstance(view.obj, bytes)


def unchanging_parts(view: memoryview) -> Iterator[memoryview | bytes]:
    """At least one part. A stream reads its input twice, to keep it and to checksum it, and both must
    agree."""
    if not view or is_immutable(view):
        yield view
    else:
        for start in range(0, len(view), _SNAPSHOT):
            yield view[start : start + _SNAPSHOT].tobytes()
