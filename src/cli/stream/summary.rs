//! What the headers of a compressed input state, with zero padding after its last frame left out.

use std::io::{self, BufReader, Read};

use lzlfs::{Error, Summary};

use crate::message::failure::{library_error, locate};
use crate::stream::padding::Tally;
use crate::stream::pump::BUFFER;

pub fn of(source: impl Read) -> io::Result<Summary> {
    let (mut tally, mut summary) = (Tally::new(source), Summary::default());
    match lzlfs::inspect_into(BufReader::with_capacity(BUFFER, &mut tally), &mut summary) {
        Err(error) if library_error(&error) == Some(Error::Truncated) => {
            Err(locate(error, tally.len))
        }
        Err(error) if !tally.is_padding(&error, summary.compressed)? => {
            Err(locate(error, summary.compressed))
        }
        _ => Ok(summary),
    }
}
