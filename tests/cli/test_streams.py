"""Live streams, the budget of new data, and a reference that is read in place."""

import fcntl
import os
import random
import select
import subprocess
import threading
import time
from pathlib import Path
from subprocess import PIPE

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def receive(process, length):
    """The next bytes of the output, which must come while the input is still open."""
    data = b""
    while len(data) < length:
        assert select.select([process.stdout], [], [], 60)[0], "the output is held back"
        piece = os.read(process.stdout.fileno(), length - len(data))
        assert piece, "the output ended"
        data += piece
    return data


@pytest.mark.parametrize("flags", [[], ["--seekable"]])
def test_each_line_passes_through_both_ends_at_once(versions, flags):
    writer = subprocess.Popen([CLI, "--flush-timeout=1", *flags], stdin=PIPE, stdout=PIPE)
    with subprocess.Popen([CLI, "-dc"], stdin=writer.stdout, stdout=PIPE) as reader, writer:
        for line in versions[:1000].splitlines(keepends=True):
            send(writer, line)
            assert receive(reader, len(line)) == line
        writer.stdin.close()
        assert (writer.wait(60), reader.wait(60)) == (0, 0)


def test_a_block_that_ends_like_a_magic_number_is_not_held_back():
    start = run(CLI, input=b"").stdout[:1]
    packed = run(CLI, input=start).stdout
    with subprocess.Popen([CLI, "-dc"], stdin=PIPE, stdout=PIPE) as reader:
        send(reader, packed + packed[:-1])
        assert receive(reader, 1) == start
        send(reader, packed[-1:])
        assert receive(reader, 1) == start


@pytest.mark.parametrize("end", ["kill", "terminate"])
def test_flushed_bytes_outlive_the_writer(versions, end):
    def decoded():
        return subprocess.run([CLI, "-dc", "log"], capture_output=True, check=False).stdout

    with subprocess.Popen([CLI, "--flush-timeout=5", "-o", "log"], stdin=PIPE) as writer:
        for count in [1, 2, 3]:
            send(writer, versions[:50_000])
            deadline = time.monotonic() + 60
            while decoded() != versions[:50_000] * count:
                assert time.monotonic() < deadline, "nothing was flushed"
                time.sleep(0.01)
        getattr(writer, end)()
        writer.wait(60)
    done, size = run(CLI, "-dc", "log", status=1), os.path.getsize("log")
    assert done.stdout == versions[:50_000] * 3
    assert f"truncated (at offset {size})" in done.stderr.decode()
    assert size < len(run(CLI, input=versions[:50_000]).stdout) * 1.5
    assert sorted(os.listdir()) == ["data", "log"]


def test_no_flush_comes_unless_it_is_due(versions):
    packed = run(CLI, "-1c", "data").stdout
    assert run(CLI, "-1c", "--flush-timeout=1", "data").stdout == packed
    for timeout in [0, 600_000]:
        assert run(CLI, "-1", f"--flush-timeout={timeout}", input=versions).stdout == packed


def wait_until_stalled(process):
    """Returns once the command sleeps or has ended."""
    while Path(f"/proc/{process.pid}/stat").read_text().rpartition(") ")[2][0] not in "SZ":
        time.sleep(0.005)


@pytest.mark.parametrize("flags", [["-1"], ["-d"], ["-dcf"], ["-d", "--recover"]])
def test_streams_that_do_not_block_are_waited_for(flags):
    noise = random.Random(1).randbytes(1 << 20)
    packed = run(CLI, "-1", input=noise).stdout
    given, expected = (noise, packed) if flags == ["-1"] else (packed, noise)

    (stdin, feed), (drain, stdout) = os.pipe(), os.pipe()
    os.set_blocking(stdin, False)
    os.set_blocking(stdout, False)

    def send_all():
        with open(feed, "wb") as pipe:
            pipe.write(given)

    with subprocess.Popen([CLI, *flags], stdin=stdin, stdout=stdout) as process:
        os.close(stdin)
        os.close(stdout)
        # It finds its input empty, and later its output full.
        wait_until_stalled(process)
        threading.Thread(target=send_all).start()
        select.select([drain], [], [], 60)
        wait_until_stalled(process)
        with open(drain, "rb") as pipe:
            assert pipe.read() == expected
    assert process.returncode == 0


