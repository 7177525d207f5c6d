"""`recover` and `summary`, which must agree with the command."""

import dataclasses
import errno
import io
import os
import random
import re
from pathlib import Path

import pytest
from conftest import CLI, run

import lzlfs

pytestmark = pytest.mark.usefixtures("here")

NOISE = random.Random(1).randbytes(3 << 20)


def recovered(*arguments, **options):
    output = io.BytesIO()
    lost = lzlfs.recover(arguments[0], output, *arguments[1:], **options)
    return output.getvalue(), lost


def with_zeros(data, lost):
    result = bytearray(data)
    for offset, length in lost:
        result[offset : offset + length] = bytes(length)
    return result


def damage(path, *offsets):
    data = bytearray(Path(path).read_bytes())
    for offset in offsets:
        data[offset] ^= 1
    Path(path).write_bytes(data)


def test_the_losses_are_those_that_the_command_names():
    Path("file").write_bytes(lzlfs.compress(NOISE, level=1, seekable=True))
    assert recovered("file") == (NOISE, [])
    damage("file", *range(100_000, 1_500_000, 50_000), 2_900_000)
    output, lost = recovered("file")
    assert len(lost) == 2 and lost[0][1] > 1 << 20 and output == with_zeros(NOISE, lost)
    lines = run(CLI, "-t", "--recover", "file", status=1).stderr.decode()
    assert [f"{at}:{length}" for at, length in lost] == re.findall(r"lost (\S+)", lines)


def test_a_cut_loses_an_unknown_length():
    packed = lzlfs.compress(b"whole") + lzlfs.compress(b"cut off")[:7]
    assert recovered(io.BytesIO(packed)) == (b"whole", [(5, None)])


def test_one_entry_with_offsets_from_its_own_start():
    parts = {"first": NOISE[: 1 << 20], "second": NOISE[1 << 20 :], "none": b"", "last": b"text"}
    lzlfs.extend("a", parts, level=1)
    damage("a", 2_000_000)
    output, lost = recovered("a", "second")
    ((offset, length),) = lost
    assert offset < 2_000_000 - (1 << 20) < offset + length < 2 << 20
    assert output == with_zeros(parts["second"], lost)
    assert [recovered("a", key) for key in [0, "none"]] == [(parts["first"], []), (b"", [])]
    with pytest.raises(KeyError):
        recovered("a", "absent")


def test_a_damaged_index_hides_no_later_entry():
    lzlfs.append("a", "first", b"one")
    end = os.path.getsize("a")
    for n in range(3):
        lzlfs.append("a", f"later {n}", b"%d" % n)
    damage("a", end - 20)
    with lzlfs.Archive("a") as archive:
        assert len(archive) == 4 and archive.read("later 2") == b"2"
    assert recovered("a", "later 0") == (b"0", [])


def test_a_number_that_damage_may_have_shifted_is_refused():
    ends = []
    for names in ["a", "bc", "d", "e"]:
        lzlfs.extend("a", {name: name.encode() for name in names})
        ends.append(os.path.getsize("a"))
    damage("a", ends[1] - 6, ends[2] - 6)
    with lzlfs.Archive("a") as archive:
        listed = [(entry.name, archive.read(entry)) for entry in archive]
        assert listed == [("a", b"a"), ("", b"bc"), ("d", b"d"), ("e", b"e")]
        assert [archive.read(key) for key in [0, -2, -1, "e"]] == [b"a", b"d", b"e", b"e"]
        for number in [1, 2, 3, -3]:
            with pytest.raises(lzlfs.CorruptError, match="shifted"):
                archive.read(number)


class FailingDisk(io.BytesIO):
    def __init__(self, data, bad, error):
        super().__init__(data)
        self.bad, self.error, self.failures = bad, error, 0

    def read(self, size):
        if self.tell() < self.bad.stop and self.tell() + size > self.bad.start:
            self.failures += 1
            raise self.error
        return super().read(size)


def test_a_bad_sector_is_damage_and_any_other_failure_ends_the_recovery():
    parts = {"first": NOISE[: 1 << 20], "last": NOISE[-9000:]}
    for name, data in parts.items():
        lzlfs.append("a", name, data, level=1)
    packed, bad = Path("a").read_bytes(), range(1_040_000, 1_040_001)
    disk = FailingDisk(packed, bad, OSError(errno.EIO, "bad sector"))
    output, lost = recovered(disk)
    assert len(lost) == 1 and output == with_zeros(b"".join(parts.values()), lost)
    assert lost[0][0] > 0 and recovered(disk, "last") == (parts["last"], [])
    for error, where in [
        (OSError(errno.EIO, "bad disk"), range(len(packed))),
        (OSError(errno.ETIMEDOUT, "no server"), bad),
        (KeyboardInterrupt(), bad),
    ]:
        disk = FailingDisk(packed, where, error)
        with pytest.raises(type(error)) as caught:
            recovered(disk)
        assert caught.value is error and (where is not bad or disk.failures == 1)


def test_a_patch_is_recovered_with_its_reference():
    patch = lzlfs.compress(NOISE[5:], level=1, reference=NOISE)
    assert recovered(io.BytesIO(patch), reference=NOISE) == (NOISE[5:], [])


def test_the_output_may_take_a_part_or_raise():
    class Output(io.RawIOBase):
        taken = b""

        def write(self, data):
            if len(self.taken) >= 300_000:
                raise error
            self.taken += data[:100_000]
            return min(len(data), 100_000)

    error, output = LookupError(), Output()
    with pytest.raises(LookupError) as caught:
        lzlfs.recover(io.BytesIO(lzlfs.compress(NOISE, level=1)), output)
    assert caught.value is error and output.taken == NOISE[:300_000]


def test_an_unfit_output_is_refused():
    Path("file").write_bytes(lzlfs.compress(b"data"))
    with open("file", "ab") as itself, pytest.raises(ValueError, match="the file to recover"):
        lzlfs.recover("file", itself)
    for output in ["path", io.StringIO()]:
        with pytest.raises(TypeError, match="binary file"):
            lzlfs.recover("file", output)


def test_summary(versions):
    patch = lzlfs.compress(versions, level=1, reference=versions[:1234], window=1 << 16)
    packed = patch + lzlfs.compress(b"tail", seekable=True, window=1 << 16)
    found = lzlfs.summary(io.BytesIO(packed))
    totals = dataclasses.astuple(found)
    assert totals[:1] + totals[2:5] == (2, len(packed), len(versions) + 4, 1 << 16)
    assert found.blocks >= 2 and totals[6:] == (1234, 1, 0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.frames = 1

    packed = lzlfs.compress(versions, level=1)
    memory = lzlfs.summary(io.BytesIO(packed)).memory
    assert lzlfs.decompress(packed, memlimit=memory) == versions
    with pytest.raises(lzlfs.LimitError):
        lzlfs.decompress(packed, memlimit=memory // 10)

    lzlfs.extend("a", {"one": b"1", "two": b"22"})
    found = lzlfs.summary("a")
    assert (found.compressed, found.decompressed, found.entries) == (os.path.getsize("a"), 3, 2)
    assert found.reference is None
    with pytest.raises(lzlfs.FormatError):
        lzlfs.summary("data")
    with pytest.raises(lzlfs.TruncatedError):
        lzlfs.summary(io.BytesIO(packed[:-1]))
