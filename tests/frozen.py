"""Reads the frozen frames. tests/frames/README.md has their layout."""

import re

from conftest import ROOT

FOLDER = ROOT / "tests/frames"


class Frozen:
    def __init__(self, path):
        self.name = path.stem
        text = path.read_text()
        self.notes = dict(re.findall(r"(?m)^# (\w+): (.*)$", text))
        self.bytes = bytes.fromhex(re.sub(r"(?m)^#.*$", "", text))

    def reference(self):
        if "reference" not in self.notes:
            return b""
        return frame(f"references/{self.notes['reference']}").bytes


def frame(name):
    return Frozen(FOLDER / f"{name}.hex")


def frames(pattern):
    found = [Frozen(path) for path in sorted(FOLDER.glob(f"{pattern}.hex"))]
    assert found
    return found
