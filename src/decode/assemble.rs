//! Turns an unpacked block into verified bytes.
//!
//! The text is rebuilt, hashed and handed out in steps. With threads, the three stages form a pipeline, each
//! a step behind the one before. One thread instead hashes a few kilobytes while the next ones are being
//! prefetched, which saves a tenth of the time at level 1.

use super::far::FarReader;
use super::unpack::Unpacked;
use crate::block::{PREFETCHED, Rebuilder};
use crate::error::Result;
use crate::frame::{Checksum, Directory, MISMATCH};
use crate::memory;
use crate::parallel::Team;
use crate::sink::Emit;

/// Steps start short, so that the later stages soon have work, and grow so that threads seldom synchronise.
const MIN_STEP: usize = 256 << 10;
const MAX_STEP: usize = 2 << 20;

/// Fills `bytes[start..]` with a block's text. Its history is what `far` reads, followed by
/// `bytes[..start]`. Unless the text is filtered, returns its checksum and the number of bytes passed
/// to `emit`, which are those that its checkpoints have verified.
pub fn assemble(
    (directory, unpacked): (&Directory, &Unpacked),
    mut far: FarReader,
    (bytes, start): (&mut [u8], usize),
    emit: Emit,
    team: &Team,
) -> Result<(Checksum, usize)> {
    let is_built = unpacked.residual.len() < directory.residual_len();
    let pages = directory.pages.iter().zip(&unpacked.pages).filter(|_| !is_built).map(
        |(listed, factored)| {
            let residual = &unpacked.residual[listed.residual.clone()];
            Rebuilder::new(factored, residual, start + listed.text.start..start + listed.text.end)
        },
    );
    let (stated, mut all) = (&directory.checkpoints, memory::collect(pages)?);
    let mut pages = &mut all[..];
    let (mut checksum, mut built, mut emitted) =
        (Checksum::like(stated), if is_built { bytes.len() } else { start }, 0);
    let hashed_len = if directory.layout.is_none() { directory.text_len } else { 0 };
    while built < bytes.len() || checksum.len() < hashed_len {
        let step = if team.size() == 1 { MIN_STEP } else { (built - start) / 4 };
        let end = bytes.len().min(built + step.clamp(MIN_STEP, MAX_STEP));
        while team.size() == 1 && built < end {
            let (known, fresh) = bytes[..end.min(built + PREFETCHED)].split_at_mut(built);
            fill(&mut pages, &mut far, known, fresh)?;
            built += fresh.len();
            checksum.update(&bytes[start..built.min(start + hashed_len)][checksum.len()..])?;
        }
        let (known, fresh) = bytes[..end].split_at_mut(built);
        let (known, verified) = (&*known, checksum.verified(stated));
        let text = &known[start..built.min(start + hashed_len)];
        let is_sound = checksum.agrees(stated);
        let build = |team: &Team| {
            let coming = pages.iter().take_while(|page| page.start() < end);
            far.read_ahead(coming.flat_map(|page| page.far_reads(end)), team)?;
            fill(&mut pages, &mut far, known, fresh)
        };
        let hash = |_: &Team| checksum.update(&text[checksum.len()..]);
        let hand_out = |_: &Team| emit(&text[emitted..verified]);
        team.join(hand_out, |team| if is_sound { team.join(build, hash) } else { Err(MISMATCH) })?;
        (built, emitted) = (end, verified);
    }
    let verified = checksum.verified(stated);
    emit(&bytes[start + emitted..start + verified])?;
    if checksum.agrees(stated) { Ok((checksum, verified)) } else { Err(MISMATCH) }
}

/// Rebuilds up to the end of `fresh`, and drops the pages that are then complete.
#[inline(never)]
fn fill(
    pages: &mut &mut [Rebuilder],
    far: &mut FarReader,
    known: &[u8],
    fresh: &mut [u8],
) -> Result<()> {
    while let Some(page) = pages.first_mut()
        && page.fill(&mut |index, out| far.read(index, out), known, fresh)?
    {
        pages.split_off_first_mut();
    }
    Ok(())
}
