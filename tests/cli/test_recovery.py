"""--recover, and the offsets of errors."""

import os
import random
import re
from itertools import pairwise
from pathlib import Path

import pytest
from conftest import CLI, run

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(scope="module")
def text():
    """It has no repeats, so damage costs only the part that it lies in."""
    return random.Random(1).randbytes(10 << 20).hex().encode()


def zeroed(packed, offset, length=4096):
    return packed[:offset] + bytes(length) + packed[offset + length :]


def losses(done):
    found = re.findall(rb"(?m): lost (\d+):(\d+)$", done.stderr)
    return [(int(offset), int(offset) + int(length)) for offset, length in found]


def without(plain, ranges):
    left = bytearray(plain)
    for start, end in ranges:
        left[start:end] = bytes(end - start)
    return left


def test_a_sound_file_is_recovered_whole_and_kept(versions):
    run(CLI, "--rm", "data")
    assert run(CLI, "-d", "--recover", "--rm", "data.lzlfs").stderr == b""
    assert Path("data").read_bytes() == versions and Path("data.lzlfs").exists()


def test_damage_in_a_seekable_file_costs_only_the_listed_ranges(text):
    packed = run(CLI, "-1", "--seekable", input=text).stdout
    damaged = zeroed(zeroed(packed, len(packed) // 4), len(packed) // 4 * 3)
    Path("text.lzlfs").write_bytes(damaged)
    run(CLI, "-d", "text.lzlfs", status=1)
    assert not Path("text").exists()
    done = run(CLI, "-dq", "--recover", "text.lzlfs", status=1)
    ranges = losses(done)
    lost = sum(end - start for start, end in ranges)
    assert len(ranges) >= 2 and all(one[1] < other[0] for one, other in pairwise(ranges))
    assert lost < len(text) / 2 and f"the {lost} that are lost".encode() in done.stderr
    assert Path("text").read_bytes() == without(text, ranges)
    assert os.stat("text").st_blocks * 512 < len(text) - lost / 2
    piped = run(CLI, "-d", "--recover", input=damaged, status=1)
    assert (piped.stdout, losses(piped)) == (without(text, ranges), ranges)
    assert losses(run(CLI, "-t", "--recover", "text.lzlfs", status=1)) == ranges

    assert run(CLI, "-d", "--range=0:4K", "text.lzlfs").stdout == text[:4096]
    failed = run(CLI, "-d", f"--range={ranges[0][0]}:1G", "text.lzlfs", status=1)
    assert 0 < int(re.search(rb"at offset (\d+)", failed.stderr)[1]) <= len(packed) // 4


def test_a_cut_seekable_file_needs_no_index(text):
    packed = run(CLI, "-1", "--seekable", input=text).stdout
    # An index ends with its length, and has a header of 61 bytes.
    index = len(packed) - int.from_bytes(packed[-4:], "little") - 61
    for cut, least in [(index + 9, 1), (len(packed) * 9 // 10, 0.8)]:
        Path("cut").write_bytes(packed[:cut])
        done = run(CLI, "-dc", "--recover", "cut", status=1)
        assert f"lost {len(done.stdout)}:? (cut or unreadable".encode() in done.stderr
        assert done.stdout == without(text[: len(done.stdout)], losses(done))
        assert len(done.stdout) - done.stdout.count(0) >= least * len(text)


def test_neighbouring_frames_are_one_loss_and_later_ones_survive(versions):
    packed = run(CLI, "-1", input=versions).stdout
    damaged = zeroed(packed, len(packed) // 2, 9)
    done = run(CLI, "-d", "--recover", input=packed + damaged * 2 + packed, status=1)
    assert losses(done) == [(len(versions), 3 * len(versions))]
    assert done.stdout == versions + bytes(2 * len(versions)) + versions


def test_other_data_is_not_recovered():
    assert b"not an lzlfs file" in run(CLI, "-d", "--recover", "data", "-oout", status=1).stderr
    assert os.listdir() == ["data"]


@pytest.mark.parametrize("flags", [["-dc"], ["-t"], ["-l"], ["-d", "--range=0:1G"]])
def test_every_error_states_its_offset(flags):
    packed = run(CLI, input=b"some text").stdout
    size = len(packed)
    cases = [
        (b"other data", "not an lzlfs file", 0),
        (packed + packed[:-2], "truncated", 2 * size - 2),
        (packed + b"garbage", "trailing", size),
    ]
    if flags != ["-l"]:
        cases.append((packed + packed[:-1] + b"!", "checksum", size))
    for data, cause, offset in cases:
        Path("bad").write_bytes(data)
        for done in [run(CLI, *flags, "bad", status=1), run(CLI, *flags, input=data, status=1)]:
            assert re.search(rf"{cause}.*\(at offset {offset}\)", done.stderr.decode())
