//! Damage to an archive costs only the entries that it touches, and those that copy from them.

use std::io::Cursor;
use std::ops::Range;

use lzlfs::{Error, Recovered, SeekReader, Settings, recover_range};

use crate::archives::{append, archive_of, entries_of};
use crate::batches::batch;
use crate::disk::Disk;
use crate::level;
use crate::samples::{Frozen, Random};

/// Each entry that is listed, with its bytes if they can be read.
fn listed(file: &[u8]) -> Vec<(lzlfs::Entry, Option<Vec<u8>>)> {
    let Ok(mut reader) = SeekReader::new(Cursor::new(file), &Settings::new()) else {
        return Vec::new();
    };
    let read = |entry: lzlfs::Entry| {
        let mut bytes = vec![0; entry.size as usize];
        let is_whole = reader.read_at(entry.offset, &mut bytes) == Ok(bytes.len());
        (entry, is_whole.then_some(bytes))
    };
    let entries = SeekReader::new(Cursor::new(file), &Settings::new()).unwrap().entries().to_vec();
    entries.into_iter().map(read).collect()
}

/// The bytes of a range that recovery gives, up to the first loss of unknown length.
fn recovered(file: &[u8], range: Range<u64>) -> Vec<Option<u8>> {
    let (mut bytes, mut is_known) = (Vec::new(), true);
    let each = |part: Recovered| {
        match part {
            Recovered::Bytes(part) if is_known => bytes.extend(part.iter().copied().map(Some)),
            Recovered::Lost { len } if is_known => bytes.extend((0..len).map(|_| None)),
            _ => is_known = false,
        }
        Ok(())
    };
    recover_range(&file, range, &Settings::new(), each).unwrap();
    bytes
}

/// Damage in `span` of a sound `file` has left `damaged`. The frames that it spares are whole, and no entry is wrong.
fn assert_contained(file: &[u8], span: Range<usize>, damaged: &[u8]) {
    let (found, mut start) = (listed(damaged), 0);
    let all = recovered(damaged, 0..u64::MAX);
    for (entry, bytes) in listed(file) {
        let end = entry.batch_end.unwrap() as usize;
        let is_spared = span.end <= start || end <= span.start;
        let own = found.iter().find(|(it, _)| it.name == entry.name && !it.is_placeholder);
        let read = own.and_then(|(_, read)| read.as_ref());
        assert!(read == bytes.as_ref() || (read.is_none() && !is_spared), "{span:?}: {entry:?}");
        let saved = all.iter().skip(entry.offset as usize).zip(bytes.as_ref().unwrap());
        assert!(saved.clone().all(|(saved, byte)| saved.is_none_or(|it| it == *byte)), "{span:?}");
        assert!(
            !is_spared || saved.filter(|it| it.0.is_some()).count() as u64 == entry.size,
            "{span:?}"
        );
        start = end;
    }
}

fn five_entries() -> Vec<u8> {
    let mut entries = [1, 2, 3, 4, 5].map(|seed| Random(seed).noise(120)).to_vec();
    // Its headers are as sound as the outer ones, and it must not pass for them.
    entries[2] = archive_of(&[6, 7, 8].map(|seed| Random(seed).noise(40)), &level(1));
    archive_of(&entries, &level(1).raw(true).min_length(1000))
}

#[test]
fn a_changed_byte_costs_at_most_its_own_entry() {
    let file = five_entries();
    for at in 0..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 1 << (at % 8);
        assert_contained(&file, at..at + 1, &damaged);
    }
}

#[test]
fn inserted_and_removed_bytes_cost_only_the_entries_that_they_touch() {
    let file = five_entries();
    let last = listed(&file)[3].0.batch_end.unwrap() as usize;
    for at in (1..last).step_by(3) {
        for len in [1, 90, 400] {
            let inserted = [&file[..at], &Random(9).noise(len), &file[at..]].concat();
            assert_contained(&file, at - 1..at + 1, &inserted);
            let end = last.min(at + len);
            assert_contained(&file, at..end, &[&file[..at], &file[end..]].concat());
        }
    }
}

