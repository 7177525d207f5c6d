"""A signal handler that uses a file in the middle of a call on it.

A profile function stands for the signal. It runs the handler at each of the places in turn at which Python
could, so these tests depend on no timing.
"""

import io
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from types import FrameType
from typing import Any

import pytest

import lzlfs

NOISE = random.Random(1).randbytes(70_000)
PIECES = [b"first", NOISE, b"last"]
PLAIN = b"".join(PIECES)


def interrupted(work: Callable[[], object], handler: Callable[[], object], moment: int) -> bool:
    """Runs `handler` at that start of a function or end of a C call. False if there are fewer."""
    moments = count()

    def profile(frame: FrameType, event: str, _: Any) -> None:
        is_ours = frame.f_globals["__name__"].startswith("lzlfs.")
        if is_ours and event in ("call", "c_return") and next(moments) == moment:
            handler()

    sys.setprofile(profile)
    try:
        work()
    finally:
        sys.setprofile(None)
    return next(moments) > moment


def close_at(moment: int, target: Path, is_own: bool) -> bool:
    beneath = io.FileIO(target, "w")
    file, accepted = lzlfs.open(target if is_own else beneath, "wb", level=1, window=1 << 16), []
    seen = []

    def work() -> None:
        with suppress(ValueError), file:
            for piece in PIECES:
                accepted.append(file.write(piece))
                file.flush()

    def handler() -> None:
        file.close()
        seen.append(target.read_bytes())

    with beneath:
        if not interrupted(work, handler, moment):
            return False
    kept = lzlfs.decompress(seen[0])
    assert PLAIN.startswith(kept) and len(kept) >= sum(accepted)
    assert file.closed and target.read_bytes() == seen[0]
    return True


def write_at(moment: int, target: Path, is_own: bool) -> bool:
    beneath = io.FileIO(target, "w")
    file = lzlfs.open(target if is_own else beneath, "wb", level=1, window=1 << 16)

    def work() -> None:
        for piece in PIECES:
            file.write(piece)
            file.flush()

    def handler() -> None:
        assert file.tell() + file.write(b"<signal>") == file.tell()
        file.flush()

    with beneath, file:
        if not interrupted(work, handler, moment):
            return False
    whole = [b"".join([*PIECES[:n], b"<signal>", *PIECES[n:]]) for n in range(4)]
    assert lzlfs.decompress(target.read_bytes()) in whole
    return True


@pytest.mark.parametrize("is_own", [False, True])
@pytest.mark.parametrize("attempt", [close_at, write_at])
def test_a_handler_can_use_a_writer_at_any_moment(
    tmp_path: Path, attempt: Callable[[int, Path, bool], bool], is_own: bool
) -> None:
    assert next(n for n in count() if not attempt(n, tmp_path / "log", is_own)) > 100


def test_a_handler_can_close_a_text_file_with_its_last_words(tmp_path: Path) -> None:
    def handler() -> None:
        file.write("end\n")
        file.close()
        raise InterruptedError

    file = lzlfs.open(tmp_path / "log", "wt", encoding="ascii", level=1)
    with pytest.raises(InterruptedError):
        interrupted(lambda: [file.write("line\n") for _ in range(10_000)], handler, 30)
    lines = lzlfs.open(tmp_path / "log").readlines()
    assert set(lines[:-1]) == {b"line\n"} and lines[-1] == b"end\n"


def test_a_handler_can_close_a_reader(monkeypatch: pytest.MonkeyPatch) -> None:
    def step(*arguments: Any) -> int:
        status = function(*arguments)
        file.close()
        return status

    file = lzlfs.open(io.BytesIO(lzlfs.compress(PLAIN, level=1)))
    function = lzlfs._library.lib.lzlfs_decompress_stream
    monkeypatch.setattr(lzlfs._library.lib, "lzlfs_decompress_stream", step)
    assert file.read(5) == b"first" and file.closed
