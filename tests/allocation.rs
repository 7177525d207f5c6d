//! Each allocation of a call is made to fail in turn, and what a call asks for is added up.
//! An allocation that cannot fail gracefully aborts this test program.
#![allow(unsafe_code)]

#[path = "samples/disk.rs"]
#[allow(dead_code, reason = "the API tests use the rest")]
mod disk;
mod samples;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Read, Write};

use disk::Disk;
use lzlfs::{Appender, Recovered, Reference, SeekReader};
use lzlfs::{Decoder, Encoder, Error, Parser, Reader, Result, Settings, Workspace, Writer};
use samples::{Frozen, Random};

thread_local! {
    /// How many allocations of this thread succeed before one fails.
    static UNTIL_FAILURE: Cell<Option<usize>> = const { Cell::new(None) };
    /// The bytes that this thread has asked for.
    static ASKED: Cell<u64> = const { Cell::new(0) };
}

struct Failing;

// SAFETY: it passes every call on to the system's allocator, or reports a failure.
unsafe impl GlobalAlloc for Failing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ASKED.set(ASKED.get() + layout.size() as u64);
        let left = UNTIL_FAILURE.get();
        UNTIL_FAILURE.set(left.and_then(|left| left.checked_sub(1)));
        // SAFETY: the caller's promises hold for the system's allocator too.
        if left == Some(0) { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Failing = Failing;

/// The result of `call`, which under each failure gives that result or [`Error::OutOfMemory`].
fn under_each_failure<T: PartialEq>(mut call: impl FnMut() -> Result<T>) -> T {
    let expected = call().unwrap();
    for successes in 0.. {
        UNTIL_FAILURE.set(Some(successes));
        let result = call();
        let all_succeeded = UNTIL_FAILURE.replace(None).is_some();
        match result {
            Ok(value) => assert!(value == expected, "allocation {successes}"),
            Err(error) => assert!(error == Error::OutOfMemory && !all_succeeded, "{error}"),
        }
        if all_succeeded {
            assert!(successes > 0);
            break;
        }
    }
    expected
}

fn out_of_memory(error: io::Error) -> Error {
    assert!(error.kind() == io::ErrorKind::OutOfMemory && error.get_ref().is_none());
    Error::OutOfMemory
}

#[test]
fn one_shot_calls() {
    let mut random = Random(1);
    let genomes = samples::fasta(&random.genomes(3000), &[60], "\n").to_ascii_lowercase();
    for plain in [random.versions(2000, 3), random.machine_code(4000, 0), genomes] {
        let levels = [1, 6, 9].map(|level| Settings::new().level(level));
        let others = [
            levels[0].raw(true),
            levels[1].seekable(true),
            levels[0].parser(Parser::Exact),
            levels[1].reference(&plain[..1000]),
        ];
        for settings in levels.iter().chain(&others) {
            let packed = under_each_failure(|| lzlfs::compress(&plain, settings));
            assert!(under_each_failure(|| lzlfs::decompress(&packed, settings)) == plain);
        }
    }
}

#[test]
fn a_workspace_saves_allocations_and_changes_no_byte() {
    let (mut random, workspace) = (Random(5), Workspace::new());
    let noise = [random.noise(90_000), random.noise(3000).repeat(2)].concat();
    let texts = [random.versions(150_000, 2), noise, random.machine_code(100_000, 0)];
    for (level, plain) in
        [4, 1, 3, 2, 1].into_iter().flat_map(|n| texts.iter().map(move |it| (n, it)))
    {
        let (alone, mut restored) = (Settings::new().level(level), vec![0; plain.len()]);
        let mut round_trip = |settings: &Settings| {
            ASKED.set(0);
            let packed = lzlfs::compress(plain, settings).unwrap();
            lzlfs::decompress_into(&packed, &mut restored, settings).unwrap();
            assert!(restored == *plain);
            (packed, ASKED.get())
        };
        let [(expected, asked), (first, _), (second, asked_again)] =
            [alone, alone.workspace(&workspace), alone.workspace(&workspace)]
                .map(|it| round_trip(&it));
        assert!(first == expected && second == expected, "level {level}");
        // Only Rust's allocations are counted, and at the higher levels zstd's are most of what is kept.
        let saves = level == 1 && expected.len() < plain.len() / 2;
        assert!(!saves || asked_again + 32_000 < asked, "{asked_again} against {asked}");
    }
}

#[test]
fn every_kind_of_frame() {
    for frame in Frozen::all("good", "tiny-").into_iter().filter(|frame| frame.name != "tiny-empty")
    {
        let reference = frame.reference().unwrap_or_default();
        let settings = Settings::new().reference(&reference);
        frame.assert_output(&under_each_failure(|| lzlfs::decompress(&frame.bytes, &settings)));
    }
}

#[test]
fn a_false_claim_is_not_allocated() {
    for frame in Frozen::all("bad", "claims-") {
        let reference = frame.reference().unwrap_or_default();
        let settings = Settings::new().reference(&reference).window(128 << 30);
        ASKED.set(0);
        assert!(lzlfs::decompress(&frame.bytes, &settings).is_err());
        // The most that docs/safety.md allows for a payload of this length.
        assert!(ASKED.get() < 4_000_000 + 20_000 * frame.bytes.len() as u64, "{}", frame.name);
    }
}

#[test]
fn streams_of_several_blocks() {
    let (plain, settings) =
        (Random(2).archive(8000).repeat(2), Settings::new().level(1).window(64 << 10));
    let (mut packed, mut restored) = (vec![0; plain.len()], vec![0; plain.len()]);
    let len =
        under_each_failure(|| Encoder::new(&settings)?.encode(&plain, &mut packed, true)).written;
    under_each_failure(|| {
        let mut decoder = Decoder::new(&settings)?;
        let first = decoder.decode(&packed[..100], &mut [], false)?;
        decoder.decode(&packed[first.read..len], &mut restored, true)?;
        decoder.decode(&[], &mut [], true)
    });
    assert!(restored == plain);
}

#[test]
fn adapters() {
    let (plain, settings) = (Random(4).versions(2000, 3), Settings::new().level(1));
    let (mut packed, mut restored) = (lzlfs::compress(&plain, &settings).unwrap(), plain.clone());
    let mut all = || -> io::Result<_> {
        let mut writer = Writer::new(&mut packed[..], &settings)?;
        writer.write_all(&plain)?;
        writer.finish()?;
        restored.fill(0);
        Reader::new(&packed[..], &settings)?.read_exact(&mut restored)?;
        Ok((lzlfs::inspect(&packed[..])?.decompressed, restored == plain))
    };
    assert_eq!(under_each_failure(|| all().map_err(out_of_memory)), (plain.len() as u64, true));
}

#[test]
fn a_history_in_parsed_form_and_a_reference_in_storage() {
    let (old, mut packed) = (Random(5).archive(3000), vec![0; 100_000]);
    let (plain, disk) =
        ([Random(6).versions(40_000, 5), old.clone()].concat(), Disk::holding(&old));
    let mut restored = vec![0; plain.len()];
    let mut all = || {
        let reference = Reference::from_source(&disk)?;
        let settings = Settings::new().level(1).memory_limit(18 << 20).patch_from(&reference);
        let len = Encoder::new(&settings)?.encode(&plain, &mut packed, true)?.written;
        restored.fill(0);
        let mut decoder = Decoder::new(&settings)?;
        decoder.decode(&packed[..len], &mut restored, true)?;
        decoder.decode(&[], &mut [], true).map(|_| (len, restored == plain))
    };
    assert!(under_each_failure(&mut all).1);
}

#[test]
fn archives_ranges_and_recovery() {
    let (entries, settings) =
        ([7, 8].map(|seed| Random(seed).archive(2000)), Settings::new().level(1));
    let (disk, plain) = (Disk::default(), entries.concat());
    disk.0.lock().unwrap().bytes.reserve(100_000);
    let mut start = 0;
    for entry in &entries {
        start = under_each_failure(|| {
            disk.0.lock().unwrap().bytes.truncate(start as usize);
            let mut appender = Appender::new(&disk, b"name", &settings)?;
            appender.push(entry)?;
            appender.next_entry(b"a name that is long enough to be coded, and is discarded")?;
            appender.push(entry)?;
            appender.discard_entry()?;
            appender.next_entry(&[b'n'; 99])?;
            appender.finish()
        });
    }
    let mut moved = disk.bytes();
    moved.insert(11, 0);
    for file in [disk.bytes(), moved, lzlfs::compress(&plain, &settings).unwrap()] {
        let mut out = plain.clone();
        assert!(under_each_failure(|| {
            out.fill(0);
            SeekReader::new(io::Cursor::new(&file), &settings)?
                .read_at(0, &mut out)
                .map(|_| out == plain)
        }));
        let recovered = under_each_failure(|| {
            let mut total = 0;
            let result = lzlfs::recover(&&file[..], &settings, |part| {
                total += if let Recovered::Bytes(bytes) = part { bytes.len() } else { 0 };
                Ok(())
            });
            result.map(|()| total).map_err(out_of_memory)
        });
        assert_eq!(recovered, plain.len());
    }
}

#[test]
fn parses() {
    let text = Random(3).versions(500, 3);
    for parser in [Parser::Exact, Parser::SuffixTree, Parser::Simplified, Parser::Sampled] {
        let factors =
            under_each_failure(|| lzlfs::factorize(&text, &Settings::new().parser(parser)));
        let triple = under_each_failure(|| lzlfs::Triple::new(&text, &factors));
        assert!(under_each_failure(|| triple.decode(text.len())) == text);
    }
}
