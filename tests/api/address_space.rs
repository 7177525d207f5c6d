//! Files that are larger than a 32-bit address space. They are read in parts on any processor, and what must
//! be held whole gets an error where it does not fit. `make test-cross` runs these on 32 bits.

use std::io::{self, Read, Seek, SeekFrom};

use lzlfs::{Decoder, Encoder, Error, Parser, SeekReader, Settings, Source};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::level;
use crate::samples::Random;

/// A file with a run of zeros between its start and its end, which takes no memory.
pub struct Sparse {
    pub start: Vec<u8>,
    pub zeros: u64,
    pub end: Vec<u8>,
}

impl Source for Sparse {
    fn size(&self) -> io::Result<u64> {
        Ok((self.start.len() + self.end.len()) as u64 + self.zeros)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let zeros = self.start.len() as u64..self.start.len() as u64 + self.zeros;
        if offset < zeros.start {
            (&self.start[..]).read_at(offset, buffer)
        } else if offset < zeros.end {
            let len = (zeros.end - offset).min(buffer.len() as u64) as usize;
            buffer[..len].fill(0);
            Ok(len)
        } else {
            (&self.end[..]).read_at(offset - zeros.end, buffer)
        }
    }
}

struct SparseCursor(Sparse, u64);

impl Read for SparseCursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(self.1, buffer).inspect(|&len| self.1 += len as u64)
    }
}

impl Seek for SparseCursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.1 = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::Current(step) => self.1.strict_add_signed(step),
            SeekFrom::End(step) => self.0.size()?.strict_add_signed(step),
        };
        Ok(self.1)
    }
}

#[test]
fn a_frame_that_lies_past_4_gib_of_its_file_is_read() {
    // The header of a skippable frame of 2^32 bytes.
    let mut start = b"\x8cLFS\x00\x80\x80\x80\x80\x10".to_vec();
    start.extend(&xxh3_64(&start).to_le_bytes()[..4]);
    let plain = Random(1).versions(20_000, 5);
    for settings in [level(1), level(1).seekable(true)] {
        let end = lzlfs::compress(&plain, &settings).unwrap();
        let file = SparseCursor(Sparse { start: start.clone(), zeros: 1 << 32, end }, 0);
        let (mut reader, mut out) = (SeekReader::new(file, &settings).unwrap(), [0; 5000]);
        assert_eq!(reader.read_at(70_000, &mut out), Ok(out.len()));
        assert_eq!(out, plain[70_000..75_000]);
    }
}

const BLOCK: usize = 16 << 20;

fn periodic_block() -> Vec<u8> {
    Random(2).prose(4096).repeat(BLOCK / 4096 + 1)[..BLOCK].to_vec()
}

/// A frame that repeats one block so often, in a window that holds all of them. No 32-bit encoder could
/// write it, so it is put together from a frame of one block.
fn frame_with_a_wide_window(blocks: usize) -> Vec<u8> {
    const LAST: u8 = 0x80;
    const WIDEST_WINDOW: u8 = 84;
    let one = lzlfs::compress(&periodic_block(), &level(1).window(1 << 30)).unwrap();
    let (header, block) = one.split_at(7);
    assert_eq!(block[0], LAST | 1);
    let mut varint_ends = (1..).filter(|&at| block[at] < 0x80);
    let (fields, rest) = block.split_at(varint_ends.nth(1).unwrap() + 1 + 8);
    let mut frame = [&header[..6], &[WIDEST_WINDOW]].concat();
    let mut check = xxh3_64(&frame);
    for left in (0..blocks).rev() {
        let first = if left == 0 { fields[0] } else { fields[0] & !LAST };
        let fields = [&[first], &fields[1..]].concat();
        check = xxh3_64_with_seed(&fields, check);
        frame.extend([&fields, &check.to_le_bytes()[..4], &rest[4..]].concat());
    }
    frame
}

fn assert_out_of_addresses(error: Error) {
    assert_eq!(error, Error::OutOfMemory);
    assert_eq!(error.to_string(), "out of memory or 32-bit address space");
}

/// One test, since each part takes all the address space that there is.
#[test]
#[cfg_attr(not(target_pointer_width = "32"), ignore = "it needs a 32-bit processor")]
fn what_outgrows_32_bits_gets_an_error() {
    let (block, settings) = (periodic_block(), level(1).window(128 << 30).threads(1));
    assert!(lzlfs::decompress(&frame_with_a_wide_window(2), &settings) == Ok(block.repeat(2)));

    let (frame, mut out) = (frame_with_a_wide_window(320), vec![0; BLOCK]);
    assert_eq!(lzlfs::decompressed_size(&frame), Ok(5 << 30));
    assert_eq!(
        lzlfs::decompress_into(&frame, &mut out, &settings),
        Err(Error::OutputTooSmall { needed: 5 << 30 })
    );
    assert_out_of_addresses(lzlfs::decompress(&frame, &settings).map(drop).unwrap_err());

    // A stream gives the right bytes until its window no longer fits.
    let (mut decoder, mut rest, mut written) = (Decoder::new(&settings).unwrap(), &frame[..], 0);
    assert_out_of_addresses(loop {
        let at = written % BLOCK;
        let step = match decoder.decode(rest, &mut out[at..], true) {
            Ok(step) => step,
            Err(error) => break error,
        };
        assert!(!step.done && out[at..][..step.written] == block[at..][..step.written]);
        (rest, written) = (&rest[step.read..], written + step.written);
    });
    assert!(written >= 512 << 20, "{written}");

    let mut reader = SeekReader::new(io::Cursor::new(&frame), &settings).unwrap();
    assert_out_of_addresses(reader.read_at(9 << 29, &mut out).unwrap_err());
    assert!(reader.read_at(0, &mut out) == Ok(BLOCK) && out == block);
    drop(reader);

    let mut encoder = Encoder::new(&settings).unwrap();
    let failure = (0..320).find_map(|_| encoder.encode(&block, &mut out, false).err());
    assert_out_of_addresses(failure.unwrap());

    let zeros = vec![0; 1 << 30];
    let parse = lzlfs::factorize(&zeros, &Settings::new().parser(Parser::Exact));
    assert_out_of_addresses(parse.unwrap_err());
}