#[test]
fn bytes_that_are_removed_from_a_block_spare_its_other_chunks() {
    let (disk, entries) = (Disk::default(), [1, 2, 3].map(|seed| Random(seed).noise(600_000)));
    batch(&disk, &entries, &level(1)).unwrap();
    let mut file = disk.bytes();
    file.drain(900_000..900_007);
    let whole: Vec<_> = listed(&file).into_iter().map(|(_, bytes)| bytes).collect();
    assert!(whole == [Some(entries[0].clone()), None, Some(entries[2].clone())]);
    let middle = recovered(&file, 600_000..1_200_000);
    assert!(
        (300_000..600_000).contains(&middle.iter().flatten().count()) && middle.len() == 600_000
    );
}

#[test]
fn a_damaged_commit_hides_nothing_but_two_in_a_row_cost_a_name() {
    let disk = Disk::default();
    let ends = ["db", "other", "db", "last"]
        .map(|name| append(&disk, name.as_bytes(), b"text", &level(1)));
    let mut file = disk.bytes();
    file[ends[1].unwrap() as usize - 6] ^= 1;
    assert_eq!(listed(&file), listed(&disk.bytes()));
    file[ends[2].unwrap() as usize - 6] ^= 1;
    let reader = SeekReader::new(Cursor::new(&file), &Settings::new()).unwrap();
    let names: Vec<_> =
        reader.entries().iter().map(|it| (&it.name[..], it.is_placeholder)).collect();
    assert_eq!(names, [(&b"db"[..], false), (b"", true), (b"db", false), (b"last", false)]);
    assert_eq!(reader.entry(b"db").unwrap().offset, 8);
    assert!(reader.entry(b"other").is_err_and(Error::is_damage));
}

#[test]
fn a_damaged_index_of_the_second_release_costs_one_name() {
    let old = Frozen::all("good", "archive").into_iter().find(|it| it.name == "archive").unwrap();
    let sound = listed(&old.bytes);
    for number in 0..sound.len() - 1 {
        for back in [6, 40] {
            let mut file = old.bytes.clone();
            file[sound[number].0.batch_end.unwrap() as usize - back] ^= 1;
            let unlisted: Vec<_> =
                listed(&file).iter().map(|(entry, _)| entry.is_placeholder).collect();
            assert_eq!(unlisted, (0..sound.len()).map(|it| it == number).collect::<Vec<_>>());
            assert!(entries_of(&file) == entries_of(&old.bytes));
        }
    }
}

#[test]
fn an_archive_in_the_first_entry_does_not_pass_for_the_damaged_one() {
    let inner = archive_of(&[1, 2].map(|seed| Random(seed).noise(100)), &level(1));
    let file = archive_of(std::slice::from_ref(&inner), &level(1).raw(true).min_length(1000));
    assert!(file.windows(inner.len()).any(|window| window == inner));
    for at in 0..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 1;
        assert_contained(&file, at..at + 1, &damaged);
        assert!(
            listed(&damaged).iter().all(|(_, read)| read.as_ref().is_none_or(|it| *it == inner))
        );
    }
}

/// Storing keeps the headers of an inner archive whole.
fn stored() -> Settings<'static> {
    level(1).raw(true).min_length(1000)
}

/// The offsets of the headers of blocks and of commits, also those of stored archives.
fn headers(file: &[u8]) -> Vec<usize> {
    (0..file.len()).filter(|&at| file[at..].starts_with(b"\x8cLFB")).collect()
}

/// No byte that is read or recovered differs from `plain`, and no entry is named `inner`.
fn assert_none_wrong(damaged: &[u8], plain: &[u8], case: impl std::fmt::Debug) {
    let saved = recovered(damaged, 0..u64::MAX);
    assert!(saved.iter().zip(plain).all(|(it, byte)| it.is_none_or(|it| it == *byte)), "{case:?}");
    for (entry, bytes) in listed(damaged) {
        let is_right = bytes.is_none_or(|it| plain[entry.offset as usize..].starts_with(&it));
        assert!(is_right && !entry.name.starts_with(b"i"), "{case:?}: {entry:?}");
    }
}

