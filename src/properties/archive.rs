//! Appending any entries to an archive.

use std::io::{self, Cursor};
use std::sync::Mutex;

use super::draw::Draw;
use super::round_trip::build;
use crate::{Appender, SeekReader, Settings, Source, Storage};

#[derive(Default)]
struct Memory(Mutex<Vec<u8>>);

impl Source for Memory {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.lock().unwrap().len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        (&self.0.lock().unwrap()[..]).read_at(offset, buffer)
    }
}

impl Storage for Memory {
    fn write_at(&self, _: u64, bytes: &[u8]) -> io::Result<usize> {
        io::Write::write(&mut *self.0.lock().unwrap(), bytes)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.lock().unwrap().truncate(size as usize);
        Ok(())
    }
}

/// The archive of these entries.
pub(super) fn archive_of<'a>(
    entries: impl Iterator<Item = &'a [u8]>,
    settings: &Settings,
) -> Vec<u8> {
    let storage = Memory::default();
    for entry in entries {
        let mut appender = Appender::new(&storage, &entry[..entry.len().min(2)], settings).unwrap();
        appender.push(entry).and_then(|()| appender.finish()).unwrap();
    }
    storage.0.into_inner().unwrap()
}

/// A case is a level, a minimum length and a count of entries, and then the steps that build their
/// bytes. The archive gives them back, as a whole and one by one.
pub fn archive(case: &[u8]) {
    let mut draw = Draw(case);
    let mut settings = Settings::new().level(draw.pick(&[1, 1, 2, 3, 6]));
    settings.min_length = draw.pick(&[None, None, Some(4), Some(12)]);
    let (count, text) = (1 + draw.number(1) % 12, build(draw, 20_000));
    let entries = (0..count)
        .map(|number| &text[number * text.len() / count..(number + 1) * text.len() / count]);
    let file = archive_of(entries.clone(), &settings);
    assert!(crate::decompress(&file, &settings).unwrap() == text);
    let mut reader = SeekReader::new(Cursor::new(file), &settings).unwrap();
    for (number, expected) in entries.enumerate().rev() {
        let (offset, size) = (reader.entries()[number].offset, reader.entries()[number].size);
        let mut out = vec![0; size as usize];
        assert!(reader.read_at(offset, &mut out) == Ok(out.len()) && out == expected);
    }
}
