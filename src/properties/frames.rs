//! Whole files, with their checksums mended.

use super::archive::append_to;
use super::draw::{Draw, assert_blames_the_input, in_pieces};
use super::seal::seal;
use crate::{Decoder, Recovered, SeekReader, Settings};

/// A file that claims more is decoded only as far as its headers.
const MAX_OUTPUT: usize = 256 << 10;

/// What every case may be a patch against.
pub const REFERENCE: &[u8] = b">one\r\n\
    acgtGGCTAACCTTGACGATCGGATTACAGGCATCGATCCGTAAGCTTGCAATGCCGTAGGCTAAGTCCATGGACTTAGCAT\r\n\
    TTGACCGGTATCAGCTAGGACTCCGATAACGTGGCATTCAGAGCTTACCGGATATGCGCTAACTGGTCAATCGGCTTAGAC\r\n\
    CAGTTAGCCGATGGTACCTAGACGTTCAGGATCCATGAGTCGCTATTGGCACTGAACGTCTAGGTTCACGATGCAATCGGT\r\n";

fn settings() -> Settings<'static> {
    Settings::new().reference(REFERENCE).memory_limit(32 << 20)
}

/// One call gives what the blocks decode to, or blames the file; and what is said of it is true.
pub fn one_shot(case: &[u8]) {
    let mut file = case.to_vec();
    let expected = seal(&mut file, &settings(), MAX_OUTPUT);
    let (size, summary) = (crate::decompressed_size(&file), crate::inspect(&file[..]));
    let mut output = vec![0xA5; size.map_or(0, |size| size.min(MAX_OUTPUT as u64) as usize)];
    match crate::decompress_into(&file, &mut output, &settings()) {
        Ok(len) => {
            let summary = summary.unwrap();
            assert!(expected == Some(output));
            assert_eq!((size, summary.decompressed), (Ok(len as u64), len as u64));
            assert_eq!(summary.compressed, file.len() as u64);
            assert!(summary.memory <= crate::decompress_memory(&file).unwrap());
        }
        Err(error) => {
            assert!(expected.is_none(), "{error}");
            assert_blames_the_input(error);
        }
    }
}

/// So does a stream, in pieces whose sizes the case's first four bytes choose.
pub fn streaming(case: &[u8]) {
    let mut draw = Draw(case);
    let (sizes, mut file) = (draw.bytes(4), draw.0.to_vec());
    let expected = seal(&mut file, &settings(), MAX_OUTPUT);
    let mut decoder = Decoder::new(&settings()).unwrap();
    match in_pieces(&file, sizes, MAX_OUTPUT, |input, room, last| decoder.decode(input, room, last))
    {
        Ok(output) => assert!(output.len() > MAX_OUTPUT || expected == Some(output)),
        Err(error) => {
            assert!(expected.is_none(), "{error}");
            assert_blames_the_input(error);
            assert_eq!(decoder.decode(&[], &mut [0], true), Err(error));
        }
    }
}

/// Ranges of a file that decodes are those of its output, and recovery gives all of that. Of any other
/// file they give something or blame it, and an append leaves it alone or adds to it. The case's first four bytes choose the ranges.
pub fn ranges(case: &[u8]) {
    let mut draw = Draw(case);
    let (choices, mut file) = (draw.bytes(4), draw.0.to_vec());
    let expected = seal(&mut file, &settings(), MAX_OUTPUT);
    let mut out = vec![0xA5; MAX_OUTPUT];
    let is_small =
        |reader: &SeekReader<_>| reader.size().is_ok_and(|size| size <= MAX_OUTPUT as u64);
    match SeekReader::new(std::io::Cursor::new(&file), &settings()) {
        Ok(mut reader) if is_small(&reader) => {
            let size = reader.size().unwrap() as usize;
            for pair in [&[0, 255][..]].into_iter().chain(choices.windows(2)) {
                let (offset, len) =
                    (size * usize::from(pair[0]) / 256, size * usize::from(pair[1]) / 255);
                match (reader.read_at(offset as u64, &mut out[..len]), &expected) {
                    (Ok(read), Some(expected)) => {
                        assert!(out[..read] == expected[offset..size.min(offset + len)])
                    }
                    (Ok(_), None) => {}
                    // A stream does not compare the index's table with the blocks.
                    (Err(error), _) => assert_blames_the_input(error),
                }
            }
        }
        Ok(_) => return,
        Err(error) => assert_blames_the_input(error.into()),
    }
    append_to(&file, expected.as_deref());
    let (mut recovered, mut is_whole) = (Vec::new(), true);
    let result = crate::recover(&&file[..], &settings(), |part| {
        match part {
            Recovered::Bytes(bytes) if recovered.len() <= MAX_OUTPUT => recovered.extend(bytes),
            Recovered::Bytes(_) => return Err(std::io::ErrorKind::FileTooLarge.into()),
            _ => is_whole = false,
        }
        Ok(())
    });
    assert!(expected.is_none() || !is_whole || result.is_err() || expected == Some(recovered));
}
