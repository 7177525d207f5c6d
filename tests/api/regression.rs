//! The compressed sizes of a few generated inputs are committed, so that a change shows in the diff.

use std::fmt::Write;

use lzlfs::Settings;

use crate::archives::archive_of;
use crate::samples::{Random, assert_table, fasta};
use crate::{level, round_trip};

/// The size at each level, and in raw mode.
fn add_row(table: &mut String, name: &str, len: usize, size: impl Fn(Settings) -> usize) {
    write!(table, "{name}\t{len}").unwrap();
    for settings in (1..=9).map(level).chain([level(6).raw(true)]) {
        write!(table, "\t{}", size(settings)).unwrap();
    }
    table.push('\n');
}

/// Long histories cross the bound on depth several times, and under the limit they have many blocks.
fn add_histories(table: &mut String) {
    const LIMIT: u64 = 40 << 20;
    let random = &mut Random(3);
    let (page, rows) = (random.prose(17_000), random.rows(500));
    let (revisions, releases) = (random.revisions(page, 560, 1), random.revisions(rows, 20, 10));
    for (name, versions) in [("revisions", &revisions), ("releases", &releases)] {
        let plain = versions.concat();
        let mut add = |way: &str, with: fn(Settings) -> Settings| {
            let size = |settings: Settings| round_trip(&plain, &with(settings)).len();
            add_row(table, &format!("{name}{way}"), plain.len(), size);
        };
        add("", |settings| settings);
        add(", limited", |settings| settings.memory_limit(LIMIT));
        add(", seekable", |settings| settings.seekable(true));
    }
    let plain = releases.concat();
    add_row(table, "releases, archive", plain.len(), |settings| {
        let archive = archive_of(&releases, &settings);
        assert!(lzlfs::decompress(&archive, &settings).unwrap() == plain);
        archive.len()
    });
    let later = releases[1..].concat();
    add_row(table, "releases, patch", later.len(), |settings| {
        round_trip(&later, &settings.reference(&releases[0]).memory_limit(LIMIT)).len()
    });
}

#[test]
fn sizes_are_those_of_the_table() {
    let random = &mut Random(1);
    let old = random.prose(100_000);
    let builds = [0, 64, 4000].map(|shift| Random(2).machine_code(50_000, shift)).concat();
    let inputs = [
        ("prose", old.clone(), &[][..]),
        ("versions", random.versions(40_000, 10), &[]),
        ("builds", builds, &[]),
        ("records", random.records(100_000), &[]),
        ("genomes", fasta(&random.genomes(70_000), &[60, 80], "\n"), &[]),
        ("patch", random.edited(&old, 300, b"etaoin"), &old),
    ];
    let mut table = "input\tbytes\t1\t2\t3\t4\t5\t6\t7\t8\t9\traw\n".to_string();
    for (name, input, reference) in inputs {
        let size = |settings: Settings| round_trip(&input, &settings.reference(reference)).len();
        add_row(&mut table, name, input.len(), size);
    }
    add_histories(&mut table);
    assert_table("sizes.tsv", &table);
}
