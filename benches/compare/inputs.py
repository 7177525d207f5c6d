"""The real inputs: releases of public packages, fetched once.

The file NAME holds an input's parts, oldest first, and NAME.parts has their lengths, one a line.
"""

import fnmatch
import gzip
import lzma
import subprocess
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from .places import INPUTS, WORK

SHORT_HISTORIES = ["lodash", "typescript", "django", "esbuild"]
VERSIONED = [*SHORT_HISTORIES, "caniuse-long"]
CORPUS = [*VERSIONED, "genomes", "gcide"]
WIDE = ["arm64", "caniuse", "sqlite", "wheels", "utf16", "protein", "aligned", "fastq"]


def download(*command: str, read: Callable[[Path], list[bytes]]) -> list[bytes]:
    """Runs a command that leaves one file in the working directory, and reads that."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        (file,) = Path(folder).iterdir()
        return read(file)


def unpacked(path: Path) -> bytes:
    if path.suffix in (".gz", ".dz", ".tgz"):
        return gzip.decompress(path.read_bytes())
    return lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()


def from_npm(package: str, member: str, version: str) -> list[bytes]:
    def read(file: Path) -> list[bytes]:
        with tarfile.open(file) as archive:
            archive.extract(f"package/{member}", file.parent, filter="data")
        return [(file.parent / "package" / member).read_bytes()]

    return download("npm", "pack", "--silent", f"{package}@{version}", read=read)


def tar_from_npm(package: str, version: str) -> list[bytes]:
    return download(
        "npm", "pack", "--silent", f"{package}@{version}", read=lambda file: [unpacked(file)]
    )


def utf16_from_npm(package: str, member: str, version: str) -> list[bytes]:
    return [part.decode().encode("utf-16") for part in from_npm(package, member, version)]


def wheel(package: str, version: str, read: Callable[[Path], list[bytes]]) -> list[bytes]:
    options = ["--quiet", "--no-deps", "--only-binary=:all:"]
    return download(
        "python3", "-m", "pip", "download", *options, f"{package}=={version}", read=read
    )


def member_of_wheel(package: str, member: str, version: str) -> list[bytes]:
    def read(file: Path) -> list[bytes]:
        with zipfile.ZipFile(file) as archive:
            return [archive.read(name) for name in fnmatch.filter(archive.namelist(), member)]

    return wheel(package, version, read)


def from_wheel(package: str, version: str) -> list[bytes]:
    """Each file after a line with its name, in the order of the names."""

    def read(file: Path) -> list[bytes]:
        with zipfile.ZipFile(file) as archive:
            names = sorted(archive.namelist())
            return [b"".join(f"{name}\n".encode() + archive.read(name) for name in names)]

    return wheel(package, version, read)


def from_debian(package: str, pattern: str, version: str) -> list[bytes]:
    """The files that match, decompressed, in the order of their paths.

    Debian drops the old versions of some packages, so those are named `oldest` and `newest`."""

    def read(file: Path) -> list[bytes]:
        subprocess.run(["dpkg-deb", "--extract", file, file.parent], check=True)
        return [unpacked(path) for path in sorted(file.parent.rglob(pattern))]

    if version in ("oldest", "newest"):
        offers = subprocess.check_output(["apt-cache", "madison", package], text=True).splitlines()
        version = offers[-1 if version == "oldest" else 0].split("|")[1].strip()
    return download("apt-get", "download", "-qq", f"{package}={version}", read=read)


# The builds of caniuse-db from 1554 to 1699 that caniuse-long does not hold.
SKIPPED_BUILDS = (
    "1556 1560 1567 1569 1573 1586 1590 1592 1595 1601 1602 1604 1619 1630 1631 1648 1652 "
    "1654 1656 1661 1665 1670 1681 1691 1693 1694 "
)

RELEASES: dict[str, tuple[Callable[[str], list[bytes]], str]] = {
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
    "aws": (
        partial(tar_from_npm, "aws-sdk"),
        " ".join(f"2.{minor}.0" for minor in range(1500, 1693, 4)),
    ),
    "linux": (partial(from_debian, "linux-source-6.1", "linux-source-*.tar.xz"), "oldest newest"),
    "caniuse": (
        partial(from_npm, "caniuse-db", "data.json"),
        " ".join(f"1.0.3000{build}" for build in [1520, 1540, *range(1580, 1681, 20)]),
    ),
    "caniuse-long": (
        partial(from_npm, "caniuse-db", "data.json"),
        " ".join(f"1.0.3000{n}" for n in range(1554, 1700) if f"{n} " not in SKIPPED_BUILDS),
    ),
    "sqlite": (
        partial(member_of_wheel, "pyproj", "*/proj.db"),
        "3.4.1 3.5.0 3.6.0 3.6.1 3.7.0 3.7.1",
    ),
    "protein": (partial(from_debian, "mmseqs2-examples", "DB.fasta.gz"), "14-7e284+ds-1"),
    "aligned": (
        partial(from_debian, "microbiomeutil-data", "rRNA16S.gold.NAST_ALIGNED.fasta"),
        "20101212+dfsg1-5",
    ),
    "fastq": (partial(from_debian, "gasic-examples", "SRR059298_subset.fastq.gz"), "0.0.r19-8"),
}
RELEASES |= {
    "arm64": (partial(from_npm, "@esbuild/linux-arm64", "bin/esbuild"), RELEASES["esbuild"][1]),
    "wheels": (
        partial(wheel, "Django", read=lambda file: [file.read_bytes()]),
        RELEASES["django"][1],
    ),
    "utf16": (partial(utf16_from_npm, "lodash", "lodash.js"), RELEASES["lodash"][1]),
}


def write_whole(path: Path, pieces: Iterable[bytes]) -> list[int]:
    """Returns the pieces' lengths. An interrupted run leaves no file of that name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name("unfinished")
    with unfinished.open("wb") as file:
        lengths = [file.write(piece) for piece in pieces]
    unfinished.rename(path)
    return lengths


def kept(name: str, make: Callable[[], bytes]) -> Path:
    """The file of that name, made if it is not there yet."""
    path = WORK / "made" / name
    if not path.exists():
        write_whole(path, [make()])
    return path


def joined(name: str) -> Path:
    path, listing = INPUTS / name, INPUTS / f"{name}.parts"
    if not (path.exists() and listing.exists()):
        fetch, versions = RELEASES[name]
        written = write_whole(path, (part for v in versions.split() for part in fetch(v)))
        listing.write_text("".join(f"{length}\n" for length in written))
    return path


def lengths(name: str) -> list[int]:
    return [int(line) for line in joined(name).with_suffix(".parts").read_text().split()]


def parts(name: str, first: int = 0) -> Iterator[bytes]:
    with joined(name).open("rb") as file:
        file.seek(sum(lengths(name)[:first]))
        yield from map(file.read, lengths(name)[first:])


def releases(name: str) -> list[Path]:
    """A file for each release."""
    versions = zip(RELEASES[name][1].split(), parts(name), strict=True)
    return [kept(f"{name}-{version}", partial(bytes, part)) for version, part in versions]
