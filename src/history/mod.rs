//! The text before a block, in parsed form.
//!
//! Factors and residual *are* the text, in a fraction of the space. One [`Resolver`] reads any range of
//! it by following factors to their sources until it reaches the residual. Its pages lie in memory
//! ([`Parsed`]) for far reach in a stream, or in a seekable file ([`FileHistory`]) for range reads and
//! appending. A patch's reference is one more source, before the text.

mod cache;
mod chunks;
mod depth;
mod depth_map;
mod file;
mod lowering;
mod page;
mod parsed;
mod queue;
mod reference;
mod resolve;
mod sliding;
mod snapshots;
mod text_cache;

pub use depth::DepthPolicy;
pub use depth_map::DepthMap;
pub use file::{CacheLimits, Chain, FileHistory, MISSING, PageCache, Slot};
pub use page::Page;
pub use parsed::Parsed;
pub use reference::Reference;
pub(crate) use reference::{DictionaryKey, Given, PreparedDictionary, ReferenceReader};
pub use resolve::{Pages, Resolver};
pub use sliding::{LARGE_HISTORY, RECENT, kept_in_buffer, kept_in_window, most_held};
pub use snapshots::take_snapshots;