#[test]
fn a_stored_archive_with_the_same_offsets_lends_no_block_and_no_name() {
    let (inner, noise) = (Disk::default(), |seed| Random(seed).noise(100));
    for seed in 1..=3 {
        append(&inner, b"i", &noise(seed), &stored()).unwrap();
    }
    for (before, after) in [(1, 0), (2, 0), (3, 0), (2, 1), (3, 2)] {
        let mut entries: Vec<_> = (10..10 + before + after).map(noise).collect();
        entries.insert(before as usize, inner.bytes());
        let (file, plain) = (archive_of(&entries, &stored()), entries.concat());
        let all = headers(&file);
        assert_eq!(file[all[0]..][..45], file[all[2 * before as usize + 1]..][..45]);
        let is_outer = |at: &usize| file[at + 21..][..8] == (*at as u64).to_le_bytes();
        let outer: Vec<_> = all.iter().copied().filter(is_outer).collect();
        // Any three of the outer headers are damaged, and the first of those may lose bytes too.
        for chosen in (1..1_u32 << outer.len()).filter(|it| it.count_ones() <= 3) {
            let mut damaged = file.clone();
            let hit = (0..outer.len()).filter(|number| chosen >> number & 1 == 1);
            hit.for_each(|number| damaged[outer[number] + 50] ^= 1);
            assert_none_wrong(&damaged, &plain, (before, after, chosen));
            let first = outer[chosen.trailing_zeros() as usize];
            damaged.drain(first..first + 30);
            assert_none_wrong(&damaged, &plain, (before, after, chosen, "removed"));
        }
        // A hole reaches from an outer block to the inner one's twin.
        let twins = all.iter().filter(|at| !is_outer(at)).take(2 * before as usize);
        for (&own, &twin) in outer.iter().zip(twins).skip(1) {
            assert_none_wrong(&[&file[..own], &file[twin - 9..]].concat(), &plain, (before, own));
        }
    }
}

#[test]
fn a_stored_fork_in_a_torn_tail_lends_no_entry() {
    let noise = |seed| Random(seed).noise(100);
    for shared in 1..=3 {
        let entries: Vec<_> = (1..=3).map(noise).collect();
        let fork = Disk::holding(&archive_of(&entries[..shared], &stored()));
        for seed in shared..=3 {
            append(&fork, b"i", &noise(10 + seed as u64), &stored()).unwrap();
        }
        let disk = Disk::holding(&archive_of(&entries, &stored()));
        let (complete, last) = (disk.bytes().len(), [fork.bytes(), noise(20)].concat());
        append(&disk, b"fork", &last, &stored()).unwrap();
        let (file, plain) = (disk.bytes(), [entries.concat(), last].concat());
        let torn = &file[..headers(&file).pop().unwrap() - 50];
        for at in 0..complete {
            for instead in [&[torn[at] ^ 1][..], &[], &[0, torn[at]]] {
                let damaged = [&torn[..at], instead, &torn[at + 1..]].concat();
                assert_none_wrong(&damaged, &plain, (shared, at, instead));
            }
        }
    }
}

#[test]
fn a_torn_tail_may_hold_the_later_part_of_another_archive() {
    let other = archive_of(&[3000, 100, 100].map(|len| Random(len as u64).noise(len)), &stored());
    let disk = Disk::holding(&archive_of(&[b"first".to_vec()], &stored()));
    let complete = disk.bytes().len();
    append(&disk, b"part", &[&other[3000..], &Random(1).noise(50)].concat(), &stored()).unwrap();
    let file = disk.bytes();
    for len in complete + 1..file.len() {
        let torn = Disk::holding(&file[..len]);
        append(&torn, b"next", b"second", &stored()).unwrap_or_else(|it| panic!("{len}: {it}"));
        let read: Vec<_> = listed(&torn.bytes()).into_iter().map(|it| it.1.unwrap()).collect();
        assert_eq!(read, [&b"first"[..], b"second"]);
    }
}

#[test]
fn a_lost_block_is_not_replaced_by_the_one_that_it_stores() {
    let (mut random, len) = (Random(1), 3000);
    let inner = archive_of(&[random.noise(len)], &stored());
    let entries = [inner[..len].to_vec(), random.noise(100)];
    let file = archive_of(&entries, &stored());
    let all = headers(&file);
    assert_eq!(file[all[0]..][..45], file[all[1]..][..45]);
    // The block that is stored is whole only with bytes from further on.
    let rest = all[1] - all[0] + len;
    let mut damaged = [&file[..rest], &inner[len..], &file[rest..]].concat();
    damaged[all[0] + 50] ^= 1;
    assert_none_wrong(&damaged, &entries.concat(), ());
    assert_eq!(listed(&damaged)[1].1.as_ref(), Some(&entries[1]));
}

