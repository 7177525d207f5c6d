"""File systems that fail late, lack a call or answer from a cache, as mock_file_system.c has them."""

import os
import random
import re
import stat
import subprocess
from pathlib import Path
from subprocess import PIPE

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")

APPEND = [CLI, "-1", "--append=archive"]


@pytest.fixture(scope="module")
def on(tmp_path_factory):
    """Gives the environment that puts the command on a mocked file system."""
    library = tmp_path_factory.mktemp("mock") / "mock.so"
    source = Path(__file__).with_name("mock_file_system.c")
    run("cc", "-Wall", "-shared", "-fPIC", source, "-o", library, "-ldl")

    def environment(name, offset=0):
        return {**os.environ, "LD_PRELOAD": str(library), "MOCK": name, "MOCK_OFFSET": str(offset)}

    return environment


def fill_pipe(process):
    """Sends more than a pipe holds, so the command has opened its files and begun to read."""
    process.stdin.write(bytes(1 << 20))
    process.stdin.flush()


@pytest.mark.parametrize("job", [["-1", "data"], ["-d", "packed"]])
def test_a_write_that_fails_only_on_closing_leaves_no_file(on, job):
    run(CLI, "-1", "data", "-o", "packed")
    Path("earlier").write_bytes(b"earlier")
    for output in [["-o", "new"], ["--rm", "-o", "new"], ["-fo", "earlier"]]:
        failed = run(CLI, *job, *output, env=on("late-errors"), status=1)
        assert f"{output[-1]}: Disk quota exceeded".encode() in failed.stderr
    assert sorted(os.listdir()) == ["data", "earlier", "packed"]
    assert Path("earlier").read_bytes() == b"earlier"


@pytest.mark.parametrize(
    "job",
    [
        ["-1c", "data"],
        ["-dc", "archive"],
        ["-d", "--entry=data", "archive"],
        ["-l", "archive"],
        ["--entries", "archive"],
        ["--factors"],
        ["--generate=bash"],
        ["--help"],
        ["-o", "/dev/stdout"],
    ],
)
def test_standard_output_is_closed_and_checked(on, job):
    run(*APPEND, "data")
    with open("out", "wb") as out:
        failed = run(CLI, *job, stdout=out, env=on("late-errors"), status=1)
    assert b"(stdout): Disk quota exceeded" in failed.stderr


def test_a_live_output_and_a_temporary_copy_are_checked_too(on):
    packed = run(CLI, input=b"text").stdout
    for flags in [["--flush-timeout=9", "-o", "log"], ["-d", "--recover"]]:
        assert b"quota" in run(CLI, *flags, input=packed, env=on("late-errors"), status=1).stderr


def test_an_archive_that_fails_on_closing_is_cut_back_and_the_input_kept(on):
    run(*APPEND, "--name=first", input=b"first")
    before = Path("archive").read_bytes()
    failed = run(*APPEND, "--rm", "data", env=on("failing-close"), status=1)
    assert b"archive: Input/output error" in failed.stderr
    assert Path("archive").read_bytes() == before and Path("data").exists()


def test_a_fault_in_setting_the_times_is_told(on):
    assert b"cannot set" in run(CLI, "-1", "data", env=on("failing-times")).stderr
    assert run(CLI, "-1f", "data", env=on("other-group")).stderr == b""
    run(CLI, "-t", "data.lzlfs")


def test_outputs_need_neither_hard_links_nor_flags_to_rename(on, versions):
    run(CLI, "-1", "--rm", "data", env=on("plain-rename"))
    run(CLI, "-d", "--rm", "data.lzlfs", env=on("plain-rename"))
    run(CLI, "--flush-timeout=9", "-o", "log", input=b"text", env=on("plain-rename"))
    assert sorted(os.listdir()) == ["data", "log"] and Path("data").read_bytes() == versions


@pytest.mark.parametrize("name", ["local", "plain-rename"])
def test_a_name_that_is_taken_meanwhile_is_not_replaced(on, name):
    with subprocess.Popen([CLI, "-1o", "out"], stdin=PIPE, stderr=PIPE, env=on(name)) as process:
        fill_pipe(process)
        Path("out").write_bytes(b"another's")
        assert b"exists" in process.communicate(timeout=60)[1]
    assert (process.returncode, Path("out").read_bytes()) == (1, b"another's")
    assert sorted(os.listdir()) == ["data", "out"]


@pytest.mark.parametrize("name", ["no-dir-sync", "closed-dir"])
def test_a_directory_that_cannot_be_synced_takes_outputs_and_archives(on, name, versions):
    run(*APPEND, "data", env=on(name))
    run(CLI, "-1", "--rm", "data", env=on(name))
    assert sorted(os.listdir()) == ["archive", "data.lzlfs"]
    assert run(CLI, "-dc", "archive", "data.lzlfs").stdout == versions * 2


@pytest.mark.parametrize(
    ("name", "command", "cause"),
    [
        ("failing-dir-sync", APPEND, b"cannot sync its directory: Input/output error"),
        ("failing-dir-sync", [CLI, "-1"], b"cannot sync its directory: Input/output error"),
        ("no-locks", APPEND, b"cannot lock: No locks available"),
    ],
)
def test_a_failed_sync_or_lock_keeps_the_input(on, name, command, cause):
    assert cause in run(*command, "--rm", "data", env=on(name), status=1).stderr
    assert Path("data").exists()


def test_an_append_only_archive(on, versions):
    run(*APPEND, "--name=first", input=b"first")
    run(*APPEND, "data", env=on("append-only"))
    assert run(CLI, "-dc", "archive").stdout == b"first" + versions
    os.truncate("archive", os.path.getsize("archive") - 1)
    assert b"chattr +a" in run(*APPEND, "data", env=on("append-only"), status=1).stderr


@pytest.mark.parametrize("ending", ["finish", "signal"])
def test_a_slow_host_leaves_the_entry_of_a_quick_one_alone(on, ending):
    run(*APPEND, "--name=first", input=b"first")
    command = ["env", "--default-signal", *APPEND, "--name=slow"]
    with subprocess.Popen(command, stdin=PIPE, stderr=PIPE, env=on("other-host")) as slow:
        fill_pipe(slow)
        run(*APPEND, "--name=quick", input=b"quick", env=on("other-host"))
        if ending == "signal":
            slow.terminate()
        complaint = slow.communicate(timeout=60)[1]
    assert ending == "signal" or (slow.returncode, b"another append" in complaint) == (1, True)
    assert run(CLI, "-dc", "archive").stdout == b"firstquick"


def test_recovery_goes_past_an_unreadable_sector_and_says_where_it_is(on):
    entries = [random.Random(seed).randbytes(20_000) for seed in range(3)]
    for entry in entries:
        run(*APPEND, "--name=entry", input=entry)
    done = run(CLI, "-dc", "--recover", "archive", env=on("bad-sector", 28672), status=1)
    assert done.stdout == entries[0] + bytes(20_000) + entries[2]
    assert re.findall(rb"lost \S+|cannot read .*", done.stderr) == [
        b"lost 20000:20000",
        b"cannot read 4096 bytes at offset 28672",
    ]


def test_an_archive_whose_group_cannot_be_the_inputs_is_closed_to_its_own(on):
    os.chmod("data", 0o660)
    run(*APPEND, "data", env=on("other-group"), umask=0)
    assert stat.S_IMODE(os.stat("archive").st_mode) == 0o600
