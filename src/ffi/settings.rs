//! The setters.

use std::ffi::{c_int, c_void};

use super::buffers::input;
use super::context::{File, Hook, Stream, guard_stateful, lzlfs_ctx};
use super::status::lzlfs_status;
use super::storage::{Anchored, Callbacks, lzlfs_storage};
use crate::error::{Error, Result};
use crate::{CostRule, Parser, Reference};

/// Which setting lzlfs_set changes: one of the numbers below.
pub type lzlfs_param = c_int;

/// From 1, the fastest, to 9, the smallest. The default is 6, or an archive's own.
pub const LZLFS_LEVEL: lzlfs_param = 1;
/// One of the LZLFS_PARSER_ values.
pub const LZLFS_PARSER: lzlfs_param = 2;
/// The shortest repeat to replace, at least 2. The default, 0, is the level's choice when compressing
/// and in lzlfs_parse_next, and 2 in lzlfs_parse.
pub const LZLFS_MIN_LENGTH: lzlfs_param = 3;
/// In bytes, from 64 KiB to 128 GiB, or 0 for the default. When compressing: how far back repeats are
/// found. By default that is any distance, while the new data fits a budget of 1 GiB; in a seekable frame
/// this sets that budget. When decompressing: the largest window or budget to accept. By default any is
/// accepted until its history passes 4 GiB, or the memory limit if there is one. In lzlfs_parse_next: how far
/// back a source may lie; by default 1 GiB, or what fits the memory limit.
pub const LZLFS_WINDOW: lzlfs_param = 4;
/// The most bytes to use beside the caller's buffers; the default, 0, is no limit. Compression shrinks
/// its blocks and budget to fit, which changes the output. If it cannot fit, it gives LZLFS_OVER_LIMIT, as
/// decompression and lzlfs_parse do. The calls that convert or restore a parse have no limit.
pub const LZLFS_MEMORY_LIMIT: lzlfs_param = 5;
/// At most 256, or 0 for one a core. The default is 1. The output is the same for any number, and no
/// thread outlives the call that started it.
pub const LZLFS_THREADS: lzlfs_param = 6;
/// 1 removes the repeats but leaves factors and residual uncoded, for a host that compresses the frame
/// with its own coder. The default is 0. The decoder detects raw frames.
pub const LZLFS_RAW: lzlfs_param = 7;
/// With LZLFS_COST_BETA: replace a repeat that has s replaced occurrences only if its length is at
/// least alpha / s + beta. Alpha is at most 255. Both are 0 by default; otherwise a call that would use
/// the sampled parser gives LZLFS_BAD_ARGUMENT.
pub const LZLFS_COST_ALPHA: lzlfs_param = 8;
/// See LZLFS_COST_ALPHA.
pub const LZLFS_COST_BETA: lzlfs_param = 9;
/// 1 compresses so that lzlfs_read can read any range quickly, and so that damage costs little. The
/// output grows by a few percent. The default is 0.
pub const LZLFS_SEEKABLE: lzlfs_param = 10;

/// The default: the sampled parser when compressing, and the exact one in lzlfs_parse.
pub const LZLFS_PARSER_AUTO: u32 = 0;
/// The paper's left-greedy LZ-LFS, computed on a suffix array.
pub const LZLFS_PARSER_EXACT: u32 = 1;
/// The same parse, by the paper's O(n log n) suffix tree algorithm.
pub const LZLFS_PARSER_SUFFIX_TREE: u32 = 2;
/// The paper's O(n) variant, which picks any maximal set of Type 3 occurrences.
pub const LZLFS_PARSER_SIMPLIFIED: u32 = 3;
/// Longest first over the repeats found at sampled anchors.
pub const LZLFS_PARSER_SAMPLED: u32 = 4;

/// Told how many uncompressed bytes are finished. It returns 0 to go on, and anything else to cancel.
/// It must not use the context, throw, jump out, or let the thread exit or be cancelled.
pub type lzlfs_progress = Option<unsafe extern "C" fn(user: *mut c_void, finished: u64) -> c_int>;

impl lzlfs_ctx {
    /// Lets go of the stream, which borrows from the settings, unless it is inside a frame.
    fn release_settings(&mut self) -> Result<()> {
        if !matches!(self.file, File::Closed) {
            return Err(Error::BadArgument(
                "settings cannot change while a file is open: call lzlfs_reset",
            ));
        }
        if self.factorizer.is_some() {
            return Err(Error::BadArgument(
                "settings cannot change after lzlfs_parse_next: call lzlfs_reset",
            ));
        }
        match self.stream {
            Stream::Idle | Stream::Decompressing { between_frames: true, .. } => {
                self.stream = Stream::Idle;
                Ok(())
            }
            _ => Err(Error::BadArgument(
                "settings cannot change inside a stream: finish it or call lzlfs_reset",
            )),
        }
    }

