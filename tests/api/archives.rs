//! Appending: what it costs, and that nothing in the archive is ever at risk.

use std::fs::File;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lzlfs::{Appender, Error, Parser, Result, SeekReader, Settings, compress, decompress};
use lzlfs::{Source, Storage};

use crate::disk::Disk;
use crate::level;
use crate::ranges::assert_ranges;
use crate::samples::{Random, fasta};
use crate::streams::decode_in_pieces;

pub fn append(disk: &Disk, name: &[u8], bytes: &[u8], settings: &Settings) -> Result<u64> {
    let mut appender = Appender::new(disk, name, settings)?;
    appender.push(bytes)?;
    appender.finish()
}

pub fn archive_of(entries: &[Vec<u8>], settings: &Settings) -> Vec<u8> {
    let disk = Disk::default();
    for (number, entry) in entries.iter().enumerate() {
        let len = append(&disk, number.to_string().as_bytes(), entry, settings).unwrap();
        let state = disk.0.lock().unwrap();
        assert_eq!([state.bytes.len(), state.synced], [len as usize; 2]);
    }
    disk.bytes()
}

pub fn entries_of(file: &[u8]) -> Vec<Vec<u8>> {
    let mut reader = SeekReader::new(Cursor::new(file), &Settings::new()).unwrap();
    let entries = reader.entries().to_vec();
    let read = |entry: &lzlfs::Entry| {
        let mut bytes = vec![0; entry.size as usize];
        assert_eq!(reader.read_at(entry.offset, &mut bytes), Ok(bytes.len()));
        bytes
    };
    entries.iter().map(read).collect()
}

fn empty_file(name: &str) -> (PathBuf, File) {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let file = File::options().read(true).write(true).create(true).truncate(true).open(&path);
    (path, file.unwrap())
}

fn versions(seed: u64, len: usize, count: usize) -> Vec<Vec<u8>> {
    let mut random = Random(seed);
    let first = random.prose(len);
    std::iter::successors(Some(first), |text| Some(random.edited(text, len / 4, b"xyz")))
        .take(count)
        .collect()
}

#[test]
fn an_archive_is_an_ordinary_file() {
    let mut random = Random(1);
    let genomes = random.genomes(30_000).into_iter().map(|genome| fasta(&[genome], &[70], "\n"));
    let others = [
        random.archive(20_000),
        Vec::new(),
        vec![0; 300_000],
        random.noise(100_000),
        random.archive(20_000),
    ];
    let entries: Vec<_> = genomes.chain(others).chain(versions(2, 200_000, 3)).collect();
    for settings in
        [level(1), level(6), level(2).memory_limit(24 << 20), level(3).parser(Parser::Exact)]
    {
        let (file, plain) = (archive_of(&entries, &settings), entries.concat());
        assert!(entries_of(&file) == entries);
        assert!(decompress(&file, &Settings::new()).unwrap() == plain);
        assert!(decode_in_pieces(&file, 9999, &Settings::new()) == (plain.clone(), Ok(())));
        assert_ranges(&file.repeat(2), &plain.repeat(2), &Settings::new());
        assert_eq!(lzlfs::inspect(&file[..]).unwrap().entries, entries.len() as u64);
    }
}

#[test]
fn an_entry_is_matched_against_all_the_others() {
    let [one, two, three] = [3, 4, 5].map(|seed| Random(seed).noise(200_000));
    // Under the limit, the archive outgrows the cache.
    for settings in [level(6), level(1).memory_limit(18 << 20)] {
        let disk =
            Disk::holding(&archive_of(&[one.clone(), two.clone(), three.clone()], &settings));
        let (before, mixed) =
            (disk.bytes().len(), [&two[5000..], &three[..99_000], &one[..]].concat());
        let added = append(&disk, b"mixed", &mixed, &settings).unwrap() as usize - before;
        assert!(added < mixed.len() / 50, "{added} with {settings:?}");
        assert!(entries_of(&disk.bytes())[3] == mixed);
    }
}

#[test]
fn hundreds_of_versions_cost_little_more_than_their_patches() {
    let entries = versions(6, 20_000, 300);
    let file = archive_of(&entries, &level(3));
    let patch = |pair: &[Vec<u8>]| compress(&pair[1], &level(3).reference(&pair[0])).unwrap().len();
    let patches = entries.windows(2).map(patch).sum::<usize>()
        + compress(&entries[0], &level(3)).unwrap().len();
    assert!(file.len() < patches + 300 * entries.len(), "{} against {patches}", file.len());
    assert!(entries_of(&file) == entries);
}

