"""The command, as gzip, xz and zstd users expect it."""

import bz2
import gzip
import lzma
import os
import pty
import random
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def test_files_are_kept_and_restored(versions):
    run(CLI, "data")
    assert sorted(os.listdir()) == ["data", "data.lzlfs"]
    os.remove("data")
    run(CLI, "-d", "data.lzlfs")
    assert Path("data").read_bytes() == versions
    assert Path("data.lzlfs").stat().st_size < len(versions) / 20


def test_a_pipe_gives_the_bytes_of_a_file(versions):
    packed = run(CLI, "-c", "data").stdout
    for arguments in [[], ["-"], ["-6", "-T1"], ["-1", "-6", "-T", "3"], ["-o", "-"]]:
        assert run(CLI, *arguments, input=versions).stdout == packed
    assert run(CLI, "-d", input=packed + packed).stdout == versions * 2
    assert len(run(CLI, "--best", input=versions).stdout) < len(packed)
    assert len(run(CLI, "--fast", input=versions).stdout) > len(packed)


def test_tar(versions):
    run("tar", "-I", CLI, "-cf", "all.tar.lzlfs", "data")
    assert run("tar", "-I", CLI, "-xOf", "all.tar.lzlfs").stdout == versions


@pytest.mark.parametrize("name", [b"-x", b"caf\xe9", b"a b.tar", b".hidden", b"n" * 249])
def test_odd_names(name, versions):
    os.rename(b"data", name)
    run(CLI, "--rm", "--", name)
    assert os.listdir(b".") == [name + b".lzlfs"]
    run(CLI, "-d", "--rm", "--", name + b".lzlfs")
    assert os.listdir(b".") == [name]
    assert Path(os.fsdecode(name)).read_bytes() == versions


def test_one_bad_file_does_not_stop_the_others():
    os.mkdir("folder")
    assert b"folder: is a directory" in run(CLI, "folder", "data", status=2).stderr
    os.remove("data.lzlfs")
    assert b"absent: No such file" in run(CLI, "absent", "folder", "data", status=1).stderr
    run(CLI, "-t", "data.lzlfs")
    assert b"already exists" in run(CLI, "data", status=2).stderr
    assert b"already ends in" in run(CLI, "data.lzlfs", status=2).stderr
    assert run(CLI, "-dq", "data", status=2).stderr == b""


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--bogus"], b"--bogus"),
        (["-23"], b"no level 23"),
        (["-k190f"], b"no level 190"),
        (["-T", "2", "-09"], b"no level 09"),
        (["--long", "-99"], b"no level 99"),
        (["-0"], b"no level 0"),
        (["--long=38"], b"--long"),
        (["-S", ""], b"--suffix"),
        (["-S", "a/b"], b"--suffix"),
        (["--window=2X"], b"512MiB"),
        (["--window=1K"], b"window"),
        (["--min-length=1"], b"minimum length"),
        (["--cost-rule=30,80"], b"cost rule"),
        (["--memory=1M"], b"--memory="),
        (["--patch-from=absent"], b"absent"),
        (["-o", "no/where"], b"no/where"),
        (["-o", "joined", "data"], b"one input"),
        (["-t"], b"not an lzlfs file (at offset 0)"),
        (["--range=0:1"], b"needs -d"),
        (["--entry=data"], b"needs -d"),
        (["--recover"], b"needs -d"),
        (["-d", "--range=5"], b"two sizes"),
        (["-d", "--range=5:-1"], b"whole number"),
        (["-d", "--recover", "--range=0:1"], b"--recover"),
        (["--entries", "data"], b"one archive"),
        (["--name=x"], b"needs --append"),
        (["--append=new", "-"], b"--name=NAME"),
        (["--append=new", "--name=x", "data"], b"one input"),
        (["--append=new", "--name=" + "n" * 4097], b"4096 bytes"),
        (["--append=new", "--memory=1M"], b"--memory="),
        (["--append=new", "--min-length=1"], b"minimum length"),
        (["--append=no/where"], b"no/where"),
        *(
            (["--append=new", flag], b"cannot be used with")
            for flag in ["-d", "-t", "-l", "-c", "-oout", "--patch-from=data", "--window=1M"]
        ),
    ],
)
def test_errors_name_their_cause(arguments, named):
    assert named in run(CLI, *arguments, "data", status=1).stderr
    assert os.listdir() == ["data"]


def test_zstds_high_levels_are_the_highest(versions):
    def packed(*flags):
        return run(CLI, *flags, input=versions[:20_000]).stdout

    best, fastest = packed("-9"), packed("-1")
    assert best not in [fastest, packed("-2"), packed()]
    for flags in [["-10"], ["-k19f"], ["-1", "-20"], ["--long", "-22"], ["--fast", "-12T1"]]:
        assert packed(*flags) == best
    assert packed("-19", "-1") == packed("-22", "--fast") == fastest


