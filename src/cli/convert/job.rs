//! What the conversion of one input starts from, and what it leaves to be said.

use lzlfs::Settings;

use crate::args::Args;
use crate::files::progress::Progress;
use crate::memory::Memory;

/// What every way of converting an input works with.
pub struct Conversion<'a> {
    pub args: &'a Args,
    /// They are not yet fitted to the memory.
    pub settings: Settings<'a>,
    pub memory: &'a Memory<'a>,
    /// The memory that the command holds beside the library's.
    pub held: u64,
    pub progress: &'a Progress,
}

/// What is left to say once the output is complete.
pub enum Remark {
    /// The new data outgrew its budget this often.
    Restarts(u64),
    /// An unfinished entry was left out. Unless an append is still adding to it, the file may be a cut copy.
    TornTail { is_growing: bool },
    /// The output is several entries, without their names and bounds.
    JoinedEntries,
    /// An account of what could not be recovered.
    Losses(String),
}
