"""The releases, and the tests of theirs that are left out, as tests/releases.toml gives them."""

import tomllib
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
LIST = ROOT / "tests/releases.toml"


class Release(NamedTuple):
    version: str
    commit: str
    left_out: frozenset[str]


def releases() -> list[Release]:
    table = tomllib.loads(LIST.read_text(encoding="utf-8"))
    left_out: dict[str, set[str]] = {version: set() for version in table["commits"]}
    for group in table["left_out"]:
        if not group.get("reason"):
            raise SystemExit(f"{LIST}: there is no reason for leaving out {group['tests']}")
        for line in group["tests"]:
            version, _, test = line.partition(" ")
            if version not in left_out or not test:
                raise SystemExit(f"{LIST}: {line!r} is not a release followed by a test")
            left_out[version].add(test)
    commits = table["commits"].items()
    return [Release(version, commit, frozenset(left_out[version])) for version, commit in commits]
