//! The compressed sizes of a few generated inputs are committed, so that a change shows in the diff.

use std::fmt::Write;
use std::{env, fs};

use crate::samples::{Random, fasta};
use crate::{level, round_trip};

const TABLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sizes.tsv");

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
        write!(table, "{name}\t{}", input.len()).unwrap();
        for settings in (1..=9).map(level).chain([level(6).raw(true)]) {
            write!(table, "\t{}", round_trip(&input, &settings.reference(reference)).len())
                .unwrap();
        }
        table.push('\n');
    }
    if env::var_os("LZLFS_WRITE_SIZES").is_some() {
        fs::write(TABLE, &table).unwrap();
    }
    let committed = fs::read_to_string(TABLE).unwrap();
    assert!(table == committed, "if this is meant, run `make sizes`. The sizes now are\n{table}");
}
