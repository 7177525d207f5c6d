"""The list of the encoder's rules follows the source."""

import subprocess
import sys
from pathlib import Path


def test_every_listed_rule_is_in_the_source_once():
    check = "from tools.ablate import *; print(''.join(with_switches(read_rules()).values()))"
    root = Path(__file__).parent.parent
    source = subprocess.check_output([sys.executable, "-c", check], cwd=root, text=True)
    assert source.count("crate::switch(") == (root / "tools/rules.toml").read_text().count(
        "[[rule]]"
    )
