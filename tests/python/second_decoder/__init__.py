"""A second decoder, written from docs/format.md and docs/format/ to show that they are enough.

It is slow and plain, and keeps the names that the pages use. It is for valid input: the rules that it
checks are assertions. Every `met` is a set that collects the names of the features in the input.
"""

from .frames import decode

__all__ = ["decode"]
