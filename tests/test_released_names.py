"""The Python names and the command's flags, which are supported for ever. These lists only grow."""

import inspect
import io
import pickle
import re
from functools import partial
from operator import attrgetter

import fsspec
import pytest
from conftest import CLI, run

import lzlfs
import lzlfs.fsspec
import lzlfs.numcodecs
import lzlfs.zarr

SIGNATURES = {
    "compress": "(data, **options)",
    "decompress": "(data, max_length=-1, **options)",
    "factorize": "(data, **options)",
    "open": "(filename, mode='rb', *, encoding=None, errors=None, newline=None, **options)",
    "Factor": "(position, length, source, type)",
    "LZLFSFile": "(filename, mode='r', **options)",
    "LZLFSFile.peek": "(self, size=0)",
    "LZLFSFile.read": "(self, size=-1)",
    "LZLFSFile.read1": "(self, size=-1)",
    "LZLFSFile.readline": "(self, size=-1)",
    "LZLFSFile.seek": "(self, offset, whence=0)",
    "LZLFSFile.write": "(self, data)",
    "LZLFSCompressor": "(**options)",
    "LZLFSCompressor.compress": "(self, data)",
    "LZLFSCompressor.flush": "(self)",
    "LZLFSDecompressor": "(**options)",
    "LZLFSDecompressor.decompress": "(self, data, max_length=-1)",
    "LZLFSCompressor.flush_block": "(self)",
    "LZLFSFile.flush": "(self)",
    "append": "(filename, name, data, **options)",
    "Archive": "(filename, **options)",
    "Archive.entries": "(self)",
    "Archive.open": "(self, entry)",
    "Archive.read": "(self, entry)",
    "Entry": "(number, offset, size, name)",
    "Reference": "(source)",
    "Factorizer": "(**options)",
    "Factorizer.parse_next": "(self, data)",
    "zarr.LZLFSCodec": "(level=6)",
    "fsspec.register": "()",
    "numcodecs.LZLFS": "(level=6)",
    "numcodecs.LZLFS.encode": "(self, buf)",
    "numcodecs.LZLFS.decode": "(self, buf, out=None)",
    "fsspec.LZLFSFileSystem": "(fo, target_protocol=None, target_options=None, **options)",
    "extend": "(filename, entries, **options)",
    "recover": "(filename, output, entry=None, **options)",
    "summary": "(filename, **options)",
    "Summary": (
        "(frames, blocks, compressed, decompressed, window, memory, reference, seekable, entries)"
    ),
}

# The signatures above that have gained optional parameters since their release.
EXTENDED = {
    "Archive.open": "(self, entry, mode='rb', *, encoding=None, errors=None, newline=None)",
}

EXCEPTION_BASES = {
    "LZLFSError": ["Exception"],
    "CorruptError": ["LZLFSError"],
    "FormatError": ["LZLFSError"],
    "LimitError": ["LZLFSError"],
    "TruncatedError": ["LZLFSError", "EOFError"],
    "UnsupportedError": ["LZLFSError"],
    "WrongReferenceError": ["LZLFSError"],
}

PARSERS = ["auto", "exact", "suffix-tree", "simplified", "sampled"]

OPTIONS = {
    "level": 1,
    "threads": 2,
    "window": 1 << 20,
    "memlimit": 1 << 30,
    "reference": b"old",
    "parser": "exact",
    "min_length": 4,
    "cost_rule": (30, 80),
    "raw": True,
    "seekable": True,
}

FLAGS = [
    "-z, --compress",
    "-d, --decompress",
    "-t, --test",
    "-l, --list",
    "--factors",
    "-c, --stdout",
    "-o, --output <FILE>",
    "-k, --keep",
    "--rm",
    "-f, --force",
    "-q, --quiet",
    "-v, --verbose",
    "-1, --fast",
    "-9, --best",
    "-T, --threads <N>",
    "--window <SIZE>",
    "--memory <SIZE>",
    "--patch-from <FILE>",
    "--parse <PARSER>",
    "--min-length <N>",
    "--cost-rule <ALPHA,BETA>",
    "--raw",
    "-r, --recursive",
    "-S, --suffix <SUFFIX>",
    "--long",
    "--no-sparse",
    "--seekable",
    "--range <OFFSET:LENGTH>",
    "--append <ARCHIVE>",
    "--name <NAME>",
    "--entries",
    "--entry <NAME>",
    "--entry-number <N>",
    "--recover",
    "--copy <SOURCE>",
    "--last <N>",
    "--truncate <N>",
    "--stored",
    "--flush-timeout <MS>",
    "--generate <WHAT>",
    "-h, --help",
    "-V, --version",
]


