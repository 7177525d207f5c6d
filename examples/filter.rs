//! Compresses standard input to standard output, or decompresses it with -d.

use std::io;

use lzlfs::{Reader, Settings, Writer};

fn main() -> io::Result<()> {
    let settings = Settings::new().threads(0);
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    if std::env::args().any(|argument| argument == "-d") {
        io::copy(&mut Reader::new(input, &settings)?, &mut output)?;
    } else {
        let mut writer = Writer::new(output, &settings)?;
        io::copy(&mut input, &mut writer)?;
        drop(writer.finish()?);
    }
    Ok(())
}
