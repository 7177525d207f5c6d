"""A second decoder, written from docs/format.md and docs/format/ to show that they are enough.

It is slow and plain, and keeps the names that the pages use. Input that breaks a rule raises one
of the exceptions in `refusals`. It also checks the rules of depth, of the index and of the listing,
which a decoder need not notice. Every `met` is a set that collects the names of the features in the
input.
"""

from .frames import decode, entries

__all__ = ["decode", "entries"]
