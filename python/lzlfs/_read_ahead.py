"""Keeps the read-ahead of fsspec's remote files from multiplying what is fetched.

Such a file answers a read that misses its cache by fetching a whole block more: 5 MiB by default, and
50 MiB from S3. The library jumps about and has a cache of its own, so most of that would be wasted.
"""

from typing import Any

# The other caches keep what they fetch, and are only there if the caller has asked for them.
_READ_AHEAD_CACHES = ("readahead", "bytes", "adaptive")


class ReadAhead:
    """Lets a file read ahead only after a block's length has been read in order. So at most half of
    what is fetched is wasted, and a long run still takes few requests."""

    def __init__(self, file: Any) -> None:
        self._file, self._run_start, self._run_end = file, 0, 0

    def bypass(self, offset: int, length: int) -> bytes | None:
        """Fetches just these bytes, or returns None if the file's own `read` should serve."""
        cache: Any = getattr(self._file, "cache", None)
        if getattr(cache, "name", None) not in _READ_AHEAD_CACHES or not hasattr(cache, "fetcher"):
            return None
        if offset != self._run_end:
            self._run_start = offset
        end = self._run_end = min(offset + length, cache.size)
        if offset - self._run_start >= cache.blocksize:
            return None
        return bytes(cache.fetcher(offset, end)) if offset < end else b""