@pytest.mark.parametrize(("flag", "warnings"), [("-v", 1), ("-q", 0)])
def test_a_file_that_is_rewritten_while_it_is_read(flag, warnings):
    Path("data").write_bytes(random.Random(1).randbytes(1 << 20))
    os.utime("data", (0, 0))
    with subprocess.Popen([CLI, "-1c", flag, "data"], stdout=PIPE, stderr=PIPE) as process:
        # The rest of the output is more than the pipe holds, so the command waits.
        receive(process, 1)
        with open("data", "r+b") as file:
            file.write(b"new")
        complaint = process.communicate(timeout=60)[1]
    assert (process.returncode, complaint.count(b"data: warning: changed while")) == (0, warnings)


def test_a_file_that_is_rewritten_during_its_append():
    os.utime("data", (0, 0))
    with open("archive", "wb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        process = subprocess.Popen([CLI, "-1", "--append=archive", "data"], stderr=PIPE)
        assert b"waiting" in process.stderr.readline()
        with open("data", "r+b") as file:
            file.write(b"new")
    assert b"data: warning: changed while" in process.communicate(timeout=60)[1]
    assert process.returncode == 0


def test_verbose_says_when_the_budget_ran_out(versions):
    noise, flags = random.Random(1).randbytes(30 << 20), ["-1v", "--memory=24M"]
    done = run(CLI, *flags, input=noise)
    assert b"the budget of new data ran out" in done.stderr
    assert run(CLI, "-d", "--memory=24M", input=done.stdout).stdout == noise
    assert b"budget" not in run(CLI, *flags, input=versions * 30).stderr


@pytest.fixture
def old():
    data = random.Random(1).randbytes(4 << 20)
    Path("old").write_bytes(data)
    return data


def test_a_reference_need_not_fit_in_memory(old):
    with open("old", "ab") as longer:
        longer.truncate(64 << 20)
    flags, new = ["--patch-from=old", "--memory=48M"], old[1000:500_000]
    patch = run(CLI, "-1", *flags, input=new).stdout
    assert len(patch) < 1000
    assert run(CLI, "-d", *flags, input=patch).stdout == new


def test_a_reference_from_a_pipe(versions):
    patch = run(CLI, "-c", "--patch-from=/dev/stdin", "data", input=versions[9:]).stdout
    Path("old").write_bytes(versions[9:])
    assert len(patch) < 200
    assert run(CLI, "-d", "--patch-from=old", input=patch).stdout == versions


@pytest.mark.parametrize("path", ["/sys/devices/system/cpu/possible", "/proc/version"])
def test_a_reference_that_misstates_its_length(path):
    Path("copy").write_bytes(text := Path(path).read_bytes())
    patch = run(CLI, f"--patch-from={path}", input=text * 2).stdout
    for reference in [path, "copy"]:
        assert run(CLI, "-d", f"--patch-from={reference}", input=patch).stdout == text * 2


def overwrite():
    with open("old", "r+b") as file:
        file.write(bytes(4 << 20))


def shrink():
    os.truncate("old", 1000)


@pytest.mark.parametrize("change", [overwrite, shrink])
def test_a_reference_that_changes_while_a_patch_is_made(old, change):
    command = [CLI, "-1", "--patch-from=old", "-o", "patch"]
    with subprocess.Popen(command, stdin=PIPE, stderr=PIPE) as process:
        # More than a pipe holds, so the command has read the reference once by the end of it.
        send(process, bytes(2 << 20))
        change()
        complaint = process.communicate(old, 60)[1]
    assert process.returncode == 1 and b"the reference changed or shrank" in complaint
    assert sorted(os.listdir()) == ["data", "old"]


@pytest.mark.parametrize("change", [overwrite, shrink])
def test_a_reference_that_changes_while_a_patch_is_applied(old, change):
    first, second = (
        run(CLI, "-1", "--patch-from=old", input=new).stdout for new in [old[:99], old]
    )
    command = [CLI, "-d", "--patch-from=old"]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE) as process:
        send(process, first)
        assert receive(process, 99) == old[:99]
        change()
        rest, complaint = process.communicate(second, 60)
    assert (process.returncode, rest) == (1, b"")
    assert b"the reference changed or shrank" in complaint
