"""Whatever happens to an append, the earlier entries read back and the next append works."""

import fcntl
import os
import random
import re
import resource
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from conftest import CLI, run

EARLIER = [b"the first entry, " * 50, b"the second entry, " * 50]

# With this little memory a block is short, so an entry is written while its input still comes.
APPEND = [CLI, "-1", "--memory=24M", "--append=archive"]


@pytest.fixture
def before(here):
    """Makes `archive`, and gives its bytes."""
    for data in EARLIER:
        run(*APPEND, "--name=earlier", input=data)
    return Path("archive").read_bytes()


@pytest.fixture(scope="module")
def noise():
    return random.Random(1).randbytes(8 << 20)


def assert_next_append_works(*entries):
    said = run(*APPEND, "--name=next", input=b"next").stderr.decode()
    done = run(CLI, "-dc", "archive")
    assert (done.stdout, done.stderr) == (b"".join([*entries, b"next"]), b"")
    assert re.fullmatch(r"(lzlfs: archive: warning: cut off .*\n)?", said)
    return said


def half_done(data, name="new"):
    """An append that has written some of its entry, and waits for more input."""
    size = os.path.getsize("archive") if Path("archive").exists() else 0
    command = ["env", "--default-signal", *APPEND, f"--name={name}"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE)
    process.stdin.write(data)
    process.stdin.flush()
    assert os.path.getsize("archive") > size
    return process


def waiting(*arguments):
    """An append that waits for the lock."""
    process = subprocess.Popen([*APPEND, *arguments], stderr=subprocess.PIPE)
    assert b"waiting for another append" in process.stderr.readline()
    return process


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_archive_is_not_appended_to_itself(before, link):
    link("archive", "alias")
    for inputs in [["archive"], ["data", "alias"]]:
        assert b"itself" in run(*APPEND, "-f", "--rm", *inputs, status=1).stderr
    with open("archive", "rb") as source:
        assert b"itself" in run(*APPEND, "--name=x", stdin=source, status=1).stderr
    assert Path("archive").read_bytes() == before and Path("data").exists()


def test_what_is_no_archive_is_left_alone(before):
    frames = [run(CLI, flag, input=b"text").stdout for flag in ["-z", "--seekable"]]
    for other in [b"x", b"some text", bytes(999), *frames, frames[0] + before, before + frames[1]]:
        Path("archive").write_bytes(other)
        refusal = run(*APPEND, "--rm", "data", "data", status=1).stderr
        assert refusal.count(b"archive: not an archive") == 1
        assert Path("archive").read_bytes() == other and Path("data").exists()
    os.mkfifo("fifo")
    for special in ["fifo", "."]:
        assert b"not an archive" in run(CLI, "--append", special, "data", status=1).stderr


def test_an_input_that_fails_adds_nothing(before):
    with open("data", "ab") as unreadable:
        for archive in ["archive", "new"]:
            failed = run(CLI, "--append", archive, "--name=x", stdin=unreadable, status=1)
            assert b"(stdin): Bad file descriptor" in failed.stderr
    assert Path("archive").read_bytes() == before and Path("new").read_bytes() == b""


def test_an_input_that_fails_late_is_cut_off_again(before, noise):
    reader, writer = socket.socketpair()
    with subprocess.Popen([*APPEND, "--name=x"], stdin=reader, stderr=subprocess.PIPE) as process:
        with reader, writer:
            writer.sendall(noise)
            assert os.path.getsize("archive") > len(before)
            # A socket that is closed with unread bytes resets the connection.
            reader.send(b"unread")
        assert process.wait(60) == 1
        assert b"(stdin): " in process.stderr.read()
    assert Path("archive").read_bytes() == before


