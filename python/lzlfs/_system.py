"""All that differs between Unix and Windows."""

import errno
import os
import re
import stat
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import RLock
from typing import Any, Protocol


class HasDescriptor(Protocol):
    def fileno(self) -> int: ...


if sys.platform == "win32":
    import ctypes
    import msvcrt
    import time
    from ctypes import wintypes

    # Python has no pread here. A read or write moves the descriptor's position and puts it back, and
    # meanwhile holds one of these locks, chosen by the descriptor.
    _POSITION_LOCKS = [RLock() for _ in range(64)]

    # A lock on Windows also keeps readers out of its range. So this one, which is the command's too,
    # covers one byte that no file reaches.
    _LOCKED_BYTE = (1 << 63) - 1
    # LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY, and what that gives if the lock is held.
    _TRY_EXCLUSIVELY, _ERROR_LOCK_VIOLATION = 3, 33
    _SECONDS_BETWEEN_TRIES = 0.02

    class _Overlapped(ctypes.Structure):
        _fields_ = (
            ("internal", ctypes.c_size_t * 2),
            ("offset", ctypes.c_uint64),
            ("event", wintypes.HANDLE),
        )

    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)

    def load_for_good(ffi: Any, path: str) -> Any:
        """Loads a library that stays mapped until the process ends."""
        # ctypes never gives up its count on a library.
        ctypes.CDLL(path)
        return ffi.dlopen(path)

    def after_fork(function: Callable[[], None]) -> None:
        """There is no fork."""

    def _at(descriptor: int, offset: int, function: Callable[..., Any], *arguments: Any) -> Any:
        with _POSITION_LOCKS[descriptor % len(_POSITION_LOCKS)]:
            before = os.lseek(descriptor, 0, os.SEEK_CUR)
            try:
                os.lseek(descriptor, offset, os.SEEK_SET)
                return function(descriptor, *arguments)
            finally:
                os.lseek(descriptor, before, os.SEEK_SET)

    def read_at(descriptor: int, offset: int, length: int) -> bytes:
        return bytes(_at(descriptor, offset, os.read, length))

    def write_at(descriptor: int, offset: int, data: bytes) -> int:
        return int(_at(descriptor, offset, os.write, data))

    def size_of(descriptor: int) -> int:
        return int(_at(descriptor, 0, os.lseek, 0, os.SEEK_END))

    def only_feigns_seeks(descriptor: int) -> bool:
        """A seek in a pipe succeeds here, and does nothing."""
        return stat.S_ISFIFO(os.fstat(descriptor).st_mode)

    def is_blocking(descriptor: int) -> bool:
        """Of a file whose `write` has returned None. Only a socket, which has no descriptor of the C
        runtime, and from Python 3.12 on a pipe, can fail to block."""
        try:
            return not stat.S_ISFIFO(os.fstat(descriptor).st_mode)
        except OSError:
            return False

    def sync_directory(path: str | bytes) -> None:
        """NTFS journals a new name, and a directory cannot be opened for a sync."""

    def _on_locked_byte(function: Any, file: HasDescriptor, *flags: int) -> bool:
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(file.fileno()))
        where = ctypes.byref(_Overlapped(offset=_LOCKED_BYTE))
        return bool(function(handle, *flags, 0, 1, 0, where))

    def lock_exclusively(file: HasDescriptor, stack: ExitStack) -> None:
        """Waits for the lock that appends take, and holds it until `stack` ends."""
        # A wait in the system could not be interrupted, and would stall every use of the handle.
        while not _on_locked_byte(_kernel32.LockFileEx, file, _TRY_EXCLUSIVELY):
            if (error := ctypes.get_last_error()) != _ERROR_LOCK_VIOLATION:
                raise ctypes.WinError(error)
            time.sleep(_SECONDS_BETWEEN_TRIES)
        stack.callback(_on_locked_byte, _kernel32.UnlockFileEx, file)

else:
    import fcntl

    # What opening or syncing a directory gives where that is not allowed, or not offered.
    _NO_DIRECTORY_SYNC = {
        errno.EACCES,
        errno.EPERM,
        errno.EINVAL,
        errno.EBADF,
        errno.ENOSYS,
        errno.ENOTSUP,
        errno.EOPNOTSUPP,
    }

    def load_for_good(ffi: Any, path: str) -> Any:
        """Loads a library that stays mapped until the process ends."""
        return ffi.dlopen(path, os.RTLD_NODELETE)

    def after_fork(function: Callable[[], None]) -> None:
        """Has each forked child call `function`."""
        os.register_at_fork(after_in_child=function)

    def read_at(descriptor: int, offset: int, length: int) -> bytes:
        return os.pread(descriptor, length, offset)

    def write_at(descriptor: int, offset: int, data: bytes) -> int:
        return os.pwrite(descriptor, data, offset)

    def size_of(descriptor: int) -> int:
        return os.lseek(descriptor, 0, os.SEEK_END)

    def only_feigns_seeks(descriptor: int) -> bool:
        return False

    def is_blocking(descriptor: int) -> bool:
        return os.get_blocking(descriptor)

    def sync_directory(path: str | bytes) -> None:
        """A new file survives a power failure only if its name does. Not every directory allows this."""
        try:
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError as error:
            if error.errno not in _NO_DIRECTORY_SYNC:
                error.filename = path
                raise

    def lock_exclusively(file: HasDescriptor, stack: ExitStack) -> None:
        """Waits for the lock that appends take. When `stack` ends, the file has the lock that it had
        before."""
        if (before := _flock_of(file.fileno())) != fcntl.LOCK_EX:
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
