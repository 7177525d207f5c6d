"""Completes the files that are still open for writing when the interpreter exits.

Finalizers are not enough: Python runs them late or never for whatever a daemon thread, a hook or another
module can reach. The files stay open, since later exit handlers and finalizers may still write to them.
"""

import atexit
from contextlib import ExitStack
from typing import Protocol
from weakref import WeakValueDictionary

from ._system import after_fork


class Unclosed(Protocol):
    def _complete(self) -> None:
        """Passes on all that has been written so far. It does nothing to a closed file."""


_writers: WeakValueDictionary[int, Unclosed] = WeakValueDictionary()


def complete_at_exit(writer: Unclosed) -> None:
    _writers[id(writer)] = writer


def _complete_all() -> None:
    # The newest goes first, since it may write into an older one. A failure does not stop the others.
    with ExitStack() as stack:
        for reference in _writers.valuerefs():
            if (writer := reference()) is not None:
                stack.callback(writer._complete)


atexit.register(_complete_all)
# A child's copies of its parent's files are not its own to complete.
after_fork(_writers.clear)
