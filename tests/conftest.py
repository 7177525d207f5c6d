"""What the tests share. The targets of tools/develop.mk build what they need first."""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
BUILD = TARGET / "c"
# The debug build checks for overflow. `make test-install` names the release build.
CLI = Path(os.environ.get("LZLFS_TEST_COMMAND", TARGET / "debug/lzlfs"))

# Builds that start in another folder reuse what is already compiled.
os.environ["CARGO_TARGET_DIR"] = str(TARGET)


def run(*command, status=0, **keywords):
    """Runs a command, checks its exit status, and returns the finished process."""
    keywords.setdefault("stdout", subprocess.PIPE)
    if "input" not in keywords:
        keywords.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(command, check=False, stderr=subprocess.PIPE, timeout=600, **keywords)
    assert done.returncode == status, done.stderr.decode(errors="replace")
    return done


def pip(*arguments, **keywords):
    options = ["--no-deps", "--no-build-isolation", "--disable-pip-version-check", "-q"]
    return run(sys.executable, "-m", "pip", *arguments, *options, **keywords)


def pytest_configure(config):
    """Builds the wheel and installs it, so that every test imports what a user would. It holds the
    library that make has built; test_install.py has pip build its own."""
    # Windows does not let go of a library that is loaded.
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(scratch.cleanup)
    site = Path(scratch.name, "site")
    environment = {"LZLFS_TEST_LIBRARY": str(BUILD / "liblzlfs.so"), **os.environ}
    pip("wheel", ROOT, "--wheel-dir", scratch.name, env=environment)
    pip("install", *Path(scratch.name).glob("*.whl"), "--target", site)
    sys.path.insert(0, str(site))
    os.environ["PYTHONPATH"] = str(site)


@pytest.fixture(scope="session")
def versions():
    """Ten versions of a text of 100 kB, which is more than zlib can see back."""
    generator = random.Random(1)
    words = ["".join(generator.choices("etaoinshr", k=2 + n % 7)) for n in range(2000)]
    lines = [" ".join(generator.choices(words, k=8)) + "\n" for _ in range(2000)]
    text = ""
    for _ in range(10):
        for _ in range(20):
            lines.insert(generator.randrange(len(lines)), generator.choice(words) + "\n")
        text += "".join(lines)
    return text.encode()


@pytest.fixture
def here(tmp_path, monkeypatch, versions):
    """An empty working directory, but for the file `data`."""
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(versions)
    return tmp_path
