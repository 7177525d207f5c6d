"""C values that are released when their last reference goes.

The cyclic collector runs the finalizers of garbage in no order (PEP 442), and any of them may still use
a context or its file. So neither `__del__` nor `ffi.gc` may release one, nor a weak reference to a Python
object, which the collector clears earlier still. A plain cffi value is not tracked by the collector. It
dies only with its last reference, after all the finalizers, and a weak reference to it acts then.
"""

from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import ref

from ._library import ffi

# Each live value, by the weak reference to the copy that owns it.
_values: dict[ref[Any], Any] = {}


def _release(values: dict[ref[Any], Any], release: Any, owner: ref[Any]) -> None:
    """It uses no globals, since at exit it can outlive them."""
    release(values.pop(owner))


def owned(c_type: Any, value: Any, release: Callable[[Any], None]) -> Any:
    """`value` as a `c_type`, whose end calls `release(value)`."""
    owner = ffi.cast(c_type, value)
    _values[ref(owner, partial(_release, _values, release))] = value
    return owner
