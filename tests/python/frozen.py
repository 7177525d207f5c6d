"""Reads the frozen frames. tests/frames/README.md has their layout."""

import re


class Frozen:
    def __init__(self, path):
        self.path, self.name = path, path.stem
        text = path.read_text()
        self.notes = dict(re.findall(r"(?m)^# (\w+): (.*)$", text))
        self.bytes = bytes.fromhex(re.sub(r"(?m)^#.*$", "", text))

    def reference(self):
        if "reference" not in self.notes:
            return b""
        return Frozen(self.path.parents[1] / "references" / f"{self.notes['reference']}.hex").bytes
