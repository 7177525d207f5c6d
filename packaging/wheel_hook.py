"""Builds the shared library with cargo, and puts it and its header into the wheel.

The tests name a library that is already built in LZLFS_TEST_LIBRARY, which saves optimising it twice.
"""

import json
import os
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BundleLibrary(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        library = os.environ.get("LZLFS_TEST_LIBRARY") or self.build_library()
        build_data["force_include"] |= {
            library: f"lzlfs/liblzlfs{Path(library).suffix}",
            str(Path(self.root, "include", "lzlfs.h")): "lzlfs/lzlfs.h",
        }
        # The library is loaded through the C ABI, so one wheel serves every Python 3.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}

    def build_library(self) -> str:
        command = ["cargo", "rustc", "--release", "--locked", "--lib", "--no-default-features"]
        command += ["--crate-type", "cdylib", "--message-format", "json-render-diagnostics"]
        environment = {"CARGO_TARGET_DIR": self.scratch.name, **os.environ}
        output = subprocess.check_output(command, cwd=self.root, env=environment)
        messages = map(json.loads, output.splitlines())
        artifacts = [m for m in messages if m["reason"] == "compiler-artifact"]
        # On Windows the list also has the import library and the debug information.
        names = map(str, artifacts[-1]["filenames"])
        return next(name for name in names if Path(name).suffix in {".so", ".dylib", ".dll"})

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
