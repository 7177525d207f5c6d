"""The format's pages are enough: a decoder written from them reads what the command writes."""

import ast
import inspect
import os
import tomllib
from base64 import b64encode
from functools import cache
from pathlib import Path
from subprocess import PIPE, Popen

import pytest
from conftest import CLI, run
from frozen import frame, frames
from second_decoder import decode, entries, lz, refusals
from second_decoder.forge import Chain, FarFrame, Page, coded, listed, listing, part, two_batches
from second_decoder.frames import FORMS, KINDS
from second_decoder.payload import CODERS
from second_decoder.samples import (
    code,
    edited,
    fasta,
    genes,
    genome,
    mutated,
    noise,
    prose,
    rebased,
    reverse_complement,
    table,
    versions,
    words,
)
from xxhash import xxh3_64_intdigest as xxh3

NO_FACTORS = "--min-length=100000"
EFFORTS = ["normal", "thorough"]
NAMINGS = "naming 0, naming 1, naming 2, naming 3"


def check(packed, data, features, reference=b""):
    """Decodes, and insists on the features, so that no change to the encoder hides one."""
    met = set()
    assert decode(packed, reference, met) == data
    assert set(features.split(", ")) - met == set()


def round_trip(data, flags, features):
    check(run(CLI, *flags.split(), input=data).stdout, data, features)


def test_stored_blocks():
    round_trip(b"", "-6", "stored block")
    round_trip(noise(3000), "-6", "stored block")


@pytest.mark.parametrize(
    ("flags", "features"),
    [
        ("--raw", "factor coder 0, stored stream"),
        ("-1", f"factor coder 3, {NAMINGS}, echo, zstd"),
        ("-7", f"factor coder 2, {NAMINGS}, echo"),
    ],
)
def test_versions(flags, features):
    features += ", coded block, forward factor, diff kind 0, diff with a carry"
    round_trip(versions(prose(12_000), 12, 25), f"{flags} --min-length=12", features)


def test_tabled_factors():
    features = "several parts of factors, table of a context, table of a field"
    features += ", repeated diff, successor diff, cached diff, echo"
    round_trip(rebased(18_000, 3), "-3", features)


def test_a_small_window():
    features = "several blocks, source in the history, history cut to the window"
    round_trip(versions(prose(20_000), 12, 25), "-1 --window=64K", features)


def test_checkpoints():
    round_trip(noise(30_000) * 40, "-1", "checkpoints")


def test_spans():
    data = b"".join(prose(70_000, seed) + noise(70_000, seed) for seed in (1, 2))
    round_trip(data, "-1", "spans, zstd, stored stream")


@pytest.mark.parametrize(
    ("old", "new", "feature"),
    [
        (prose(9000), edited(prose(9000), 20), "plain reference"),
        (
            fasta(genes(9000).lower(), b"\r\n"),
            fasta(mutated(genes(9000), 0.01)),
            "reference in both forms",
        ),
    ],
    ids=["plain", "sequence"],
)
def test_references(tmp_path, old, new, feature):
    (tmp_path / "old").write_bytes(old)
    packed = run(CLI, "--patch-from", tmp_path / "old", input=new).stdout
    check(packed, new, f"{feature}, source in the history", old)


def test_block_sorting():
    round_trip(
        prose(40_000) + b64encode(noise(4500)) + b"=" * 300_000 + prose(2000, 2),
        f"-6 {NO_FACTORS}",
        "bwt normal, bwt with several starts, bwt with several parts, bwt counts decayed",
    )
    round_trip(prose(20_000), "-7", "bwt thorough")


def test_lz_and_the_bcj_filter():
    kinds = "lz literal, lz explicit, lz rolz, lz rep 0, lz rep 1, lz rep 2, lz rep 3"
    round_trip(table(8000), "-6", kinds)
    builds = versions(code(8000), 2, 40)
    round_trip(builds, "-6", "bwt, x86 call, x86 operand")
    round_trip(builds + table(8000), "-6", "lz, x86 call, x86 operand")
    round_trip(builds, "-6 --min-length=40", "x86 call, x86 operand, forward factor")


