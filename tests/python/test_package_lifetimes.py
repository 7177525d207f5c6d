"""Finalizers, the cyclic collector and interpreter exit. Each program runs in a process of its own."""

import gc
import os
import random
import sys
from pathlib import Path
from textwrap import dedent

import pytest
from conftest import run

import lzlfs

pytestmark = pytest.mark.usefixtures("here")

TEXT = b"hello" * 100_000

PRELUDE = """
import gc, io, os, random, sys, threading, warnings, lzlfs
TEXT = b"hello" * 100_000
class Cycle:
    def __init__(self): self.me = self
    def __del__(self): self.last_words(self)
"""


def python(program):
    """The output of a program that must end well. Freed memory is overwritten, so its use shows."""
    command = [sys.executable, "-X", "dev", "-c", PRELUDE + dedent(program)]
    done = run(*command, env={**os.environ, "MALLOC_PERTURB_": "85"})
    assert done.stderr == b""
    return done.stdout


@pytest.mark.parametrize("ending", ["del cycle; gc.collect()", "", "lzlfs.kept = cycle"])
def test_a_finalizer_can_use_the_coders_in_its_garbage(ending):
    """The coders are older than their holder, so they come first, and they alone hold the reference."""
    output = python(f"""
        old = random.Random(1).randbytes(300_000)
        patch = lzlfs.compress(old + b"new", reference=old)
        compressor = lzlfs.LZLFSCompressor(reference=memoryview(bytearray(old)))
        decompressor = lzlfs.LZLFSDecompressor(reference=bytearray(old))
        compressor.compress(old), compressor.compress(b"new"), decompressor.decompress(patch[:9])
        cycle = Cycle()
        cycle.held = compressor, decompressor, patch[9:]
        def last_words(self, write=os.write):
            compressor, decompressor, rest = self.held
            write(1, decompressor.decompress(rest)[-3:] + compressor.flush())
        cycle.last_words = last_words
        del compressor, decompressor
        {ending}
        """)
    old = random.Random(1).randbytes(300_000)
    assert output == b"new" + lzlfs.compress(old + b"new", reference=old)


@pytest.mark.parametrize("ending", ["del cycle; gc.collect()", "", "lzlfs.kept = cycle"])
def test_a_finalizer_can_use_the_files_in_its_garbage(ending):
    output = python(f"""
        lzlfs.append("archive", "name", TEXT)
        held = lzlfs.Archive("archive"), lzlfs.LZLFSCompressor(level=1, reference="data")
        cycle = Cycle()
        cycle.held = held
        def last_words(self, write=os.write):
            archive, compressor = self.held
            write(1, compressor.compress(archive.read("name")) + compressor.flush())
        cycle.last_words = last_words
        del held
        {ending}
        """)
    assert lzlfs.decompress(output, reference="data") == TEXT


def test_a_coder_that_a_finalizer_revives_goes_on():
    output = python("""
        compressor, revived = lzlfs.LZLFSCompressor(), []
        compressor.compress(TEXT)
        cycle = Cycle()
        cycle.held, cycle.last_words = compressor, revived.append
        del cycle, compressor
        gc.collect(), gc.collect()
        os.write(1, revived[0].held.compress(TEXT) + revived[0].held.flush())
        """)
    assert lzlfs.decompress(output) == TEXT * 2


def test_unclosed_files_are_completed_at_every_phase_of_the_collector():
    python("""
        class Target:
            def __init__(self, phase): self.name = f"{phase}.object"
            def write(self, data):
                with open(self.name, "ab") as file: file.write(data)
        gc.freeze()
        for phase in range(560, 720):
            for target, mode, data in [
                (f"{phase}.binary", "wb", b"hello"),
                (f"{phase}.text", "wt", "hello"),
                (Target(phase), "wb", b"hello"),
            ]:
                gc.collect()
                padding = [[] for _ in range(phase)]
                keywords = {"encoding": "ascii"} if mode == "wt" else {}
                holder = [lzlfs.open(target, mode, level=1, **keywords)]
                holder[0].write(data)
                holder.append(holder)
                del holder, padding
        gc.collect()
        """)
    files = list(Path().glob("*.*"))
    assert len(files) == 3 * 160
    assert {lzlfs.decompress(file.read_bytes()) for file in files} == {b"hello"}


KEEPERS = [
    "kept = files",
    "os.kept = files",
    "sys.excepthook = lambda *error, files=files: None",
    "threading.Thread(target=lambda _: threading.Event().wait(), args=[files], daemon=True).start()",
]


@pytest.mark.parametrize("holder", KEEPERS)
def test_unclosed_files_are_completed_at_exit(holder):
    python(f"""
        warnings.simplefilter("ignore", ResourceWarning)
        files = [lzlfs.open("binary", "wb"), lzlfs.open("text", "wt", encoding="ascii")]
        files += [lzlfs.open("detached", "wt", encoding="ascii").detach()]
        given = open("given", "wb")
        files += [lzlfs.open(given, "wb")]
        for file, data in zip(files, [b"hello", "hello", b"hello", b"hello"]):
            for _ in range(100_000 // 50):
                file.write(data * 50)
        {holder}
        del file, files
        """)
    for name in ["binary", "text", "detached", "given"]:
        assert lzlfs.decompress(Path(name).read_bytes()) == TEXT, name


def test_an_unclosed_file_can_still_be_written_late_in_the_exit():
    program = """if True:
        import atexit
        atexit.register(lambda: late.write("two "))
        import lzlfs
        class Last:
            def __del__(self): self.file.write("three")
        last = Last()
        last.file = late = lzlfs.open("late", "wt", encoding="ascii")
        late.write("one ")
        plain = lzlfs.open("plain", "wb")
        plain.write(b"one")
        """
    assert run(sys.executable, "-X", "dev", "-c", program).stderr == b""
    assert lzlfs.decompress(Path("late").read_bytes()) == b"one two three"
    assert Path("plain").read_bytes() == lzlfs.compress(b"one")


def test_daemon_threads_may_be_at_work_at_exit():
    output = python("""
        class Stalled:
            def read(self, size):
                entered.release()
                threading.Event().wait()
        def work():
            entered.release()
            while True:
                lzlfs.compress(TEXT, threads=2)
        entered, file = threading.Semaphore(0), lzlfs.open(Stalled())
        for target in [file.read, work]:
            threading.Thread(target=target, daemon=True).start()
            entered.acquire()
        class Last:
            def __del__(self, calls=(file.read, file.close), write=os.write):
                for call in calls:
                    try:
                        call()
                    except RuntimeError:
                        write(1, b"refused ")
        sys.kept = Last()
        """)
    assert output == b"refused refused "


def test_contexts_and_references_in_garbage_are_freed():
    class Document(bytearray):
        pass

    gc.collect()
    live = len(lzlfs._owned._values)
    document = Document(TEXT)
    document.coder = lzlfs.LZLFSCompressor(reference=document)
    assert len(lzlfs._owned._values) == live + 1
    del document
    gc.collect()
    assert len(lzlfs._owned._values) == live
