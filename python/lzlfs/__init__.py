"""Lossless compression of repetitive data, with an interface like that of the lzma module."""

from . import _library
from ._append import append, extend
from ._archive import Archive, Entry
from ._errors import (
    CorruptError,
    FormatError,
    LimitError,
    LZLFSError,
    TruncatedError,
    UnsupportedError,
    WrongReferenceError,
)
from ._file import LZLFSFile
from ._incremental import LZLFSCompressor, LZLFSDecompressor
from ._one_shot import compress, decompress
from ._open import open
from ._parse import Factor, Factorizer, factorize
from ._recover import recover
from ._reference import Reference
from ._summary import Summary, summary

__version__ = _library.VERSION

__all__ = [
    "Archive",
    "CorruptError",
    "Entry",
    "Factor",
    "Factorizer",
    "FormatError",
    "LZLFSCompressor",
    "LZLFSDecompressor",
    "LZLFSError",
    "LZLFSFile",
    "LimitError",
    "Reference",
    "Summary",
    "TruncatedError",
    "UnsupportedError",
    "WrongReferenceError",
    "append",
    "compress",
    "decompress",
    "extend",
    "factorize",
    "open",
    "recover",
    "summary",
]