#[test]
fn names_are_any_bytes_and_the_level_is_kept() {
    let (disk, longest) = (Disk::default(), [b'\n'; Appender::MAX_NAME]);
    for (name, settings) in [
        (&b"\0\xff/"[..], level(2)),
        (&longest, Settings::new()),
        (b"\0\xff/", level(4)),
        (b"", Settings::new()),
    ] {
        append(&disk, name, &name[..name.len().min(9)], &settings).unwrap();
    }
    assert!(matches!(
        append(&disk, &[0; Appender::MAX_NAME + 1], b"", &level(1)),
        Err(Error::BadArgument(_))
    ));
    let reader = SeekReader::new(Cursor::new(disk.bytes()), &Settings::new()).unwrap();
    let listed: Vec<_> = reader
        .entries()
        .iter()
        .map(|entry| (entry.name.len(), entry.offset, entry.size, entry.level))
        .collect();
    assert_eq!(listed, [(3, 0, 3, 2), (4096, 3, 9, 2), (3, 12, 3, 4), (0, 15, 0, 4)]);
    assert_eq!(
        (reader.entry(b"\0\xff/"), reader.entry(b"other")),
        (Ok(&reader.entries()[2]), Err(Error::NoSuchEntry))
    );
}

/// The entries that are complete read back, and the next append works.
pub fn assert_usable(file: &[u8], entries: &[Vec<u8>]) {
    assert!(entries_of(file) == entries);
    let (disk, mut entries) = (Disk::holding(file), entries.to_vec());
    entries.push(entries.last().map_or(b"first".to_vec(), |last| last.repeat(2)));
    append(&disk, b"next", &entries[entries.len() - 1], &level(1)).unwrap();
    assert!(entries_of(&disk.bytes()) == entries);
    assert!(decompress(&disk.bytes(), &Settings::new()).unwrap() == entries.concat());
}

#[test]
fn a_cut_at_any_byte_loses_only_the_entry_that_is_cut() {
    let mut entries = versions(7, 500, 2);
    // An archive that is stored inside the last entry must not pass for its end.
    entries.push([archive_of(&[Random(8).noise(60)], &level(1)), Random(9).noise(900)].concat());
    let file = archive_of(&entries, &level(1).raw(true));
    let ends = [1, 2, 3].map(|count| archive_of(&entries[..count], &level(1).raw(true)).len());
    for len in 0..=file.len() {
        assert_usable(&file[..len], &entries[..ends.iter().filter(|&&end| end <= len).count()]);
    }
}

#[test]
fn a_failure_at_any_call_loses_nothing() {
    let entries = versions(10, 100_000, 3);
    let (before, settings) =
        (archive_of(&entries[..2], &level(1)), level(1).memory_limit(18 << 20));
    for (stays_broken, tail) in [(false, &b""[..]), (true, b""), (false, b"\x8cLF")] {
        for successes in 0.. {
            let disk = Disk::holding(&[&before, tail].concat());
            disk.0.lock().unwrap().until_failure = Some(successes);
            disk.0.lock().unwrap().stays_broken = stays_broken;
            let (result, after) = (append(&disk, b"new", &entries[2], &settings), disk.bytes());
            let Err(error) = result else {
                assert!(successes > 10 && entries_of(&after) == entries);
                break;
            };
            assert!(
                matches!(error, Error::Io { kind: std::io::ErrorKind::StorageFull, .. }),
                "{error}"
            );
            assert!(
                after.starts_with(&before)
                    && (stays_broken || after.len() <= before.len() + tail.len())
            );
            // If only the last sync failed, and then the cut, the entry may be there whole.
            assert_usable(&after, &entries[..entries_of(&after).len().max(2)]);
            assert_usable(&after[..disk.0.lock().unwrap().synced.min(after.len())], &entries[..2]);
        }
    }
}

#[test]
fn damage_is_reported_and_never_cut_off() {
    let mut entries = versions(11, 400, 2);
    entries.push(fasta(&Random(12).genomes(150), &[60], "\n"));
    let file = archive_of(&entries, &level(1));
    let starts = [0, 1, 2].map(|count| archive_of(&entries[..count], &level(1)).len());
    entries.push(b"torn".to_vec());
    let longer = archive_of(&entries, &level(1));
    for (at, torn) in (0..file.len()).flat_map(|at| [(at, 0), (at, 20)]) {
        let mut damaged = longer[..file.len() + torn].to_vec();
        damaged[at] ^= 1 << (at % 8);
        let disk = Disk::holding(&damaged);
        let refusal = Appender::new(&disk, b"new", &level(1)).err().unwrap();
        let entry_start = starts.iter().rfind(|&&start| start <= at).unwrap();
        match refusal.offset {
            Some(offset) => {
                assert!((*entry_start..=at).contains(&(offset as usize)), "{at}: {refusal}")
            }
            None => assert_eq!(refusal.error, Error::NotArchive, "{at}"),
        }
        assert!(disk.bytes() == damaged);
    }
}

