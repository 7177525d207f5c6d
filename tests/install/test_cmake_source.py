"""Built from source as a part of another CMake project."""

import re
import shutil
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, TARGET, run
from test_install import EXPORTS, VERSION, check_consumer

KINDS = ["shared", "static", "lzlfs"]
GENERATORS = ["Unix Makefiles", "Ninja"]
# No test may compile the library again, so a call of cargo fails.
NO_CARGO = f"-DLZLFS_CARGO={shutil.which('false')}"


@pytest.fixture(autouse=True)
def outside_make(here, monkeypatch):
    """The make that runs the tests has its own jobs and variables."""
    for name in ["MAKEFLAGS", "MFLAGS", "MAKELEVEL", "CARGO_TARGET_DIR"]:
        monkeypatch.delenv(name, raising=False)


def add_subdirectory(source):
    return f'add_subdirectory("{source}" vendored)'


def fetch_content(source):
    return f"""
        include(FetchContent)
        FetchContent_Declare(lzlfs SOURCE_DIR "{source}")
        FetchContent_MakeAvailable(lzlfs)
    """


def write_consumer(inclusion):
    for name in ["one_shot.c", "files.h"]:
        shutil.copy(ROOT / "examples" / name, ".")
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(consumer C)
        {inclusion}
        foreach(kind {" ".join(KINDS)})
          add_executable(${{kind}} one_shot.c)
          target_link_libraries(${{kind}} lzlfs::${{kind}})
        endforeach()
        file(GENERATE OUTPUT static.path CONTENT "$<TARGET_FILE:lzlfs::static>")
        file(GENERATE OUTPUT shared.path CONTENT "$<TARGET_FILE:lzlfs::shared>")
    """)


def configure(*options):
    run("cmake", "-S", ".", "-B", "build", *options)


def build():
    # A warning about the jobserver would show here.
    assert run("cmake", "--build", "build", "--parallel", "4").stderr == b""


def library(kind):
    return Path(Path(f"build/{kind}.path").read_text())


def check_programs_and_symbols():
    for kind in KINDS:
        check_consumer(f"build/{kind}", kind != "static")
    for table, kind in [("-g", "static"), ("-D", "shared")]:
        listing = run("nm", "--defined-only", "--portability", table, library(kind)).stdout.decode()
        assert sorted(re.findall(r"^(\S+) \w ", listing, re.MULTILINE)) == sorted(EXPORTS)


def times(paths):
    return {path: path.lstat().st_mtime_ns for path in paths}


def complaint(done):
    """CMake wraps its messages."""
    return " ".join(done.stderr.decode().split())


@pytest.fixture
def source(here):
    """A copy of what the build reads, under a name that needs quoting."""
    folder = here / "the source"
    for name in ["src", "include", "packaging", "c-tests", "tools"]:
        shutil.copytree(ROOT / name, folder / name)
    for name in ["CMakeLists.txt", "Makefile", "Cargo.toml", "Cargo.lock"]:
        shutil.copy2(ROOT / name, folder)
    return folder


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("include", [add_subdirectory, fetch_content])
def test_a_finished_build_is_used_as_it_is(include, generator):
    built = [BUILD / "lzlfs.o", *BUILD.glob("liblzlfs.*")]
    before = times(built)
    write_consumer(include(ROOT))
    configure("-G", generator, NO_CARGO, f"-DLZLFS_CARGO_TARGET_DIR={TARGET}")
    build()
    check_programs_and_symbols()
    assert library("shared") == BUILD / f"liblzlfs.so.{VERSION}"
    assert times(built) == before


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_libraries_are_made_in_the_binary_directory(here, source, generator):
    before = times([source, *source.rglob("*")])
    write_consumer(add_subdirectory(source))
    configure("-G", generator, NO_CARGO)
    # With this object in place, make has only the steps after cargo left.
    folder = here / "build/vendored/target/c"
    folder.mkdir(parents=True)
    shutil.copy(BUILD / "lzlfs.o", folder)
    build()
    check_programs_and_symbols()
    assert library("static").parent == library("shared").parent == folder

    programs = [Path("build", kind) for kind in KINDS]
    linked = times(programs)
    build()
    assert times(programs) == linked
    (folder / "lzlfs.o").touch()
    build()
    assert all(time > linked[program] for program, time in times(programs).items())
    assert times([source, *source.rglob("*")]) == before


def test_cargo_gets_the_target_directory_and_none_of_the_parents_flags(here):
    cargo = here / "a cargo"
    cargo.write_text(f'#!/bin/sh\nenv > "{here}/environment"\nexit 1\n')
    cargo.chmod(0o755)
    run("cmake", "-S", ROOT, "-B", "build", "-G", "Unix Makefiles", f"-DLZLFS_CARGO={cargo}")
    run("make", "-C", "build", "--jobs=4", "PARENTS=1", status=2)
    environment = Path("environment").read_text()
    assert f"CARGO_TARGET_DIR={here}/build/target" in environment.splitlines()
    assert not re.search(r"(?m)^M(AKE)?FLAGS=.*(-j|PARENTS)", environment)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "needs cargo"),
        ([NO_CARGO], "needs GNU make"),
        ([NO_CARGO, "-DLZLFS_MAKE=make", "-DLZLFS_CARGO_TARGET_DIR=a b"], "LZLFS_CARGO_TARGET_DIR"),
        (["-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=other"], "only for the host"),
    ],
)
def test_a_build_that_cannot_work_is_refused(here, options, message):
    # CMake looks for programs only under this folder, which has none.
    hidden = [f"-DCMAKE_FIND_ROOT_PATH={here}", "-DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=ONLY"]
    generator = ["-G", "Ninja", f"-DCMAKE_MAKE_PROGRAM={shutil.which('ninja')}"]
    done = run("cmake", "-S", ROOT, "-B", "build", *generator, *hidden, *options, status=1)
    assert message in complaint(done)


def test_a_build_in_the_source_tree_leaves_the_makefile_alone(source):
    assert "overwrite the Makefile" in complaint(run("cmake", ".", cwd=source, status=1))
    assert (source / "Makefile").read_bytes() == (ROOT / "Makefile").read_bytes()
