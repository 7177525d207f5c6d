"""The programs that no Debian package has. Each is built when a suite first needs it."""

import shutil
import subprocess
import sys
from pathlib import Path

from .places import WORK, given

ZEEKSTD_CRATE = "zeekstd_cli@0.4.5"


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
    if program := given("ZEEKSTD"):
        return program
    program = WORK / "programs/bin/zeekstd"
    if not program.exists():
        places: list[str | Path] = ["--root", WORK / "programs", "--target-dir", WORK / "build"]
        subprocess.run(["cargo", "install", "-q", "--locked", *places, ZEEKSTD_CRATE], check=True)
    return program
