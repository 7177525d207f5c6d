"""Keeping the appends to one archive apart."""

import os
from contextlib import ExitStack
from threading import get_ident
from typing import Any

from ._storage import File, descriptor_of
from ._system import after_fork, lock_exclusively

# The appends that are running, by what a file's lock cannot tell apart or would wait on for ever.
_running: dict[Any, object] = {}
after_fork(_running.clear)


def claim(key: Any, stack: ExitStack) -> None:
    """Refuses every other append with this key until `stack` ends."""

    def release() -> None:
        if _running.get(key) is stack:
            del _running[key]

    stack.callback(release)
    if _running.setdefault(key, stack) is not stack:
        raise RuntimeError("another append to this file is running")


def lock(file: File, stack: ExitStack) -> None:
    """Waits for the appends of other threads and processes, the command's included. When `stack` ends,
    the file has the lock that it had before."""
    if (descriptor := descriptor_of(file)) is not None:
        status = os.fstat(descriptor)
        claim((get_ident(), status.st_dev, status.st_ino), stack)
        lock_exclusively(file, stack)
