//! Batches: what they cost, and that each counts whole or not at all.

use std::io::{self, Cursor};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use lzlfs::{Appender, Error, Result, SeekReader, Settings, Source, compress, decompress};

use crate::archives::{append, archive_of, assert_usable, entries_of};
use crate::disk::Disk;
use crate::level;
use crate::samples::{Frozen, Random, fasta};

pub fn batch(disk: &Disk, entries: &[Vec<u8>], settings: &Settings) -> Result<u64> {
    let mut appender = Appender::new(disk, b"0", settings)?;
    for (number, entry) in entries.iter().enumerate() {
        if number > 0 {
            appender.next_entry(number.to_string().as_bytes())?;
        }
        appender.push(entry)?;
    }
    appender.finish()
}

fn added(disk: &Disk, name: &[u8], bytes: &[u8], settings: &Settings) -> usize {
    let before = disk.bytes().len();
    append(disk, name, bytes, settings).unwrap() as usize - before
}

#[test]
fn small_entries_cost_what_they_do_in_one_piece() {
    let text = Random(1).prose(1_000_000);
    let mut entries: Vec<_> = text.chunks(997).map(<[u8]>::to_vec).collect();
    entries.extend([Vec::new(), fasta(&Random(2).genomes(3000), &[60], "\n"), Vec::new()]);
    let (disk, whole) = (Disk::default(), compress(&entries.concat(), &level(3).seekable(true)));
    let len = batch(&disk, &entries, &level(3)).unwrap();
    assert!((len as usize) < whole.unwrap().len() * 103 / 100, "{len}");
    assert!(entries_of(&disk.bytes()) == entries);
    let reader = SeekReader::new(Cursor::new(disk.bytes()), &Settings::new()).unwrap();
    assert_eq!(reader.entries().iter().map(|entry| entry.stored).sum::<u64>(), len);
    let ends: Vec<_> = reader.entries().iter().filter_map(|entry| entry.batch_end).collect();
    assert_eq!((ends, reader.entry(b"1000").unwrap().offset), (vec![len], 997_000));
    assert_eq!(lzlfs::inspect(&disk.bytes()[..]).unwrap().entries, entries.len() as u64);
}

#[test]
fn a_cut_at_any_byte_loses_the_whole_batch_and_no_more() {
    let (disk, text) = (Disk::default(), Random(3).prose(1200));
    let entries: Vec<_> = text.chunks(200).map(<[u8]>::to_vec).collect();
    let first = batch(&disk, &entries[..2], &level(1)).unwrap() as usize;
    let end = batch(&disk, &entries[2..], &level(1)).unwrap() as usize;
    for len in 0..=end {
        let count = [(end, 6), (first, 2), (0, 0)].iter().find(|it| it.0 <= len).unwrap().1;
        assert_usable(&disk.bytes()[..len], &entries[..count]);
    }
}

#[test]
fn a_failure_at_any_call_leaves_all_of_the_batch_or_none() {
    let mut random = Random(4);
    let entries = [300, 200_000, 0, 9].map(|len| random.noise(len));
    let (before, settings) =
        (archive_of(&entries[..1], &level(1)), level(1).memory_limit(18 << 20));
    for stays_broken in [false, true] {
        for successes in 0.. {
            let disk = Disk::holding(&before);
            disk.0.lock().unwrap().until_failure = Some(successes);
            disk.0.lock().unwrap().stays_broken = stays_broken;
            let write = || {
                let mut appender = Appender::new(&disk, b"1", &settings)?;
                appender.push(&entries[1])?;
                appender.next_entry(b"discarded")?;
                appender.push(&Random(5).noise(200_000))?;
                appender.discard_entry()?;
                appender.next_entry(b"2")?;
                appender.next_entry(b"3")?;
                appender.push(&entries[3])?;
                appender.finish()
            };
            let (result, after) = (write(), disk.bytes());
            let count = entries_of(&after).len();
            assert!(after.starts_with(&before) && [1, 4].contains(&count));
            assert_usable(&after, &entries[..count]);
            if result.is_ok() {
                assert!(successes > 20 && count == 4);
                break;
            }
            assert!(stays_broken || after == before, "{successes}");
        }
    }
}

