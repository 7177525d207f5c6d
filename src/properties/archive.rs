//! Appending any entries to an archive.

use std::io::{self, Cursor};
use std::sync::Mutex;

use super::draw::{Draw, assert_blames_the_input};
use super::round_trip::build;
use crate::{Appender, Error, SeekReader, Settings, Source, Storage};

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

/// The archive of these entries. Bit `n` of `joins` puts entry `n + 1` into the batch of the one before, after an
/// entry that is discarded if bit `n + 4` is set too.
pub(super) fn archive_of<'a>(
    entries: impl Iterator<Item = &'a [u8]>,
    joins: usize,
    settings: &Settings,
) -> Vec<u8> {
    let (storage, name) = (Memory::default(), |entry: &'a [u8]| &entry[..entry.len().min(2)]);
    let mut entries = entries.enumerate().peekable();
    while let Some((_, entry)) = entries.next() {
        let mut appender = Appender::new(&storage, name(entry), settings).unwrap();
        appender.push(entry).unwrap();
        while let Some((number, entry)) =
            entries.next_if(|(number, _)| joins >> (number - 1) & 1 == 1)
        {
            if joins >> (number + 3) & 1 == 1 {
                appender.next_entry(b"").and_then(|()| appender.push(entry)).unwrap();
                appender.discard_entry().unwrap();
            }
            appender.next_entry(name(entry)).and_then(|()| appender.push(entry)).unwrap();
        }
        appender.finish().unwrap();
    }
    storage.0.into_inner().unwrap()
}

/// An append to any file either fails and leaves it alone, or keeps its complete frames. If it decoded to `before`, the
/// new entry follows that.
pub(super) fn append_to(file: &[u8], before: Option<&[u8]>) {
    let (storage, settings) =
        (Memory(Mutex::new(file.to_vec())), Settings::new().level(1).memory_limit(32 << 20));
    let entry = before.map_or(file, |before| &before[before.len() / 2..]);
    let result = Appender::new(&storage, b"", &settings).map_err(Error::from).and_then(|mut it| {
        it.push(entry)?;
        it.finish()
    });
    let after = storage.0.into_inner().unwrap();
    match (result, before) {
        (Err(error), _) => {
            assert_blames_the_input(error);
            assert!(file.starts_with(&after) && (before.is_none() || after == file));
        }
        (Ok(_), Some(before)) => {
            assert!(after.starts_with(file));
            let settings = Settings::new().window(128 << 30);
            assert!(crate::decompress(&after, &settings).unwrap() == [before, entry].concat());
        }
        (Ok(_), None) => {}
    }
}

/// A case is a level, a minimum length, a count of entries and their batches, and then the steps that build their
/// bytes. The archive gives them back, as a whole and one by one.
pub fn archive(case: &[u8]) {
    let mut draw = Draw(case);
    let mut settings = Settings::new().level(draw.pick(&[1, 1, 2, 3, 6]));
    settings.min_length = draw.pick(&[None, None, Some(4), Some(12)]);
    let (count, joins) = (1 + draw.number(1) % 12, draw.number(2));
    let text = build(draw, 20_000);
    let entries = (0..count)
        .map(|number| &text[number * text.len() / count..(number + 1) * text.len() / count]);
    let file = archive_of(entries.clone(), joins, &settings);
    assert!(crate::decompress(&file, &settings).unwrap() == text);
    let mut reader = SeekReader::new(Cursor::new(file), &settings).unwrap();
    for (number, expected) in entries.enumerate().rev() {
        let (offset, size) = (reader.entries()[number].offset, reader.entries()[number].size);
        let mut out = vec![0; size as usize];
        assert!(reader.read_at(offset, &mut out) == Ok(out.len()) && out == expected);
    }
}
