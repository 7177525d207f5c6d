//! Whole files, with their checksums mended.

use super::draw::{Draw, in_pieces};
use super::seal::seal;
use crate::{Decoder, Error, Settings};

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

fn assert_blames_the_input(error: Error) {
    use Error::{BadArgument, Cancelled, Internal, OutOfMemory};
    assert!(!matches!(error, BadArgument(_) | OutOfMemory | Cancelled | Internal(_)), "{error}");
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
