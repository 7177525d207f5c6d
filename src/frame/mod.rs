//! The container, as docs/format.md specifies it: frame and block headers, and a block's payload.

mod header;
mod payload;
mod scanner;
mod window;

pub use header::{
    BLOCK_OVERHEAD, BlockHeader, FRAME_OVERHEAD, FrameHeader, MAX_BLOCK, MAX_HEADERS,
    REFERENCE_OVERHEAD, Reference,
};
pub use payload::{FactorStream, FastaStreams, Payload, Span, Stream};
pub use scanner::{Block, Item, Scanner};
pub use window::Window;
