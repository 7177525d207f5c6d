"""Keeping the appends to one archive apart."""

import fcntl
import os
import re
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import get_ident
from typing import Any

from ._storage import File, descriptor_of

# The appends that are running, by what `flock` cannot tell apart or would wait on for ever.
_running: dict[Any, object] = {}
os.register_at_fork(after_in_child=_running.clear)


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
        if (before := _flock_of(descriptor)) != fcntl.LOCK_EX:
            stack.callback(fcntl.flock, file, before)
            fcntl.flock(file, fcntl.LOCK_EX)


def _flock_of(descriptor: int) -> int:
    """The `flock` that an open file holds, which only Linux tells. To try one through a second
    descriptor would not do, since closing that drops all the process's `lockf` locks on the file."""
    with suppress(OSError):
        facts = Path(f"/proc/self/fdinfo/{descriptor}").read_bytes()
        if found := re.search(rb"(?m)^lock:.* FLOCK .* (READ|WRITE) ", facts):
            return fcntl.LOCK_EX if found[1] == b"WRITE" else fcntl.LOCK_SH
    return fcntl.LOCK_UN
