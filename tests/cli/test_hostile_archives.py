"""Forged commits and tables of anchors are refused or ignored, under caps on memory and time."""

import struct
from functools import cache
from pathlib import Path

import pytest
from frozen import frame
from second_decoder.forge import (
    Chain,
    anchors,
    coded,
    listed,
    listing,
    part,
    two_batches,
    varints,
    zstd,
)
from second_decoder.samples import noise
from second_decoder.seekable import ANCHORED, COMMIT
from test_hostile import capped

ARCHIVE = Path("archive")
SOUND = two_batches()
FIRST_BATCH = bytes(SOUND.bytes[: SOUND.frame_start])
FIRST_COMMIT_SIZE = SOUND.frames[0].index_size


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lzlfs(*flags, status=0, megabytes=64, **keywords):
    return capped(*flags, megabytes=megabytes, seconds=2, status=status, **keywords)


def names(path=ARCHIVE, status=0):
    rows = lzlfs("--entries", path, status=status).stdout.splitlines()[1:]
    return [row.split(b"\t")[3] for row in rows]


def entry(name):
    return lzlfs("-d", f"--entry={name}", ARCHIVE).stdout


def files():
    """A new archive stays behind as an empty file if its first batch fails."""
    return {path: path.read_bytes() for path in Path().iterdir() if path.stat().st_size}


def refusal(*flags):
    """The message of a command that must fail, with no output and no change to any file."""
    before = files()
    done = lzlfs(*flags, input=b"new", status=1)
    assert not done.stdout and files() == before
    return done.stderr


def recovered(status):
    lzlfs("-df", "--recover", ARCHIVE, "-o", "out", status=status)
    with Path("out").open("rb") as out:
        return out.read(100)


def forgeries(**named):
    return pytest.mark.parametrize("forgery", named.values(), ids=named.keys())


def columns(**fields):
    return {"parts": lambda frames: part(listing(frames, **fields))}


def empty_entries(count, padding=0):
    return {"names": [b""] * count, "sizes": [0] * (count - 1), "parts": coded, "padding": padding}


@cache
def bomb():
    return part(zstd(bytes(2**26)), 2**26)


@forgeries(
    no_listing={"parts": lambda frames: b""},
    no_frames={"edit": lambda frames: []},
    huge_count_of_frames=columns(count=2**62),
    huge_count_of_blocks=columns(counts=(2**30, 2)),
    huge_count_of_entries=columns(counts=(1, 2**30)),
    other_count_of_entries={"entries": 2**62},
    frame_without_entries=listed(0, names=[], sizes=[]),
    more_frames_than_bytes={"edit": lambda frames: frames[:1] * 3 + frames},
    level=listed(1, level=0),
    long_name={"names": [b"c", b"d" * 4097]},
    entries_past_output={"sizes": [5]},
    sizes_that_wrap={"names": [b"c"] * 4, "sizes": [2**63 - 1, 2**63 - 1, 2]},
    huge_block=listed(1, blocks=[2**62] * 3),
    negative_text=listed(1, blocks=[16, 4, 5]),
    other_text_size=listed(1, blocks=[16, 4, 1]),
    huge_index=listed(0, index_size=2**62),
    listing_cut={"parts": lambda frames: part(listing(frames)[:-1])},
    listing_left_over={"parts": lambda frames: part(listing(frames) + b"x")},
    padding_not_zero={"parts": lambda frames: part(listing(frames)) + b"\0\1"},
    part_past_payload={"parts": lambda frames: varints(2**26, 2**26)},
    part_longer_than_stated={"parts": lambda frames: coded(frames, bytes(2**20))},
    zstd_bombs={"parts": lambda frames: bomb() * 100},
    over_its_weight=empty_entries(100_000),
)
def test_a_false_listing_costs_only_its_own_batch(forgery):
    ARCHIVE.write_bytes(two_batches(**forgery).bytes)
    assert names(status=1) == [b"a", b"b"]
    assert lzlfs("-d", "--entry-number=1", ARCHIVE).stdout == b"bc"
    assert b"corrupt data" in refusal("-d", "--entry=c", ARCHIVE)
    assert b"--truncate=2 " in refusal("--append", ARCHIVE, "--name=new")
    assert b"corrupt data" in refusal("--append=copy", "--copy", ARCHIVE)
    assert b"only 2 entries" in refusal("--truncate=4", ARCHIVE)
    lzlfs("-t", ARCHIVE)
    assert recovered(status=0) == b"abcdefg"
    lzlfs("--append=copy", "--copy", ARCHIVE, "--recover", status=1)
    assert names("copy") == [b"a", b"b"]
    lzlfs("--truncate=2", ARCHIVE)
    assert ARCHIVE.read_bytes() == FIRST_BATCH


