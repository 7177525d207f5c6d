"""An output has no reader whom its input keeps out, and --rm takes only what can be brought back."""

import os
import stat
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


def acl(name):
    return run("getfacl", "--omit-header", "--numeric", name).stdout.split()


@pytest.mark.parametrize("entries", ["u:12345:rw,g::-,o::-", "u:12345:-,g::r,o::r"])
def test_an_acl_carries_over(entries):
    run("setfacl", "-m", entries, "data")
    before = acl("data")
    run(CLI, "--rm", "data")
    assert acl("data.lzlfs") == before
    run(CLI, "-d", "data.lzlfs")
    assert acl("data") == before
    with open("data", "rb") as source:
        run(CLI, "-o", "out", stdin=source, umask=0)
    assert stat.S_IMODE(os.stat("out").st_mode) == 0o600


def test_a_directorys_default_acl_adds_no_reader():
    os.chmod("data", 0o640)
    run("setfacl", "-m", "d:u:12345:r", ".")
    run(CLI, "data")
    assert acl("data.lzlfs") == [b"user::rw-", b"group::r--", b"other::---"]


def copy_with_mode(mode):
    def make(source, name):
        Path(name).write_bytes(Path(source).read_bytes())
        os.chmod(name, mode)

    return make


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (os.symlink, b"symbolic link"),
        (os.link, b"hard links"),
        (copy_with_mode(0o4755), b"setuid"),
        (copy_with_mode(0o2755), b"setgid"),
        (copy_with_mode(0o1644), b"sticky"),
    ],
)
@pytest.mark.parametrize(
    ("flag", "name", "output"), [("-z", "x", "x.lzlfs"), ("-d", "x.lzlfs", "x")]
)
def test_rm_skips_what_its_output_cannot_stand_in_for(make, cause, flag, name, output):
    Path("data").write_bytes(run(CLI, input=b"text").stdout)
    make("data", name)
    assert cause in run(CLI, flag, "--rm", name, status=2).stderr
    run(CLI, flag, "--rm", "-c", name)
    assert sorted(os.listdir()) == ["data", name]
    run(CLI, flag, name)
    run(CLI, flag, "--rm", "-f", name)
    assert sorted(os.listdir()) == ["data", output]
