"""Where the benchmark finds programs and keeps its files."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
LZLFS = TARGET / "c/lzlfs"
EXAMPLES = TARGET / "c/examples"
WORK = TARGET / "bench"
RESULTS = WORK / "results.json"