def test_the_bound_on_weight_is_exact():
    ARCHIVE.write_bytes(frame("good/commit-heaviest").bytes)
    assert len(names()) == 1000
    # The same payload, with one more byte in the listing.
    longer = [b""] * 999 + [names()[-1] + b"n"]
    size = struct.unpack("<I", ARCHIVE.read_bytes()[-4:])[0]

    def padded(frames):
        return coded(frames).ljust(size - 6, b"\0")

    ARCHIVE.write_bytes(
        Chain(6).block(b"abc", b"abc").commit(longer, [0] * 999, parts=padded).bytes
    )
    assert b"claims more than its payload" in refusal("--entries", ARCHIVE)


@forgeries(
    zstd_bomb={"parts": lambda frames: bomb(), "padding": 2**18},
    empty_entries=empty_entries(500_000, padding=70_000),
)
def test_a_listing_that_is_padded_to_its_weight_meets_the_memory_limit(forgery):
    ARCHIVE.write_bytes(two_batches(**forgery).bytes)
    for flags in [
        "--entries",
        "-d --entry=c",
        "--name=new --append",
        "--append=copy --copy",
        "--truncate=2",
    ]:
        assert b"over the memory limit" in refusal(*flags.split(), ARCHIVE)
    assert lzlfs("-d", input=ARCHIVE.read_bytes()).stdout == b"abcdefg"
    assert recovered(status=0) == b"abcdefg"


@forgeries(
    short_block=listed(0, blocks=[14, 3, 0]),
    no_block=listed(0, blocks=[], sizes=[0]),
    short_index=listed(0, index_size=0),
    short_output=listed(0, blocks=[15, 2, 0]),
)
def test_a_listing_that_does_not_lead_to_the_start_is_passed_over(forgery):
    ARCHIVE.write_bytes(two_batches(**forgery).bytes)
    assert [entry(name) for name in "abcd"] == [b"a", b"bc", b"de", b"fg"]
    lzlfs("--append", ARCHIVE, "--name=e", input=b"hi")
    assert [entry(name) for name in "abcde"] == [b"a", b"bc", b"de", b"fg", b"hi"]


def moved_output(frames):
    first, second = frames
    return [first._replace(blocks=[15, 2, 0]), second._replace(blocks=[16, 5, 0])]


HUGE = {"output_offset": 3 + 2**28, "text_offset": 3 + 2**28}


@pytest.mark.parametrize(
    ("forgery", "name"),
    [
        ({"edit": moved_output}, "b"),
        ({"edit": moved_output}, "c"),
        (listed(0, blocks=[16, 3, 0], index_size=FIRST_COMMIT_SIZE - 1), "b"),
        ({**listed(1, blocks=[16, 2**28, 0]), **HUGE}, "d"),
    ],
    ids=["short output", "long output", "long payload", "huge output"],
)
def test_a_listing_that_adds_up_but_is_not_the_blocks_gives_no_byte(forgery, name):
    ARCHIVE.write_bytes(two_batches(**forgery).bytes)
    assert b"corrupt data" in refusal("-d", f"--entry={name}", ARCHIVE)
    assert b"corrupt data" in refusal("--append=copy", "--copy", ARCHIVE)
    assert b"corrupt data" in refusal("--append", ARCHIVE, "--name=new")


