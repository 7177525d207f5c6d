//! Compression under any settings.

use std::io::Cursor;

use super::draw::{Draw, in_pieces};
use crate::block::complement;
use crate::checksum::xxh3_with_seed;
use crate::history::Given;
use crate::kernel::Cpu;
use crate::{CostRule, Decoder, Encoder, Error, Parser, SeekReader, Settings, Triple};

/// A case is seventeen bytes of settings, and then the steps that build its input.
///
/// The input comes back within the bound and the limits. One more way to compress it, which the case
/// chooses, gives the same bytes, or its parse restores it.
pub fn round_trip(case: &[u8]) {
    let mut draw = Draw(case);
    let (mut choices, steps) = (Draw(draw.bytes(17)), draw);
    // The longest has several blocks. Few cases take it, because they are slow.
    let input = build(steps, if choices.number(1) >= 224 { 200_000 } else { 6000 });
    let (reference, text) = input.split_at(input.len() * choices.pick(&[0, 0, 1, 2, 3]) / 4);
    let settings = settings(&mut choices, reference);

    let packed = match crate::compress(text, &settings) {
        Err(Error::MemoryLimit { needed }) => return assert!(Some(needed) > settings.memory_limit),
        result => result.unwrap(),
    };
    assert!(packed.len() <= crate::compress_bound(text.len()));
    assert!(crate::decompress(&packed, &settings).unwrap() == text);

    if settings.seekable {
        let mut reader =
            SeekReader::new(Cursor::new(&packed), &Settings { memory_limit: None, ..settings })
                .unwrap();
        let (offset, mut out) = (text.len() / 3, vec![0; text.len() / 2]);
        assert!(
            reader.read_at(offset as u64, &mut out) == Ok(out.len())
                && text[offset..].starts_with(&out)
        );
    }

    let (way, sizes) = (choices.number(1), choices.bytes(4));
    match way % 4 {
        0 => assert!(Cpu::held_back(|| crate::compress(text, &settings)) == Ok(packed)),
        1 => assert!(crate::compress(text, &settings.threads(3)) == Ok(packed)),
        2 => {
            let mut encoder = Encoder::new(&settings).unwrap();
            let mut decoder = Decoder::new(&settings).unwrap();
            let back =
                in_pieces(&packed, sizes, usize::MAX, |i, o, last| decoder.decode(i, o, last));
            assert!(back.unwrap() == text);
            let again = in_pieces(text, sizes, usize::MAX, |i, o, last| encoder.encode(i, o, last));
            assert!(again == Ok(packed));
        }
        _ => {
            let factors = crate::factorize(text, &Settings { memory_limit: None, ..settings });
            let triple = Triple::new(text, &factors.unwrap()).unwrap();
            assert!(triple.decode(text.len()).unwrap() == text);
        }
    }
}

fn settings<'a>(choices: &mut Draw, reference: &'a [u8]) -> Settings<'a> {
    use Parser::{Auto, Exact, Sampled, Simplified, SuffixTree};
    let parser = choices.pick(&[Auto, Auto, Sampled, Exact, SuffixTree, Simplified]);
    let (alpha, beta) = (choices.number(1) as u32, choices.pick(&[0, 1, 5, 80, u32::MAX]));
    let follows_rule = !matches!(parser, Auto | Sampled) && alpha % 2 == 1;
    Settings {
        level: Some(1 + choices.number(1) as u32 % 9),
        parser,
        min_length: match choices.number(1) {
            ..128 => None,
            255 => Some(usize::MAX),
            length => Some(length - 126),
        },
        cost_rule: follows_rule.then_some(CostRule { alpha, beta }),
        window: choices.pick(&[None, Some(64 << 10), Some(100_000), Some(128 << 30)]),
        memory_limit: choices.pick(&[None, None, None, Some(14 << 20), Some(40 << 20)]),
        raw: choices.number(1) % 8 == 7,
        seekable: choices.number(1) % 3 == 2,
        scale_down: choices.pick(&[0, 0, 10]),
        reference: (!reference.is_empty()).then_some(Given::Bytes(reference)),
        ..Settings::new()
    }
}

/// Up to `most` bytes: those of the case, copies on either strand, and generated ones of each kind.
pub(super) fn build(mut steps: Draw, most: usize) -> Vec<u8> {
    let mut text = Vec::new();
    while !steps.0.is_empty() && text.len() < most {
        let (step, size, place) = (steps.number(1), steps.number(1), steps.number(2));
        let (len, from) = (size << (step / 8 % 10), (text.len() * place) >> 16);
        let random = (0..len).map(|at| xxh3_with_seed(&at.to_le_bytes(), place as u64));
        let letters = |alphabet: &'static [u8]| {
            random.clone().map(move |number| alphabet[number as usize % alphabet.len()])
        };
        match step % 8 {
            1 | 2 if !text.is_empty() => (from..from + len).for_each(|at| text.push(text[at])),
            3 => text.extend(Vec::from_iter(
                text[from..].iter().take(len).rev().map(|&b| complement(b)),
            )),
            4 => text.extend(random.map(|number| number as u8)),
            5 => text.extend(letters(b"\xE8\xE8\0\0\0\xFF\x48\x8B\x8D\x05\x89")),
            6 => text.extend(letters(b"etaoin  \n")),
            7 => {
                let alphabet: &[u8] = [b"ACGT", b"ACGT", b"ACGT", b"acgt"][place % 4];
                for line in Vec::from_iter(letters(alphabet)).chunks(1 + place / 4 % 90) {
                    text.extend(line.iter().chain(&b"\r\n"[usize::from(place % 3 > 0)..]));
                }
            }
            _ => text.extend(steps.bytes(size)),
        }
    }
    text.truncate(most);
    text
}
