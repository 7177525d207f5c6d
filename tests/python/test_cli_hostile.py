"""Hostile files, decoded by the command under caps on its memory and its processor time."""

import resource

import pytest
from conftest import CLI, run
from frozen import frame, frames
from second_decoder.samples import fasta, genes


def capped(*flags, megabytes, seconds, **keywords):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    return run(CLI, *flags, preexec_fn=cap, **keywords)


@pytest.mark.parametrize("claim", frames("bad/claims-*"), ids=lambda claim: claim.name)
@pytest.mark.parametrize("mode", ["-d", "-t"])
def test_a_huge_claim_is_refused_for_what_it_is(claim, mode, tmp_path):
    (tmp_path / "old").write_bytes(claim.reference())
    flags = [mode, "--window=128G", "--patch-from", tmp_path / "old"]
    done = capped(*flags, megabytes=64, seconds=1, input=claim.bytes, status=1)
    assert claim.notes["error"] in done.stderr.decode()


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
