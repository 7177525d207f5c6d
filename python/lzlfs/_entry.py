"""Decorators for the calls through which a program enters the package."""

import warnings
from collections.abc import Callable
from functools import wraps
from sys import _getframe, is_finalizing
from threading import RLock
from types import FrameType
from typing import Any, NoReturn, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("lzlfs.")


def warn_caller(message: str) -> None:
    """A RuntimeWarning that names the line which called the package."""
    frame, level = _getframe(), 1
    while _is_ours(frame) and frame.f_back:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _clear_frames(error: BaseException) -> None:
    """Drops the variables of the package's frames below the one that caught `error`."""
    entry = error.__traceback__
    while entry := entry and entry.tb_next:
        if _is_ours(entry.tb_frame):
            # An exception that is raised a second time can bring frames that are still running.
            try:  # noqa: SIM105
                entry.tb_frame.clear()
            except RuntimeError:
                pass


def releases_buffers(function: Function) -> Function:
    """Keeps the arguments, and all views of them, out of the traceback of an exception. There they
    would stop the handler from closing an mmap or resizing a bytearray."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except BaseException as error:
            del arguments, keywords
            _clear_frames(error)
            raise

    return cast(Function, call)


class Guard:
    """What the `exclusive` methods of one object share, as its `_guard`."""

    def __init__(self) -> None:
        self.lock = RLock()
        self.busy = False


def refuse(method: Callable[..., Any], /, *_arguments: Any, **_keywords: Any) -> NoReturn:
    raise RuntimeError(f"reentrant call of {method.__qualname__}")


def exclusive(method: Function) -> Function:
    """As `releases_buffers`, and lets one call at a time into the object.

    Another thread waits. A signal handler, a finalizer or a callback that interrupts the call cannot
    wait for it, and gets RuntimeError, as it does from the standard buffered files. An object that can
    serve some such calls has a method `_reenter`, which is given the method and the arguments.
    """

    @wraps(method)
    def call(self: Any, /, *arguments: Any, **keywords: Any) -> Any:
        try:
            guard = self._guard
        except AttributeError:
            # It is not made by `__init__`, which a program can skip, or call again during a call.
            guard = vars(self).setdefault("_guard", Guard())
        try:
            # A daemon thread that holds the lock at exit will never run again.
            if is_finalizing() and not guard.lock.acquire(blocking=False):
                raise RuntimeError("a daemon thread was using this object at exit")
            with guard.lock:
                if guard.busy:
                    return getattr(self, "_reenter", refuse)(method, *arguments, **keywords)
                try:
                    guard.busy = True
                    return method(self, *arguments, **keywords)
                finally:
                    guard.busy = False
        except BaseException as error:
            del self, arguments, keywords
            _clear_frames(error)
            raise

    return cast(Function, call)
