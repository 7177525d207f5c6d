//! Sorting by text position.
//!
//! Items go into buckets that cover equal stretches of the text, and each bucket is then sorted.
//! With k distinct positions in n bytes a bucket is O(n / k) wide, so the whole takes
//! O(k + k log(n / k)) time, which is O(n) however the positions fall.

use crate::error::Result;
use crate::memory;

/// Items in an average bucket: few enough to sort at once, and enough to keep the counters cached.
const BUCKET_LOAD: usize = 8;

/// Returns `items` ordered by `position`, which is below `text_len`. About `count` are expected.
pub fn by_position<T: Copy>(
    items: impl Iterator<Item = T> + Clone,
    count: usize,
    text_len: usize,
    position: impl Fn(&T) -> usize,
) -> Result<Vec<T>> {
    let Some(first) = items.clone().next() else { return Ok(Vec::new()) };
    let shift = (text_len / (count / BUCKET_LOAD + 1)).max(1).ilog2() + 1;
    let mut cursors = memory::filled(0u32, (text_len >> shift) + 1)?;
    items.clone().for_each(|item| cursors[position(&item) >> shift] += 1);
    let mut total = 0;
    for cursor in &mut cursors {
        total += std::mem::replace(cursor, total);
    }

    let mut sorted = memory::filled(first, total as usize)?;
    items.for_each(|item| {
        let cursor = &mut cursors[position(&item) >> shift];
        sorted[*cursor as usize] = item;
        *cursor += 1;
    });
    let mut start = 0;
    for end in cursors {
        sorted[start..end as usize].sort_unstable_by_key(&position);
        start = end as usize;
    }
    Ok(sorted)
}