@pytest.mark.parametrize(("level", "model"), [("-8", "mixing normal"), ("-9", "mixing thorough")])
def test_context_mixing(level, model):
    round_trip(prose(2500), level, f"{model} text, mixing reordered")
    round_trip(table(2500), level, f"{model} records, mixing in byte order")
    round_trip(code(2500), level, f"{model} code")


@pytest.mark.parametrize(
    ("level", "newline", "features"),
    [
        ("--raw", b"\n", "fasta lf, factor coder 0"),
        ("-1", b"\r\n", "fasta crlf, naming 4, dna packed, dna side stream in zstd"),
        ("-6", b"\n", "dna normal, dna normal in blocks, dna side stream stored"),
        ("-8", b"\n", "dna thorough, dna thorough in blocks"),
    ],
    ids=["raw", "packed", "normal", "thorough"],
)
def test_fasta(level, newline, features):
    features += ", fasta lower case, reverse factor, diff kind 1"
    round_trip(fasta(genome(17_001), newline), level, features)


def test_approximate_matches_in_dna():
    bases = genes(1500)
    bases += reverse_complement(mutated(bases, 0.1)) + mutated(bases, 0.1, seed=2)
    round_trip(bases, f"-8 {NO_FACTORS}", "dna forward match, dna reverse match")


def flushed(pieces, *flags):
    """Each piece is written once the command has answered the one before with a block."""
    with Popen([CLI, "--flush-timeout=1", *flags], stdin=PIPE, stdout=PIPE) as command:
        packed = b""
        for piece in pieces:
            command.stdin.write(piece)
            command.stdin.flush()
            packed += os.read(command.stdout.fileno(), 1 << 20)
        packed += command.communicate(timeout=60)[0]
    assert command.returncode == 0
    return packed


def history_of(text, count, edits=1):
    found = [text]
    for seed in range(count - 1):
        found.append(edited(found[-1], edits, seed))
    return found


@pytest.mark.parametrize(
    ("flags", "features"), [([], "far frame, snapshot"), (["--seekable"], "seekable frame, table")]
)
def test_flushes(flags, features):
    """Each version copies from the one before, until that would be too deep."""
    pieces = history_of(prose(600), 300)
    features += ", several blocks, source in the history"
    check(flushed(pieces, "-1", *flags), b"".join(pieces), features)


@pytest.mark.parametrize("flags", ["-1", "-1 --seekable"])
def test_depth_inside_a_block(flags):
    data = b"".join(history_of(prose(600), 400))
    check(flushed([data, b"more"], *flags.split()), data + b"more", "several blocks")


@pytest.mark.parametrize(
    ("flags", "features"),
    [
        ("--memory=17M", "far frame, restart that keeps text"),
        ("--seekable --memory=18M", "seekable frame"),
    ],
)
def test_restarts(flags, features):
    data = b"".join(noise(50_000, seed) + versions(prose(3000), 3, 5) for seed in range(6))
    round_trip(data, f"-1 {flags}", f"{features}, restart")


@pytest.mark.parametrize("flags", ["-1", "-6 --seekable"])
def test_holes(flags):
    data = bytes(70_000) + prose(2000) + bytes(300_001) + fasta(genes(9000)) + bytes(70_000)
    round_trip(data, flags, "hole, fasta lf")


@pytest.mark.parametrize(
    ("data", "flags", "features"),
    [
        (b"", "-6", "seekable frame"),
        (noise(3000), "-6", "no pages, table"),
        (versions(prose(3000), 12, 25), "-7", "one page, diff kind 2"),
        (words(6000), "-3 --raw --min-length=12", "several pages, factor coder 0"),
        (words(6000), "-1 --min-length=12", "several pages, factor coder 3"),
        (fasta(genome(5000)), "-1", "fasta lower case, reverse factor, diff kind 1"),
        (versions(code(8000), 2, 10), "-6", "x86 call, x86 operand, x86 run cut, one page"),
    ],
    ids=["empty", "noise", "versions", "raw pages", "pages", "fasta", "x86"],
)
def test_seekable_frames(data, flags, features):
    round_trip(data, f"--seekable {flags}", features)


