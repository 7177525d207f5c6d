//! Cuts a last column into parts that take about equally long to code.

use crate::coder::effort::Effort;
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// Frozen: a part is a whole number of granules, of which a column has at most this many.
pub const GRANULES: usize = 1024;

/// Frozen: the most parts that a decoder accepts.
pub const MAX_PARTS: usize = 64;

/// Frozen: the longest part, whose counts fit in an entry of the inverse transform.
pub const MAX_PART: usize = (1 << 24) - 1;

/// Work is counted in runs, and this many bytes take about as long as one.
pub const BYTES_PER_RUN: usize = 32;

/// A column with this much work has at least two parts.
const WORK_TO_SHARE: usize = 20 << 10;

/// There are few parts, since each has its own model, which goes on learning for a long time.
const MOST_SHARES: usize = 16;

pub struct Part {
    pub len: usize,
    /// An upper bound on its number of runs.
    pub runs: usize,
}

/// Frozen: the length of a granule.
pub fn granule(len: usize) -> usize {
    len.div_ceil(GRANULES).next_power_of_two().max(256)
}

/// The most work that a part of a column of this length has.
pub fn most_work(len: usize, effort: Effort) -> usize {
    let work = |len: usize| len + len.div_ceil(BYTES_PER_RUN);
    let (all, granule) = (work(len) + GRANULES, work(granule(len)));
    all.min((2 * least_work(effort)).max(all / MOST_SHARES) + granule + 1)
}

/// The parts, which do not depend on the number of threads.
pub fn cut(column: &[u8], effort: Effort) -> Result<Vec<Part>> {
    let granules = column.chunks(granule(column.len()));
    let granules =
        memory::collect(granules.map(|bytes| Part { len: bytes.len(), runs: count_runs(bytes) }))?;
    let work = |part: &Part| (part.runs + part.len.div_ceil(BYTES_PER_RUN)) as u64;
    let total: u64 = granules.iter().map(work).sum();
    let shares = shares(total as usize, effort) as u64;
    let (mut parts, mut done, mut last_share) = (Vec::<Part>::new(), 0, 0);
    for granule in granules {
        let share = done * shares / total;
        done += work(&granule);
        match parts.last_mut() {
            Some(part) if share == last_share && part.len + granule.len <= MAX_PART => {
                part.len += granule.len;
                part.runs += granule.runs;
            }
            _ => parts.try_push(granule)?,
        }
        last_share = share;
    }
    Ok(parts)
}

/// A model loses about 100 bytes while it learns, so a part has at least about this much work.
fn least_work(effort: Effort) -> usize {
    match effort {
        Effort::Normal => 48 << 10,
        Effort::Thorough => 144 << 10,
    }
}

/// A power of two, so that the usual numbers of threads finish together.
fn shares(work: usize, effort: Effort) -> usize {
    if work < WORK_TO_SHARE {
        1
    } else {
        1 << (work / least_work(effort)).clamp(2, MOST_SHARES).ilog2()
    }
}

fn count_runs(bytes: &[u8]) -> usize {
    // Summing in `u8` lets the compiler compare a whole vector at a time.
    let blocks = bytes.chunks(128).zip(bytes[1..].chunks(128));
    let changes = blocks.map(|(a, b)| a.iter().zip(b).map(|(a, b)| u8::from(a != b)).sum::<u8>());
    1 + changes.map(usize::from).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn parts_share_the_work_and_keep_to_their_bounds() {
        let noise = |len| Random(1).noise(len);
        let lopsided = [noise(3 << 20), vec![7; 40 << 20]].concat();
        for (column, count) in [
            (noise(9000), 1),
            (noise(50_000), 2),
            (noise(3 << 20), 16),
            (lopsided, 16),
            (vec![0; 64 << 20], 16),
        ] {
            let parts = cut(&column, Effort::Normal).unwrap();
            assert_eq!(parts.len(), count);
            assert_eq!(parts.iter().map(|part| part.len).sum::<usize>(), column.len());
            for Part { len, runs } in parts {
                assert!(len <= MAX_PART);
                assert!(runs + len / BYTES_PER_RUN <= most_work(column.len(), Effort::Normal));
            }
        }
    }

    #[test]
    fn a_share_that_is_too_long_is_cut_again() {
        let column = [Random(1).noise(16 << 20), vec![7; 48 << 20]].concat();
        let parts = cut(&column, Effort::Normal).unwrap();
        assert!(parts.len() > MOST_SHARES && parts.iter().all(|part| part.len <= MAX_PART));
    }
}
