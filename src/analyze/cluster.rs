//! Clusters the pieces of a text by their byte histograms, with bisecting 2-means.
//!
//! A bisection starts from the best cut into an earlier and a later part, as between two files that are joined.
//! The pieces then move to the side that they resemble, so that the sources in a tar come together, and so do its
//! binaries. Each change of side has a price, since neighbours refer to each other however they look.

use super::histogram::Histogram;
use crate::error::Result;
use crate::memory;

/// Two clusters stay apart if their histograms are this distant. Without a split, the second of two joined files
/// can cost half as much again. With a bound of 120, single files grow by up to 5%.
const DISTINCT: u64 = 200;

/// Each cluster costs a trial and a cold model, so it has at least this many pieces.
pub const MIN_CLUSTER: usize = 4;

/// About how many cuts are compared, and how often at most the pieces then choose their side.
const CUTS: usize = 32;
const ROUNDS: usize = 6;

/// The votes that a change of side costs: 8 for each byte of a piece's sample. With 1, versions of a database are
/// 2% larger.
const CHANGE: i32 = 8 << 12;

/// For each piece, its cluster. They are numbered below `1 << depth`.
pub fn cluster(pieces: &[Histogram], depth: usize) -> Result<Vec<usize>> {
    let mut labels = memory::filled(0, pieces.len())?;
    for (old, new) in (0..depth).flat_map(|level| (0..1 << level).zip(1 << level..)) {
        let own = pieces.iter().zip(&mut labels).filter(|(_, label)| **label == old);
        let own = memory::collect(own)?;
        let sides = bisect(&memory::collect(own.iter().map(|it| it.0))?)?;
        own.into_iter().zip(sides).filter(|it| it.1).for_each(|((_, label), _)| *label = new);
    }
    Ok(labels)
}

/// For each piece, whether it goes to the second cluster. It is empty if there is only one.
fn bisect(pieces: &[&Histogram]) -> Result<Vec<bool>> {
    let (count, all) = (pieces.len(), Histogram::sum(pieces.iter().copied()));
    let is_balanced = |len: usize| len.min(count - len) >= MIN_CLUSTER;
    let mut earlier = Histogram::EMPTY;
    let cuts = (1..).zip(pieces).filter_map(|(at, piece)| {
        earlier.add(piece);
        // The step is odd, since an even one would give both parts equal shares of two kinds that alternate.
        let is_tried = is_balanced(at) && at.is_multiple_of((count / CUTS) | 1);
        let distance = is_tried.then(|| earlier.distance(&all.less(&earlier)))?;
        Some((distance.pow(2) * (at * (count - at)) as u64, at))
    });
    let Some((_, cut)) = cuts.max() else { return Ok(Vec::new()) };
    let mut sides = memory::collect((0..count).map(|at| at >= cut))?;
    let second = |sides: &[bool]| {
        Histogram::sum(pieces.iter().zip(sides).filter(|it| *it.1).map(|it| *it.0))
    };
    for _ in 0..ROUNDS {
        let second = second(&sides);
        let votes = second.votes(&all.less(&second));
        let chosen = choose_sides(pieces.iter().map(|piece| piece.tally(&votes)))?;
        if std::mem::replace(&mut sides, chosen) == sides {
            break;
        }
    }
    let (len, second) = (sides.iter().filter(|&&it| it).count(), second(&sides));
    let is_split = is_balanced(len) && second.distance(&all.less(&second)) >= DISTINCT;
    Ok(if is_split { sides } else { Vec::new() })
}

/// The Viterbi path: the second side gains a piece's tally, and a change costs [`CHANGE`].
fn choose_sides(tallies: impl Iterator<Item = i32>) -> Result<Vec<bool>> {
    // How much more the best path gains if it ends on the second side.
    let leads = memory::collect(tallies.scan(0, |lead: &mut i32, tally| {
        *lead = tally + (*lead).clamp(-CHANGE, CHANGE);
        Some(*lead)
    }))?;
    let (mut sides, mut bar) = (memory::filled(false, leads.len())?, 0);
    for (side, &lead) in sides.iter_mut().zip(&leads).rev() {
        *side = lead > bar;
        bar = if *side { -CHANGE } else { CHANGE };
    }
    Ok(sides)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_of_side_must_repay_its_price() {
        let tenths = [30, -19, 30, -21, 30, -9, 0];
        let sides = choose_sides(tenths.into_iter().map(|it| it * CHANGE / 10)).unwrap();
        assert_eq!(sides, [true, true, true, false, true, true, true]);
    }
}
