"""Where the benchmark finds programs and keeps its files."""

import os
from pathlib import Path


def given(name: str) -> Path | None:
    """What the environment names in place of something that would be built or fetched."""
    value = os.environ.get(f"LZLFS_BENCH_{name}")
    return Path(value).absolute() if value else None


ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [
    ROOT / "README.md",
    DOCS / "performance.md",
    DOCS / "measurements.md",
    DOCS / "embedding.md",
]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
LZLFS = given("COMMAND") or TARGET / "c/lzlfs"
LIBRARY = given("LIBRARY") or TARGET / "c/liblzlfs.so"
EXAMPLES = TARGET / "c/examples"
IN_MEMORY = TARGET / "c/in_memory"
WORK = TARGET / "bench"
INPUTS = given("INPUTS") or WORK / "inputs"
RESULTS = WORK / "results.json"
