//! Moves a stream's bytes through the compressor or the decompressor.

use std::io::{self, BufRead, Write};

use lzlfs::{Reader, Settings, Writer};

use crate::padding::{self, WholeMagic};

/// Long enough that system calls cost little, and short enough to stay in the cache.
pub const BUFFER: usize = 128 << 10;

pub fn compress(
    source: impl BufRead,
    output: &mut impl Write,
    settings: &Settings,
) -> io::Result<()> {
    let mut writer = Writer::new(output, settings)?;
    pour(source, &mut writer)?;
    writer.finish().map(drop)
}

/// With `pass_other_data`, an input that is not compressed is copied as it is.
pub fn decompress(
    source: impl BufRead,
    output: &mut impl Write,
    settings: &Settings,
    pass_other_data: bool,
) -> io::Result<()> {
    let mut source = WholeMagic::new(source);
    if pass_other_data && !padding::may_start_frame(source.fill_buf()?) {
        return pour(source, output);
    }
    match pour(Reader::new(&mut source, settings)?, output) {
        Err(error) if padding::is_trailing(&error) && padding::only_zeros(source)? => Ok(()),
        result => result,
    }
}

/// Like [`io::copy`], but straight from the source's own buffer.
fn pour(mut source: impl BufRead, sink: &mut impl Write) -> io::Result<()> {
    loop {
        let len = match source.fill_buf() {
            Ok([]) => return Ok(()),
            Ok(bytes) => sink.write_all(bytes).map(|()| bytes.len())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error),
        };
        source.consume(len);
    }
}