def test_no_cut_falls_where_a_false_listing_ends_a_batch():
    def edit(frames):
        first, second = frames
        return [
            first._replace(index_size=FIRST_COMMIT_SIZE - 5),
            second._replace(blocks=[21, 4, 0]),
        ]

    ARCHIVE.write_bytes(two_batches(edit=edit).bytes)
    assert b"nothing was cut off" in refusal("--truncate=2", ARCHIVE)


@pytest.mark.parametrize("field", ["file_offset", "output_offset", "text_offset"])
@pytest.mark.parametrize("offset", [2**60, 2**64 - 1], ids=["greatest", "all ones"])
def test_a_commit_at_a_huge_offset(field, offset):
    ARCHIVE.write_bytes(two_batches(**{field: offset}).bytes)
    assert names(status=1) == [b"a", b"b"]
    assert b"corrupt data" in refusal("-t", ARCHIVE)
    assert b"--truncate=2 " in refusal("--append", ARCHIVE, "--name=new")
    assert recovered(status=1) == b"abcdefg"
    lzlfs("--truncate=2", ARCHIVE)
    assert ARCHIVE.read_bytes() == FIRST_BATCH


def test_a_commit_of_the_greatest_size_that_is_not_there():
    ARCHIVE.write_bytes(two_batches(payload_size=2**29).bytes)
    assert names() == [b"a", b"b"]
    assert b"over the memory limit" in lzlfs("-t", input=ARCHIVE.read_bytes(), status=1).stderr


@pytest.mark.parametrize("count", [1, 2], ids=["own frame", "two frames"])
def test_a_long_chain_of_commits(count):
    chain = two_batches()
    for _ in range(10_000):
        chain.start_frame(7).commit([b"x"], listed=count)
    ARCHIVE.write_bytes(chain.bytes)
    assert len(names()) == 10_004 and entry("d") == b"fg"
    lzlfs("--append", ARCHIVE, "--name=e", input=b"hi")
    assert entry("e") == b"hi"
    lzlfs("--truncate=2", ARCHIVE)
    assert ARCHIVE.read_bytes() == FIRST_BATCH


def test_footers_that_all_lead_far_back():
    """Every other footer leads to a header near the start. Hashing up to each would take 70 GB."""
    chain, count = two_batches().start_frame(7), 24_000
    first = len(chain.bytes)
    chain.paged(b"", bytes(61 * count), size=1).commit([b"x"])
    for at in range(first + 61, first + 61 + 61 * count, 61):
        size = len(chain.start_frame(7).commit([b"x"]).bytes) - at - 61
        chain.bytes[-4:] = struct.pack("<I", size)
        header = Chain().add(b"", kind=COMMIT, payload_size=size, file_offset=at).bytes[-61:]
        chain.bytes[at : at + 61] = header
        chain.start_frame(7).commit([b"x"])
    ARCHIVE.write_bytes(chain.bytes)
    assert lzlfs("-d", "--entry=d", ARCHIVE, megabytes=256).stdout == b"fg"


FALSE_HEADERS = 10_000


def overlapping_commit(chain, number):
    chain.add(b"", kind=COMMIT, payload_size=61 * (FALSE_HEADERS - 1 - number))


def overlapping_block(chain, number):
    size = 61 * (FALSE_HEADERS - 1 - number)
    chain.add(b"", kind=ANCHORED, size=1, text_size=1, payload_size=size)


def displaced_commit(chain, number):
    chain.add(b"", kind=COMMIT, file_offset=400 + 7 * number)


def commit_that_joins_nothing(chain, number):
    chain.start_frame(7).commit(listed=1).bytes.append(1)


@pytest.mark.parametrize(
    "add", [overlapping_commit, overlapping_block, displaced_commit, commit_that_joins_nothing]
)
def test_thousands_of_false_headers_after_damage(add):
    chain = two_batches()
    chain.bytes += b"junk"
    for number in range(FALSE_HEADERS):
        add(chain, number)
    ARCHIVE.write_bytes(chain.bytes)
    assert names(status=1) == [b"a", b"b", b"c", b"d"]
    assert b"trailing garbage" in refusal("-t", ARCHIVE)
    assert b"--truncate=4 " in refusal("--append", ARCHIVE, "--name=new")
    assert recovered(status=0 if add is overlapping_commit else 1).rstrip(b"\0") == b"abcdefg"
    lzlfs("--truncate=4", ARCHIVE)
    assert ARCHIVE.read_bytes() == SOUND.bytes


