"""Batches, --copy, --truncate, --stored, and damage by entry."""

import fcntl
import os
import random
import re
import resource
import socket
import subprocess
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")

NOISE = {name: random.Random(name).randbytes(3000) for name in "abcde"}


def rows(archive="archive", *flags, status=0):
    listed = run(CLI, "--entries", *flags, archive, status=status).stdout.decode()
    return [line.split("\t") for line in listed.splitlines()[1:]]


def contents(archive="archive"):
    def read(number):
        return run(CLI, "-d", f"--entry-number={number}", archive).stdout

    return [(row[3], read(row[0])) for row in rows(archive)]


def named(names):
    return [(name, NOISE[name]) for name in names]


@pytest.fixture
def ends(here):
    """Makes `archive` of the batches a, b, cd and e, and gives its length after each."""
    for name, data in NOISE.items():
        Path(name).write_bytes(data)
    found = []
    for names in ["a", "b", "cd", "e"]:
        run(CLI, "-2", "--append=archive", *names)
        found.append(os.path.getsize("archive"))
    return found


def flip(offset):
    damaged = bytearray(Path("archive").read_bytes())
    damaged[offset] ^= 1
    Path("archive").write_bytes(damaged)
    return damaged


def test_a_tree_of_more_files_than_descriptors_is_one_batch_and_is_removed_after_it():
    os.mkdir("tree")
    for number in range(300):
        Path(f"tree/{number:03}").write_text(f"file {number}\n")

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32))

    said = run(CLI, "-rv", "--rm", "--append=archive", "tree", preexec_fn=limit).stderr.decode()
    assert said.startswith("tree/000: 7 bytes\n") and f"-> {os.path.getsize('archive')} " in said
    assert os.listdir("tree") == [] and os.path.getsize("archive") < 2000
    assert b" (seekable, 300 entries)" in run(CLI, "-l", "archive").stdout
    assert run(CLI, "-d", "--entry=tree/123", "archive").stdout == b"file 123\n"


@pytest.mark.parametrize("length", [0, 10, 6 << 20])
def test_an_input_that_fails_at_any_point_is_left_out_of_its_batch(ends, length):
    reader, writer = socket.socketpair()
    command = [CLI, "--memory=24M", "--rm", "--append=archive", "--name=x", "a", "-", "absent", "b"]
    with subprocess.Popen(command, stdin=reader, stderr=subprocess.PIPE) as process:
        with reader, writer:
            writer.sendall(random.Random(1).randbytes(length))
            # A socket that is closed with unread bytes resets the connection.
            reader.send(b"unread")
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and b"(stdin): " in said and b"absent: " in said
    assert contents() == named("abcdeab") and not Path("a").exists()
    assert run(CLI, "-dc", "archive").stdout == b"".join(NOISE[name] for name in "abcdeab")


@pytest.mark.parametrize("ending", ["kill", "terminate", "change"])
def test_no_input_is_removed_before_the_commit(ends, ending):
    command = ["env", "--default-signal", CLI, "--memory=24M", "--rm", "--append=archive"]
    with subprocess.Popen([*command, "--name=x", "a", "-"], stdin=subprocess.PIPE) as process:
        process.stdin.write(random.Random(1).randbytes(6 << 20))
        process.stdin.flush()
        assert os.path.getsize("archive") > ends[-1] and contents() == named("abcde")
        if ending == "change":
            Path("a").write_bytes(b"newer")
        else:
            getattr(process, ending)()
            process.wait(60)
    assert Path("a").exists() and len(rows()) == (7 if ending == "change" else 5)


def test_a_full_disk_adds_no_part_of_a_batch(ends):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (ends[-1] + 5000,) * 2)

    before = Path("archive").read_bytes()
    run(CLI, "--rm", "--append=archive", "a", "data", preexec_fn=limit, status=1)
    assert Path("archive").read_bytes() == before and Path("a").exists()


