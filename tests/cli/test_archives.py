"""--append, --entries and --entry."""

import os
import random
import re
import stat
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def add(name, data, *flags, archive="archive"):
    return run(CLI, f"--append={archive}", "--name", name, *flags, input=data)


def rows():
    heading, *lines = run(CLI, "--entries", "archive").stdout.decode().splitlines()
    assert heading == "number\toffset\tsize\tname"
    return [line.split("\t") for line in lines]


def get(*flags, **keywords):
    return run(CLI, "-d", *flags, "archive", **keywords)


def test_entries_come_back_by_name_and_by_number(versions):
    run(CLI, "--append=archive", "data")
    first, newer, size = os.path.getsize("archive"), versions + b"more", len(versions)
    add("empty", b"")
    assert f"data: {size + 4} -> ".encode() in add("data", newer, "-v").stderr
    assert os.path.getsize("archive") < first + 1000
    assert rows() == [
        ["0", "0", str(size), "data"],
        ["1", str(size), "0", "empty"],
        ["2", str(size), str(size + 4), "data"],
    ]
    assert get("--entry=data").stdout == get("--entry-number=2").stdout == newer
    assert get("--entry=0").stdout == get("--entry-number=0").stdout == versions
    assert get("--entry=empty").stdout == b""
    assert get("--entry=data", f"--range={size}:2").stdout == b"mo"
    assert get("--entry=0", f"--range={size - 3}:1M").stdout == versions[-3:]
    assert get("--entry=0", "--range=1G:1").stdout == b""
    assert get("-c").stdout == versions + newer
    assert run(CLI, "-d", input=Path("archive").read_bytes()).stdout == versions + newer
    assert run(CLI, "-l", "archive").stdout.endswith(b"archive (seekable, 3 entries)\n")
    get("--entry=data", "--rm", "-o", "out")
    assert Path("out").read_bytes() == newer and Path("archive").exists()


def test_a_name_goes_before_a_number():
    add("1", b"named")
    add("other", b"numbered")
    assert (get("--entry=1").stdout, get("--entry-number=1").stdout) == (b"named", b"numbered")


def test_a_missing_build_number_gives_no_other_build():
    for number in "1245":
        add(number, number.encode())
    assert b"no entry named '3'" in get("--entry=3", status=1).stderr
    assert get("--entry-number=3").stdout == b"5"


@pytest.mark.parametrize("flag", ["--entry=0", "--entry-number=0", "--range=0:1"])
def test_a_second_choice_does_not_replace_the_first(flag):
    add("one", b"text")
    assert b"can be given only once" in get(flag, flag, status=1).stderr


def test_rm_keeps_an_archive_whose_entries_would_run_together():
    add("one", b"1")
    add("two", b"2")
    assert b"not removed (use -f)" in get("--rm", "-o", "out", status=2).stderr
    assert Path("out").read_bytes() == b"12" and len(rows()) == 2


def test_what_is_not_there_is_named():
    add("one", b"text")
    assert b"no entry named 'a\\nb'" in get("--entry=a\nb", status=1).stderr
    assert b"no entry named '1'" in get("--entry=1", status=1).stderr
    assert b"the numbers are 0 to 0" in get("--entry-number=1", status=1).stderr
    run(CLI, "--seekable", "data")
    for flags in [["--entries"], ["-d", "--entry=one"]]:
        assert b"not an archive" in run(CLI, *flags, "data.lzlfs", status=1).stderr
        piped = run(CLI, *flags, input=Path("archive").read_bytes(), status=1)
        assert b"must be a file" in piped.stderr


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        (b"a\tb\r\nc", r"a\tb\r\nc"),
        (rb"a\tb", r"a\\tb"),
        (b"\x1b[2J\xff\xc2\x85\xe2\x80\xa8", r"\x1b[2J\xff\xc2\x85\xe2\x80\xa8"),
        ("café 'x'".encode(), "café 'x'"),
    ],
)
def test_names_are_escaped(name, printed):
    Path(os.fsdecode(name)).write_bytes(b"text")
    assert run(CLI, "-v", "--append=archive", name).stderr.decode().startswith(f"{printed}: 4 ->")
    assert rows() == [["0", "0", "4", printed]]
    assert get("--entry", name).stdout == get("--entry", printed).stdout == b"text"
    os.remove(name)
    assert printed in run(CLI, "--append=archive", name, status=1).stderr.decode()


