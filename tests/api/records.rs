//! Generators of logs, sequencing reads and tables of numbers.

use crate::samples::Random;

pub fn log(random: &mut Random, lines: usize) -> Vec<u8> {
    let mut time = 0;
    let line = |_| {
        time += random.below(40);
        let (host, item, size) = (random.below(50), random.below(5000), random.below(9000));
        format!(
            "192.0.2.{host} - - [02:{:02}.{:03} +0000] \"GET /api/v1/item/{item} HTTP/1.1\" 200 {size} \
             \"-\" \"Mozilla/5.0 (X11; Linux x86_64; rv:12{}.0)\"\n",
            time / 1000,
            time % 1000,
            host % 4
        )
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// Overlapping reads of one genome, each with a line of qualities that are nearly all the same.
pub fn reads(random: &mut Random, count: usize) -> Vec<u8> {
    let genome = random.letters(12 * count + 150, b"ACGT");
    let read = |number| {
        let bases = &genome[random.below(12 * count)..][..150];
        let qualities = random.letters(150, &[&[b'F'; 70][..], b":,"].concat());
        [format!("@run.{number}\n").as_bytes(), bases, b"\n+\n", &qualities, b"\n"].concat()
    };
    (0..count).flat_map(read).collect()
}

/// Rising numbers of `N` bytes, with steps from `least` to below `least + spread`.
pub fn counter<const N: usize>(
    random: &mut Random,
    count: usize,
    least: usize,
    spread: usize,
) -> Vec<u8> {
    let mut value = 0;
    let next = |_| {
        value += (least + random.below(spread)) as u64;
        value.to_le_bytes().into_iter().take(N)
    };
    (0..count).flat_map(next).collect()
}
