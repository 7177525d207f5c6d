"""Factors, their columns in raw mode, and the text that they build."""

from typing import NamedTuple

from .reader import Reader
from .refusals import require


class Diagonal(NamedTuple):
    reverse: bool
    constant: int

    @classmethod
    def through(cls, position, source, reverse):
        return cls(reverse, position + source if reverse else position - source)

    def source(self, position):
        return self.constant - position if self.reverse else position - self.constant


class Factor(NamedTuple):
    start: int
    end: int
    diagonal: Diagonal
    diff: bytes  # Empty if the gap comes from the residual.


def is_diff(before, diagonal, gap, longest_diff):
    return bool(before) and before[-1].diagonal == diagonal and gap <= longest_diff


def columns(body, count, longest_diff):
    """Factor coder 0."""
    body = Reader(body, "the body of the columns")
    gaps, sources, lengths = (Reader(body.take(body.varint()), "a column") for _ in range(3))
    factors = []
    end = 0
    for _ in range(count):
        gap, v = gaps.varint(), sources.varint()
        start = end + gap
        end = start + lengths.varint() + 1
        if v:
            diagonal = Diagonal.through(start, start - v // 2, v % 2 == 1)
        else:
            require(factors, "a first factor names the one before")
            diagonal = factors[-1].diagonal
        diff = body.take(gap) if is_diff(factors, diagonal, gap, longest_diff) else b""
        factors.append(Factor(start, end, diagonal, diff))
    for part in (gaps, sources, lengths, body):
        part.end()
    return factors


def gaps(factors, text_size):
    """The position and length of each part of the text that comes from the residual."""
    end = 0
    for factor in factors:
        if not factor.diff:
            yield end, factor.start - end
        end = factor.end
    yield end, text_size - end


def build(history, factors, size, diff_kind, residual, met):
    """Adds the text of a block or a page to the history."""
    origin = len(history)
    residual = Reader(residual, "the residual")
    for start, end, diagonal, diff in factors:
        history.add_diff(diff, diff_kind, diagonal, origin)
        history.add(residual.take(origin + start - len(history)))
        met.add("reverse factor" if diagonal.reverse else "forward factor")
        if diagonal.source(start) < 0:
            met.add("source in the history")
        if history.gone and origin + diagonal.source(start) < history.gone.start:
            met.add("source in the reference after a restart")
        history.add_factor(end - start, diagonal, origin)
    history.add(residual.rest())
    require(len(history) == origin + size, "the gaps do not add up to the residual")
