//! Moves a stream's bytes through the compressor or the decompressor.

use std::io::{self, BufRead, Read, Write};

use lzlfs::{Error, Reader, Settings, Writer};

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
    mut source: impl BufRead,
    output: &mut impl Write,
    settings: &Settings,
    pass_other_data: bool,
) -> io::Result<()> {
    const MAGIC_LEN: usize = 4;
    let mut start = Vec::new();
    source.by_ref().take(MAGIC_LEN as u64).read_to_end(&mut start)?;
    let other = start.is_empty() || lzlfs::decompressed_size(&start) == Err(Error::NotLzlfs);
    let source = start.chain(source);
    if other && pass_other_data {
        pour(source, output)
    } else {
        pour(Reader::new(source, settings)?, output)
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
