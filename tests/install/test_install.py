"""Installed as a system library, and used from outside the tree."""

import os
import re
import shutil
import struct
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest
from conftest import CLI, ROOT, TARGET, pip, run

VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
POINTER_SIZE = struct.calcsize("P")
EXPORTS = (ROOT / "packaging/exports.txt").read_text().split()


def words(*command, **keywords):
    return run(*command, **keywords).stdout.decode().split()


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("make", "-C", ROOT, "install", f"PREFIX={prefix}")
    return prefix


@pytest.fixture
def consumer(here):
    for name in ["one_shot.c", "files.h"]:
        shutil.copy(ROOT / "examples" / name, here)


def check_consumer(program, shared, library_path=""):
    assert ("[liblzlfs.so.0]" in words("readelf", "-d", program)) == shared
    assert "restored" in words(
        program, "data", "packed", env={"LD_LIBRARY_PATH": str(library_path)}
    )


def test_staged_install_and_uninstall(tmp_path):
    places = ["PREFIX=/opt/lz", "LIBDIR=/opt/lz/lib64", f"DESTDIR={tmp_path}"]
    run("make", "-C", ROOT, "install", *places)
    libraries = [
        "liblzlfs.a",
        "liblzlfs.so",
        "liblzlfs.so.0",
        f"liblzlfs.so.{VERSION}",
        "cmake/lzlfs/lzlfsConfig.cmake",
    ]
    expected = {
        "bin/lzlfs",
        "include/lzlfs.h",
        "share/man/man1/lzlfs.1",
        *(f"lib64/{name}" for name in libraries),
    }
    assert files_under(tmp_path / "opt/lz") >= expected
    assert words("pkg-config", "--libs", tmp_path / "opt/lz/lib64/pkgconfig/lzlfs.pc") == [
        "-L/opt/lz/lib64",
        "-llzlfs",
    ]
    run("make", "-C", ROOT, "uninstall", *places)
    assert files_under(tmp_path) == set()


def test_only_the_api_is_global(prefix):
    declared = re.findall(
        r"^\w.*?(lzlfs_\w+)\(", (prefix / "include/lzlfs.h").read_text(), re.MULTILINE
    )
    assert sorted(declared) == sorted(EXPORTS)
    for library in [["-g", prefix / "lib/liblzlfs.a"], ["-D", prefix / "lib/liblzlfs.so"]]:
        listing = run("nm", "--defined-only", "--portability", *library).stdout.decode()
        assert sorted(re.findall(r"^(\S+) \w ", listing, re.MULTILINE)) == sorted(EXPORTS)


def test_the_libraries_hold_none_of_the_commands_crates():
    crates = words(
        "cargo",
        "tree",
        "--locked",
        "--no-default-features",
        "-e",
        "normal,no-proc-macro",
        "--prefix=none",
        cwd=ROOT,
    )
    names = {word for word in crates if re.fullmatch(r"[a-z-]+", word)}
    assert names == {
        "lzlfs",
        "libc",
        "libsais-sys",
        "thiserror",
        "twox-hash",
        "zstd-safe",
        "zstd-sys",
    }


@pytest.mark.parametrize("shared", [True, False])
def test_pkg_config(prefix, consumer, monkeypatch, shared):
    monkeypatch.setenv("PKG_CONFIG_PATH", str(prefix / "lib/pkgconfig"))
    assert words("pkg-config", "--modversion", "lzlfs") == [VERSION] == words(CLI, "--version")[1:]
    flags = words("pkg-config", "--cflags", "--libs", *([] if shared else ["--static"]), "lzlfs")
    run("cc", "one_shot.c", *([] if shared else ["-static"]), *flags, "-o", "program")
    check_consumer("./program", shared, prefix / "lib")


def test_cmake_finds_a_package_that_was_moved(consumer, here):
    run("make", "-C", ROOT, "install", f"PREFIX={here}/first")
    os.rename("first", "moved")
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(consumer C)
        find_package(lzlfs {VERSION} REQUIRED)
        foreach(kind shared static lzlfs)
          add_executable(${{kind}} one_shot.c)
          target_link_libraries(${{kind}} lzlfs::${{kind}})
        endforeach()
    """)
    run("cmake", "-S", ".", "-B", "build", f"-DCMAKE_PREFIX_PATH={here}/moved")
    run("cmake", "--build", "build")
    for kind in ["shared", "static", "lzlfs"]:
        check_consumer(f"build/{kind}", kind != "static")


@pytest.mark.parametrize(
    ("wanted", "pointer_size", "found"),
    [
        ("", "", True),
        ("0.0.1", POINTER_SIZE, True),
        (f"{VERSION} EXACT", POINTER_SIZE, True),
        ("0.0.1 EXACT", POINTER_SIZE, False),
        ("999", POINTER_SIZE, False),
        (f"0.0.1...{VERSION}", POINTER_SIZE, True),
        (f"{VERSION}...<999", POINTER_SIZE, True),
        (f"0.0.1...<{VERSION}", POINTER_SIZE, False),
        ("0.0.1...0.0.9", POINTER_SIZE, False),
        ("998...999", POINTER_SIZE, False),
        ("", 12 - POINTER_SIZE, False),
    ],
)
def test_cmake_checks_the_version_and_the_pointer_size(prefix, here, wanted, pointer_size, found):
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.19)
        project(consumer NONE)
        set(CMAKE_SIZEOF_VOID_P {pointer_size})
        find_package(lzlfs {wanted} QUIET NO_DEFAULT_PATH PATHS {prefix})
        message(STATUS "found=${{lzlfs_FOUND}}")
    """)
    assert f"found={int(found)}" in words("cmake", "-S", ".", "-B", "build")