#[test]
fn a_discarded_entry_leaves_no_trace_wherever_it_starts() {
    let mut random = Random(6);
    let sequence = fasta(&random.genomes(40_000), &[60], "\n");
    let settings = level(1).memory_limit(18 << 20);
    for kept in [Vec::new(), random.prose(9), random.prose(300_000), sequence] {
        for len in [0, 5, 400_000] {
            let (disk, after) = (Disk::default(), random.prose(70_000));
            append(&disk, b"old", b"old", &settings).unwrap();
            let mut appender = Appender::new(&disk, b"kept", &settings).unwrap();
            appender.push(&kept).and_then(|()| appender.next_entry(b"discarded")).unwrap();
            appender.push(&after.repeat(9)[..len]).and_then(|()| appender.discard_entry()).unwrap();
            assert!(matches!(appender.push(b"lost"), Err(Error::BadArgument(_))));
            appender.next_entry(b"after").and_then(|()| appender.push(&after)).unwrap();
            appender.finish().unwrap();
            let entries = [b"old".to_vec(), kept.clone(), after];
            assert!(decompress(&disk.bytes(), &Settings::new()).unwrap() == entries.concat());
            assert_usable(&disk.bytes(), &entries);
        }
    }
}

#[test]
fn the_names_of_a_batch_count_towards_the_memory_limit() {
    let (mut random, limit) = (Random(11), 48 << 20);
    let before = archive_of(&[b"old".to_vec()], &level(1));
    for len in [0, 500] {
        let (disk, mut entries) = (Disk::holding(&before), vec![b"old".to_vec(), Vec::new()]);
        let reported = AtomicU64::new(0);
        let note = |finished| {
            reported.store(finished, Relaxed);
            ControlFlow::Continue(())
        };
        let settings = level(1).memory_limit(limit).progress(&note);
        let mut appender = Appender::new(&disk, b"", &settings).unwrap();
        for number in 0..700 {
            let (name, entry) = (random.noise(Appender::MAX_NAME), random.prose(len));
            appender.next_entry(&name).and_then(|()| appender.push(&entry)).unwrap();
            match number {
                70 => appender.discard_entry().unwrap(),
                _ => entries.push(entry),
            }
        }
        appender.finish().unwrap();
        assert_eq!(reported.load(Relaxed), 699 * len as u64);
        assert_usable(&disk.bytes(), &entries);
    }
    let disk = Disk::holding(&before);
    let mut appender = Appender::new(&disk, b"", &level(1).memory_limit(limit)).unwrap();
    let refused = (0..limit / 4096 / 4)
        .find_map(|_| appender.push(b"text").and_then(|()| appender.next_entry(&[0; 4096])).err());
    assert!(matches!(refused, Some(Error::MemoryLimit { needed }) if needed > limit));
    assert!(disk.bytes() == before);
}

#[test]
fn a_batch_without_entries_adds_nothing() {
    let before = archive_of(&[b"old".to_vec()], &level(1));
    let disk = Disk::holding(&before);
    let mut appender = Appender::new(&disk, b"only", &level(1)).unwrap();
    appender.push(b"text").and_then(|()| appender.discard_entry()).unwrap();
    assert!(matches!(appender.next_entry(&[0; 4097]), Err(Error::BadArgument(_))));
    assert_eq!((appender.finish(), disk.bytes()), (Ok(before.len() as u64), before));
}

