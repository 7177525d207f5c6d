"""Runs a measurement of src/encode/fitting.rs for the scripts that fit constants."""

import os
import subprocess
from pathlib import Path


def measure(test: str, files: list[str]) -> list[list[str]]:
    inputs = os.pathsep.join(str(Path(file).resolve()) for file in files)
    printed = subprocess.check_output(
        ["cargo", "test", "-q", "--lib", test, "--", "--ignored", "--nocapture"],
        cwd=Path(__file__).parent.parent,
        env={**os.environ, "LZLFS_FIT_INPUTS": inputs},
        text=True,
    )
    return [line.split("\t")[1:] for line in printed.splitlines() if line.startswith("row\t")]
