"""The command under the system's limits on its memory."""

import random
import re
import resource
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def limited(*flags, megabytes=100, kind=resource.RLIMIT_AS, **keywords):
    def limit():
        resource.setrlimit(kind, (megabytes << 20,) * 2)

    return run(CLI, *flags, preexec_fn=limit, **keywords)


@pytest.fixture(scope="module")
def long_text():
    """More than the limit."""
    return random.Random(1).randbytes(1 << 20) * 110


@pytest.mark.parametrize(
    ("kind", "named"), [(resource.RLIMIT_AS, b"ulimit -v"), (resource.RLIMIT_DATA, b"ulimit -d")]
)
def test_a_long_stream_is_fitted_to_the_limit(long_text, kind, named):
    done = limited("-1", "-T8", input=long_text, kind=kind)
    assert named in done.stderr
    memory = re.search(rb"--memory=\w+", done.stderr)[0]
    assert run(CLI, "-1", memory, input=long_text).stdout == done.stdout
    Path("packed").write_bytes(done.stdout)
    assert limited("-dc", "-T8", "packed", kind=kind).stdout == long_text
    assert limited("-d", "-T8", input=done.stdout, kind=kind).stdout == long_text


def test_the_fit_is_told_once_and_only_if_it_is_needed():
    assert len(limited("-c", "data", "data").stderr.splitlines()) == 1
    assert limited("-qc", "data").stderr == limited("-c", "--memory=50M", "data").stderr == b""
    roomy = limited("-c", "data", megabytes=1000)
    assert (roomy.stdout, roomy.stderr) == (run(CLI, "-c", "data").stdout, b"")


def test_threads_give_way_before_the_output_changes(long_text):
    unlimited = run(CLI, "-1", "-T1", input=long_text).stdout
    done = limited("-1", "-T256", input=long_text, megabytes=3000, kind=resource.RLIMIT_DATA)
    assert (done.stdout, done.stderr) == (unlimited, b"")


def test_running_out_names_the_flag_that_helps(long_text):
    failed = limited("-1", "--memory=4G", input=long_text, status=1)
    assert b"out of memory: use a --memory below 4G" in failed.stderr
    Path("packed").write_bytes(run(CLI, "-1", "--window=1G", input=long_text).stdout)
    need = run(CLI, "-l", "packed").stdout.split()[-3]
    assert b"out of memory: with -T1 this needs " + need in limited("-t", "packed", status=1).stderr
    failed = limited("--factors", input=long_text[: 20 << 20], status=1)
    assert b"out of memory: --parse=sampled" in failed.stderr