#[test]
fn an_archive_of_the_second_release_takes_batches() {
    let old = Frozen::all("good", "archive").into_iter().find(|it| it.name == "archive").unwrap();
    let (disk, mut entries) = (Disk::holding(&old.bytes), entries_of(&old.bytes));
    let again = entries.clone();
    let len = batch(&disk, &again, &level(1)).unwrap() as usize;
    assert!(disk.bytes().starts_with(&old.bytes) && len < old.bytes.len() * 3 / 2, "{len}");
    entries.extend(again);
    assert_usable(&disk.bytes(), &entries);
}

/// Counts the calls to its bytes.
struct Remote(Cursor<Vec<u8>>, &'static AtomicUsize);

impl io::Read for Remote {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.fetch_add(1, Relaxed);
        self.0.read(buffer)
    }
}

impl io::Seek for Remote {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn many_appends_are_listed_and_read_in_few_calls() {
    static READS: AtomicUsize = AtomicUsize::new(0);
    let (disk, mut random) = (Disk::default(), Random(7));
    let mut text = random.prose(9000);
    for number in 1..=250 {
        text = random.edited(&text, 3000, b"xyz");
        let entry = [&text[..], &random.noise(if number % 2 == 0 { 30_000 } else { 0 })].concat();
        append(&disk, number.to_string().as_bytes(), &entry, &level(1)).unwrap();
        READS.store(0, Relaxed);
        let mut reader =
            SeekReader::new(Remote(Cursor::new(disk.bytes()), &READS), &level(1)).unwrap();
        assert!(READS.swap(0, Relaxed) <= 6 && reader.entries().len() == number, "{number}");
        let (mut out, offset) = (vec![0; text.len()], reader.entries()[number - 1].offset);
        if number % 50 == 0 {
            assert!(reader.read_at(offset, &mut out) == Ok(text.len()) && out == text);
            assert!(READS.load(Relaxed) <= 12, "{number}: {READS:?}");
        }
    }
}

#[test]
fn the_delta_base_is_found_whatever_the_names() {
    let size = |is_dated: bool| {
        let (disk, mut random) = (Disk::default(), Random(8));
        let mut tables = [(); 3].map(|()| random.prose(300_000));
        for (night, host) in (0..12).flat_map(|night| [0, 1, 2].map(|host| (night, host))) {
            tables[host] = random.edited(&tables[host], 1500, b"xyz");
            let name = format!("{}-{host}", if is_dated { night } else { 0 });
            append(&disk, name.as_bytes(), &tables[host], &level(3)).unwrap();
        }
        disk.size().unwrap()
    };
    let (dated, fixed) = (size(true), size(false));
    assert!(dated < fixed * 103 / 100, "{dated} against {fixed}");
}

#[test]
fn a_short_entry_finds_its_old_text_and_decodes_little_else() {
    let (text, disk) = (Random(9).noise(24 << 20), Disk::default());
    append(&disk, b"large", &text, &level(1)).unwrap();
    disk.0.lock().unwrap().bytes_read = 0;
    assert!(added(&disk, b"part", &text[9 << 20..][..50_000], &level(1)) < 500);
    // Verifying reads all of it once.
    assert!(disk.0.lock().unwrap().bytes_read < 32 << 20);
}

#[test]
fn shuffled_text_is_found_while_its_chunks_fit_packed_and_is_still_added_beyond_that() {
    let settings = level(1).memory_limit(32 << 20);
    for (len, most_added) in [(5 << 20, 10), (20 << 20, 110)] {
        let (mut random, disk) = (Random(10), Disk::default());
        let text = random.letters(len, b"etao");
        let first = added(&disk, b"text", &text, &settings);
        let mut pieces: Vec<_> = text.chunks(4096).collect();
        (1..pieces.len()).for_each(|at| pieces.swap(at, random.below(at + 1)));
        let shuffled = pieces[..1024].concat();
        let second = added(&disk, b"shuffled", &shuffled, &settings);
        assert!(second * (len / shuffled.len()) < first * most_added / 100, "{second}, {first}");
        assert!(entries_of(&disk.bytes())[1] == shuffled);
    }
}
