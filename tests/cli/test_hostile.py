"""Hostile files, decoded by the command under caps on its memory and its processor time."""

import resource

import pytest
from conftest import CLI, run
from frozen import frame, frames
from second_decoder.forge import Chain, FarFrame, Page, varints
from second_decoder.samples import fasta, genes


def capped(*flags, megabytes, seconds, **keywords):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    return run(CLI, *flags, preexec_fn=cap, **keywords)


def is_seekable(frozen):
    return frozen.bytes[4:6] == bytes([1, 16])


@pytest.mark.parametrize("claim", frames("bad/claims-*"), ids=lambda claim: claim.name)
@pytest.mark.parametrize("mode", ["-d", "-t"])
def test_a_huge_claim_is_refused_for_what_it_is(claim, mode, tmp_path):
    (tmp_path / "old").write_bytes(claim.reference())
    flags = [mode, "--window=128G", "--patch-from", tmp_path / "old"]
    done = capped(*flags, megabytes=64, seconds=1, input=claim.bytes, status=1)
    # Under a cap, a seekable stream is held to a memory limit, which a block's header alone can pass.
    reasons = [claim.notes["error"]] + ["over the memory limit"] * is_seekable(claim)
    assert any(reason in done.stderr.decode() for reason in reasons)


@pytest.mark.parametrize(
    ("name", "flags", "reason"),
    [
        ("largest-window", ["--window=4G"], b"use --window=128G"),
        ("large-block", ["--memory=48M"], b"use --memory="),
        ("large-mixing-full", ["--memory=48M"], b"use --memory="),
        ("large-block", [], b"out of memory"),
    ],
)
def test_a_true_claim_is_refused_by_a_limit(name, flags, reason):
    data = frame(f"good/{name}").bytes
    assert reason in capped("-d", *flags, megabytes=64, seconds=1, input=data, status=1).stderr


def test_a_large_window_that_is_not_used_costs_nothing():
    data = frame("good/largest-window").bytes
    plain = run(CLI, "-d", "--window=128G", input=data).stdout
    assert capped("-d", megabytes=64, seconds=1, input=data).stdout == plain


@pytest.mark.parametrize(
    ("name", "copies"),
    [(name, 100_000) for name in ["empty", "stored", "frames", "blocks"]]
    + [(name, 10_000) for name in ["factors-mixed", "fasta", "zstd", "lz", "dna-strong"]]
    + [(name, 2000) for name in ["bwt-strong", "mixing-full"]],
)
def test_many_tiny_frames(name, copies):
    one = frame(f"good/tiny-{name}").bytes
    plain, data = run(CLI, "-d", input=one).stdout * copies, one * copies
    assert capped("-d", megabytes=64, seconds=10, input=data).stdout == plain
    listed = capped("-l", megabytes=64, seconds=10, input=data).stdout.splitlines()[1].split()
    assert list(map(int, listed[1:3])) == [len(data), len(plain)]


def test_many_tiny_patches_do_not_each_pay_for_their_reference(tmp_path):
    """Reading this reference for each of these frames would be 320 GB of work."""
    ends = [genes(3000, 1), genes(3000, 2)]
    flags = ["--patch-from", tmp_path / "old"]
    for old in (fasta(ends[0]) * 5000, b"some words\n" * 1_500_000):
        (tmp_path / "old").write_bytes(old + ends[1])
        windows = ("--window=64K", "--window=1G")
        pair = b"".join(run(CLI, "-1", *flags, w, input=ends[1][:100]).stdout for w in windows)
        assert len(pair) < 150
        done = capped("-d", *flags, megabytes=96, seconds=5, input=pair * 10_000)
        assert done.stdout == ends[1][:100] * 20_000


def read_range(data, span, tmp_path, status=1):
    (tmp_path / "file").write_bytes(data)
    flags = ["-dc", f"--range={span}", tmp_path / "file"]
    return capped(*flags, megabytes=64, seconds=2, status=status)


def recover(data, tmp_path, status=1):
    """What is lost becomes a hole in the file `out`."""
    (tmp_path / "file").write_bytes(data)
    flags = ["-df", "--recover", tmp_path / "file", "-o", tmp_path / "out"]
    return capped(*flags, megabytes=64, seconds=2, status=status)


