//! Time and memory of the paper's parsers at minimum length 2, as tab-separated tables.
//!
//! ```text
//! cargo bench --bench parsers -- exact FILE...
//! cargo bench --bench parsers -- scaling FILE [MAX_BYTES]
//! ```
//!
//! Every run is a process of its own, so each pays for its page faults and has its own peak memory.
//! A time is the least CPU time, user and system, of several runs.

#[path = "../../tests/paper/inputs.rs"]
#[allow(dead_code)]
mod inputs;
#[path = "../../tests/paper/naive.rs"]
mod naive;
mod run;

use std::error::Error;

use run::{Job, Measurement};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "usage: parsers exact FILE... | parsers scaling FILE [MAX_BYTES]";

/// Runs of each side in `exact`.
const ROUNDS: usize = 3;

/// `scaling` repeats a run until this many seconds are spent, or this many runs.
const SECONDS_PER_POINT: f64 = 4.0;
const MAX_RUNS: usize = 15;

/// The naive parse is at least quadratic, so after a run this long the next size is out of reach.
const NAIVE_SECONDS: f64 = 1.0;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["exact", ref files @ ..] if !files.is_empty() => exact(files),
        ["scaling", file] => scaling(file, 100_000_000),
        ["scaling", file, max_len] => scaling(file, max_len.parse()?),
        [run::CHILD, method, input, len] => Job { method, input, len: len.parse()? }.run_here(),
        [] => {
            eprintln!("{USAGE}");
            Ok(())
        }
        _ => Err(USAGE.into()),
    }
}

/// The exact parse beside the suffix and LCP arrays alone. Memory is that of the whole process.
fn exact(files: &[&str]) -> Result<()> {
    println!("input\tbytes\tfactors\texact_s\tlibsais_s\tratio\tpeak_bytes_per_byte");
    for input in files {
        let len = file_len(input)?;
        let (mut parse, mut arrays) = (Measurement::NONE, Measurement::NONE);
        // The two take turns, so that a change in the machine's load falls on both.
        for _ in 0..ROUNDS {
            parse = parse.merge(Job { method: "exact", input, len }.run()?);
            arrays = arrays.merge(Job { method: "libsais", input, len }.run()?);
        }
        println!(
            "{input}\t{len}\t{}\t{:.3}\t{:.3}\t{:.2}\t{:.2}",
            parse.factors,
            parse.seconds,
            arrays.seconds,
            parse.seconds / arrays.seconds,
            parse.peak as f64 / len as f64,
        );
    }
    Ok(())
}

/// Each parser on prefixes of a file and of the Fibonacci word. `growth` is the time over that of a
/// tenth of the input. Memory is the peak, input included, above that of a process with no input.
fn scaling(file: &str, max_len: usize) -> Result<()> {
    println!("input\tparser\tbytes\tns_per_byte\tgrowth\tpeak_bytes_per_byte");
    for (input, max_len) in [(file, max_len.min(file_len(file)?)), (run::FIBONACCI, max_len)] {
        for method in ["exact", "suffix-tree", "simplified", "naive"] {
            let idle = Job { method, input, len: 0 }.run()?.peak;
            let mut previous = None;
            for len in (3..10).map(|power| 10usize.pow(power)).take_while(|&len| len <= max_len) {
                let Measurement { seconds, peak, .. } = repeat(Job { method, input, len })?;
                let growth = previous.replace(seconds).map(|last| format!("{:.1}", seconds / last));
                println!(
                    "{input}\t{method}\t{len}\t{:.1}\t{}\t{:.1}",
                    seconds * 1e9 / len as f64,
                    growth.as_deref().unwrap_or("-"),
                    peak.saturating_sub(idle) as f64 / len as f64,
                );
                if method == "naive" && seconds > NAIVE_SECONDS {
                    break;
                }
            }
        }
    }
    Ok(())
}

fn repeat(job: Job) -> Result<Measurement> {
    let first = job.run()?;
    let runs = MAX_RUNS.min((SECONDS_PER_POINT / first.seconds).ceil() as usize);
    (1..runs).try_fold(first, |best, _| Ok(best.merge(job.run()?)))
}

fn file_len(path: &str) -> Result<usize> {
    Ok(std::fs::metadata(path).map_err(|error| format!("{path}: {error}"))?.len().try_into()?)
}
