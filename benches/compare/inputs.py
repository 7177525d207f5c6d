"""The inputs: releases of public packages, fetched once, and generated words."""

import gzip
import lzma
import subprocess
import tarfile
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .places import WORK

VERSIONED = ["lodash", "typescript", "django", "esbuild"]
CORPUS = [*VERSIONED, "genomes", "gcide"]


def download(*command: str, read: Callable[[Path], bytes]) -> bytes:
    """Runs a command that leaves one file in the working directory, and reads that."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        (file,) = Path(folder).iterdir()
        return read(file)


def from_npm(package: str, member: str, version: str) -> bytes:
    def read(file: Path) -> bytes:
        with tarfile.open(file) as archive:
            archive.extract(f"package/{member}", file.parent, filter="data")
        return (file.parent / "package" / member).read_bytes()

    return download("npm", "pack", "--silent", f"{package}@{version}", read=read)


def from_wheel(package: str, version: str) -> bytes:
    """Each file after a line with its name, in the order of the names."""

    def read(file: Path) -> bytes:
        with zipfile.ZipFile(file) as wheel:
            names = sorted(wheel.namelist())
            return b"".join(f"{name}\n".encode() + wheel.read(name) for name in names)

    options = ["--quiet", "--no-deps", "--only-binary=:all:"]
    return download(
        "python3", "-m", "pip", "download", *options, f"{package}=={version}", read=read
    )


def from_debian(package: str, pattern: str, version: str) -> bytes:
    """The files that match, decompressed, in the order of their paths."""

    def unpacked(path: Path) -> bytes:
        opener = {".gz": gzip.decompress, ".dz": gzip.decompress, ".xz": lzma.decompress}
        return (
            opener[path.suffix](path.read_bytes()) if path.suffix in opener else path.read_bytes()
        )

    def read(file: Path) -> bytes:
        subprocess.run(["dpkg-deb", "--extract", file, file.parent], check=True)
        return b"".join(map(unpacked, sorted(file.parent.rglob(pattern))))

    return download("apt-get", "download", "-qq", f"{package}={version}", read=read)


RELEASES: dict[str, tuple[Callable[[str], bytes], str]] = {
    "lodash": (
        partial(from_npm, "lodash", "lodash.js"),
        " ".join(f"4.{minor}.0" for minor in range(18)) + " 4.17.10 4.17.21",
    ),
    "typescript": (
        partial(from_npm, "typescript", "lib/typescript.js"),
        "5.1.3 5.1.6 5.2.2 5.3.2 5.3.3 5.4.2 5.4.5 5.5.2 5.5.4 5.6.2 5.6.3 5.7.2",
    ),
    "django": (partial(from_wheel, "Django"), "4.2 4.2.10 5.0 5.0.7 5.1 5.2"),
    "esbuild": (
        partial(from_npm, "@esbuild/linux-x64", "bin/esbuild"),
        " ".join(f"0.21.{patch}" for patch in range(6)),
    ),
    "genomes": (partial(from_debian, "ragout-examples", "references/*.fasta*"), "2.3-4"),
    "gcide": (partial(from_debian, "dict-gcide", "gcide.dict.dz"), "0.48.5+nmu2"),
}


def kept(name: str, make: Callable[[], bytes]) -> Path:
    """The file of that name, made if it is not there yet."""
    path = WORK / "inputs" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_name("unfinished")
        unfinished.write_bytes(make())
        unfinished.rename(path)
    return path


def releases(name: str) -> list[Path]:
    fetch, versions = RELEASES[name]
    return [kept(f"{name}-{version}", partial(fetch, version)) for version in versions.split()]


def joined(name: str) -> Path:
    """All the releases of a package, oldest first."""
    return kept(name, lambda: b"".join(path.read_bytes() for path in releases(name)))


def fibonacci(length: int) -> bytes:
    older, word = b"a", b"ab"
    while len(word) < length:
        older, word = word, word + older
    return word[:length]


def thue_morse(length: int) -> bytes:
    word = b"a"
    while len(word) < length:
        word += word.translate(bytes.maketrans(b"ab", b"ba"))
    return word[:length]


WORDS: dict[str, Callable[[int], bytes]] = {
    "zeros": bytes,
    "period of 7": lambda length: (b"abcdefg" * (length // 7 + 1))[:length],
    "Fibonacci": fibonacci,
    "Thue-Morse": thue_morse,
}