def test_thousands_of_damaged_commits_before_a_sound_one():
    chain = two_batches()
    for _ in range(FALSE_HEADERS):
        chain.start_frame(7).add(b"", kind=COMMIT)
    ARCHIVE.write_bytes(chain.start_frame(7).block(b"hi", b"hi").commit([b"e"], listed=1).bytes)
    assert entry("e") == b"hi"
    assert b"corrupt data" in refusal("-d", "--entry=d", ARCHIVE)
    assert b"corrupt data" in refusal("--append", ARCHIVE, "--name=new")
    lzlfs("--append=copy", "--copy", ARCHIVE, "--recover", status=1, megabytes=128)
    assert names("copy") == [b"a", b"b", b"c", b"d", b"e"]


def test_false_commits_that_each_end_a_little_further_beyond_all_the_headers():
    """A search for the commit before each gap must not pass over all the later headers again."""
    chain, count = two_batches(), 80_000
    for number in range(count):
        chain.add(b"", kind=COMMIT, payload_size=61 * count + 11 * number)
    chain.bytes += bytes(72 * count + 61)
    ARCHIVE.write_bytes(chain.start_frame(7).commit([b"e"], listed=1).bytes)
    assert lzlfs("-d", "--entry-number=3", ARCHIVE, megabytes=256).stdout == b"fg"


@pytest.mark.parametrize("name", ["checksum-stored", "header-check", "seekable-header-check"])
def test_a_damaged_file_that_is_no_archive_is_not_emptied(name):
    ARCHIVE.write_bytes(frame(f"bad/{name}").bytes)
    assert b"--truncate" not in refusal("--append", ARCHIVE, "--name=new")
    refusal("--truncate=0", ARCHIVE)


def test_a_frame_of_a_later_release_is_not_called_a_damaged_tail():
    ARCHIVE.write_bytes(SOUND.bytes + frame("unsupported/frame-kind").bytes)
    message = refusal("--append", ARCHIVE, "--name=new")
    assert b"a later release" in message and b"--truncate" not in message


TEXT = noise(2**20)
ONE_KEY = anchors((len(TEXT), [1]))


@forgeries(
    wrong_check={"anchors": ONE_KEY, "anchors_entry": varints(len(ONE_KEY)) + bytes(4)},
    unknown_hash={"anchors": anchors((len(TEXT), [1]), hash_number=255)},
    cut={"anchors": ONE_KEY[:-1]},
    false_key={"anchors": ONE_KEY},
    huge_key={"anchors": anchors((len(TEXT), [2**28 - 1, 2**62]))},
    huge_count={"anchors": b"\1" + varints(0, 2**62)},
    huge_segment={"anchors": anchors((2**62, [1]))},
    segments_past_the_text={"anchors": anchors(*[(0, [1])] * 1000)},
    millions_of_equal_keys={"anchors": b"\1" + varints(0, 2 * 10**6) + bytes(2 * 10**6)},
    full_rows_of_equal_keys={"anchors": b"\1" + (varints(0, 8192) + bytes(8192)) * 250},
    a_million_empty_rows={"anchors": b"\1" + varints(1, 0) * 2**20},
    a_million_rows_with_a_key={"anchors": b"\1" + varints(1, 1, 0) * 2**20},
)
def test_a_forged_table_of_anchors_does_not_hinder_an_append(forgery):
    old = Chain(6).block(TEXT, TEXT, **forgery).commit([b"text"]).bytes
    new = TEXT[:500_000] + b"more" + TEXT[500_000:]
    ARCHIVE.write_bytes(old)
    lzlfs("-1", "--append", ARCHIVE, "--name=text", input=new, megabytes=96)
    assert ARCHIVE.read_bytes().startswith(old) and ARCHIVE.stat().st_size < len(old) + 10_000
    assert lzlfs("-dc", ARCHIVE, megabytes=96).stdout == TEXT + new