def test_the_stored_column_adds_up_to_the_file(ends):
    heading = run(CLI, "--entries", "--stored", "archive").stdout.splitlines()[0]
    stored = [int(row[3]) for row in rows("archive", "--stored")]
    assert heading == b"number\toffset\tsize\tstored\tname"
    assert [sum(stored[:count]) for count in [1, 2, 4, 5]] == ends
    assert abs(stored[2] - stored[3]) < 3


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ([], "abcde"),
        (["--last=2"], "de"),
        (["--last=9"], "abcde"),
        (["--entry=c", "--entry=a", "--entry=c"], "ac"),
        (["--entry-number=1", "--entry=d", "--last=1"], "bde"),
    ],
)
def test_copy_takes_the_chosen_entries_in_their_order(ends, flags, names):
    os.chmod("archive", 0o640)
    before = Path("archive").read_bytes()
    run(CLI, "--append=new", "--copy=archive", *flags, umask=0)
    assert contents("new") == named(names) and Path("archive").read_bytes() == before
    assert os.stat("new").st_mode & 0o777 == 0o640
    run(CLI, "-2", "--append=same", *names)
    assert Path("new").read_bytes() == Path("same").read_bytes()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--append=archive", "--copy=archive"], "itself"),
        (["--append=new", "--copy=data"], "not an lzlfs file"),
        (["--append=new", "--copy=archive", "--entry=z"], "no entry named 'z'"),
        (["--append=new", "--copy=archive", "a"], "cannot be used with"),
        (["--copy=archive"], "--append"),
        (["--append=new", "--last=1", "a"], "--copy"),
        (["--stored", "archive"], "--entries"),
        (["--truncate=0", "--last=1", "archive"], "--last: needs --copy"),
        (["--copy=archive", "-o", "new"], "--copy: needs --append"),
        (["-l", "--stored", "archive"], "--stored: needs --entries"),
        (["--append=new", "--copy=archive", "--copy=archive"], "only once"),
        (["--truncate=1"], "one archive"),
        (["--truncate=0", "data"], "not an archive"),
        (["--truncate=1", "new"], "No such file"),
        (["--truncate=6", "archive"], "only 5 entries"),
        (["--truncate=3", "archive"], "entries 2 to 3 are one batch: keep 2 or 4, .* --copy"),
    ],
)
def test_refusals_change_nothing(ends, flags, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert re.search(cause, run(CLI, *flags, status=1).stderr.decode())
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_damage_fails_a_copy_unless_it_is_to_recover(ends):
    run(CLI, "--append=new", "a")
    before = Path("new").read_bytes()
    flip(ends[0] + 1000)
    assert b"--recover" in run(CLI, "--append=new", "--copy=archive", status=1).stderr
    assert Path("new").read_bytes() == before
    said = run(CLI, "--append=new", "--copy=archive", "--recover", status=1).stderr
    assert said.startswith(b"damaged 1 b\n") and contents("new") == named("aacde")
    run(CLI, "--append=new", "--copy=archive", "--recover", "--last=1")


def test_truncate_gives_the_archive_as_it_was(ends):
    whole = Path("archive").read_bytes()
    for kept, gone, end in [
        (5, "0 entries", ends[3]),
        (4, "1 entry", ends[2]),
        (0, "4 entries", 0),
    ]:
        lost = os.path.getsize("archive") - end
        said = run(CLI, f"--truncate={kept}", "archive").stderr.decode()
        assert f"cut off {gone} and {lost} bytes" in said
        assert Path("archive").read_bytes() == whole[:end]


def test_an_emptied_archive_has_no_entries(ends):
    run(CLI, "--truncate=0", "archive")
    assert rows() == []
    run(CLI, "--append=new", "--copy=archive")
    for flags, cause in [
        (["-d", "--entry=a"], b"no entry named 'a'"),
        (["-d", "--entry-number=0"], b"it has none"),
        (["--truncate=1"], b"only 0 entries"),
    ]:
        assert cause in run(CLI, *flags, "archive", status=1).stderr


def test_truncate_waits_for_the_lock(ends):
    with open("archive", "rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        process = subprocess.Popen([CLI, "--truncate=1", "archive"], stderr=subprocess.PIPE)
        assert b"waiting" in process.stderr.readline() and os.path.getsize("archive") == ends[-1]
    process.communicate(timeout=60)
    assert (process.returncode, contents()) == (0, named("a"))


def test_truncate_does_not_leave_entries_without_an_index(ends):
    damaged = flip(ends[1] - 6)
    assert b"--copy" in run(CLI, "--truncate=2", "archive", status=1).stderr
    assert Path("archive").read_bytes() == damaged


@pytest.mark.parametrize("kept", [0, 5])
def test_the_refusal_of_a_damaged_tail_names_its_cure(ends, kept):
    start = Path("archive").read_bytes()[: ends[-1] if kept else 20]
    Path("archive").write_bytes(start + NOISE["a"])
    for job in [["--append=archive", "a"], ["-d", "--entry=a", "archive"]][: 1 + bool(kept)]:
        assert f"--truncate={kept} ".encode() in run(CLI, *job, status=1).stderr
    run(CLI, f"--truncate={kept}", "archive")
    run(CLI, "--append=archive", "a")
    assert contents() == named("abcde"[:kept] + "a")


def test_damaged_entries_are_named_with_those_that_copy_from_them(ends):
    run(CLI, "--append=archive", "--name=b\nagain", "b")
    flip(ends[0] + 1000)
    names = b"damaged 1 b\ndamaged 5 b\\nagain\n"
    assert run(CLI, "-t", "archive", status=1).stderr.startswith(names)
    said = run(CLI, "-t", "--recover", "archive", status=1).stderr
    assert b"archive: lost 3000:3000\nlzlfs: archive: lost 15000:3000\n" + names in said
    assert b"--copy" in run(CLI, "--append=archive", "a", status=1).stderr


def test_one_entry_is_recovered(ends):
    mixed = NOISE["a"][:1000] + NOISE["b"] + NOISE["e"]
    run(CLI, "--append=archive", "--name=mixed", input=mixed)
    flip(ends[0] + 1000)
    assert run(CLI, "-d", "--recover", "--entry=c", "archive").stdout == NOISE["c"]
    done = run(CLI, "-d", "--recover", "--entry=mixed", "archive", status=1)
    assert done.stdout == mixed[:1000] + bytes(3000) + mixed[4000:]
    assert b"archive: lost 1000:3000\ndamaged 5 mixed\n" in done.stderr


def test_a_damaged_index_or_a_hole_hides_no_later_entry(ends):
    whole = flip(ends[1] - 6)
    assert contents() == named("abcde")
    assert b"damaged" not in run(CLI, "-t", "archive", status=1).stderr
    Path("archive").write_bytes(whole[:500] + whole[777:])
    assert run(CLI, "-t", "archive", status=1).stderr.startswith(b"damaged 0 a\nlzlfs")
    saved = run(CLI, "-dc", "--recover", "archive", status=1).stdout
    assert saved == bytes(3000) + b"".join(NOISE[name] for name in "bcde")


def test_a_number_that_damage_may_have_shifted_needs_recover(ends):
    run(CLI, "--append=archive", "a")
    flip(ends[2] - 6)
    flip(ends[3] - 6)
    assert [row[3] for row in rows(status=1)] == ["a", "b", "", "e", "a"]
    assert run(CLI, "-d", "--entry-number=1", "archive").stdout == NOISE["b"]
    for number, data in [(2, NOISE["c"] + NOISE["d"]), (3, NOISE["e"])]:
        for job in [["-d", "archive"], ["--append=new", "--copy=archive"]]:
            refused = run(CLI, f"--entry-number={number}", *job, status=1)
            assert b"shifted; --recover" in refused.stderr and not refused.stdout
        done = run(CLI, "-d", "--recover", f"--entry-number={number}", "archive")
        assert done.stdout == data and b"shifted" in done.stderr


def test_the_cut_that_is_advised_is_counted_from_the_last_entry(ends):
    tail = run(CLI, "-c", "a").stdout + b"junk!"
    with open("archive", "ab") as archive:
        archive.write(tail)
    said = run(CLI, "-d", "--entry=a", "archive", status=1).stderr.decode()
    assert f"--truncate=5 cuts off the {len(tail)} bytes" in said
    assert "-d --recover" in said
