"""A C context with its options set, and its lifetime."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from ._errors import EXCEPTIONS, LZLFSError
from ._library import CONTEXT, ffi, lib, text_of
from ._options import parameters
from ._owned import owned
from ._reference import as_reference
from ._storage import File, Storage, callback

# The most output that one streaming call makes room for.
PIECE = 1 << 20


class _Handle:
    """A C context, and all that it borrows. Freeing or resetting one uses none of that."""

    def __init__(self) -> None:
        address = lib.lzlfs_new()
        if not address:
            raise MemoryError
        self.pointer = owned(CONTEXT, address, lib.lzlfs_free)
        self.failures: list[BaseException] = []
        self.reference: memoryview | Storage | None = None
        self.file: Storage | None = None
        self.is_in_call = False


class Context:
    """Calls run without the GIL, so whoever shares a context must let in one thread at a time."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._refusal: tuple[type[BaseException], str] | None = None
        self._settings = tuple(sorted(parameters(options)))
        given = options.get("reference")
        self.reference = None if given is None else as_reference(given)
        self.reference_length = 0
        data = None
        if self.reference is not None:
            if (data := self.reference._data) is None:
                raise ValueError("the reference is closed")
            self.reference_length = self.reference._length
        # A context that is only half set up must not go back to the reference.
        self._idle: list[_Handle] = []
        idle = self.reference._idle_with(self._settings) if self.reference else []
        try:
            self._handle: _Handle = idle.pop()
        except IndexError:
            self._handle = _Handle()
        if self._handle.reference is None:
            self._set_up(data)
        self._idle = idle

    def _set_up(self, reference: memoryview | File | None) -> None:
        handle = self._handle
        for parameter, value in self._settings:
            self.call(lib.lzlfs_set, parameter, value)
        if isinstance(reference, memoryview):
            # The C context only borrows these bytes, and the view keeps them in place. The C array is
            # not kept, because CPython can crash when it collects a view that is itself exported.
            handle.reference, start = reference, ffi.from_buffer(reference)
            self.call(lib.lzlfs_set_reference, start, len(start))
        elif reference is not None:
            handle.reference = Storage(reference, self.reference_length, handle.failures)
            self.call(lib.lzlfs_set_reference_storage, handle.reference.struct)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close(ValueError, "I/O operation on closed file")

    def storage(self, file: File, size: int) -> Any:
        """The `lzlfs_storage` of the one file that this context will open."""
        storage = self._handle.file = Storage(file, size, self._handle.failures)
        return storage.struct

    def callback(self, c_type: Any, function: Callable[..., int]) -> Any:
        """A C function, whose exception comes out of the call that it is given to."""
        return callback(c_type, function, self._handle.failures)

    def attempt(self, function: Any, *arguments: Any) -> None:
        """Calls a function that takes the context first, and raises if it fails."""
        if error := self._run(function, arguments):
            raise error.pop()

    def call(self, function: Any, *arguments: Any) -> None:
        """As `attempt`, for a stream. After a failure the library would start a new one, so every later
        call raises an error too."""
        if error := self._run(function, arguments):
            if type(error[0]) in EXCEPTIONS.values():
                self.close(type(error[0]), str(error[0]))
            self.close(LZLFSError, f"an earlier call failed with {type(error[0]).__name__}")
            raise error.pop()

    def _run(self, function: Any, arguments: tuple[Any, ...]) -> list[BaseException] | None:
        """The exception comes in a list, so that no variable ties it to its own traceback."""
        if self._refusal:
            self.check()
        handle = self._handle
        handle.failures.clear()
        handle.is_in_call = True
        status = function(handle.pointer, *arguments)
        handle.is_in_call = False
        if handle.failures:
            # Any later ones come from the library's attempt to clean up.
            first, handle.failures[:] = handle.failures[:1], []
            return first
        if status == lib.LZLFS_OK:
            return None
        return [EXCEPTIONS.get(status, LZLFSError)(text_of(lib.lzlfs_last_error(handle.pointer)))]

    def has_failed(self) -> bool:
        """Whether a callback has raised during the present call."""
        return bool(self._handle.failures)

    @property
    def may_be_in_callback(self) -> bool:
        """Whether the library may be waiting for a read of the reference."""
        handle = vars(self).get("_handle")
        return bool(handle and handle.is_in_call and isinstance(handle.reference, Storage))

    def keep_from_reuse(self) -> None:
        """An interrupted call may yet go on, so no other stream must be given its C context."""
        self._idle = []

    def check(self) -> None:
        """Raises if the context is closed."""
        if self._refusal:
            exception, message = self._refusal
            raise exception(message)

    def close(self, exception: type[BaseException], message: str) -> None:
        """Frees the context, or gives it back to its reference with the index that it holds. Later calls
        raise the first error given."""
        self._refusal = self._refusal or (exception, message)
        idle, self._idle, self.reference = self._idle, [], None
        # A finalizer can come here while a daemon thread is in a call. That call then frees the context.
        if (handle := vars(self).pop("_handle", None)) and not handle.is_in_call:
            lib.lzlfs_reset(handle.pointer)
            handle.file = None
            idle.append(handle)
