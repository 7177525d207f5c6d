//! The parsers keep to the memory that they ask for, and survive any allocation failing.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use lzlfs::{CostRule, Error, Parser, Triple};

use crate::inputs::{self, Random};
use crate::{PAPER_PARSERS, settings};

thread_local! {
    static IN_USE: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
    /// How many allocations succeed before one fails.
    static GRANTED: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Keeps its accounts by thread, so that tests do not see each other.
struct Accountant;

#[global_allocator]
static ALLOCATOR: Accountant = Accountant;

impl Accountant {
    fn grants(&self, layout: Layout) -> bool {
        let granted = GRANTED.replace(GRANTED.get().wrapping_sub(1)) != 0;
        if granted {
            IN_USE.set(IN_USE.get().wrapping_add_unsigned(layout.size()));
            PEAK.set(PEAK.get().max(IN_USE.get()));
        }
        granted
    }
}

// SAFETY: every call goes to the system allocator unchanged, or fails with a null pointer.
unsafe impl GlobalAlloc for Accountant {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system allocator needs.
        if self.grants(layout) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if !self.grants(layout) {
            return std::ptr::null_mut();
        }
        // SAFETY: as in `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.set(IN_USE.get().wrapping_sub_unsigned(layout.size()));
        // SAFETY: the pointer came from the system allocator with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn the_stated_memory_is_enough() {
    // Pairs of bytes repeat and longer strings seldom do, which gives the most factors.
    let pairs = (0..=255).flat_map(|a| (a..=255).flat_map(move |b| [a, b]));
    let dense: Vec<u8> = pairs.clone().chain(pairs.map(|byte: u8| byte.wrapping_mul(77))).collect();
    for text in inputs::extremes(100_000).into_iter().chain([dense, b"abab".to_vec()]) {
        for parser in PAPER_PARSERS {
            let settings = settings(parser, 2, None);
            let refusal = lzlfs::factorize(&text, &settings.memory_limit(1));
            let Err(Error::MemoryLimit { needed }) = refusal else { panic!("{refusal:?}") };
            IN_USE.set(0);
            PEAK.set(0);
            lzlfs::factorize(&text, &settings.memory_limit(needed)).unwrap();
            assert!(PEAK.get() as u64 <= needed, "{parser:?}: {} of {needed}", PEAK.get());
        }
    }
}

#[test]
fn each_failed_allocation_is_an_error() {
    let text = Random(11).text(400, 30);
    let round_trip = |parser: Parser| {
        let rule = CostRule { alpha: 3, beta: 1 };
        let factors = lzlfs::factorize(&text, &settings(parser, 2, Some(rule)))?;
        lzlfs::restore(&factors, &lzlfs::residual(&text, &factors)?, text.len())?;
        Triple::new(&text, &factors)?.decode(text.len())
    };
    for parser in PAPER_PARSERS {
        let attempt = |granted| {
            GRANTED.set(granted);
            let result = round_trip(parser);
            GRANTED.set(usize::MAX);
            Some((granted, result)).filter(|(_, result)| result != &Err(Error::OutOfMemory))
        };
        let (granted, result) = (0..).find_map(attempt).unwrap();
        assert!(granted > 10);
        assert_eq!(result.as_ref(), Ok(&text));
    }
}
