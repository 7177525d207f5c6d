"""lzlfs as an fsspec compression."""

from fsspec.compression import register_compression

from ._file import LZLFSFile

__all__ = ["register"]


def register() -> None:
    """Makes fsspec know the compression "lzlfs", and infer it from the suffix .lzlfs."""
    register_compression("lzlfs", LZLFSFile, "lzlfs", force=True)
