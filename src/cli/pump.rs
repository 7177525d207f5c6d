//! Moves a stream's bytes through the compressor or the decompressor.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;

use lzlfs::{Error, Reader, Settings, Writer};

use crate::failure::locate;
use crate::flushing::FlushTimer;
use crate::padding::Tally;

/// Long enough that system calls cost little, and short enough to stay in the cache.
pub const BUFFER: usize = 128 << 10;

const MAGIC_LEN: u64 = 4;

/// Returns how often the new data outgrew its budget.
pub fn compress(
    source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
    mut timer: Option<FlushTimer>,
) -> io::Result<u64> {
    let mut writer = Writer::new(output, settings)?;
    pour(source, |bytes| {
        writer.write_all(bytes)?;
        let is_due = timer.as_mut().map_or(Ok(false), FlushTimer::wait)?;
        if is_due { writer.flush() } else { Ok(()) }
    })?;
    let restarts = writer.restarts();
    writer.finish().map(|_| restarts)
}

/// Passes each block on as soon as it is verified. With a `range` of the output, it skips what comes
/// before that, and reads no further.
pub fn decompress(
    source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
    range: Option<Range<u64>>,
) -> io::Result<()> {
    let mut tally = Tally::new(source);
    let mut reader = Reader::new(BufReader::with_capacity(BUFFER, &mut tally), settings)?;
    let (range, mut position) = (range.unwrap_or(0..u64::MAX), 0);
    let error = loop {
        let bytes = match reader.fill_buf() {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => break error,
        };
        let len = bytes.len();
        let index = |offset: u64| offset.saturating_sub(position).min(len as u64) as usize;
        output.write_all(&bytes[index(range.start)..index(range.end)])?;
        position += len as u64;
        if len == 0 || position >= range.end {
            return Ok(());
        }
        reader.consume(len);
    };
    let offset = reader.error_offset();
    if tally.is_padding(&error, offset)? { Ok(()) } else { Err(locate(error, offset)) }
}

/// Like [`decompress`], but an input that is not compressed is copied as it is.
pub fn decompress_or_copy(
    mut source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
) -> io::Result<()> {
    let mut start = Vec::new();
    source.by_ref().take(MAGIC_LEN).read_to_end(&mut start)?;
    let source = start.chain(source);
    if start.is_empty() || lzlfs::decompressed_size(&start) == Err(Error::NotLzlfs) {
        pour(source, |bytes| output.write_all(bytes))
    } else {
        decompress(source, output, settings, None)
    }
}

/// Calls `each` with the bytes of every read, up to the end.
pub fn pour(
    mut source: impl Read,
    mut each: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = vec![0; BUFFER];
    loop {
        match source.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(len) => each(&buffer[..len])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