@pytest.mark.parametrize("flags", [[], ["--seekable"]])
def test_patches_of_sequence_and_other_data(tmp_path, flags):
    old = prose(9000) + fasta(genes(9000))
    new = edited(prose(9000), 5) + fasta(mutated(genes(9000), 0.01), b"\r\n")
    (tmp_path / "old").write_bytes(old)
    packed = run(CLI, "--patch-from", tmp_path / "old", *flags, input=new).stdout
    check(packed, new, "reference in both forms, source in the history", old)


def features_of(archive, expected):
    """Every table of anchors that the command writes must be of use."""
    met = set()
    assert entries(archive.read_bytes(), b"", met) == expected
    assert "anchors to ignore" not in met
    return met


def append(archive, added):
    for name, level, data in added:
        run(CLI, f"-{level}", "--append", archive, b"--name=" + name, input=data)
    return features_of(archive, added)


def append_batch(archive, files):
    """Returns the entries that it has added."""
    for name, data in files.items():
        archive.with_name(name).write_bytes(data)
    run(CLI, "-1", "--append", archive, *files, cwd=archive.parent)
    return [(name.encode(), 1, data) for name, data in files.items()]


def test_an_archive(tmp_path):
    text, bases = prose(5000), genes(5000)
    added = [
        (b"text", 6, text),
        (b"empty", 1, b""),
        (b"genes", 3, fasta(bases)),
        (b"text", 7, edited(text, 10)),
        (b"\xff\n" + b"n" * 4094, 1, fasta(reverse_complement(mutated(bases, 0.01)))),
    ]
    features = {"first batch", "later batch", "source in the history", "reverse factor", "anchors"}
    assert features - append(tmp_path / "archive", added) == set()


def test_several_entries_in_a_batch(tmp_path):
    archive, text = tmp_path / "archive", prose(5000)
    added = append_batch(archive, {"first": b"", "text": text, "edited": edited(text, 9), "z": b""})
    added += append_batch(archive, {f"note {n}": text[n : 3 * n] for n in range(100)})
    features = {"several entries in a batch", "two frames listed", "listing in zstd"}
    assert features - features_of(archive, added) == set()


def test_a_commit_is_padded_to_its_weight(tmp_path):
    archive = tmp_path / "archive"
    (tmp_path / "same").write_bytes(b"abc")
    run(CLI, "--append", archive, *["same"] * 2000, cwd=tmp_path)
    assert "padded commit" in features_of(archive, [(b"same", 6, b"abc")] * 2000)


def test_a_commit_lists_distant_frames_again(tmp_path):
    added = [(b"%d" % n, 1, noise(9000, n)) for n in range(12)]
    assert "many frames listed" in append(tmp_path / "archive", added)


def test_anchors_of_a_block_longer_than_a_segment(tmp_path):
    added = [(b"long", 1, noise(2**21 + 50_000))]
    assert "anchors of several segments" in append(tmp_path / "archive", added)


def test_batches_after_the_entries_of_release_0_2_0(tmp_path):
    archive, old = tmp_path / "archive", frame("good/archive").bytes
    archive.write_bytes(old)
    added = entries(old, b"", set())
    added += append_batch(archive, {"text": edited(added[0].data, 3), "noise": noise(40_000)})
    added += append_batch(archive, {"last": b"words"})
    features = {"first entry", "later entry", "later batch", "many frames listed"}
    assert features - features_of(archive, added) == set()
    assert archive.read_bytes().startswith(old) and archive.stat().st_size < len(old) + 41_000