#[test]
fn an_older_entry_is_not_passed_off_as_the_latest() {
    let disk = Disk::default();
    let first = append(&disk, b"db", b"old", &level(1)).unwrap() as usize;
    append(&disk, b"db", b"new", &level(1)).unwrap();
    for at in first..disk.bytes().len() {
        let mut file = disk.bytes();
        file[at] ^= 1;
        let reader = SeekReader::new(Cursor::new(file), &Settings::new()).unwrap();
        match reader.entries() {
            [_] => assert!(reader.entry(b"db").is_err_and(Error::is_damage), "{at}"),
            entries => assert_eq!(reader.entry(b"db"), Ok(&entries[1]), "{at}"),
        }
    }
}

#[test]
fn an_appender_that_is_overtaken_leaves_the_other_entry_alone() {
    for aborts in [false, true] {
        let (path, file) = empty_file("overtaken");
        let mut slow = Appender::new(&file, b"slow", &level(1).memory_limit(24 << 20)).unwrap();
        slow.push(&Random(1).noise(8 << 20)).unwrap();
        assert!(file.metadata().unwrap().len() > 0);
        let mut quick = Appender::new(&file, b"quick", &level(1)).unwrap();
        quick.push(b"finished").unwrap();
        quick.finish().unwrap();
        if aborts {
            slow.abort().unwrap();
        } else {
            assert!(matches!(
                slow.finish(),
                Err(Error::Io { kind: std::io::ErrorKind::ResourceBusy, .. })
            ));
        }
        assert_eq!(entries_of(&std::fs::read(path).unwrap()), [b"finished"]);
    }
}

/// One host's view of a shared disk. Its size is a cached one, and its lock keeps no one out.
struct Mount<'a> {
    disk: &'a Disk,
    size: u64,
    /// Called before each read.
    meanwhile: &'a (dyn Fn() + Sync),
}

impl Source for Mount<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        (self.meanwhile)();
        self.disk.read_at(offset, buffer)
    }
}

impl Storage for Mount<'_> {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        self.disk.write_at(offset, bytes)
    }

    fn sync(&self) -> io::Result<()> {
        self.disk.sync()
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.disk.truncate(size)
    }
}

#[test]
fn an_entry_that_another_host_finishes_at_any_moment_is_left_alone() {
    let entries = [b"first".to_vec(), Random(1).noise(2000)];
    let (before, after) = (archive_of(&entries[..1], &level(1)), archive_of(&entries, &level(1)));
    // The other host has not begun, or has written what looks like a torn tail.
    for size in [before.len(), before.len() + 100] {
        for moment in 0.. {
            let (disk, reads) = (Disk::holding(&after[..size]), AtomicUsize::new(0));
            let meanwhile = || {
                if reads.fetch_add(1, Relaxed) == moment {
                    disk.0.lock().unwrap().bytes = after.clone();
                }
            };
            let mount = Mount { disk: &disk, size: size as u64, meanwhile: &meanwhile };
            let slow = Appender::new(&mount, b"slow", &level(1)).map_err(Error::from);
            let result = slow.and_then(|mut slow| slow.push(b"slow").and_then(|()| slow.finish()));
            if reads.into_inner() <= moment {
                assert!(result.is_ok() && moment > 5);
                break;
            }
            let error = result.unwrap_err().to_string();
            assert!(moment < 2 || error.contains("another append"), "{moment}: {error}");
            assert!(disk.bytes() == after, "{moment}");
        }
    }
}

#[test]
fn a_failed_write_names_the_systems_cause() {
    let read_only = File::open(empty_file("read-only").0).unwrap();
    let error = Appender::new(&read_only, b"", &level(1)).unwrap().finish().unwrap_err();
    assert!(error.to_string().starts_with("cannot write: Bad file descriptor"), "{error}");
}

