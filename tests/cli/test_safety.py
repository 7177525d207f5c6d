"""Whatever goes wrong, the input and any earlier output survive, and no partial file is left."""

import os
import resource
import signal
import stat
import subprocess
import time
from pathlib import Path

import pytest
from conftest import CLI, run


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture
def unharmed(here):
    """Adds `packed.lzlfs` and an earlier `out`, and checks afterwards that nothing has changed."""
    run(CLI, "-1", "data", "-o", "packed.lzlfs")
    Path("out").write_bytes(b"earlier")
    before = contents()
    yield
    assert contents() == before


both_ways = pytest.mark.parametrize(
    "job", [["data"], ["-d", "packed.lzlfs"]], ids=["compress", "decompress"]
)


def temporary_file():
    """Waits for the command to start its output."""
    for _ in range(6000):
        if found := list(Path().glob(".lzlfs-*")):
            return found[0]
        time.sleep(0.005)
    raise AssertionError("no temporary file appeared")


@both_ways
def test_a_full_device(unharmed, job):
    assert b"No space left" in run(CLI, "--rm", "-o", "/dev/full", *job, status=1).stderr
    with open("/dev/full", "wb") as full:
        assert b"(stdout): No space" in run(CLI, "--rm", "-c", *job, stdout=full, status=1).stderr


@both_ways
@pytest.mark.parametrize("output", ["out", "new"])
def test_a_file_size_limit(unharmed, job, output):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    failed = run(CLI, "-f", "--rm", "-o", output, *job, preexec_fn=limit, status=1)
    assert f"{output}: File too large".encode() in failed.stderr


def started(flags, signals="--default-signal"):
    """The command, waiting for more input. A signal that this process ignores would stay ignored."""
    command = ["prlimit", "--core=0", "env", signals, CLI, flags, "-o", "out"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE)
    process.stdin.write(Path("packed.lzlfs").read_bytes())
    process.stdin.flush()
    temporary_file()
    return process


@pytest.mark.parametrize("flags", ["-fz", "-fd"])
def test_every_fatal_signal(unharmed, flags):
    others = "KILL STOP TSTP TTIN TTOU CONT CHLD URG WINCH USR1 PIPE XFSZ"
    for number in signal.valid_signals() - {
        signal.Signals[f"SIG{name}"] for name in others.split()
    }:
        with started(flags) as process:
            process.send_signal(number)
            assert process.wait(60) == -number
        assert not list(Path().glob(".lzlfs-*")), number


def test_signals_that_end_nothing(here, versions):
    run(CLI, "-1", "data", "-o", "packed.lzlfs")
    with started("-d", "--ignore-signal=HUP") as process:
        for number in [signal.SIGHUP, signal.SIGWINCH, signal.SIGPIPE, signal.SIGXFSZ]:
            process.send_signal(number)
    assert (process.returncode, Path("out").read_bytes()) == (0, versions)


@both_ways
def test_a_closed_pipe(unharmed, job):
    reader, writer = os.pipe()
    os.close(reader)
    assert run(CLI, "--rm", "-c", *job, stdout=writer, status=-signal.SIGPIPE).stderr == b""
    os.close(writer)


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_output_that_is_the_input(unharmed, link):
    link("data", "data.lzlfs")
    for arguments in [[], ["-o", "data"], ["-o", "./data.lzlfs"]]:
        assert b"same file" in run(CLI, "-f", "--rm", "data", *arguments, status=1).stderr
    with open("data", "ab") as appended, open("data", "rb") as source:
        assert b"same file" in run(CLI, "-c", "data", stdout=appended, status=1).stderr
        assert b"same file" in run(CLI, "-fo", "data", stdin=source, status=1).stderr
    assert b"same file" in run(CLI, "-fo", "out", "--patch-from=out", "data", status=1).stderr
    os.remove("data.lzlfs")


def test_force_and_then_a_failure(unharmed):
    packed = Path("packed.lzlfs").read_bytes()
    Path("out.lzlfs").write_bytes(packed + packed[:-1])
    assert b"truncated" in run(CLI, "-df", "--rm", "out.lzlfs", status=1).stderr
    os.remove("out.lzlfs")


def test_rm_needs_a_file_in_its_place(unharmed):
    run(CLI, "--rm", "-t", "packed.lzlfs")
    run(CLI, "--rm", "-l", "packed.lzlfs")
    run(CLI, "--rm", "-c", "data")
    run(CLI, "--rm", "-o", "/dev/null", "data")
    run(CLI, "--rm", "-k", "data")
    assert b"reference" in run(CLI, "--rm", "-f", "--patch-from=data", "data", status=2).stderr
    os.remove("data.lzlfs")


def test_mode_and_times_carry_over(here):
    os.chmod("data", 0o640)
    os.utime("data", ns=(10**18, 1_234_567_890_123_456_789))
    run(CLI, "--rm", "data")
    run(CLI, "--rm", "-d", "data.lzlfs")
    restored = os.stat("data")
    assert (stat.S_IMODE(restored.st_mode), restored.st_mtime_ns) == (
        0o640,
        1_234_567_890_123_456_789,
    )


def test_a_private_file_stays_private_and_a_changed_one_is_kept(here):
    Path("data").write_bytes(os.urandom(500_000).hex().encode())
    os.chmod("data", 0o600)
    with subprocess.Popen([CLI, "-9", "--rm", "data"], stderr=subprocess.PIPE, umask=0) as process:
        unfinished = temporary_file()
        process.send_signal(signal.SIGSTOP)
        mode = stat.S_IMODE(unfinished.stat().st_mode)
        with open("data", "ab") as file:
            file.write(b"more")
        process.send_signal(signal.SIGCONT)
        assert b"changed while it was read" in process.stderr.read()
    assert (mode, process.returncode) == (0o600, 2)
    assert sorted(os.listdir()) == ["data", "data.lzlfs"]


def test_a_copy_of_standard_input_is_no_more_readable(here):
    os.chmod("data", 0o640)
    with open("data", "rb") as source:
        run(CLI, "-o", "out", stdin=source, umask=0)
    assert stat.S_IMODE(os.stat("out").st_mode) == 0o600


@pytest.mark.parametrize("make", [os.mkfifo, lambda name: os.symlink("/dev/null", name)])
def test_a_derived_name_is_never_written_through(here, versions, make):
    run(CLI, "--rm", "data")
    make("data")
    assert b"already exists" in run(CLI, "-d", "--rm", "data.lzlfs", status=2).stderr
    run(CLI, "-df", "data.lzlfs")
    assert Path("data").read_bytes() == versions