@pytest.mark.parametrize("command", ["gzip", "xz", "zstd", "bzip2"])
def test_input_that_is_already_compressed_is_pointed_out_once(command, versions):
    packers = {"gzip": gzip.compress, "xz": lzma.compress, "bzip2": bz2.compress}
    pack = packers.get(command, lambda data: run("zstd", input=data).stdout)
    packed, advice = pack(versions[:50_000]), f"unpack it first ({command} -dc)".encode()
    Path("packed").write_bytes(packed)
    for flag in ["-c", "--append=archive"]:
        assert run(CLI, "-1", flag, "packed", "packed").stderr.count(advice) == 1
    assert advice in run(CLI, "-1", input=packed).stderr
    assert run(CLI, "-1q", input=packed).stderr == b""
    # The first of these shrinks, and the second is of no known kind.
    for quiet in [packed * 2, packed[1:]]:
        assert run(CLI, "-1", input=quiet).stderr == b""


def test_names_in_messages_are_escaped():
    Path("a\nb.lzlfs").touch()
    assert rb"a\nb.lzlfs: already exists" in run(CLI, "data", "-oa\nb.lzlfs", status=2).stderr
    assert rb"a\nb.lzlfs: already ends" in run(CLI, "a\nb.lzlfs", status=2).stderr
    assert rb"a\nb: No such file" in run(CLI, "a\nb", status=1).stderr


def test_digits_that_are_no_level():
    run(CLI, "-1T12", "data", "-o", "-12")
    run(CLI, "-t", "--", "-12")
    run(CLI, "-fo-12", "data")
    run(CLI, "--output", "-34", "data")
    assert sorted(os.listdir()) == ["-12", "-34", "data"]


@pytest.mark.parametrize(
    "line",
    [
        "-c data >&-",
        "-dc empty >&-",
        "-l empty >&-",
        "-o /dev/stdout data >&-",
        "--version >&-",
        "--generate=man >&-",
        "-o out <&-",
        "-c data <&- >&-",
    ],
)
def test_a_closed_standard_stream_is_an_error(line):
    run(CLI, "-o", "empty", input=b"")
    assert re.search(rb"stdin|stdout", run("sh", "-c", f'"$0" {line}', CLI, status=1).stderr)
    assert sorted(os.listdir()) == ["data", "empty"]


def test_closed_streams_that_are_not_used_do_no_harm(versions):
    run("sh", "-c", '"$0" -v data <&- >&- 2>&-', CLI)
    assert run(CLI, "-dc", "data.lzlfs").stdout == versions


def test_long_is_zstds_window():
    def packed(*flags):
        return run(CLI, "-1", "-c", "data", *flags).stdout

    assert packed("--long=17") == packed("--window=128K") != packed()
    assert packed("--window=1M", "--long=10") == packed("--long=20", "--window=64K")
    assert run(CLI, "-1", "-c", "--long", "data").stdout == packed()
    run(CLI, "-t", "--long=10", input=packed("--long=18"))
    run(CLI, "-t", "--long=33", input=run(CLI, "-1", "--long=33", input=bytes(65 << 20)).stdout)


def test_list_and_test(versions):
    packed = run(CLI, "-c", "data").stdout
    Path("two").write_bytes(packed * 2)
    heading, row = (line.split() for line in run(CLI, "-l", "two").stdout.decode().splitlines())
    listed = dict(zip(heading, row, strict=True))
    assert (listed["frames"], listed["name"]) == ("2", "two")
    assert (int(listed["compressed"]), int(listed["uncompressed"])) == (
        2 * len(packed),
        2 * len(versions),
    )
    assert b"OK" in run(CLI, "-tv", f"--memory={listed['memory']}", "two").stderr
    changed = packed[:-500] + bytes([packed[-500] ^ 1]) + packed[-499:]
    for damaged, named in [
        (packed[:-1], b"truncated"),
        (packed + b"x", b"trailing"),
        (changed, b"corrupt"),
    ]:
        assert named in run(CLI, "-t", input=damaged, status=1).stderr


def test_a_refusal_names_a_setting_that_works():
    zeros = bytes(65 << 20)
    Path("wide").write_bytes(run(CLI, "-1", "--window=5G", input=zeros).stdout)
    assert run(CLI, "-dc", "wide").stdout == zeros
    for limit in [["--window=4G"], ["--memory=8MiB"]]:
        advice = re.search(rb"--\w+=\w+", run(CLI, "-t", *limit, "wide", status=1).stderr)
        assert run(CLI, "-dc", advice[0], "wide").stdout == zeros


def test_patches(versions):
    new = versions[5000:] + b"more"
    patch = run(CLI, "--patch-from=data", input=new).stdout
    assert len(patch) < 200
    assert run(CLI, "-d", "--patch-from", "data", input=patch).stdout == new
    assert b"--patch-from" in run(CLI, "-d", input=patch, status=1).stderr
    Path("other").write_bytes(new)
    assert b"wrong reference" in run(CLI, "-d", "--patch-from=other", input=patch, status=1).stderr


