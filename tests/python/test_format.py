"""The format's pages are enough: a decoder written from them reads what the command writes."""

from subprocess import CalledProcessError

import pytest
from conftest import CLI, run
from frozen import frames
from second_decoder import decode
from second_decoder.samples import (
    code,
    edited,
    fasta,
    genes,
    genome,
    mutated,
    noise,
    prose,
    reverse_complement,
    table,
    versions,
)
from xxhash import xxh3_64_intdigest as xxh3

NO_FACTORS = "--min-length=100000"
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
        ("-1", f"factor coder 1, {NAMINGS}, echo, zstd"),
        ("-7", f"factor coder 2, {NAMINGS}, echo"),
    ],
)
def test_versions(flags, features):
    features += ", coded block, forward factor, patch kind 0, patch with a carry"
    round_trip(versions(prose(3000), 12, 25), f"{flags} --min-length=12", features)


def test_a_small_window():
    features = "several blocks, source in the history, history cut to the window"
    round_trip(versions(prose(20_000), 12, 25), "-1 --window=64K", features)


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
            "flattened reference",
        ),
    ],
    ids=["plain", "flattened"],
)
def test_references(tmp_path, old, new, feature):
    (tmp_path / "old").write_bytes(old)
    packed = run(CLI, "--patch-from", tmp_path / "old", input=new).stdout
    check(packed, new, f"{feature}, source in the history", old)


def test_block_sorting():
    round_trip(
        prose(4000) + b"=" * 70_000 + prose(2000, 2),
        f"-6 {NO_FACTORS}",
        "bwt plain, bwt with several starts",
    )
    round_trip(prose(8000), "-7", "bwt strong")


def test_lz_and_the_x86_filter():
    kinds = "lz literal, lz distant, lz ranked, lz repeat 0, lz repeat 1, lz repeat 2, lz repeat 3"
    round_trip(table(8000), "-6", kinds)
    round_trip(versions(code(8000), 2, 40), "-6", "lz, x86 call, x86 operand, forward factor")


@pytest.mark.parametrize(("level", "model"), [("-8", "mixing light"), ("-9", "mixing full")])
def test_context_mixing(level, model):
    round_trip(prose(2500), level, f"{model} text, mixing reordered")
    round_trip(table(2500), level, f"{model} table, mixing in byte order")
    round_trip(code(2500), level, f"{model} code")


@pytest.mark.parametrize(
    ("level", "newline", "features"),
    [
        ("--raw", b"\n", "fasta lf, factor coder 0"),
        ("-1", b"\r\n", "fasta crlf, naming 4, dna packed, dna side stream in zstd"),
        ("-6", b"\n", "dna fast, dna fast in blocks, dna side stream stored"),
        ("-8", b"\n", "dna strong, dna strong in blocks"),
    ],
    ids=["raw", "packed", "fast", "strong"],
)
def test_fasta(level, newline, features):
    features += ", fasta lower case, reverse factor, patch kind 1"
    round_trip(fasta(genome(17_001), newline), level, features)


def test_the_relatives_of_dna():
    bases = genes(1500)
    bases += reverse_complement(mutated(bases, 0.1)) + mutated(bases, 0.1, seed=2)
    round_trip(bases, f"-8 {NO_FACTORS}", "dna forward relative, dna reverse relative")


def frozen(kind):
    """Those that this decoder gets through in a moment."""
    quick = [frame for frame in frames(f"{kind}/*") if not frame.name.startswith("large-")]
    return pytest.mark.parametrize("frame", quick, ids=lambda frame: frame.name)


@frozen("good")
def test_good_frozen_frames(frame):
    out = decode(frame.bytes, frame.reference(), set())
    assert f"{len(out)} {xxh3(out):016x}" == frame.notes["output"]


@frozen("bad")
def test_bad_frozen_frames(frame):
    with pytest.raises((AssertionError, IndexError, CalledProcessError)):
        decode(frame.bytes, frame.reference(), set())


@frozen("unsupported")
def test_unsupported_frozen_frames(frame):
    with pytest.raises((AssertionError, IndexError)):
        decode(frame.bytes, b"", set())
