"""What a file's first bytes tell of it; see docs/format.md."""

LENGTH = 6

_SEEKABLE = 2
# The kinds of an archive's first frame: with one entry, and with a batch of them.
_ARCHIVES = (3, 6)


def _frame_kind(start: bytes) -> int | None:
    return start[5] >> 3 if len(start) >= LENGTH and start.startswith(b"\x8cLFS\x01") else None


def is_archive(start: bytes) -> bool:
    return _frame_kind(start) in _ARCHIVES


def has_index(start: bytes) -> bool:
    return _frame_kind(start) in (_SEEKABLE, *_ARCHIVES)