def test_a_patch_is_small_or_the_user_is_told():
    old = random.Random(1).randbytes(7 << 19)
    Path("old").write_bytes(old)
    patch = [CLI, "-1c", "--patch-from=old", "old"]
    for flag in ["--window=3M", "--long=20"]:
        done = run(*patch, flag)
        assert b"shorter than this reference" in done.stderr
        assert run(*patch, flag, "-q").stderr == b""
        assert run(CLI, "-d", "--patch-from=old", flag, input=done.stdout).stderr == b""
    advice = re.search(rb"--window=\w+", done.stderr)[0]
    # A memory limit is refused before it cuts the window that short.
    least = re.search(rb"--memory=\w+", run(*patch, "--memory=4M", status=1).stderr)[0]
    # The last is rounded up to the reference's length.
    for flag in [advice, least, "--window=3100K"]:
        done = run(*patch, flag)
        assert done.stderr == b"" and len(done.stdout) < 5000


@pytest.mark.parametrize("parser", ["auto", "exact", "suffix-tree"])
def test_factors_of_the_papers_example(parser):
    text, heading = b"abcabcaabcdabcacabc$", b"position\tlength\tsource\ttype\n"

    def factors(*more):
        return run(CLI, "--factors", f"--parse={parser}", *more, input=text).stdout

    assert factors() == heading + b"3\t4\t0\t1\n7\t3\t0\t3\n11\t4\t0\t2\n16\t3\t0\t3\n"
    assert factors("--min-length=4") == heading + b"3\t4\t0\t1\n11\t4\t0\t2\n"
    assert factors("--cost-rule=30,80") == heading


def test_other_data_is_copied_through_with_dcf(versions):
    run(CLI, "data")
    assert run(CLI, "-dcf", "data", "data.lzlfs").stdout == versions * 2


def test_terminals(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    assert b"terminal" in run(CLI, "-c", "data", stdout=terminal, status=1).stderr
    assert b"terminal" in run(CLI, "-d", stdin=terminal, status=1).stderr
    run(CLI, "-f", input=b"", stdout=terminal)
    assert b"LFS" in os.read(screen, 100)

    assert run(CLI, "data").stderr == b""
    run("sh", "-c", '"$0" -f data 2>&1', CLI, stdout=terminal)
    assert b"data [" in os.read(screen, 1 << 16)


@pytest.mark.parametrize(
    "connect", [os.pipe, lambda: [end.detach() for end in socket.socketpair()]]
)
def test_no_bar_is_drawn_beside_a_pipe(monkeypatch, connect):
    monkeypatch.setenv("TERM", "xterm")
    (screen, terminal), (_, writer) = pty.openpty(), connect()
    Path("short").write_bytes(b"text")
    subprocess.run([CLI, "-c", "short"], stdout=writer, stderr=terminal, check=True)
    os.write(terminal, b"nothing before this")
    assert os.read(screen, 1 << 16) == b"nothing before this"


def test_sigusr1_prints_the_progress(versions):
    command = [CLI, "-q", "-o", "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(versions[: 512 << 10])
        process.stdin.flush()
        for _ in range(1000):
            process.send_signal(signal.SIGUSR1)
            if process.stderr.readline().startswith(b"(stdin): 512.00 KiB read, 0 B written, "):
                break
            time.sleep(0.01)
        else:
            pytest.fail("the progress never came to what was sent")
    assert process.returncode == 0
    assert run(CLI, "-dc", "out").stdout == versions[: 512 << 10]


def test_sigusr1_is_answered_while_a_reference_is_read(versions):
    command = [CLI, "-1", "--patch-from=/dev/stdin", "data"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(versions)
        process.stdin.flush()
        process.send_signal(signal.SIGUSR1)
        assert re.match(rb"/dev/stdin: [1-9].* read", process.stderr.readline())
    assert process.returncode == 0


@pytest.mark.parametrize("document", ["man", "bash", "zsh", "fish"])
def test_generated_documents_know_the_flags(document):
    assert b"patch-from" in run(CLI, f"--generate={document}").stdout.replace(b"\\-", b"-")


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completions_offer_no_level_0(shell):
    assert not re.search(rb"[ '\"]-(s )?0\b", run(CLI, f"--generate={shell}").stdout)


def test_an_input_past_a_limit_is_refused_unread():
    with open("huge", "wb") as sparse:
        sparse.truncate(1 << 40)
    assert b"at most 2146435072 bytes" in run(CLI, "--factors", "huge", status=1).stderr
    for arguments in [["--factors", "huge"], ["--patch-from=/dev/zero", "data"]]:
        assert b"--memory" in run(CLI, "--memory=20M", *arguments, status=1).stderr
