"""Runs a measurement that needs the crate's private items, and so is one of its ignored tests."""

import os
import subprocess
from collections.abc import Iterable
from pathlib import Path


def measure(test: str, files: Iterable[str | Path], *cargo_flags: str) -> list[list[str]]:
    """The cells of each row that the test prints about the files."""
    inputs = os.pathsep.join(str(Path(file).resolve()) for file in files)
    cargo = ["cargo", "test", "-q", "--locked", "--lib", *cargo_flags]
    printed = subprocess.check_output(
        [*cargo, test, "--", "--ignored", "--nocapture"],
        cwd=Path(__file__).parent.parent,
        env={**os.environ, "LZLFS_MEASURED_INPUTS": inputs},
        text=True,
    )
    return [line.split("\t")[1:] for line in printed.splitlines() if line.startswith("row\t")]