#[test]
fn bytes_that_come_twice_cost_only_the_entries_that_they_touch() {
    let file = five_entries();
    let last = listed(&file)[3].0.batch_end.unwrap() as usize;
    for at in (400..last).step_by(7) {
        assert_contained(&file, at - 400..at + 1, &[&file[..at], &file[at - 400..]].concat());
        // The entries between there and other damage are spared too.
        let again = [&file[..at], &file[at - 400..last], b"junk", &file[last..]].concat();
        assert_contained(&file[..last], at - 400..at + 1, &again);
    }
}

#[test]
fn removed_bytes_do_not_pass_for_an_unfinished_batch() {
    let disk = Disk::default();
    let ends = [(1, 100), (2, 1000), (3, 20)]
        .map(|(seed, len)| append(&disk, b"db", &Random(seed).noise(len), &level(1)).unwrap());
    let (file, latest) = (disk.bytes(), Random(3).noise(20));
    let commit = headers(&file).pop().unwrap();
    let from_block = (1..700).map(|len| ends[0] as usize + 200..ends[0] as usize + 200 + len);
    let from_commit = (commit + 61..file.len() - 4).map(|start| start..file.len() - 4);
    let plain = lzlfs::compress(&Random(4).noise(2000), &level(1)).unwrap();
    for span in from_block.chain(from_commit) {
        for before in [&[][..], &plain] {
            let damaged = [before, &file[..span.start], &file[span.end..]].concat();
            let mut reader = SeekReader::new(Cursor::new(&damaged), &Settings::new()).unwrap();
            if let Ok(offset) = reader.entry(b"db").map(|entry| entry.offset) {
                let mut bytes = [0; 20];
                assert!(
                    reader.read_at(offset, &mut bytes) == Ok(20) && latest == bytes,
                    "{span:?}"
                );
            }
            let disk = Disk::holding(&damaged);
            assert!(append(&disk, b"next", b"", &level(1)).is_err(), "{span:?}");
            assert!(disk.bytes() == damaged);
        }
    }
    // Nor do they if the last batch is unfinished as well.
    let damaged = [&file[..ends[0] as usize + 200], &file[ends[0] as usize + 900..commit]].concat();
    assert!(append(&Disk::holding(&damaged), b"next", b"", &level(1)).is_err());
}

#[test]
fn an_archive_among_other_frames_is_salvaged_in_its_place() {
    let entries = [1, 2, 3].map(|seed| Random(seed).noise(1000));
    let mut archive = archive_of(&entries, &level(1));
    archive.splice(500..500, *b"abc");
    let text = Random(4).noise(2000);
    let plain = lzlfs::compress(&text, &level(1)).unwrap();
    let other = archive_of(std::slice::from_ref(&text), &level(1));
    for (before, after) in [(&plain, &plain), (&Vec::new(), &other), (&other, &other)] {
        let file = [&before[..], &archive, after].concat();
        let start = if before.is_empty() { 2000 } else { 4000 };
        let found = listed(&file);
        let last = found.iter().find(|(entry, _)| entry.offset == start).unwrap();
        assert!(last.1.as_ref() == Some(&entries[2]));
        let saved = recovered(&file, start..start + 3000).into_iter().flatten();
        assert!(saved.eq([&entries[2][..], &text].concat()));
    }
}

#[test]
fn a_range_after_a_loss_of_unknown_length_gets_no_bytes() {
    let plain = lzlfs::compress(&Random(1).noise(1000), &level(1)).unwrap();
    let file = [&plain[..], b"junk", &plain, &plain].concat();
    let mut parts = Vec::new();
    let each = |part: Recovered| {
        parts.push(matches!(part, Recovered::Unknown { .. }));
        Ok(())
    };
    recover_range(&&file[..], 1500..2500, &Settings::new(), each).unwrap();
    assert_eq!(parts, [true]);
}