#[test]
fn only_an_archive_is_appended_to() {
    let (archive, plain) =
        (archive_of(&[b"one".to_vec()], &level(1)), compress(b"text", &level(1)).unwrap());
    let seekable = compress(b"text", &level(1).seekable(true)).unwrap();
    let joined =
        [[&archive[..], &plain].concat(), [&plain[..], &archive].concat(), archive.repeat(2)];
    for file in [b"some text".to_vec(), vec![0; 100], plain[..9].to_vec(), plain, seekable]
        .into_iter()
        .chain(joined)
    {
        let disk = Disk::holding(&file);
        assert_eq!(append(&disk, b"new", b"data", &level(1)), Err(Error::NotArchive));
        assert!(disk.bytes() == file);
    }
}

#[test]
fn an_entry_in_progress_is_not_seen_and_can_be_given_up() {
    let entries = versions(13, 300_000, 1);
    let (before, settings) = (archive_of(&entries, &level(1)), level(1).memory_limit(18 << 20));
    let disk = Disk::holding(&before);
    let mut appender = Appender::new(&disk, b"new", &settings).unwrap();
    appender.push(&Random(14).noise(600_000)).unwrap();
    assert!(disk.bytes().len() > before.len() && entries_of(&disk.bytes()) == entries);
    appender.abort().unwrap();
    assert!(disk.bytes() == before);
}

#[test]
fn an_archive_too_large_for_a_stream_still_reads_from_a_file() {
    let entries = [15, 16, 17].map(|seed| Random(seed).noise(5 << 20));
    let limited = Settings::new().memory_limit(20 << 20);
    let (file, plain) = (archive_of(&entries, &limited.level(1)), entries.concat());
    let (start, end) = decode_in_pieces(&file, 1 << 20, &limited);
    assert!(
        matches!(end, Err(Error::ArchiveTooLarge { .. })) && plain.starts_with(&start),
        "{end:?}"
    );
    assert_ranges(&file, &plain, &limited);
}

#[test]
fn bytes_that_are_missing_in_the_middle_are_no_torn_tail() {
    let file =
        archive_of(&[b"one".to_vec(), Random(18).noise(50_000), b"three".to_vec()], &level(1));
    // Padding or a torn tail may follow the last index.
    for tail in [&[][..], &[0; 512], &file[200..300]] {
        let shortened = [&file[..10_000], &file[30_000..], tail].concat();
        let disk = Disk::holding(&shortened);
        assert!(matches!(append(&disk, b"new", b"data", &level(1)), Err(Error::Corrupt(_))));
        assert!(disk.bytes() == shortened);
    }
}

#[test]
fn a_second_appender_on_one_file_leaves_the_first_entry_alone() {
    let (path, file) = empty_file("two-appenders");
    let [mut first, mut second] =
        [b"1", b"2"].map(|name| Appender::new(&file, name, &level(1)).unwrap());
    first.push(b"first").and_then(|()| first.finish()).unwrap();
    assert!(matches!(second.push(b"second").and_then(|()| second.finish()), Err(Error::Io { .. })));
    assert_eq!(entries_of(&std::fs::read(path).unwrap()), [b"first"]);
}

#[test]
fn long_chains_inside_an_entry_leave_depth_for_the_entries_after_it() {
    let mut random = Random(19);
    // Each paragraph is an edit of the one before.
    let first = random.versions(1500, 400);
    let entries: Vec<_> =
        std::iter::successors(Some(first), |text| Some(random.edited(text, 100_000, b"xyz")))
            .take(12)
            .collect();
    let added = archive_of(&entries, &level(3)).len() - archive_of(&entries[..1], &level(3)).len();
    assert!(added < 11 * 330, "{added}");
}

#[test]
fn entries_past_the_bound_on_depth_cost_no_more_than_those_before_it() {
    let mut random = Random(20);
    let (mut text, mut notes) = (random.noise(100_000), Vec::new());
    let (disk, mut ends) = (Disk::default(), Vec::new());
    for number in 0..320 {
        // Beside the last version, each entry quotes the end of an older one, at last of a deep one.
        text = random.edited(&text, 20_000, b"xyz");
        notes.push(random.noise(200));
        let older = &notes[(number.max(3) - 3).min(234 + number % 4)];
        let entry = [&text[..], older, &text[..300], &notes[number], &text[..300]].concat();
        ends.push(append(&disk, b"nightly", &entry, &level(1)).unwrap());
    }
    let (before, across) = (ends[199] - ends[99], ends[319] - ends[219]);
    assert!(across < before * 3 / 2, "{across} against {before}");
}
