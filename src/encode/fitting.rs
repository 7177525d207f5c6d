//! The measurements from which `tools/fit-signs` fits the weights in `coder::choose`.

use std::{env, fs};

use super::strays::factor;
use crate::block::{Census, Content, Text};
use crate::coder::{Sample, Vocabulary};
use crate::parallel::Team;
use crate::parse::sampled::Sampler;
use crate::settings::Level;

/// A row is this much residual, and a file gives at most so many, from this much of its start.
const SPAN: usize = 1 << 20;
const ROWS: usize = 16;
const READ: usize = 96 << 20;

/// Prints for each span of text the sizes from block sorting and from LZ, and the counts of its signs.
#[test]
#[ignore = "it needs real inputs, which tools/fit-signs names"]
fn print_signs_and_sizes() {
    let level = Level::get(6).unwrap();
    for path in env::split_paths(&env::var_os("LZLFS_FIT_INPUTS").unwrap()) {
        let mut bytes = Vec::new();
        let mut start = std::io::Read::take(fs::File::open(&path).unwrap(), READ as u64);
        std::io::Read::read_to_end(&mut start, &mut bytes).unwrap();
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
