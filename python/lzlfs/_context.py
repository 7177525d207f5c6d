"""A C context with its options set, and its lifetime.

The cyclic collector runs the finalizers of garbage in no order (PEP 442), and any of them may still use
a context. So neither `__del__` nor `ffi.gc` may free it, nor a weak reference to a Python object, which
the collector clears earlier still. A plain cffi pointer is not tracked by the collector. It dies only
with its last reference, after all the finalizers, and a weak reference to it frees the context then.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any
from weakref import ref

from ._buffers import bytes_of
from ._errors import EXCEPTIONS, LZLFSError
from ._library import CONTEXT, ffi, lib, text_of
from ._options import parameters

# The most output that one streaming call makes room for.
PIECE = 1 << 20

# The address of each live context, by the weak reference to the pointer that owns it.
_addresses: dict[ref[Any], Any] = {}


def _free(addresses: dict[ref[Any], Any], free: Any, owner: ref[Any]) -> None:
    """It uses no globals, since at exit it can outlive them."""
    free(addresses.pop(owner))


def _new_pointer() -> Any:
    address = lib.lzlfs_new()
    if not address:
        raise MemoryError
    pointer = ffi.cast(CONTEXT, address)
    _addresses[ref(pointer, partial(_free, _addresses, lib.lzlfs_free))] = address
    return pointer


class Context:
    """Calls run without the GIL, so whoever shares a context must let in one thread at a time."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._pointer = _new_pointer()
        self._refusal: tuple[type[Exception], str] | None = None
        self._reference: memoryview | None = None
        self.reference_length = 0
        for parameter, value in parameters(options):
            self.call(lib.lzlfs_set, parameter, value)
        if (reference := options.get("reference")) is not None:
            # The C context only borrows these bytes, and the view keeps them in place. The C array is
            # not kept, because CPython can crash when it collects a view that is itself exported.
            self._reference = bytes_of(reference)
            self.reference_length = len(self._reference)
            start = ffi.from_buffer(self._reference)
            self.call(lib.lzlfs_set_reference, start, len(start))

    def call(self, function: Any, *arguments: Any) -> None:
        """Calls a function that takes the context first, and raises if it fails. After a failure the
        library would start a new stream, so every later call raises the same error instead."""
        self.check()
        status = function(self._pointer, *arguments)
        if status != lib.LZLFS_OK:
            message = text_of(lib.lzlfs_last_error(self._pointer))
            self.close(EXCEPTIONS.get(status, LZLFSError), message)
            self.check()

    def check(self) -> None:
        """Raises if the context is closed."""
        if self._refusal:
            exception, message = self._refusal
            raise exception(message)

    def close(self, exception: type[Exception], message: str) -> None:
        """Frees the context and lets go of the reference. Later calls raise the first error given."""
        self._refusal = self._refusal or (exception, message)
        self._pointer = self._reference = None
