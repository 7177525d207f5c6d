"""The exceptions, and which status raises which."""

from ._library import lib


class LZLFSError(Exception):
    """Compression or decompression failed."""


class FormatError(LZLFSError):
    """The data is not in the lzlfs format, or is not an archive where one is needed."""


class UnsupportedError(LZLFSError):
    """The data uses something that only a later release knows."""


class TruncatedError(LZLFSError, EOFError):
    """The data ends inside a frame."""


class CorruptError(LZLFSError):
    """The data is damaged, or garbage follows it."""


class WrongReferenceError(LZLFSError):
    """The data is a patch, and its reference is missing, is another one, or has changed."""


class LimitError(LZLFSError):
    """The work is over a limit on memory, window, input or output."""


EXCEPTIONS: dict[int, type[Exception]] = {
    lib.LZLFS_BAD_ARGUMENT: ValueError,
    lib.LZLFS_NOT_LZLFS: FormatError,
    lib.LZLFS_UNSUPPORTED: UnsupportedError,
    lib.LZLFS_TRUNCATED: TruncatedError,
    lib.LZLFS_CORRUPT: CorruptError,
    lib.LZLFS_TRAILING_DATA: CorruptError,
    lib.LZLFS_WRONG_REFERENCE: WrongReferenceError,
    lib.LZLFS_OVER_LIMIT: LimitError,
    lib.LZLFS_OUT_OF_MEMORY: MemoryError,
    lib.LZLFS_IO_ERROR: OSError,
    lib.LZLFS_NOT_ARCHIVE: FormatError,
    lib.LZLFS_NOT_FOUND: KeyError,
}