def seekable_claims():
    claims = [pytest.param(c, id=c.name) for c in frames("bad/claims-*") if is_seekable(c)]
    return pytest.mark.parametrize("claim", claims)


@seekable_claims()
def test_a_huge_claim_is_refused_by_a_range_read(claim, tmp_path):
    refusal = read_range(claim.bytes, "0:1G", tmp_path).stderr
    assert b"corrupt data" in refusal or b"truncated" in refusal


@seekable_claims()
def test_a_huge_claim_is_lost_in_recovery(claim, tmp_path):
    """Recovery needs no index, so a false claim in one loses nothing."""
    in_index = claim.name.startswith(("claims-index", "claims-table"))
    done = recover(claim.bytes, tmp_path, status=0 if in_index else 1)
    assert (b": lost " in done.stderr) != in_index


def two_blocks():
    return Chain().block(b"abc", b"abc").block(b"defgh", b"defgh")


@pytest.mark.parametrize(
    "forgery",
    [
        {"table": [1, 2**28, 0] * 100_000},
        {"table": [0, 0, 0] * 300_000},
        {"table": [2**62] * 3},
        {"table": [14, 3, 4]},
        {"frame_length": 0},
        {"frame_length": 11},
    ],
    ids=["huge rows", "empty rows", "huge numbers", "negative text", "no length", "short length"],
)
def test_an_index_that_does_not_add_up_is_passed_over(forgery, tmp_path):
    data = two_blocks().index(**forgery).bytes
    assert read_range(data, "2:3", tmp_path, status=0).stdout == b"cde"
    recover(data, tmp_path, status=0)
    assert (tmp_path / "out").read_bytes() == b"abcdefgh"


@pytest.mark.parametrize(
    ("table", "offsets"),
    [
        ([14, 5, 0, 16, 3, 0], {}),
        ([16, 5, 0, 14, 3, 0], {}),
        ([14 + 61 + 16, 8, 0], {}),
        ([14, 2**28, 0, 16, 2**28, 0], {"output_offset": 2**29, "text_offset": 2**29}),
    ],
    ids=["sizes swapped", "rows swapped", "rows joined", "huge sizes"],
)
def test_a_forged_index_that_adds_up_gives_no_byte(table, offsets, tmp_path):
    assert two_blocks().table == [14, 3, 0, 16, 5, 0]
    data = two_blocks().index(table=table, **offsets).bytes
    for span in ["0:2", "6:1G"]:
        done = read_range(data, span, tmp_path)
        assert b"corrupt data" in done.stderr and not done.stdout
    recover(data, tmp_path, status=1 if offsets else 0)
    assert (tmp_path / "out").read_bytes() == b"abcdefgh"


def test_an_entry_with_too_long_a_name(tmp_path):
    data = Chain(3).block(b"abc", b"abc").index(b"\6" + b"n" * 4097).bytes
    assert b"an index does not fit" in read_range(data, "0:3", tmp_path).stderr
    assert b"an index does not fit" in run(CLI, "-d", input=data, status=1).stderr


def deep_chain(blocks, pages, factors):
    """Each factor copies the 16 bytes before it, and each page claims a depth of 1."""
    unit = b"0123456789abcdef"
    chain, page = (
        Chain(w=56).block(unit, unit),
        Page.of([(0, 32, 16)] + [(0, 0, 16)] * (factors - 1)),
    )
    for _ in range(blocks):
        chain.block(unit * pages * factors, pages=[page] * pages)
    return chain.index()


@pytest.mark.parametrize(
    "shape", [(1, 1, 50_000), (1, 10_000, 1), (5000, 1, 1)], ids=["factors", "pages", "blocks"]
)
def test_a_chain_that_is_far_too_deep(shape, tmp_path):
    chain = deep_chain(*shape)
    assert read_range(chain.bytes, f"{255 * 16}:4", tmp_path, status=0).stdout == b"0123"
    for offset in [256 * 16, chain.output_offset - 4096]:
        done = read_range(chain.bytes, f"{offset}:4096", tmp_path)
        assert b"too deep" in done.stderr and not done.stdout
    assert b": lost " in recover(chain.bytes, tmp_path).stderr


