//! Windows, memory limits, progress and cancelling.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::thread;

use lzlfs::{Error, Settings, compress, compress_memory, decompress};

use crate::samples::Random;
use crate::streams::decode_in_pieces;
use crate::{level, round_trip};

#[test]
fn repeats_are_found_as_far_as_the_window() {
    let twice = Random(1).noise(1 << 20).repeat(2);
    assert!(round_trip(&twice, &level(1).window(1 << 20)).len() < (1 << 20) + 200);
    assert!(round_trip(&twice, &level(1).window(256 << 10)).len() > 2 << 20);
}

#[test]
fn a_window_is_refused_only_if_it_is_over_the_one_that_was_set() {
    let zeros = vec![0; 65 << 20];
    let packed = compress(&zeros, &level(1).window(6 << 30)).unwrap();
    let narrow = Settings::new().window(5 << 30);
    assert_eq!(decompress(&packed, &narrow).err(), Some(Error::WindowLimit { needed: 6 << 30 }));
    for settings in
        [Settings::new(), narrow.window(6 << 30), Settings::new().memory_limit(100 << 20)]
    {
        assert!(decode_in_pieces(&packed, 1 << 20, &settings) == (zeros.clone(), Ok(())));
    }
    // One block needs no window, whatever the setting was.
    let small = compress(b"small", &level(1).window(6 << 30)).unwrap();
    assert_eq!(decompress(&small, &narrow).unwrap(), b"small");
}

#[test]
fn every_level_fits_a_limit_and_decodes_under_it() {
    let archive = Random(2).archive(60_000);
    for n in 1..=9 {
        let Err(Error::MemoryLimit { needed }) = compress_memory(&level(n).memory_limit(1)) else {
            panic!()
        };
        assert!(needed < 32 << 20, "level {n} needs {needed}");
        for limit in [needed, 100 << 20, 1 << 30] {
            assert!(compress_memory(&level(n).threads(8).memory_limit(limit)).unwrap() <= limit);
        }
        let packed = round_trip(&archive, &level(n).memory_limit(needed));
        assert!(lzlfs::decompress_memory(&packed).unwrap() <= needed);
    }
}

#[test]
fn the_memory_that_a_frame_needs_is_the_lowest_limit_that_works() {
    let plain = Random(3).versions(100_000, 6);
    let packed = round_trip(&plain, &level(6).window(256 << 10));
    let stream = |limit| decode_in_pieces(&packed, 1 << 16, &Settings::new().memory_limit(limit)).1;
    let lowest = lzlfs::decompress_memory(&packed).unwrap();
    assert_eq!(stream(lowest), Ok(()));
    let Err(Error::MemoryLimit { needed }) = stream(lowest - 1) else { panic!() };
    assert_eq!(stream(needed), Ok(()));
    assert_eq!(
        decompress(&packed, &Settings::new().memory_limit(1)),
        Err(Error::MemoryLimit { needed: lowest })
    );
}

#[test]
fn progress_rises_to_the_whole_on_the_calling_thread() {
    let (plain, seen) = (Random(4).archive(100_000), Mutex::new(Vec::new()));
    let caller = thread::current().id();
    let note = |finished| {
        assert_eq!(thread::current().id(), caller);
        seen.lock().unwrap().push(finished);
        ControlFlow::Continue(())
    };
    let settings = level(8).threads(3).window(512 << 10).progress(&note);
    let check = || {
        let seen = std::mem::take(&mut *seen.lock().unwrap());
        assert!(
            seen.len() > 3 && seen.is_sorted() && seen.last() == Some(&(plain.len() as u64)),
            "{seen:?}"
        );
    };
    let packed = compress(&plain, &settings).unwrap();
    check();
    decompress(&packed, &settings).unwrap();
    check();
}

#[test]
fn a_callback_cancels_inside_a_block() {
    let plain = Random(5).prose(400_000);
    let packed = round_trip(&plain, &level(8));
    let stop = |finished| {
        assert!(finished < 400_000);
        if finished > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    assert_eq!(compress(&plain, &level(8).progress(&stop)), Err(Error::Cancelled));
    assert_eq!(decompress(&packed, &level(8).progress(&stop)), Err(Error::Cancelled));
}
