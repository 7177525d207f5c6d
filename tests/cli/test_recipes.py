"""Runs the commands of docs/recipes.md as the page has them."""

import os
import random
import re
import textwrap
from pathlib import Path

import pytest
from conftest import CLI, ROOT, run

pytestmark = pytest.mark.usefixtures("here")

PAGE = (ROOT / "docs/recipes.md").read_text()
RECIPES = dict(re.findall(r"(?ms)^## ([^\n]+)$.*?^```sh\n(.*?)^```", PAGE))
NIGHTLY, RESTORING, DROPPING, GUARDING, REPAIRING, SALVAGING, GENOMES = RECIPES.values()

NIGHTS = ["2026-03-01", "2026-03-02", "2026-03-03"]


def follow(recipe, today="", status=0):
    environment = {**os.environ, "PATH": f"{CLI.parent}:{os.environ['PATH']}"}
    return run(
        "bash", "-ec", f"date() {{ echo {today}; }}\n{recipe}", env=environment, status=status
    )


def names(archive):
    rows = run(CLI, "--entries", archive).stdout.decode().splitlines()[1:]
    return [row.split("\t")[3] for row in rows]


@pytest.fixture
def sizes(here):
    """Backs up three nights, and gives the archive's size after each."""
    os.mkdir("site")
    os.rename("data", "site/pages")
    found = []
    for night in NIGHTS:
        Path("site/index.html").write_text(night)
        follow(NIGHTLY, night)
        found.append(os.path.getsize("nightly.lzlfs"))
    return found


def test_no_recipe_is_left_out():
    assert PAGE.count("```") == 2 * len(RECIPES)


def test_a_nightly_backup(sizes):
    assert names("nightly.lzlfs") == NIGHTS
    assert sizes[2] - sizes[0] < 1500


def test_restoring(sizes, versions):
    follow(RESTORING)
    assert Path("restored/site/pages").read_bytes() == versions
    assert Path("restored/site/index.html").read_text() == NIGHTS[1]
    assert Path("index.html").read_text() == NIGHTS[0]


def test_dropping_old_versions(sizes):
    run(CLI, "--append=nightly.lzlfs", b"--name=odd\t\\name\xff", input=b"text")
    kept = run(CLI, "-d", f"--entry={NIGHTS[2]}", "nightly.lzlfs").stdout + b"text"
    os.chmod("nightly.lzlfs", 0o640)
    group = 12345 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()])
    os.chown("nightly.lzlfs", -1, group)
    run(CLI, "--append=kept.lzlfs", "--name=left by a failed run", input=b"text")
    follow(DROPPING)
    assert os.stat("nightly.lzlfs").st_mode & 0o777 == 0o640
    assert os.stat("nightly.lzlfs").st_gid == group
    assert names("nightly.lzlfs") == [NIGHTS[2], r"odd\t\\name\xff"]
    assert run(CLI, "-dc", "nightly.lzlfs").stdout == kept


ENTRIES = {name: random.Random(name).randbytes(2000) for name in ["a", "b", "c\n"]}


@pytest.fixture
def sound(here):
    """The bytes of an archive of the three entries."""
    for name, data in ENTRIES.items():
        run(CLI, "--append=nightly.lzlfs", f"--name={name}", input=data)
    return Path("nightly.lzlfs").read_bytes()


def damage(sound, offset):
    damaged = sound[:offset] + b"XXXX" + sound[offset + 4 :]
    Path("nightly.lzlfs").write_bytes(damaged)
    return damaged


def test_dropping_versions_leaves_a_damaged_archive_alone(sound):
    for offset in [len(sound) // 2, len(sound) - 9]:
        damaged = damage(sound, offset)
        follow(DROPPING, status=1)
        assert Path("nightly.lzlfs").read_bytes() == damaged


def test_parity_repairs_what_one_bad_bit_costs_all_nights(sizes):
    whole, sound = run(CLI, "-dc", "nightly.lzlfs").stdout, Path("nightly.lzlfs").read_bytes()
    for _ in range(2):
        follow(GUARDING)
    damage(sound, sizes[0] // 2)
    assert run(CLI, "-t", "nightly.lzlfs", status=1).stderr.count(b"damaged ") >= len(NIGHTS)
    follow(REPAIRING)
    assert run(CLI, "-dc", "nightly.lzlfs").stdout == whole


def test_salvaging_keeps_the_entries_around_the_damage(sound):
    damaged = damage(sound, len(sound) // 2)
    assert b"damaged 1 b\n" in follow(SALVAGING, status=1).stderr
    assert names("whole.lzlfs") == ["a", r"c\n"]
    assert run(CLI, "-dc", "whole.lzlfs").stdout == ENTRIES["a"] + ENTRIES["c\n"]
    assert Path("nightly.lzlfs").read_bytes() == damaged


def test_salvaging_says_that_a_damaged_tail_may_hide_entries(sound):
    damage(sound, len(sound) - 9)
    assert b"later ones are hidden" in follow(SALVAGING, status=1).stderr
    assert run(CLI, "-dc", "whole.lzlfs").stdout == ENTRIES["a"] + ENTRIES["b"]


def test_a_genome_collection():
    bases = "".join(random.Random(1).choices("ACGT", k=60_000))
    reverse = bases[::-1].translate(str.maketrans("ACGT", "TGCA"))
    os.mkdir("assemblies")
    for path, genome, width in [
        ("assemblies/a.fa", bases, 60),
        ("assemblies/b.fa", reverse, 80),
        ("incoming.fa", bases[:30_000] + "GATTACA" + bases[30_000:], 70),
    ]:
        Path(path).write_text(f">{path}\n{textwrap.fill(genome, width)}\n")
    follow(GENOMES)
    assert names("genomes.lzlfs") == ["assemblies/a.fa", "assemblies/b.fa", "isolate-7"]
    assert os.path.getsize("genomes.lzlfs") < len(bases) / 3
    assert Path("b.fa").read_bytes() == Path("assemblies/b.fa").read_bytes()
    assert Path("region.txt").read_bytes() == Path("incoming.fa").read_bytes()[10240:11264]