    fn set(&mut self, param: lzlfs_param, value: u64) -> Result<()> {
        // A value that does not fit becomes one that the check refuses, or that means the same.
        let (narrow, size) =
            (value.try_into().unwrap_or(u32::MAX), value.try_into().unwrap_or(usize::MAX));
        let mut settings = self.settings;
        let mut rule = settings.cost_rule.unwrap_or(CostRule::FREE);
        match param {
            LZLFS_LEVEL => settings.level = Some(narrow),
            LZLFS_PARSER => settings.parser = parser(narrow)?,
            LZLFS_MIN_LENGTH => settings.min_length = (value > 0).then_some(size),
            LZLFS_WINDOW => settings.window = (value > 0).then_some(value),
            LZLFS_MEMORY_LIMIT => settings.memory_limit = (value > 0).then_some(value),
            LZLFS_THREADS => settings.threads = size,
            LZLFS_RAW if value <= 1 => settings.raw = value == 1,
            LZLFS_RAW => return Err(Error::BadArgument("raw must be 0 or 1")),
            LZLFS_SEEKABLE if value <= 1 => settings.seekable = value == 1,
            LZLFS_SEEKABLE => return Err(Error::BadArgument("seekable must be 0 or 1")),
            LZLFS_COST_ALPHA => rule.alpha = narrow,
            LZLFS_COST_BETA => rule.beta = narrow,
            _ => return Err(Error::BadArgument("there is no such parameter")),
        }
        settings.cost_rule = (rule != CostRule::FREE).then_some(rule);
        settings.check()?;
        self.release_settings()?;
        self.settings = settings;
        if let Some((reference, _)) = self.reference.as_mut().filter(|_| param != LZLFS_THREADS) {
            reference.get_mut().forget_index();
        }
        self.lend_reference();
        Ok(())
    }

    fn set_reference(
        &mut self,
        reference: Option<(Anchored<Reference<'static>>, Option<Anchored<Callbacks>>)>,
    ) -> Result<()> {
        self.release_settings()?;
        self.reference = reference;
        self.lend_reference();
        Ok(())
    }

    fn lend_reference(&mut self) {
        // SAFETY: the reference is replaced or changed only once all that borrows it has been let go.
        let reference = self.reference.as_ref().map(|(reference, _)| unsafe { reference.borrow() });
        self.settings.reference = reference.map(crate::history::Given::Kept);
    }
}

fn parser(number: u32) -> Result<Parser> {
    match number {
        LZLFS_PARSER_AUTO => Ok(Parser::Auto),
        LZLFS_PARSER_EXACT => Ok(Parser::Exact),
        LZLFS_PARSER_SUFFIX_TREE => Ok(Parser::SuffixTree),
        LZLFS_PARSER_SIMPLIFIED => Ok(Parser::Simplified),
        LZLFS_PARSER_SAMPLED => Ok(Parser::Sampled),
        _ => Err(Error::BadArgument("there is no such parser")),
    }
}

/// Changes a setting for all later calls on the context. A value that is out of range changes nothing.
/// Every setter gives LZLFS_BAD_ARGUMENT while a file is open, a stream is inside a frame, or
/// lzlfs_parse_next has begun a text. Between the frames of a stream that is being decompressed, it ends that stream, and the next call starts a
/// new one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_set(
    ctx: *mut lzlfs_ctx,
    param: lzlfs_param,
    value: u64,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe { guard_stateful(ctx, |ctx| ctx.set(param, value)) }
}

/// Sets the data to compress against, such as an older version; the same bytes are needed to
/// decompress. A length of 0 removes it. The bytes are not copied: they must stay in place, unchanged,
/// for as long as the context is used with them. So no output buffer may overlap them. The context
/// keeps its index of them until a setting changes, so later patches are made much sooner.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_set_reference(
    ctx: *mut lzlfs_ctx,
    reference: *const c_void,
    reference_len: usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold, the life of the reference included.
    unsafe {
        guard_stateful(ctx, |ctx| {
            let reference = input(reference.cast::<u8>(), reference_len)?;
            if reference.is_empty() {
                return ctx.set_reference(None);
            }
            ctx.set_reference(Some((Anchored::new(Reference::new(reference))?, None)))
        })
    }
}

/// Like lzlfs_set_reference, for a reference that is read as it is needed and need not fit in memory.
/// NULL removes it. If a part that is read has changed since its first use, or is gone, the call gives
/// LZLFS_WRONG_REFERENCE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_set_reference_storage(
    ctx: *mut lzlfs_ctx,
    storage: *const lzlfs_storage,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold. The callbacks outlive the reference.
    unsafe {
        guard_stateful(ctx, |ctx| {
            if storage.is_null() {
                return ctx.set_reference(None);
            }
            let storage = Anchored::new(Callbacks::new(storage, false)?)?;
            let reference = Anchored::new(Reference::from_source(storage.borrow())?)?;
            ctx.set_reference(Some((reference, Some(storage))))
        })
    }
}

/// Sets a function that compression, decompression and lzlfs_parse_next call now and then, always on the
/// calling thread. NULL removes it. lzlfs_read, lzlfs_parse and the calls on its result never call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_set_progress(
    ctx: *mut lzlfs_ctx,
    callback: lzlfs_progress,
    user: *mut c_void,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold. The hook stays where it is until the next
    // call of this function, which first drops everything that borrows it.
    unsafe {
        guard_stateful(ctx, |ctx| {
            let hook =
                callback.map(|callback| Anchored::new(Hook { callback, user })).transpose()?;
            ctx.release_settings()?;
            ctx.hook = hook;
            ctx.settings.progress = ctx.hook.as_ref().map(|hook| hook.borrow() as _);
            Ok(())
        })
    }
}