def public(value):
    return {name for name in dir(value) if not name.startswith("_")}


def test_the_packages_names():
    names = {name for name in SIGNATURES if "." not in name} | set(EXCEPTION_BASES)
    assert set(lzlfs.__all__) == names == public(lzlfs) - {"fsspec", "numcodecs", "zarr"}
    assert lzlfs.zarr.__all__ == ["LZLFSCodec"]
    assert lzlfs.fsspec.__all__ == ["LZLFSFileSystem", "register"]
    assert lzlfs.numcodecs.__all__ == ["LZLFS"]
    for name, bases in EXCEPTION_BASES.items():
        assert [base.__name__ for base in getattr(lzlfs, name).__bases__] == bases


def test_the_objects_names():
    assert public(lzlfs.LZLFSCompressor()) == {"compress", "flush", "flush_block"}
    assert public(lzlfs.Archive(io.BytesIO())) == {"close", "entries", "open", "read"}
    assert public(lzlfs.Factorizer()) == {"parse_next"}
    assert public(lzlfs.Reference(b"")) == {"close"}
    assert public(lzlfs.LZLFSDecompressor()) == {"decompress", "eof", "needs_input", "unused_data"}
    with lzlfs.LZLFSFile(io.BytesIO()) as file:
        assert public(file) - public(io.BufferedIOBase) == {"mode", "name", "peek"}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    value = attrgetter(name)(lzlfs)
    # fsspec's metaclass hides the signature of a file system.
    is_hidden = name == "fsspec.LZLFSFileSystem"
    signature = inspect.signature(partial(value.__init__, None) if is_hidden else value)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == EXTENDED.get(name, SIGNATURES[name])
    while str(inspect.Signature(bare)) != SIGNATURES[name]:
        assert bare.pop().default is not inspect.Parameter.empty


def test_the_keywords():
    assert set(lzlfs._options.Options.__annotations__) == set(OPTIONS)
    assert lzlfs.decompress(lzlfs.compress(b"new", **OPTIONS), **OPTIONS) == b"new"
    assert lzlfs.compress(b"new", **dict.fromkeys(OPTIONS)) == lzlfs.compress(b"new")


def test_the_flags():
    listed = re.findall(
        r"(?m)^ {2,6}((?:-\w, )?--[\w-]+(?: <\S+>)?)", run(CLI, "-h").stdout.decode()
    )
    assert sorted(listed) == sorted(FLAGS)


def test_the_levels_and_parsers_mean_the_same_in_both(versions):
    text = versions[:20_000]
    choices = [(f"-{level}", {"level": level}) for level in range(1, 10)]
    choices += [(f"--parse={parser}", {"parser": parser}) for parser in PARSERS]
    for flag, options in [*choices, ("--raw", {"raw": True})]:
        assert run(CLI, flag, input=text).stdout == lzlfs.compress(text, **options), flag


def test_the_levels_of_zstd_mean_the_highest():
    best = run(CLI, "-9", input=b"text " * 100).stdout
    for level in range(10, 23):
        assert run(CLI, f"-{level}", input=b"text " * 100).stdout == best, level


def test_the_flags_that_go_together_on_an_archive(here):
    for name in "abc":
        run(CLI, "--append=old", f"--name={name}", input=name.encode())
    run(CLI, "--append=new", "--copy=old", "--entry=a", "--entry-number=1", "--recover")
    run(CLI, "--append=new", "--copy=old", "--last=1")
    assert run(CLI, "-d", "--recover", "--entry=c", "new").stdout == b"c"
    run(CLI, "--truncate=2", "new")
    heading, *rows = run(CLI, "--entries", "--stored", "new").stdout.splitlines()
    assert heading == b"number\toffset\tsize\tstored\tname"
    assert [row.split(b"\t")[-1] for row in rows] == [b"a", b"b"]


def test_an_archive_is_a_collection_that_pickles(here):
    lzlfs.extend("a", {"name": b"text"})
    with lzlfs.Archive("a") as archive, pickle.loads(pickle.dumps(archive)) as copy:
        (entry,) = copy
        assert len(copy) == 1 and all(key in copy for key in [entry, "name", 0])
        assert copy.read(entry) == b"text"
    assert fsspec.filesystem("lzlfs", fo="a").cat("name") == b"text"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["data"], 0),
        (["--help"], 0),
        (["--version"], 0),
        (["--no-such-flag"], 1),
        (["absent"], 1),
        (["-t", "data"], 1),
        (["-d", "data"], 2),
        (["."], 2),
        ([".", "absent"], 1),
    ],
)
def test_exit_statuses(here, arguments, status):
    run(CLI, *arguments, status=status)
