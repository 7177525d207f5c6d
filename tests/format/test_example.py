"""docs/format/example.md shows every byte of its frame, and the text that they make."""

import re

from conftest import ROOT
from frozen import frame
from second_decoder import decode

PAGE = (ROOT / "docs/format/example.md").read_text()
FRAME = frame("good/tiny-factors-plain").bytes


def test_the_fields_are_the_frame():
    shown = b""
    for offset, digits in re.findall(r"(?m)^\| (\d+) \| `([0-9A-F ]+)` \|", PAGE):
        assert int(offset) == len(shown)
        shown += bytes.fromhex(digits)
    assert shown == FRAME


def test_the_steps_give_the_text():
    steps = PAGE.partition("## Building the text")[2]
    assert "".join(re.findall(r"(?m)`([^`]+)` \|$", steps)).encode() == decode(FRAME, b"", set())
