"""A C context with its options, and the streaming calls on it."""

import operator
import threading
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypedDict

from ._errors import EXCEPTIONS, LZLFSError
from ._library import Buffer, borrow, ffi, lib, text_of

# The most output that one streaming call makes room for.
PIECE = 1 << 20

uninitialised: Any = ffi.new_allocator(should_clear_after_alloc=False)


class Options(TypedDict, total=False):
    """The keyword arguments that every call takes. None leaves an option at its default."""

    level: int | None
    preset: int | None
    threads: int | None
    window: int | None
    memlimit: int | None
    reference: Buffer | None
    parser: Literal["auto", "exact", "suffix-tree", "simplified", "sampled"] | None
    min_length: int | None
    cost_rule: tuple[int, int] | None
    raw: bool | None


_NUMBERS = {
    "level": lib.LZLFS_LEVEL,
    "preset": lib.LZLFS_LEVEL,
    "threads": lib.LZLFS_THREADS,
    "window": lib.LZLFS_WINDOW,
    "memlimit": lib.LZLFS_MEMORY_LIMIT,
    "min_length": lib.LZLFS_MIN_LENGTH,
    "raw": lib.LZLFS_RAW,
}

_PARSERS = {
    "auto": lib.LZLFS_PARSER_AUTO,
    "exact": lib.LZLFS_PARSER_EXACT,
    "suffix-tree": lib.LZLFS_PARSER_SUFFIX_TREE,
    "simplified": lib.LZLFS_PARSER_SIMPLIFIED,
    "sampled": lib.LZLFS_PARSER_SAMPLED,
}


class Step(NamedTuple):
    """What one streaming call did."""

    read: int
    output: bytes
    done: bool


class Context:
    def __init__(self, options: Mapping[str, Any]) -> None:
        pointer = lib.lzlfs_new()
        if pointer == ffi.NULL:
            raise MemoryError
        self._pointer = ffi.gc(pointer, lib.lzlfs_free)
        # The C context must never be entered twice, and calls run without the GIL.
        self.lock = threading.RLock()
        self._failure: Exception | None = None
        for name, value in options.items():
            if name not in Options.__annotations__:
                raise TypeError(f"unexpected keyword argument {name!r}")
            if value is not None:
                self._apply(name, value)

    def _apply(self, name: str, value: Any) -> None:
        if name == "reference":
            self._reference = borrow(value)
            self.call(lib.lzlfs_set_reference, self._reference, len(self._reference))
        elif name == "parser":
            if value not in _PARSERS:
                raise ValueError(f"parser must be one of {', '.join(_PARSERS)}")
            self._set(name, lib.LZLFS_PARSER, _PARSERS[value])
        elif name == "cost_rule":
            alpha, beta = value
            self._set(name, lib.LZLFS_COST_ALPHA, alpha)
            self._set(name, lib.LZLFS_COST_BETA, beta)
        else:
            self._set(name, _NUMBERS[name], value)

    def _set(self, name: str, parameter: int, value: int) -> None:
        number = operator.index(value)
        if not 0 <= number < 1 << 64:
            raise ValueError(f"{name} is out of range: {number}")
        self.call(lib.lzlfs_set, parameter, number)

    def call(self, function: Any, *arguments: Any) -> None:
        """Calls a function that takes the context first, and raises if it fails."""
        with self.lock:
            status = function(self._pointer, *arguments)
            if status != lib.LZLFS_OK:
                message = text_of(lib.lzlfs_last_error(self._pointer))
                raise EXCEPTIONS.get(status, LZLFSError)(message)

    def step(self, function: Any, data: Buffer, room: int, last: bool) -> Step:
        """One streaming call. After a failure the C library would start a new stream, so the
        failure is raised again instead."""
        with self.lock:
            if self._failure:
                raise self._failure
            source, output = borrow(data), uninitialised("char[]", min(room, PIECE))
            stream: Any = ffi.new("lzlfs_stream *", [source, len(source), output, len(output)])
            try:
                self.call(function, stream, last)
            except Exception as failure:
                self._failure = failure
                raise
            written = ffi.buffer(output, len(output) - stream.dst_cap)[:]
            return Step(len(source) - stream.src_len, written, bool(stream.done))
