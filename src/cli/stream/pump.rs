//! Moves a stream's bytes through the compressor or the decompressor.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;

use lzlfs::{Error, Reader, Settings, Writer};

use crate::message::failure::locate;
use crate::stream::padding::Tally;
use crate::stream::pauses::{Pausing, Timer, is_pause};

/// Long enough that system calls cost little, and short enough to stay in the cache.
pub const BUFFER: usize = 128 << 10;

const MAGIC_LEN: u64 = 4;

/// Returns how often the new data outgrew its budget.
pub fn compress(
    source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
    timer: Option<Timer>,
) -> io::Result<u64> {
    let mut writer = Writer::new(output, settings)?;
    let mut source = Pausing(source, timer);
    while let Err(error) = writer.finish_from(&mut source) {
        if is_pause(&error) { writer.flush()? } else { return Err(error) }
    }
    let restarts = writer.restarts();
    writer.finish().map(|_| restarts)
}

/// Passes bytes on as soon as they are verified.
pub fn decompress(
    source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
    timer: Option<Timer>,
) -> io::Result<()> {
    with_reader(source, settings, timer, |reader| {
        loop {
            match reader.write_to(output) {
                Err(error) if is_pause(&error) => {}
                result => return result,
            }
        }
    })
}

/// Skips what comes before a `range` of the output, and reads no further than that.
pub fn decompress_range(
    source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
    range: Range<u64>,
) -> io::Result<()> {
    with_reader(source, settings, None, |reader| {
        let mut position = 0;
        loop {
            let bytes = match reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result?,
            };
            let len = bytes.len();
            let index = |offset: u64| offset.saturating_sub(position).min(len as u64) as usize;
            output.write_all(&bytes[index(range.start)..index(range.end)])?;
            position += len as u64;
            if len == 0 || position >= range.end {
                return Ok(());
            }
            reader.consume(len);
        }
    })
}

/// Runs `work` on a reader of `source`. An error in the data gets its offset, unless it is only padding.
fn with_reader(
    source: impl Read,
    settings: &Settings,
    timer: Option<Timer>,
    work: impl FnOnce(&mut Reader<&mut dyn BufRead>) -> io::Result<()>,
) -> io::Result<()> {
    let mut tally = Tally::new(source);
    let mut source = BufReader::with_capacity(BUFFER, Pausing(&mut tally, timer));
    let mut reader = Reader::new(&mut source as &mut dyn BufRead, settings)?;
    let Err(error) = work(&mut reader) else { return Ok(()) };
    let offset = reader.error_offset();
    if tally.is_padding(&error, offset)? { Ok(()) } else { Err(locate(error, offset)) }
}

/// Like [`decompress`], but an input that is not compressed is copied as it is.
pub fn decompress_or_copy(
    mut source: impl Read,
    output: &mut impl Write,
    settings: &Settings,
    timer: Option<Timer>,
) -> io::Result<()> {
    let mut start = Vec::new();
    source.by_ref().take(MAGIC_LEN).read_to_end(&mut start)?;
    let source = start.chain(source);
    if start.is_empty() || lzlfs::decompressed_size(&start) == Err(Error::NotLzlfs) {
        pour(source, |bytes| output.write_all(bytes))
    } else {
        decompress(source, output, settings, timer)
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
