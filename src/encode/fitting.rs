//! The measurements from which `tools/fit_signs.py` fits the weights in `coder::choose`, and
//! `tools/fit_rates.py` the rates of pruning.

use std::io::Read;
use std::path::PathBuf;
use std::{env, fs};

use super::strays::factor;
use crate::block::{Census, Content, Text};
use crate::coder::{Sample, Vocabulary};
use crate::parallel::Team;
use crate::parse::prune::Rates;
use crate::parse::sampled::Sampler;
use crate::settings::Level;

/// A row is this much residual, and a file gives at most so many, from this much of its start.
const SPAN: usize = 1 << 20;
const ROWS: usize = 16;
const READ: usize = 96 << 20;

/// Rates are tried on this much of a file, and each at these eighths of its value.
const RATE_READ: usize = 32 << 20;
const EIGHTHS: [usize; 4] = [4, 6, 12, 16];

/// The start of each file that the tool names.
fn inputs(most: usize) -> impl Iterator<Item = (PathBuf, Vec<u8>)> {
    let paths: Vec<_> = env::split_paths(&env::var_os("LZLFS_MEASURED_INPUTS").unwrap()).collect();
    paths.into_iter().map(move |path| {
        let mut bytes = Vec::new();
        fs::File::open(&path).unwrap().take(most as u64).read_to_end(&mut bytes).unwrap();
        (path, bytes)
    })
}

/// Prints the size and the length of the residual under the present rates, and with each one changed.
#[test]
#[ignore = "it needs real inputs, which tools/fit_rates.py names"]
fn print_rates_and_sizes() {
    type Field = fn(&mut Rates) -> &mut usize;
    let fields: [(&str, Field); 3] =
        [("byte", |it| &mut it.byte), ("near", |it| &mut it.near), ("far", |it| &mut it.far)];
    let present = Level::get(6).unwrap();
    for (path, bytes) in inputs(RATE_READ) {
        let (text, team) = (Text::plain(&bytes, 0), &Team::ALONE);
        let found =
            Sampler::new(present.tuning, 1 << 28).unwrap().parse(&text, 0, &[], team).unwrap();
        let measure = |level: &Level| {
            let (factored, residual) = factor(&text, &found, level).unwrap();
            let chunks = level.recipe.plan(&residual, team).unwrap().into_iter().map(|chunk| {
                Sample(chunk.gather(&residual).unwrap().into()).size(chunk.choice.method).unwrap()
            });
            let factors = level.factor_coder.encode(&factored, bytes.len(), team).unwrap();
            (factors.len() + chunks.sum::<usize>(), residual.len())
        };
        let unchanged = measure(&present);
        for (name, field) in fields {
            for eighths in [8].into_iter().chain(EIGHTHS) {
                let mut level = present;
                let rate = field(level.bridging.rates.as_mut().unwrap());
                *rate = *rate * eighths / 8;
                let rate = *rate;
                let (size, residual) = if eighths == 8 { unchanged } else { measure(&level) };
                println!("row\t{}\t{name}\t{rate}\t{size}\t{residual}", path.display());
            }
        }
    }
}

/// Prints for each span of text the sizes from block sorting and from LZ, and the counts of its signs.
#[test]
#[ignore = "it needs real inputs, which tools/fit_signs.py names"]
fn print_signs_and_sizes() {
    let level = Level::get(6).unwrap();
    for (path, bytes) in inputs(READ) {
        let text = Text::plain(&bytes, 0);
        let found = Sampler::new(level.tuning, 1 << 28)
            .unwrap()
            .parse(&text, 0, &[], &Team::ALONE)
            .unwrap();
        let (_, residual) = factor(&text, &found, &level).unwrap();
        let spans = residual.chunks(SPAN).filter(|span| 8 * span.len() >= SPAN);
        for span in spans.step_by(residual.len().div_ceil(ROWS * SPAN)) {
            let census = Census::of(span);
            if census.content() == Content::Bases || census.controls() > 25 {
                continue;
            }
            let sample = Sample(span.to_vec());
            let [sorted, lz] =
                [level.recipe.text, level.recipe.binary].map(|method| sample.size(method).unwrap());
            let counts =
                Vocabulary::new(span.len()).unwrap().count(span).map(|count| count.to_string());
            println!("row\t{}\t{sorted}\t{lz}\t{}", path.display(), counts.join("\t"));
        }
    }
}
