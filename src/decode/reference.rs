//! The caller's reference, as the frames of one stream use it.
//!
//! A patch can be a few dozen bytes and its reference gigabytes, so no work on the reference is done
//! for each frame. It is hashed once and read in place, and a flattened copy is kept.

use crate::error::{Error, Result};
use crate::filter::fasta;
use crate::frame::{FrameHeader, Reference, Window};

pub struct GivenReference<'a> {
    bytes: Option<&'a [u8]>,
    /// Its length and hash, once a frame has asked for them.
    described: Option<Reference>,
    /// As much of its flattened end as `flat_window` reaches.
    flat: Vec<u8>,
    flat_window: Option<Window>,
}

impl<'a> GivenReference<'a> {
    pub fn new(bytes: Option<&'a [u8]>) -> Self {
        Self { bytes, described: None, flat: Vec::new(), flat_window: None }
    }

    /// Fails if the frame is a patch against anything else.
    pub fn check(&mut self, frame: &FrameHeader) -> Result<()> {
        let Some(Reference { length, hash, .. }) = frame.reference else { return Ok(()) };
        let bytes = self.bytes.ok_or(Error::MissingReference { length })?;
        let given = self.described.get_or_insert_with(|| Reference::of(bytes, false));
        if (given.length, given.hash) != (length, hash) {
            return Err(Error::WrongReference { length });
        }
        Ok(())
    }

    /// What a frame that has passed [`Self::check`] has before its text: the last `most` bytes of
    /// that, which are within its window.
    pub fn tail(&mut self, frame: &FrameHeader, most: usize) -> Result<&[u8]> {
        let (Some(reference), Some(mut bytes)) = (frame.reference, self.bytes) else {
            return Ok(&[]);
        };
        if reference.flattened {
            // Windows grow by a fixed share, so these copies add up to a few times the last one.
            if self.flat_window.is_none_or(|held| held < frame.window && held.len() < bytes.len()) {
                (self.flat, self.flat_window) = (Vec::new(), None);
                self.flat = fasta::flatten(bytes, frame.window.len())?;
                self.flat_window = Some(frame.window);
            }
            bytes = &self.flat;
        }
        Ok(&bytes[bytes.len().saturating_sub(most)..])
    }
}