def far_chain(links, snapshots):
    """Its last block copies the end of a chain, which the long block between pushes out of memory."""
    frame, filler = FarFrame(w=56).stored(b"0123456789abcdef"), 24 << 20
    frame.coded([(b"", 16, 16)] * links, snapshots)
    frame.coded([(b"x", 1, filler - 1)]).coded([(b"y", 1, filler - 1)])
    return frame.coded([(b"", 2 * filler + 4000, 4000)], last=True)


def test_a_far_chain_is_followed_as_far_as_its_snapshots_and_no_deeper():
    def decode(frame, status):
        return capped(
            "-d", "--memory=40M", megabytes=96, seconds=2, input=frame.bytes, status=status
        )

    sound = far_chain(51_200, [(255 * 16, 16)] * 200)
    assert decode(sound, status=0).stdout == sound.text
    for snapshots in [[], [(255 * 16, 16)] * 199, [(0, 0)] * 65536]:
        assert b"too deep" in decode(far_chain(51_200, snapshots), status=1).stderr


def test_snapshots_count_before_they_are_taken():
    """Each block of 50 bytes would have 16 MiB kept."""
    frame, size = FarFrame(w=56), 16 << 20
    for _ in range(4):
        frame.coded([(b"x", 1, size - 1)], [(0, size)])
    done = capped("-t", "--memory=56M", megabytes=96, seconds=1, input=frame.bytes, status=1)
    assert b"memory limit" in done.stderr


def test_a_factor_over_its_own_source_is_not_followed_step_by_step(tmp_path):
    size = 2**28
    data = Chain().block(b"", b"abc", [Page.of([(3, 6, size - 3)])], size=size).index().bytes
    assert read_range(data, f"{size - 4}:4", tmp_path, status=0).stdout == b"abca"


def test_many_hollow_blocks(tmp_path):
    """They state 256 GiB in 100 kB."""
    chain = Chain()
    for _ in range(1000):
        chain.paged(b"\0" + varints(65536), b"", size=2**28)
    data = chain.index().bytes
    assert b"corrupt data" in read_range(data, "200G:1G", tmp_path).stderr
    assert b"lost 0:%d" % (1000 * 2**28) in recover(data, tmp_path).stderr


def test_many_hollow_pages(tmp_path):
    """Their directories are sound, and state 25 GiB in 11 kB."""
    chain, page = Chain(), Page.of([(3, 6, 9)])._replace(length=2**28)
    for _ in range(100):
        chain.block(b"", b"abc", [page], size=2**28)
    assert b"lost 0:%d" % (100 * 2**28) in recover(chain.index().bytes, tmp_path).stderr


def test_spans_that_would_have_each_chunk_decoded_again_and_again(tmp_path):
    """The cache holds two of the three chunks. They are refused before the first is found damaged."""
    size, turns = 2**26, 1000
    directory = b"\0\0\0" + varints(3) + (b"\1" + varints(size, 1) + bytes(4)) * 3
    spans = [0, 1, 1, 1, 2, 1] * turns + [n for chunk in range(3) for n in (chunk, size - turns)]
    directory += varints(len(spans) // 2, *spans)
    padded = bytes(3 * (size + 8192) // 256 - len(directory))
    (tmp_path / "file").write_bytes(Chain().paged(directory, padded, size=3 * size).index().bytes)
    refusal = run(CLI, "-dc", "--range=0:4K", tmp_path / "file", status=1)
    assert b"memory limit" in refusal.stderr


def test_a_block_at_a_huge_offset(tmp_path):
    """No gap in the file could have held what would lie before it."""
    data = Chain().block(b"abc", b"abc").block(b"def", b"def", output_offset=2**60).bytes
    assert b"corrupt data" in read_range(data, f"{2**60}:3", tmp_path).stderr
    recover(data, tmp_path)
    assert (tmp_path / "out").read_bytes() == b"abc"