@pytest.mark.parametrize(
    ("name", "asked"),
    [("./sub/f", "sub/f"), ("sub/f", "./sub//f"), ("/f", "f"), ("cafe\u0301", "caf\u00e9")],
)
def test_another_spelling_of_a_name_is_suggested_and_not_taken(name, asked):
    for each in [name, name, "other"]:
        add(each, b"text")
    failed = get(f"--entry={asked}", status=1)
    assert f"did you mean '{name}' (--entry-number=1)" in failed.stderr.decode()
    assert failed.stdout == b"" and b"did you mean" not in get("--entry=sub", status=1).stderr


def test_a_name_is_never_a_path():
    names = ["", "../up", "n" * 4096]
    for name in names:
        add(name, name.encode() + b"!")
    assert [get(f"--entry={name}").stdout.decode() for name in names] == [f"{n}!" for n in names]
    assert sorted(os.listdir()) == ["archive", "data"]


def test_an_archive_keeps_its_level_unless_one_is_given(versions):
    def made(archive, *flags):
        add("first", b"text", "-1", archive=archive)
        add("second", versions[:100_000], *flags, archive=archive)
        return Path(archive).read_bytes()

    assert made("kept") == made("same", "-1") != made("other", "-6")


def test_an_input_that_is_missing_does_not_stop_the_others(versions):
    Path("short").write_bytes(versions[:999])
    inputs = ["data", "absent", "-", "short"]
    run(CLI, "--append=archive", "--name=piped", *inputs, input=b"x", status=1)
    assert [row[3] for row in rows()] == ["data", "piped", "short"]
    assert get("-c").stdout == versions + b"x" + versions[:999]


def test_a_tree_is_added_and_removed_but_for_the_archive():
    os.makedirs("tree/below")
    for name in ["tree/a", "tree/below/b.lzlfs"]:
        Path(name).write_text(name)
    assert b"use -r" in run(CLI, "--append=archive", "tree", status=2).stderr
    assert not Path("archive").exists()
    add("first", b"", archive="tree/archive")
    done = run(CLI, "-r", "--rm", "--append=tree/archive", "tree", status=2)
    assert b"tree/archive: is the archive" in done.stderr
    os.rename("tree/archive", "archive")
    assert [row[3] for row in rows()] == ["first", "tree/a", "tree/below/b.lzlfs"]
    assert get("-c").stdout == b"tree/atree/below/b.lzlfs"
    assert [path.name for path in Path("tree").rglob("*")] == ["below"]


def test_a_private_file_makes_a_private_archive():
    os.chmod("data", 0o400)
    run(CLI, "-1", "--append=archive", "data", umask=0)
    assert stat.S_IMODE(os.stat("archive").st_mode) == 0o600


def test_an_archive_that_outgrows_a_stream_decodes_from_its_file():
    limit = ["--memory=24M"]
    parts = [random.Random(seed).randbytes(8 << 20) for seed in range(3)]
    for part in [*parts, parts[0]]:
        add("part", part, "-1", *limit)
    refusal = run(CLI, "-t", *limit, input=Path("archive").read_bytes(), status=1)
    assert re.search(rb"decodes from a file.*--memory=", refusal.stderr)
    run(CLI, "-t", *limit, "archive")
    advice = re.search(rb"--memory=\w+", get("-c", "--memory=1M", status=1).stderr)
    run(CLI, "-t", advice[0], input=Path("archive").read_bytes())
    get("-f", "--rm", "-o", "out", *limit)
    assert Path("out").read_bytes() == b"".join([*parts, parts[0]])
    assert not Path("archive").exists()
