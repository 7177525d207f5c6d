"""Adding many entries as one batch."""

import io
import os
import random
from pathlib import Path

import pytest
from conftest import CLI, run

import lzlfs

pytestmark = pytest.mark.usefixtures("here")


def contents(source):
    with lzlfs.Archive(source) as archive:
        return [(entry.name, archive.read(entry)) for entry in archive]


def test_a_batch_takes_a_mapping_or_pairs_with_any_data():
    lzlfs.extend("a", {"one": b"1", b"two": io.BytesIO(b"2"), "none": []})
    lzlfs.append("a", "alone", b"3")
    lzlfs.extend("a", iter([("one", [b"4", bytearray(b"5")]), ("one", b"")]))
    names, data = zip(*contents("a"), strict=True)
    assert names == ("one", "two", "none", "alone", "one", "one")
    assert data == (b"1", b"2", b"", b"3", b"45", b"")
    assert run(CLI, "-dc", "--entry-number=4", "a").stdout == b"45"


def test_small_entries_cost_little_more_than_their_bytes_in_one(versions):
    notes = [(f"note {n}", versions[n * 200 :][:200]) for n in range(500)]
    lzlfs.extend("batch", notes)
    lzlfs.append("joined", "all", [data for _, data in notes])
    assert contents("batch") == notes
    assert os.path.getsize("batch") < os.path.getsize("joined") + 16 * len(notes)


def test_each_pair_is_used_up_and_let_go_before_the_next_is_taken():
    def pairs():
        buffer = bytearray()
        for name in "ab":
            buffer += name.encode()
            yield name, buffer
        with open("data", "rb") as file:
            yield "file", file
        assert contents("a") == []

    lzlfs.extend("a", pairs(), level=1)
    assert contents("a") == [("a", b"a"), ("b", b"ab"), ("file", Path("data").read_bytes())]


def test_an_empty_batch_touches_nothing():
    lzlfs.extend("a", {})
    assert not Path("a").exists()
    with pytest.raises(ValueError, match="level"):
        lzlfs.extend("a", [], level=10)


def test_a_batch_that_fails_after_it_has_written_leaves_nothing():
    def pairs():
        generator = random.Random(1)
        while os.path.getsize("a") == len(before):
            yield "noise", generator.randbytes(4 << 20)
        assert contents("a") == [("one", b"data")]
        raise KeyboardInterrupt

    lzlfs.append("a", "one", b"data", level=1)
    before = Path("a").read_bytes()
    with pytest.raises(KeyboardInterrupt):
        lzlfs.extend("a", pairs(), memlimit=64 << 20)
    assert Path("a").read_bytes() == before


def test_a_bad_pair_fails_the_whole_batch():
    lzlfs.append("a", "one", b"data")
    before = Path("a").read_bytes()
    with open("a", "rb") as itself:
        for exception, message, pair in [
            (ValueError, "itself", ("x", itself)),
            (ValueError, "4096", ("x" * 4097, b"")),
            (TypeError, "name", (1, b"")),
            (TypeError, "data", ("x", "text")),
            (ValueError, "unpack", ("x",)),
        ]:
            with pytest.raises(exception, match=message):
                lzlfs.extend("a", [("good", b"data"), pair])
            assert Path("a").read_bytes() == before


def test_a_batch_that_is_cut_anywhere_does_not_count():
    lzlfs.append("a", "one", b"data")
    start = os.path.getsize("a")
    lzlfs.extend("a", {"two": b"more", "three": b"most"})
    whole = Path("a").read_bytes()
    for end in range(start, len(whole)):
        assert contents(io.BytesIO(whole[:end])) == [("one", b"data")]
