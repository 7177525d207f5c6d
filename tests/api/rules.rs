//! A committed size for each rule of the encoder that the inputs of `regression` do not reach.
//! `tools/ablate.py --unreached` lists the rules that no table reaches.

use std::fmt::Write;

use crate::records::{counter, log, reads};
use crate::samples::{Random, assert_table, fasta};
use crate::{level, round_trip};

const MIB: usize = 1 << 20;

/// Records of `len` letters. Every other one is a relative of any earlier one, with few long runs in common.
fn families(random: &mut Random, count: usize, len: usize) -> Vec<u8> {
    const LETTERS: &[u8] = b"defhiklmnpqrsvwy";
    let mut records = vec![random.letters(len, LETTERS)];
    for index in 1..count {
        let relative = records[random.below(index)].clone();
        let is_new = index % 2 == 0;
        records.push(if is_new {
            random.letters(len, LETTERS)
        } else {
            random.edited(&relative, 6, LETTERS)
        });
    }
    records.concat()
}

#[test]
fn sizes_at_the_encoders_thresholds_are_those_of_the_table() {
    let random = &mut Random(1);
    let (noise, prose, rows) = (random.noise(50 * MIB), random.prose(300_000), random.rows(2000));
    let keys: Vec<_> = noise[..40_000].chunks(20).collect();
    let hashes: Vec<_> = (0..10_000).flat_map(|_| random.pick(&keys)).copied().collect();
    let sparse: Vec<_> = (0..1000)
        .flat_map(|at| [&noise[MIB + 200 * at..][..200], random.pick(&keys[..50])].concat())
        .collect();
    let (reads, log, genome) =
        (reads(random, 1500), log(random, 3000), random.letters(200_000, b"ACGT"));
    let shuffled: Vec<_> =
        (0..15_000).flat_map(|_| &genome[20 * random.below(10_000)..][..20]).copied().collect();
    let (wrapped, hex) = (
        fasta(&random.genomes(50_000), &[61, 73, 59], "\n"),
        random.letters(200_000, b"0123456789abcdef"),
    );
    let amplicons =
        fasta(&(0..2000).map(|_| random.letters(150, b"ACGT")).collect::<Vec<_>>(), &[60], "\n");
    let digits = random.letters(300_000, b"0123456789,");
    let releases = random.revisions(rows, 60, 10).concat();
    let motifs = |count: usize, len: usize| -> Vec<_> {
        let mut random = Random(2);
        (0..12_000).flat_map(|_| &genome[len * random.below(count)..][..len]).copied().collect()
    };
    let (short_motifs, long_motifs) = (motifs(100, 12), motifs(500, 20));
    let limit = |n, mebibytes: u64| level(n).memory_limit(mebibytes << 20);
    let cases = [
        ("short text", prose[..1500].to_vec(), "-6", level(6)),
        ("a page", prose[..20_000].to_vec(), "-6", level(6)),
        ("a log", log.clone(), "-6", level(6)),
        ("a log", log.clone(), "-6 --memory=32M", limit(6, 32)),
        ("a log", log.clone(), "-8", level(8)),
        ("reads", reads.clone(), "-6", level(6)),
        ("reads", reads, "-8", level(8)),
        ("a counter", counter::<2>(random, 100_000, 900, 31), "-6", level(6)),
        ("hashes", hashes, "-6", level(6)),
        ("noise with repeats", sparse, "-6", level(6)),
        ("hexadecimal", hex.clone(), "-4", level(4)),
        ("hexadecimal", hex, "-6", level(6)),
        ("repetitive DNA", shuffled, "-6", level(6)),
        ("short motifs", short_motifs, "-6", level(6)),
        ("long motifs", long_motifs, "-6", level(6)),
        ("prose, then digits", [&prose[..], &digits].concat(), "-6", level(6)),
        (
            "digits between prose",
            [&prose[..], &digits, &random.edited(&prose, 20, b"xz")].concat(),
            "-6",
            level(6),
        ),
        ("protein families", families(random, 11_000, 300), "-6", level(6)),
        (
            "noise, then prose",
            [&noise[..9 * MIB], &random.versions(100_000, 10)].concat(),
            "-1",
            level(1),
        ),
        ("prose", random.prose(18 * MIB), "-1", level(1)),
        ("releases", releases.clone(), "-1 --memory=24M", limit(1, 24)),
        ("releases", releases, "-1 --seekable", level(1).seekable(true)),
        (
            "a patch of FASTA",
            [&amplicons[..], &wrapped].concat(),
            "-1",
            level(1).reference(&amplicons),
        ),
        ("a large patch", [&noise[MIB..], &log].concat(), "-1", level(1).reference(&noise)),
    ];
    let mut table = "input\tbytes\tsettings\tsize\n".to_string();
    for (name, input, flags, settings) in cases {
        let size = round_trip(&input, &settings).len();
        writeln!(table, "{name}\t{}\t{flags}\t{size}", input.len()).unwrap();
    }
    assert_table("sizes-rules.tsv", &table);
}
