//! The container, as docs/format.md specifies it: headers, a block's directory, the index and the commit.

mod block;
mod checkpoints;
mod commit;
mod directory;
mod header;
mod index;
mod scanner;
mod window;

pub use block::{BlockHeader, BlockKind, MARKER, MAX_BLOCK, Offsets, PAGED_HEADER, Paging};
pub use checkpoints::{Checkpoints, Checksum, MISMATCH};
pub use commit::{
    ARCHIVE_HEADER, COMMIT_MISFIT, Commit, FrameRecord, Member, ROW_WEIGHT, commit_payload,
};
pub use directory::{
    Body, Directory, FactorPage, ITEMS_PER_BYTE, LayoutStream, MAX_ENTRIES, Span, Stream,
    directory_check, history_cost, snapshot_cost,
};
pub use header::{Form, FrameHeader, FrameKind, MAGIC, MAX_FRAME_HEADER, ReferenceId};
pub use index::{FOOTER, INDEX_OVERHEAD, Index, IndexTable, MAX_INDEX, MAX_NAME, MAX_ROW};
pub use scanner::{Block, Item, MAX_HEADERS, Scanner};
pub use window::Window;