def test_depth_across_entries(tmp_path):
    """Each append must learn the depths from the pages before it."""
    added = [(b"%d" % n, 1, text) for n, text in enumerate(history_of(prose(1000), 270))]
    assert "source in the history" in append(tmp_path / "archive", added)


def copies(count, depth):
    return Chain().block(
        b"a" * (count + 1), b"a", [Page.of([(1, 2, 1)] + [(0, 0, 1)] * (count - 1), depth)]
    )


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        (copies(256, 255).index(), "a page is deeper than it states"),
        (copies(9, 8).index(), "a page is deeper than it states"),
        (copies(9, 9).index(table=[1, 10, 0]), "an index's table is not the blocks'"),
        (copies(9, 9).index(frame_length=11), "an index has a wrong frame length"),
    ],
    ids=["too deep", "deeper than stated", "table", "frame length"],
)
def test_the_second_decoder_notices_what_a_decoder_need_not(chain, cause):
    assert decode(bytes(copies(9, 9).index().bytes), b"", set()) == b"a" * 10
    with pytest.raises(refusals.Corrupt, match=cause):
        decode(bytes(chain.bytes), b"", set())


@pytest.mark.parametrize(
    ("forgery", "cause"),
    [
        ({"entries": 3}, "a commit and its listing differ in entries"),
        ({"sizes": [5]}, "entries pass their frame's output"),
        ({"names": [b"c", b"d" * 4097]}, "an entry's name is too long"),
        ({"edit": lambda frames: []}, "a listing has no frame"),
        ({"edit": lambda frames: frames[:1] + frames}, "more frames than the archive"),
        (listed(0, names=[b"a", b"x"]), "a listing is not the frames'"),
        (listed(0, sizes=[2]), "a listing is not the frames'"),
        (listed(0, level=5), "a listing is not the frames'"),
        (listed(0, index_size=99), "a listing is not the frames'"),
        (listed(0, index_size=2**29 + 1), "a listed index is too long"),
        (listed(0, names=[], sizes=[]), "a listed frame has no entry"),
        (listed(1, level=10), "an entry's level is out of range"),
        (listed(1, blocks=[16, 4, 1]), "a listing is not the blocks'"),
        ({"parts": lambda f: part(listing(f)[:-1])}, "too few bytes in a listing"),
        ({"parts": lambda f: part(listing(f) + b"x")}, "bytes left over in a listing"),
        ({"parts": lambda f: part(listing(f)) + b"\0\1"}, "a commit's padding is not zero"),
        ({"parts": lambda f: part(b"", 2**26 + 1)}, "a part's length is out of range"),
        ({"parts": lambda f: coded(f, b"x")}, "a part decodes to another length"),
        ({"parts": lambda f: part(b"", 2**26)}, "a listing is too heavy"),
        ({"names": [b""] * 999, "sizes": [0] * 998, "parts": coded}, "a listing is too heavy"),
    ],
)
def test_the_second_decoder_notices_a_false_listing(forgery, cause):
    assert [entry.data for entry in entries(bytes(two_batches().bytes), b"", set())] == [
        b"a",
        b"bc",
        b"de",
        b"fg",
    ]
    assert run(CLI, "-d", input=bytes(two_batches(**forgery).bytes)).stdout == b"abcdefg"
    with pytest.raises(refusals.Corrupt, match=cause):
        decode(bytes(two_batches(**forgery).bytes), b"", set())


@pytest.mark.parametrize(("snapshots", "is_sound"), [([(255 * 16, 16)], True), ([(0, 15)], False)])
def test_the_second_decoder_notices_a_missing_snapshot(snapshots, is_sound):
    frame = FarFrame().stored(noise(16)).coded([(b"", 16, 16)] * 256, snapshots)
    packed = bytes(frame.stored(b"end", last=True).bytes)
    if is_sound:
        assert decode(packed, b"", set()) == frame.text
    else:
        with pytest.raises(refusals.Corrupt, match="too deep"):
            decode(packed, b"", set())


