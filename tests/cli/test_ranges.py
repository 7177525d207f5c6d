"""--seekable and --range."""

import os
import random
import re
import subprocess
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("flags", [["--seekable"], ["--seekable", "-1"], [], ["--window=64K"]])
def test_a_range_of_any_file_or_pipe(versions, flags):
    packed, plain = run(CLI, *flags, input=versions).stdout * 2, versions * 2
    Path("packed").write_bytes(packed)
    end = len(plain)
    ranges = [(0, 1), (7, 0), (500_000, 4096), (end // 2 - 9, 20), (end - 5, 99), (end, 1)]
    for offset, length in [*ranges, (end + 1, 1), (3, 2**64 - 1), (2**64 - 1, 2**64 - 1)]:
        flag, expected = f"--range={offset}:{length}", plain[offset : offset + length]
        assert run(CLI, "-d", flag, "packed").stdout == expected, flag
        assert run(CLI, "-d", flag, input=packed).stdout == expected, flag


def test_a_range_goes_to_a_chosen_output_and_keeps_the_input(versions):
    run(CLI, "--seekable", "--rm", "data")
    assert run(CLI, "-d", "--rm", "--range=1K:2KiB", "data.lzlfs").stdout == versions[1024:3072]
    run(CLI, "-d", "--rm", "--range=0:1G", "data.lzlfs", "-o", "all")
    assert Path("all").read_bytes() == versions
    assert sorted(os.listdir()) == ["all", "data.lzlfs"]
    assert b"OK, 9 bytes" in run(CLI, "-tv", "--range=5:9", "data.lzlfs").stderr


def test_standard_input_is_read_from_where_it_stands(versions):
    Path("packed").write_bytes(b"label" + run(CLI, "--seekable", input=versions).stdout)
    with open("packed", "rb", buffering=0) as source:
        source.seek(5)
        assert run(CLI, "-d", "--range=9:9", stdin=source).stdout == versions[9:18]


def test_a_pipe_is_read_no_further_than_the_range():
    command = [CLI, "-d", "--range=1:3"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(run(CLI, input=b"first").stdout)
        process.stdin.flush()
        assert (process.wait(60), process.stdout.read()) == (0, b"irs")


def test_a_range_of_several_pieces_and_the_memory_that_it_asks_for(versions):
    plain = versions * 20
    run(CLI, "-1", "--seekable", "-o", "packed", input=plain)
    read = [CLI, "-d", "--range=5:1G", "packed"]
    assert run(*read).stdout == plain[5:]
    advice = re.search(rb"--memory=\w+", run(*read, "--memory=64K", status=1).stderr)[0]
    assert run(*read, advice).stdout == plain[5:]


def test_a_range_of_a_patch(versions):
    run(CLI, "--seekable", "--patch-from=data", "-o", "patch", input=versions[1000:])
    read = [CLI, "-d", "--range=70000:50", "patch"]
    assert run(*read, "--patch-from=data").stdout == versions[71000:71050]
    assert b"--patch-from" in run(*read, status=1).stderr


def test_list_says_what_is_seekable():
    plain, seekable = (run(CLI, flag, input=b"text").stdout for flag in ["-z", "--seekable"])
    for packed, note in [
        (plain, b""),
        (seekable, b" (seekable)"),
        (plain + seekable, b" (partly seekable)"),
    ]:
        assert run(CLI, "-l", input=packed).stdout.endswith(b"  (stdin)" + note + b"\n")


def test_tar_gives_its_flags_to_both_directions(versions):
    program = f"{CLI} --seekable --flush-timeout=1000"
    run("tar", "-I", program, "-cf", "all.tar.lzlfs", "data")
    assert run("tar", "-I", program, "-xOf", "all.tar.lzlfs").stdout == versions


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_fasta_region_by_its_faidx_offsets_is_samtools_answer(newline):
    generator = random.Random(1)
    first = "".join(generator.choices("ACGT", k=150_000))
    sequences = {
        "first": (first, 60),
        "masked": (first[:70_000].lower() + "N" * 500 + first[70_000:], 80),
        "reverse": (first[::-1].translate(str.maketrans("ACGT", "TGCA")), 70),
    }
    with open("genomes.fa", "w", newline=newline) as fasta:
        for name, (bases, width) in sequences.items():
            lines = (bases[at : at + width] for at in range(0, len(bases), width))
            print(f">{name} sample", *lines, sep="\n", file=fasta)
    run("samtools", "faidx", "genomes.fa")
    run(CLI, "--seekable", "genomes.fa")
    assert os.path.getsize("genomes.fa.lzlfs") < len(first) / 3
    rows = [row.split("\t") for row in Path("genomes.fa.fai").read_text().splitlines()]
    assert [row[0] for row in rows] == list(sequences)
    for name, *numbers in rows:
        length, offset, bases, width = map(int, numbers)
        for region in [(1, 1), (69_990, 75_000), (length - 200, length)]:
            start, last = (offset + (at - 1) // bases * width + (at - 1) % bases for at in region)
            ours = run(CLI, "-d", f"--range={start}:{last + 1 - start}", "genomes.fa.lzlfs")
            theirs = run("samtools", "faidx", "genomes.fa", "{}:{}-{}".format(name, *region))
            assert b"".join(ours.stdout.split()) == b"".join(theirs.stdout.split()[1:])
