"""A folder that is laid out like a checkout, with a release's tests and today's product."""

import os
import shutil
import subprocess
from pathlib import Path

from .listing import ROOT, Release

TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")

# The tests run the manual's recipes and the examples too.
RELEASED = ["tests", "c-tests", "examples", "docs"]
TODAYS = ["include", "python", "packaging", "pyproject.toml", "Cargo.toml", "NOTICE", "LICENSE-*"]
BUILT = ["c/liblzlfs.*", "c/lzlfs", "c/lzlfs.*", "node"]


def require_commit(release: Release) -> None:
    command = ["git", "cat-file", "-e", f"{release.commit}^{{commit}}"]
    if subprocess.run(command, cwd=ROOT, check=False, capture_output=True).returncode:
        raise SystemExit(
            f"The tests of release {release.version} are in commit {release.commit}, which is not here. "
            "They need a git clone with its history; in a shallow one, run `git fetch --unshallow`."
        )


def lay_out(release: Release) -> Path:
    tree = TARGET / "releases" / release.version
    if tree.exists():
        shutil.rmtree(tree)
    for folder in ["target/c", "target/debug/examples", "target/tmp"]:
        (tree / folder).mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", release.commit, *RELEASED], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    for path in (path for pattern in TODAYS for path in ROOT.glob(pattern)):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, tree / path.name)
    for path in (path for pattern in BUILT for path in TARGET.glob(pattern)):
        (tree / "target" / path.relative_to(TARGET)).symlink_to(path)
    for test in release.left_out:
        if not (tree / test.partition("::")[0]).exists():
            raise SystemExit(f"Release {release.version} has no {test} to leave out.")
    return tree
