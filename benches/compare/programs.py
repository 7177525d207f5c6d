"""The programs that no Debian package has. Each is built when a suite first needs it."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from .places import LIBRARY, ROOT, WORK, given

RELEASE = "release 0.1.0"
RELEASE_COMMIT = "dfe54f5"
ZEEKSTD_CRATE = "zeekstd_cli@0.4.5"


def cargo_install(name: str, *source: str | Path) -> Path:
    program = WORK / "programs/bin" / name
    if not program.exists():
        places: list[str | Path] = ["--root", WORK / "programs", "--target-dir", WORK / "build"]
        subprocess.run(["cargo", "install", "-q", "--locked", *places, *source], check=True)
    return program


def release() -> Path:
    """The command of the first release, from this repository's history."""
    if program := given("RELEASE"):
        return program
    source = WORK / RELEASE_COMMIT
    if not (source / "Cargo.toml").exists():
        source.mkdir(exist_ok=True)
        tar = subprocess.check_output(["git", "archive", RELEASE_COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=tar, cwd=source, check=True)
    return cargo_install("lzlfs", "--path", source)


def peers() -> Path:
    """The prefix of the current zstd and xz, with their libraries. Debian's are years older, and slower."""
    prefix = given("PEERS") or WORK / "peers"
    if not (prefix / "bin/zstd").exists():
        if not shutil.which("micromamba"):
            sys.exit("Install micromamba, or set LZLFS_BENCH_PEERS to the prefix of zstd and xz.")
        create = ["micromamba", "create", "-qy", "-c", "conda-forge", "-p", str(prefix)]
        subprocess.run([*create, "zstd", "xz"], check=True)
    return prefix


def zeekstd() -> Path:
    return given("ZEEKSTD") or cargo_install("zeekstd", ZEEKSTD_CRATE)


def package() -> ModuleType:
    """The Python package as pip installs it, around the library that is already built."""
    site = WORK / "site"
    options = ["-q", "--no-deps", "--no-build-isolation", "--disable-pip-version-check", "-U"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, "--target", site, ROOT],
        env={**os.environ, "LZLFS_TEST_LIBRARY": str(LIBRARY)},
        check=True,
    )
    sys.path.insert(0, str(site))
    return importlib.import_module("lzlfs")
