"""The bundled C library, declared by its own header. cffi releases the GIL for every call.

Finalizers call the library while the interpreter exits, when the globals of cffi's Python modules may
be gone. So the types and functions are looked up here, and `ffi` is the one that cffi writes in C.
"""

import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import _cffi_backend
import cffi

from ._system import load_for_good

_HERE = Path(__file__).parent

# cffi reads numeric #defines, but no other preprocessor line and no C++.
_NOT_FOR_CFFI = r"(?m)^#ifdef __cplusplus\n.*\n#endif.*|^#(?!define \w+ \d).*"

_header = cffi.FFI()
_header.cdef(re.sub(_NOT_FOR_CFFI, "", (_HERE / "lzlfs.h").read_text(encoding="utf-8")))
# The code must stay mapped to the end, because a daemon thread may still be running it.
_loaded = load_for_good(_header, str(next(_HERE.glob("liblzlfs.*"))))

lib: Any = SimpleNamespace(**{name: getattr(_loaded, name) for name in dir(_loaded)})
ffi: Any = _cffi_backend.FFI()
uninitialised: Any = ffi.new_allocator(should_clear_after_alloc=False)

CONTEXT = _header.typeof("lzlfs_ctx *")
STREAM = _header.typeof("lzlfs_stream *")
STORAGE = _header.typeof("lzlfs_storage *")
ENTRY = _header.typeof("lzlfs_entry *")
SUMMARY = _header.typeof("lzlfs_summary *")
RECOVERED = _header.typeof("lzlfs_recovered")
FACTORS = _header.typeof("lzlfs_factor[]")


def text_of(string: Any) -> str:
    """A C string as text."""
    return cast(bytes, ffi.string(string)).decode()


VERSION = text_of(lib.lzlfs_version())
