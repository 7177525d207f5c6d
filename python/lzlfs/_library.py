"""The bundled C library, declared by its own header. cffi releases the GIL for every call."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import cffi

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer as Buffer
else:
    Buffer = Any

__all__ = ["VERSION", "Buffer", "borrow", "bytes_of", "ffi", "lib", "text_of"]

_HERE = Path(__file__).parent

# cffi reads numeric #defines, but no other preprocessor line and no C++.
_NOT_FOR_CFFI = r"(?m)^#ifdef __cplusplus\n.*\n#endif.*|^#(?!define \w+ \d).*"

ffi = cffi.FFI()
ffi.cdef(re.sub(_NOT_FOR_CFFI, "", (_HERE / "lzlfs.h").read_text(encoding="utf-8")))
lib: Any = ffi.dlopen(str(next(_HERE.glob("liblzlfs.*"))))


def text_of(string: Any) -> str:
    """A C string as text."""
    return cast(bytes, ffi.string(string)).decode()


VERSION = text_of(lib.lzlfs_version())


def borrow(data: Buffer) -> Any:
    """The bytes of any buffer as a C array, copied only if they are not contiguous."""
    view = memoryview(data)
    return ffi.from_buffer(view if view.c_contiguous else view.tobytes())


def bytes_of(data: Buffer) -> memoryview:
    """The same as a flat view, whose slices copy nothing."""
    return memoryview(ffi.buffer(borrow(data)))
