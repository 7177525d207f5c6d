"""The keyword arguments, and the C library's numbered parameters that they stand for."""

import operator
from collections.abc import Iterator, Mapping
from typing import Any, Literal, TypedDict

from ._library import lib
from ._reference import Base, Reference


class Options(TypedDict, total=False):
    """The keyword arguments that every call takes. None leaves an option at its default."""

    level: int | None
    threads: int | None
    window: int | None
    memlimit: int | None
    reference: Base | Reference | None
    parser: Literal["auto", "exact", "suffix-tree", "simplified", "sampled"] | None
    min_length: int | None
    cost_rule: tuple[int, int] | None
    raw: bool | None
    seekable: bool | None


_NUMBERS = {
    "level": lib.LZLFS_LEVEL,
    "threads": lib.LZLFS_THREADS,
    "window": lib.LZLFS_WINDOW,
    "memlimit": lib.LZLFS_MEMORY_LIMIT,
    "min_length": lib.LZLFS_MIN_LENGTH,
    "raw": lib.LZLFS_RAW,
    "seekable": lib.LZLFS_SEEKABLE,
}

_PARSERS = {
    "auto": lib.LZLFS_PARSER_AUTO,
    "exact": lib.LZLFS_PARSER_EXACT,
    "suffix-tree": lib.LZLFS_PARSER_SUFFIX_TREE,
    "simplified": lib.LZLFS_PARSER_SIMPLIFIED,
    "sampled": lib.LZLFS_PARSER_SAMPLED,
}


def parameters(options: Mapping[str, Any]) -> Iterator[tuple[int, int]]:
    """Each parameter and its value, for all the options but the reference."""
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is None or name == "reference":
            continue
        if name == "parser":
            if value not in _PARSERS:
                raise ValueError(f"parser must be one of {', '.join(_PARSERS)}")
            yield lib.LZLFS_PARSER, _PARSERS[value]
        elif name == "cost_rule":
            alpha, beta = value
            yield lib.LZLFS_COST_ALPHA, _unsigned(name, alpha)
            yield lib.LZLFS_COST_BETA, _unsigned(name, beta)
        else:
            yield _NUMBERS[name], _unsigned(name, value)


def _unsigned(name: str, value: int) -> int:
    number = operator.index(value)
    if not 0 <= number < 1 << 64:
        raise ValueError(f"{name} is out of range: {number}")
    return number
