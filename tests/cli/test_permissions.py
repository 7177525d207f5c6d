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


@pytest.mark.parametrize("source", ["data", "-"])
def test_a_new_archive_has_the_readers_of_its_first_file(source):
    # Root may give a file any group, and another user only one of their own.
    group = 12345 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()])
    os.chown("data", -1, group)
    os.chmod("data", 0o660)
    run("setfacl", "-m", "d:u:12345:r", ".")
    with open("data", "rb") as file:
        run(CLI, "-1", "--append=archive", "--name=x", source, stdin=file, umask=0o022)
    assert os.stat("archive").st_gid == group
    assert acl("archive") == [b"user::rw-", b"group::r--", b"other::---"]

    run("setfacl", "-m", "u:12345:r,g::-", "data")
    for archive in ["archive", "listed"]:
        run(CLI, "-1", "--append", archive, "data", umask=0)
    assert acl("listed") == acl("data") != acl("archive")


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("flags", [["-o", "out"], ["--append=out"]])
def test_rm_removes_only_the_name_of_a_link(link, flags, versions):
    link("data", "name")
    assert run(CLI, "-1", "--rm", "name", *flags).stderr == b""
    link("out", "name.lzlfs")
    assert run(CLI, "-d", "--rm", "name.lzlfs").stderr == b""
    assert sorted(os.listdir()) == ["data", "name", "out"]
    assert Path("data").read_bytes() == Path("name").read_bytes() == versions


def test_rm_keeps_a_link_that_stands_for_standard_input():
    os.symlink("/proc/self/fd/0", "stdin")
    with open("data", "rb") as source:
        run(CLI, "-1f", "--rm", "stdin", "-o", "out", stdin=source)
    assert sorted(os.listdir()) == ["data", "out", "stdin"]


def copy_with_mode(mode):
    def make(source, name):
        Path(name).write_bytes(Path(source).read_bytes())
        os.chmod(name, mode)

    return make


@pytest.mark.parametrize(
    ("make", "cause"),
    [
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
