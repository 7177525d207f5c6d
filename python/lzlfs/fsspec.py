"""lzlfs as an fsspec compression, and an archive as an fsspec file system."""

import errno
import os
import re
from bisect import bisect_left
from functools import cached_property
from typing import IO, Any, Unpack

from fsspec import AbstractFileSystem, filesystem, register_implementation
from fsspec.compression import register_compression
from fsspec.core import url_to_fs
from fsspec.utils import tokenize

from ._archive import Archive, Entry
from ._file import LZLFSFile
from ._options import Options

__all__ = ["LZLFSFileSystem", "register"]

# `get` makes paths on disk of what is listed, and a part ".." would lead out of its target.
_LEADS_UP = re.compile(r"(?:^|[/\\])\.\.(?:$|[/\\])")


def register() -> None:
    """Makes fsspec know the compression "lzlfs", infer it from the suffix .lzlfs, and open lzlfs://."""
    register_compression("lzlfs", LZLFSFile, "lzlfs", force=True)
    register_implementation("lzlfs", LZLFSFileSystem, clobber=True)


def _path_of(name: str) -> str:
    return "/".join(part for part in name.split("/") if part not in ("", "."))


def _error(number: int, path: str) -> OSError:
    return OSError(number, os.strerror(number), path)


def _file_info(path: str, entry: Entry) -> dict[str, Any]:
    return {"name": path, "size": entry.size, "type": "file", "number": entry.number}


def _directory_info(path: str) -> dict[str, Any]:
    return {"name": path, "size": 0, "type": "directory"}


class _Target:
    """A file of any file system, which is opened on first use. It pickles, as many open files do not."""

    def __init__(self, fs: AbstractFileSystem, path: str) -> None:
        self._fs, self._path = fs, path

    @cached_property
    def _file(self) -> Any:
        return self._fs.open(self._path, "rb")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._file, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Target, (self._fs, self._path)

    def __del__(self) -> None:
        if file := vars(self).get("_file"):
            file.close()


class LZLFSFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """The entries of an archive as read-only files, for URLs of the form lzlfs://NAME::URL.

    `fo` is the archive's URL or path, a seekable binary file, or an `Archive`. `target_protocol` and
    `target_options` choose the file system that holds it. A pickled copy sees the same entries.
    """

    protocol = "lzlfs"
    # An instance that fsspec kept would hide later appends, and hold its cache for ever.
    cachable = False

    def __init__(
        self,
        fo: str | os.PathLike[str] | IO[bytes] | Archive,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        **options: Unpack[Options],
    ) -> None:
        super().__init__()
        source: Any = fo
        if isinstance(fo, str | os.PathLike):
            if target_protocol is None:
                source = _Target(*url_to_fs(fo, **target_options or {}))
            else:
                source = _Target(filesystem(target_protocol, **target_options or {}), os.fspath(fo))
        self._archive = fo if isinstance(fo, Archive) else Archive(source, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._archive,), {"_fs_token_": self._fs_token}

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        stripped = super()._strip_protocol(path)
        return stripped if isinstance(stripped, list) else _path_of(stripped)

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        """The latest entry for each path. One whose very name is the path comes before the others."""
        entries: dict[str, Entry] = {}
        for entry in self._archive:
            path = _path_of(entry.name)
            if path and (entry.name == path or path not in entries or entries[path].name != path):
                entries[path] = entry
        return entries

    @cached_property
    def _listed(self) -> list[str]:
        return sorted(path for path in self._entries if not _LEADS_UP.search(path))

    def _entry_at(self, path: str) -> Entry | None:
        # A worker that reads one entry usually gets by without a list of them all.
        if path and path in self._archive:
            return self._archive._entry(path)
        return self._entries.get(path)

    def _span_below(self, path: str) -> range:
        """Where the paths below this one lie in `_listed`. The character after "/" is "0"."""
        if not path:
            return range(len(self._listed))
        return range(bisect_left(self._listed, path + "/"), bisect_left(self._listed, path + "0"))

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        path = self._strip_protocol(path)
        if entry := self._entry_at(path):
            return _file_info(path, entry)
        if path and not self._span_below(path):
            raise _error(errno.ENOENT, path)
        return _directory_info(path)

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        path = self._strip_protocol(path)
        span, found = self._span_below(path), []
        at = span.start
        while at < span.stop:
            below = self._listed[at]
            if (slash := below.find("/", len(path) + 1)) < 0:
                found.append(_file_info(below, self._entries[below]))
                at += 1
            else:
                found.append(_directory_info(below[:slash]))
                at = self._span_below(below[:slash]).stop
        if path and not found:
            found = [self.info(path)]
        return found if detail else [info["name"] for info in found]

    def ukey(self, path: str) -> str:
        """Dask names its tasks by this, so it differs between archives with the same names and sizes."""
        return str(tokenize(self._fs_token, self._archive._length, self.info(path)))

    def _open(self, path: str, mode: str = "rb", **_: Any) -> IO[bytes]:
        if mode != "rb":
            raise _error(errno.EROFS, path)
        path = self._strip_protocol(path)
        if (entry := self._entry_at(path)) is None:
            raise _error(errno.EISDIR if self.isdir(path) else errno.ENOENT, path)
        file = self._archive.open(entry)
        # fsspec counts from this for a negative offset.
        vars(file)["size"] = entry.size
        return file
