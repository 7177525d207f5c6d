//! Long histories have no cliff at any of the encoder's thresholds, which are scaled down here.

use crate::decode::MemoryTracker;
use crate::encode::Params;
use crate::frame::{BlockKind, Directory, Scanner};
use crate::samples::{Random, assert_table};
use crate::{Decoder, Settings, compress, decompress_memory};

use super::draw::in_pieces;

fn scaled(level: u32, scale_down: u8) -> Settings<'static> {
    Settings { scale_down, ..Settings::new().level(level) }
}

/// Where a block starts, and what comes with it.
struct Start {
    offset: usize,
    parsed: u64,
    restart: bool,
    snapshot_bytes: usize,
}

/// Compresses `plain`, and decodes it under the lowest limit, which has all but one block read through its
/// factors. Returns the size and the blocks.
fn checked(plain: &[u8], settings: &Settings) -> (usize, Vec<Start>) {
    let packed = compress(plain, settings).unwrap();
    let limit = Settings::new().memory_limit(decompress_memory(&packed).unwrap());
    let mut decoder = Decoder::new(&limit).unwrap();
    let back = in_pieces(&packed, &[255; 4], usize::MAX, |i, o, last| decoder.decode(i, o, last));
    assert!(back.unwrap() == plain);

    let (mut scanner, mut tracker, mut rest) =
        (Scanner::default(), MemoryTracker::default(), &packed[..]);
    let (mut starts, mut offset) = (Vec::new(), 0);
    while let Some((block, payload)) = scanner.next_block(&mut rest).unwrap() {
        let directory = (block.header.kind == BlockKind::Coded)
            .then(|| Directory::read(payload, &block.header).unwrap());
        let snapshot_bytes = directory.iter().flat_map(|it| &it.snapshots).map(|it| it.len()).sum();
        starts.push(Start {
            offset,
            parsed: tracker.parsed,
            restart: block.header.restart,
            snapshot_bytes,
        });
        tracker.limit_for(&block, payload).unwrap();
        offset += block.header.decoded_len;
    }
    (packed.len(), starts)
}

fn assert_no_cliff(plain: &[u8], offset: usize, settings: &Settings) {
    let [before, after] =
        [offset, offset + 1].map(|len| compress(&plain[..len], settings).unwrap().len());
    // The byte starts a block, and the block before it then lists its snapshots.
    assert!(
        after <= before + 64 + before / 50,
        "{before} and then {after} at {offset} with {settings:?}"
    );
}

/// Revisions of a page, releases of a table that is deep already, and one endless chain of rows.
fn histories(seed: u64) -> [Vec<u8>; 3] {
    let mut random = Random(seed);
    let (page, table) = (random.prose(3000), random.rows(400));
    [
        random.revisions(page, 700, 2).concat(),
        random.revisions(table, 18, 10).concat(),
        random.rows(7000),
    ]
}

#[test]
fn one_more_byte_costs_little_at_every_block_and_at_the_horizon() {
    for (seed, level) in [(1, 1), (2, 3), (3, 6)] {
        let settings = scaled(level, 8);
        let buffer = Params::new(&settings, None).unwrap().buffer;
        for plain in histories(seed) {
            let (len, starts) = checked(&plain, &settings);
            assert!(starts.iter().any(|start| start.offset > buffer));
            assert!(starts.iter().any(|start| start.snapshot_bytes > 0));
            starts[1..].iter().for_each(|start| assert_no_cliff(&plain, start.offset, &settings));
            // Each block has a header and starts with cold models, so the window gets as many.
            let window = compress(&plain, &settings.window(256 << 10)).unwrap().len();
            assert!(100 * len <= 103 * window, "{len} against {window} with {settings:?}");
        }
    }
}

#[test]
fn a_large_history_and_a_restart_cost_no_more_than_the_new_data() {
    for (seed, level) in [(4, 1), (5, 3), (6, 6)] {
        let (mut random, settings) = (Random(seed), scaled(level, 10));
        let (page, fresh) = (random.noise(20_000), 6000);
        let revisions = random.revisions(page, 260, 2);
        let plain: Vec<_> =
            revisions.into_iter().flat_map(|page| [page, random.noise(fresh)].concat()).collect();
        let (len, starts) = checked(&plain, &settings);
        let large = Params::new(&settings, None).unwrap().large_history;
        for threshold in
            [starts.iter().find(|it| it.parsed > large), starts.iter().find(|it| it.restart)]
        {
            assert_no_cliff(&plain, threshold.unwrap().offset, &settings);
        }
        // The page is not stored a second time.
        let framing = 60 * starts.len() + 60 * 260;
        assert!(len < 20_000 + 260 * fresh + framing, "{len} with {settings:?}");
    }
}

#[test]
fn versions_beyond_the_horizon_are_lowered_and_not_kept_whole() {
    let (mut random, settings) = (Random(7), scaled(1, 10));
    let first = random.noise(250_000);
    assert!(first.len() > Params::new(&settings, None).unwrap().buffer);
    let plain = random.revisions(first, 290, 1).concat();
    let (len, starts) = checked(&plain, &settings);
    let snapshot_bytes: usize = starts.iter().map(|start| start.snapshot_bytes).sum();
    assert!(
        snapshot_bytes < 125_000 && starts.iter().all(|start| !start.restart),
        "{snapshot_bytes}"
    );
    assert!(len < 250_000 + 80 * starts.len(), "{len} in {} blocks", starts.len());
}

#[test]
fn seekable_frames_list_each_edit_about_twice() {
    for (seed, level) in [(8, 1), (9, 6)] {
        let mut random = Random(seed);
        let page = random.prose(20_000);
        let plain = random.revisions(page, 1200, 2).concat();
        let (len, _) = checked(&plain, &scaled(level, 4).seekable(true));
        let window = compress(&plain, &Settings::new().level(level).window(1 << 30)).unwrap().len();
        assert!(len < 2 * window, "{len} against {window} at level {level}");
    }
}

#[test]
fn scaled_sizes_are_those_of_the_table() {
    let random = &mut Random(10);
    let (page, large, text) = (random.noise(20_000), random.noise(250_000), random.prose(100_000));
    let growing =
        random.revisions(page, 260, 2).into_iter().flat_map(|it| [it, random.prose(6000)].concat());
    let cases = [
        ("a large history that restarts", growing.collect::<Vec<_>>(), 6, 10),
        ("versions beyond the horizon", random.revisions(large, 290, 1).concat(), 1, 10),
        ("a block of mostly copies", random.revisions(text, 20, 2).concat(), 6, 8),
    ];
    let rows = cases.map(|(name, plain, level, scale)| {
        let size = compress(&plain, &scaled(level, scale)).unwrap().len();
        format!("{name}\t{}\t{level}\t{scale}\t{size}\n", plain.len())
    });
    assert_table(
        "sizes-scaled.tsv",
        &format!("input\tbytes\tlevel\tscale\tsize\n{}", rows.concat()),
    );
}