@cache
def quick_frames(kind):
    """Those that this decoder gets through in a moment."""
    return [frame for frame in frames(f"{kind}/*") if not frame.name.startswith("large-")]


def frozen(kind):
    return pytest.mark.parametrize("frame", quick_frames(kind), ids=lambda frame: frame.name)


class Sightings(set):
    """A `met` that keeps each feature with the file and the line that named it."""

    def add(self, feature):
        caller = inspect.currentframe().f_back
        super().add((caller.f_code.co_filename, caller.f_lineno, feature))


@cache
def decode_frozen(frame):
    met = Sightings()
    out = decode(frame.bytes, frame.reference(), met)
    return f"{len(out)} {xxh3(out):016x}", met


@frozen("good")
def test_good_frozen_frames(frame):
    assert decode_frozen(frame)[0] == frame.notes["output"]


def spelled_features():
    """The file and the line of every `met.add` in the decoder, with "" and each string in it."""
    for path in Path(inspect.getfile(decode)).parent.glob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("met.add"):
                values = [node.value for node in ast.walk(call) if isinstance(node, ast.Constant)]
                for text in ["", *(value for value in values if isinstance(value, str))]:
                    yield str(path), call.lineno, text


def test_every_feature_has_a_good_frozen_frame():
    """A feature that the decoder learns to name fails here until it has a frame."""
    by_frame = [decode_frozen(frame)[1] for frame in quick_frames("good")]
    seen, spelled = set().union(*by_frame), list(spelled_features())
    assert {sighting[:2] for sighting in seen} == {spelling[:2] for spelling in spelled}
    for file, line, text in spelled:
        assert any(s[:2] == (file, line) and text in s[2] for s in seen), (file, line, text)

    # The names that the decoder computes, each in a frame with the coder that it belongs to.
    tokens = [f"lz {name}" for name in lz.NAMES]
    computed = {
        "coded block": [*(name for name, _ in CODERS), "diff kind 0", "diff kind 1"],
        "paged block": ["diff kind 1", "diff kind 2", *(f"factor coder {n}" for n in (0, 2, 3))],
        "factor coder 1": [f"naming {n}" for n in range(5)],
        "factor coder 2": [f"naming {n}" for n in range(5)],
        "factor coder 3": [f"naming {n}" for n in range(5)],
        "legacy lz": tokens,
        "lz": tokens,
        "dna": ["dna packed", *(f"dna {e}{b}" for e in EFFORTS for b in ("", " in blocks"))],
        "mixing": [f"mixing {e} {kind}" for e in EFFORTS for kind in ("text", "records", "code")],
    }
    names = [{feature for _, _, feature in met} for met in by_frame]
    assert {*KINDS, *FORMS.values()} - set().union(*names) == set()
    wanted = [(owner, feature) for owner, features in computed.items() for feature in features]
    assert [pair for pair in wanted if not any(set(pair) <= met for met in names)] == []


# The exception for each way in which a frame's `error` note starts.
REFUSALS = {
    "corrupt data": refusals.Corrupt,
    "the compressed data is truncated": refusals.Truncated,
    "not an lzlfs file": refusals.NotLzlfs,
    "trailing garbage": refusals.NotLzlfs,
    "missing reference": refusals.WrongReference,
    "wrong reference": refusals.WrongReference,
}
CAUSES = tomllib.loads(Path(__file__).with_name("causes.toml").read_text())


@frozen("bad")
def test_bad_frozen_frames(frame):
    with pytest.raises(REFUSALS[frame.notes["error"].partition(":")[0]]) as refusal:
        decode(frame.bytes, frame.reference(), set())
    assert [str(refusal.value)] == [cause for cause in CAUSES if frame.name in CAUSES[cause]]


@frozen("unsupported")
def test_unsupported_frozen_frames(frame):
    with pytest.raises(refusals.Unsupported) as refusal:
        decode(frame.bytes, b"", set())
    assert f"unsupported {refusal.value}" == frame.notes["error"]