def test_no_clash_with_zstd_or_another_rust_library(prefix, here):
    Path("other.rs").write_text("""
        #[unsafe(no_mangle)]
        pub extern "C" fn other_catches_its_panic() -> bool {
            std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(()))).is_err()
        }
    """)
    Path("main.c").write_text("""
        #include <lzlfs.h>
        #include <math.h>
        #include <zstd.h>
        _Bool other_catches_its_panic(void);
        int main(int argc, char **argv) {
            static char plain[5000], packed[6000];
            size_t len;
            if (ZSTD_versionNumber() != ZSTD_VERSION_NUMBER) return 1;
            if (ZSTD_isError(ZSTD_compress(packed, sizeof packed, plain, sizeof plain, 3))) return 2;
            lzlfs_ctx *ctx = lzlfs_new();
            lzlfs_set(ctx, LZLFS_LEVEL, 1);
            if (lzlfs_compress(ctx, plain, sizeof plain, packed, sizeof packed, &len)) return 3;
            if (lzlfs_decompress(ctx, packed, len, plain, sizeof plain, &len)) return 4;
            return other_catches_its_panic() && cbrt(8.0 * argc) > 1.9 ? 0 : 5;
        }
    """)
    run("rustc", "--edition=2024", "--crate-type=staticlib", "other.rs")
    libraries = [prefix / "lib/liblzlfs.a", "-l:libzstd.a", "-lm", "libother.a"]
    for order in [libraries, libraries[::-1]]:
        run(
            "cc",
            "main.c",
            f"-I{prefix}/include",
            *order,
            "-lpthread",
            "-ldl",
            "-lm",
            "-o",
            "program",
        )
        run("./program")


def unoptimised(profile):
    """Only the packaging is in question. The dependencies keep their settings, and so their builds."""
    return f"profile.{profile}.package.lzlfs.opt-level=0"


@pytest.fixture(scope="module")
def packaged(tmp_path_factory):
    """The files of the crate's archive."""
    folder = tmp_path_factory.mktemp("crate")
    run("cargo", "package", "--locked", "--allow-dirty", "--no-verify", cwd=ROOT)
    with tarfile.open(TARGET / f"package/lzlfs-{VERSION}.crate") as archive:
        archive.extractall(folder)
    return folder / f"lzlfs-{VERSION}"


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository that holds the working tree."""
    folder = tmp_path_factory.mktemp("repository")
    # The wheel's build takes no flags, so it finds this setting in its checkout.
    (folder / ".cargo").mkdir()
    (folder / ".cargo/config.toml").write_text(unoptimised("release"))
    for name in words("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT):
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in [["init"], ["add", "."], [*author, "commit", "-m", "All"]]:
        run("git", *step, cwd=folder)
    return folder.as_uri()


def check_cargo_install(*source):
    quick = ["--debug", "--config", unoptimised("dev")]
    run("cargo", "install", "--locked", *quick, "--root", "root", *source)
    assert run(CLI, "-d", input=run("root/bin/lzlfs", input=b"text").stdout).stdout == b"text"


def test_cargo_installs_from_the_archive_and_writes_nothing_into_it(here, packaged):
    before = files_under(packaged)
    check_cargo_install("--path", packaged)
    assert files_under(packaged) == before


def test_cargo_installs_from_git(here, git_url):
    check_cargo_install("--git", git_url, "lzlfs")


def test_pip_installs_from_git(here, git_url):
    pip("install", "--target", "site", f"git+{git_url}")
    script = (
        "import lzlfs; print(lzlfs.__version__, lzlfs.decompress(lzlfs.compress(b'text')).decode())"
    )
    assert words(sys.executable, "-c", script, env={"PYTHONPATH": "site"}) == [VERSION, "text"]


def test_the_program_in_the_readme(prefix, here):
    Path("app.c").write_text(re.search(r"(?s)```c\n(.*?)```", (ROOT / "README.md").read_text())[1])
    flags = words("pkg-config", "--cflags", "--libs", prefix / "lib/pkgconfig/lzlfs.pc")
    run("cc", "-Wall", "-Wextra", "-Werror", "app.c", *flags)
    assert words("./a.out", env={"LD_LIBRARY_PATH": str(prefix / "lib")})[:3] == ["to", "be", "or"]


def test_the_command_on_the_readmes_first_screen(here: Path, versions: bytes) -> None:
    first_screen = "\n".join((ROOT / "README.md").read_text().splitlines()[:20])
    assert re.findall(r"(?m)^make (example FILE=|test\b)", first_screen) == [
        "example FILE=",
        "test",
    ]
    name = Path("data").rename(here / "Ann's data")
    report = run("make", "-C", ROOT, "example", f"FILE={name}").stdout.decode()
    assert f"{name}: {len(versions)} -> " in report
    assert run(CLI, "-dc", TARGET / "c/example.lzlfs").stdout == versions
