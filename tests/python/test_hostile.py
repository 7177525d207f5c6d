"""Hostile files, decoded by the command under caps on its memory and its processor time."""

import resource

import pytest
from conftest import CLI, ROOT, run
from frozen import Frozen
from second_decoder.samples import fasta, genes

FRAMES = ROOT / "tests/frames"
CLAIMS = [Frozen(path) for path in sorted(FRAMES.glob("bad/claims-*.hex"))]


def capped(*flags, megabytes, seconds, **keywords):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    return run(CLI, *flags, preexec_fn=cap, **keywords)


@pytest.mark.parametrize("frame", CLAIMS, ids=lambda frame: frame.name)
def test_a_huge_claim_is_refused_for_what_it_is(frame, tmp_path):
    (tmp_path / "old").write_bytes(frame.reference())
    flags = ["-d", "--window=128G", "--patch-from", tmp_path / "old"]
    done = capped(*flags, megabytes=64, seconds=1, input=frame.bytes, status=1)
    assert frame.notes["error"] in done.stderr.decode()


@pytest.mark.parametrize(
    ("name", "flags", "reason"),
    [
        ("largest-window", [], b"use --window=128G"),
        ("large-block", ["--memory=48M"], b"use --memory="),
        ("large-mixing-full", ["--memory=48M"], b"use --memory="),
        ("large-block", [], b"out of memory"),
    ],
)
def test_a_true_claim_is_refused_by_a_limit(name, flags, reason):
    frame = Frozen(FRAMES / f"good/{name}.hex").bytes
    assert reason in capped("-d", *flags, megabytes=64, seconds=1, input=frame, status=1).stderr


@pytest.mark.parametrize("name", ["empty", "frames", "blocks", "factors-mixed", "fasta", "zstd"])
def test_many_tiny_frames(name):
    frame = Frozen(FRAMES / f"good/tiny-{name}.hex").bytes
    once = run(CLI, "-d", input=frame).stdout
    assert capped("-d", megabytes=64, seconds=5, input=frame * 10_000).stdout == once * 10_000


def test_many_tiny_patches_do_not_each_pay_for_their_reference(tmp_path):
    """Reading this reference for each of these frames would be 320 GB of work."""
    ends = [genes(3000, 1), genes(3000, 2)]
    flags = ["--patch-from", tmp_path / "old"]
    for old in (fasta(ends[0]) * 5000, b"some words\n" * 1_500_000):
        (tmp_path / "old").write_bytes(old + ends[1])
        windows = ("--window=64K", "--window=1G")
        frames = b"".join(run(CLI, "-1", *flags, w, input=ends[1][:100]).stdout for w in windows)
        assert len(frames) < 150
        done = capped("-d", *flags, megabytes=96, seconds=5, input=frames * 10_000)
        assert done.stdout == ends[1][:100] * 20_000
