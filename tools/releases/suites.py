"""The C, the Rust and the Python tests of one release. pytest also runs those of the command."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from .listing import ROOT, Release
from .tree import TARGET, lay_out


def run(*command: str | Path, folder: Path, **variables: str) -> str:
    """Raises CalledProcessError, with all the output, unless the command succeeds."""
    # An outer make's flags name its own jobs and variables.
    environment = {**os.environ, "MAKEFLAGS": "", **variables}
    return subprocess.check_output(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )


@cache
def crates() -> dict[str, Path]:
    """The libraries of today's debug build, by name."""
    command = [os.environ.get("CARGO", "cargo"), "build", "--locked", "--bins", "--examples", "-q"]
    output = subprocess.check_output([*command, "--message-format=json"], cwd=ROOT)
    return {
        message["target"]["name"]: Path(name)
        for message in map(json.loads, output.splitlines())
        for name in message.get("filenames", [])
        if name.endswith(".rlib")
    }


class Suites:
    def __init__(self, release: Release) -> None:
        self.release, self.tree, self.crates = release, lay_out(release), crates()

    def jobs(self, kind: str) -> Iterator[tuple[str, Callable[[], None]]]:
        """What runs the tests of this kind, a source file at a time but for pytest's."""
        if kind == "python":
            yield "pytest", self._python
            return
        patterns = ["c-tests/*.c"] if kind == "c" else ["tests/*.rs", "tests/*/main.rs"]
        for path in sorted(path for pattern in patterns for path in self.tree.glob(pattern)):
            if (source := str(path.relative_to(self.tree))) not in self.release.left_out:
                yield source, partial(self._c if kind == "c" else self._rust, source)

    def _c(self, source: str) -> None:
        """Some sources are built in several ways: static, as C++, or with and without the header."""
        stem = Path(source).stem
        listing = self._make("--eval=list: ; @echo $(NATIVE_TESTS)", "list").split()
        programs = [name for name in listing if Path(name).stem == stem]
        for program in programs or [f"target/c/c-tests/{stem}"]:
            self._make(program)
            run(self.tree / program, folder=self.tree)

    def _rust(self, source: str) -> None:
        program = self.tree / "target" / source.replace("/", "-").removesuffix(".rs")
        self._rustc(source, program, "--test")
        parts = (test.partition("::") for test in self.release.left_out)
        skips = [f"--skip={name}" for file, _, name in parts if file == source]
        run(program, "--exact", "--quiet", *skips, folder=self.tree)

    def _python(self) -> None:
        self._make("examples")
        self._rustc("examples/filter.rs", self.tree / "target/debug/examples/filter")
        skips = [f"--{'deselect' if '::' in t else 'ignore'}={t}" for t in self.release.left_out]
        run(
            *[sys.executable, "-m", "pytest", "-q", "--tb=short", *skips],
            folder=self.tree,
            CARGO_TARGET_DIR="target",
            LZLFS_TEST_COMMAND=str(self.tree / "target/c/lzlfs"),
        )

    def _make(self, *goals: str) -> str:
        """With the release's own rules. `make test-releases` passes on the tools that they name."""
        rules = ["--file=c-tests/programs.mk", "--assume-old=need-valgrind", "BUILD=target/c"]
        return run("make", "--silent", *rules, *goals, folder=self.tree)

    def _rustc(self, source: str, program: Path, *flags: str) -> None:
        externs = [f"--extern={name}={self.crates[name]}" for name in ["lzlfs", "xxhash_rust"]]
        run(
            *["rustc", "--edition=2024", "-Copt-level=1", "-Cdebug-assertions", *flags, *externs],
            *[f"-Ldependency={TARGET / 'debug/deps'}", source, "-o", str(program)],
            folder=self.tree,
            CARGO_MANIFEST_DIR=str(self.tree),
            CARGO_TARGET_TMPDIR=str(self.tree / "target/tmp"),
        )