def test_a_full_disk(before):
    run(*APPEND, "data")
    whole = os.path.getsize("archive")
    Path("archive").write_bytes(before)
    for room in [1, len(before), len(before) + 1, whole // 2, whole - 1]:

        def limit(room=room):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

        failed = run(*APPEND, "--rm", "data", preexec_fn=limit, status=1)
        assert b"archive: File too large" in failed.stderr
        assert Path("archive").read_bytes() == before
        if room < whole // 2:
            run(CLI, "--append=new", "--rm", "data", preexec_fn=limit, status=1)
            assert Path("new").read_bytes() == b""
        assert Path("data").exists()
    assert_next_append_works(*EARLIER)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_takes_the_entry_back(before, noise, number):
    with half_done(noise) as process:
        process.send_signal(number)
        assert process.wait(60) == -number
    assert Path("archive").read_bytes() == before


def test_sigkill_at_random_moments(before, noise):
    new, generator = noise[: 4 << 20], random.Random(1)
    Path("new").write_bytes(new)
    start = time.monotonic()
    run(*APPEND, "new")
    duration = time.monotonic() - start
    for _ in range(12):
        Path("archive").write_bytes(before)
        with subprocess.Popen([*APPEND, "new"]) as process:
            time.sleep(generator.uniform(0, 1.2 * duration))
            process.kill()
        assert Path("archive").read_bytes().startswith(before)
        listed = len(run(CLI, "--entries", "archive").stdout.splitlines()) - 1
        assert listed == 3 or (listed, process.returncode) == (2, -signal.SIGKILL)
        entries = [*EARLIER, new][:listed]
        assert run(CLI, "-dc", "archive").stdout == b"".join(entries)
        assert_next_append_works(*entries)


def test_a_torn_tail_is_passed_over_in_a_file_and_reported_in_a_pipe(before, noise):
    with half_done(noise) as process:
        process.kill()
    torn = Path("archive").read_bytes()
    for cut in [len(before) + 1, len(before) + 30, len(torn)]:
        Path("archive").write_bytes(torn[:cut])
        for flags in [["-dc"], ["-t"], ["-l"], ["--entries"], ["-d", "--entry=earlier"]]:
            warning = f"unfinished entry of {cut - len(before)} bytes at offset {len(before)}"
            done = run(CLI, *flags, "archive", status=2 if flags == ["-t"] else 0)
            assert warning in done.stderr.decode()
        done = run(CLI, "-dcq", "archive")
        assert (done.stdout, done.stderr) == (b"".join(EARLIER), b"")
        piped = run(CLI, "-d", input=torn[:cut], status=1)
        assert f"truncated (at offset {cut})" in piped.stderr.decode()
    assert b"not removed" in run(CLI, "-d", "--rm", "archive", "-o", "out", status=2).stderr
    assert run(CLI, "-qt", "archive", status=2).stderr == b""
    said = assert_next_append_works(*EARLIER)
    assert f"cut off {len(torn) - len(before)} bytes" in said and f"offset {len(before)}" in said


@pytest.mark.parametrize(
    ("lock", "kept_out"), [(fcntl.LOCK_EX, fcntl.LOCK_SH), (fcntl.LOCK_SH, fcntl.LOCK_EX)]
)
def test_the_callers_lock_on_standard_input_stays(before, lock, kept_out):
    Path("archive").write_bytes(before[:-1])
    with open("archive", "rb") as held, open("archive", "rb") as other:
        fcntl.flock(held, lock)
        run(CLI, "-t", stdin=held, status=2)
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, kept_out | fcntl.LOCK_NB)
        # To anyone else, an exclusive lock is an append in progress.
        run(CLI, "-t", stdin=other, status=0 if lock == fcntl.LOCK_EX else 2)


def test_padding_is_no_torn_tail(before):
    Path("archive").write_bytes(before + bytes(1000))
    assert run(CLI, "-df", "--rm", "archive", "-o", "out").stderr == b""
    assert Path("out").read_bytes() == b"".join(EARLIER) and not Path("archive").exists()


def test_readers_and_a_second_append_during_an_append(before, noise, versions):
    with half_done(noise) as first, waiting("data") as second:
        try:
            assert run(CLI, "-dc", "archive").stdout == b"".join(EARLIER)
            assert run(CLI, "-d", "--entry=earlier", "archive").stdout == EARLIER[1]
            run(CLI, "-t", "archive")
            assert b"no entry named" in run(CLI, "-d", "--entry=new", "archive", status=1).stderr
        finally:
            first.stdin.close()
    assert (first.returncode, second.returncode) == (0, 0)
    assert assert_next_append_works(*EARLIER, noise, versions) == ""


def test_a_waiting_append_outlives_a_first_entry_that_fails(here, noise, versions):
    with half_done(noise) as first, waiting("data") as second:
        first.terminate()
    assert second.returncode == 0
    assert_next_append_works(versions)


def test_a_replaced_archive_fails_the_running_append_and_takes_the_waiting_one(
    before, noise, versions
):
    with half_done(noise) as first, waiting("data") as second:
        Path("other").write_bytes(before)
        os.replace("other", "archive")
        first.stdin.close()
    assert (first.returncode, second.returncode) == (1, 0)
    assert_next_append_works(*EARLIER, versions)


def test_many_appends_make_one_archive_at_once(here):
    names = [f"file{number}" for number in range(8)]
    for name in names:
        Path(name).write_text(f"{name}\n")
    processes = [subprocess.Popen([*APPEND, "-q", name]) for name in names]
    assert [process.wait(60) for process in processes] == [0] * len(names)
    assert sorted(run(CLI, "-dc", "archive").stdout.decode().split()) == names


def test_damage_before_the_last_entry_is_never_cut_off(before):
    run(*APPEND, "--name=last", input=b"last")
    whole = Path("archive").read_bytes()
    for offset in range(0, len(before), 7):
        damaged = whole[:offset] + bytes([whole[offset] ^ 0x40]) + whole[offset + 1 :]
        Path("archive").write_bytes(damaged)
        assert b"at offset" in run(CLI, "-t", "archive", status=1).stderr, offset
        refusal = run(*APPEND, "--name=next", input=b"next", status=1).stderr
        assert b"at offset" in refusal or b"not an archive" in refusal, offset
        assert Path("archive").read_bytes() == damaged, offset


def test_an_older_entry_is_not_passed_off_as_the_latest(before):
    Path("archive").write_bytes(before[:-9] + bytes([before[-9] ^ 1]) + before[-8:])
    assert b"--entry-number" in run(CLI, "-d", "--entry=earlier", "archive", status=1).stderr
    assert len(run(CLI, "--entries", "archive", status=1).stdout.splitlines()) == 2
    assert run(CLI, "-d", "--entry-number=0", "archive").stdout == EARLIER[0]
    assert b"no data is lost, but damage hides" in run(CLI, "-t", "--recover", "archive").stderr
