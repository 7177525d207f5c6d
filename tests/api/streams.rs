//! However the data is handed in and however many threads work, the bytes are the same.

use std::io::{BufReader, ErrorKind, Read, Write};

use lzlfs::{Decoder, Encoder, Error, Reader, Result, Settings, Step, Writer};

use crate::samples::Random;
use crate::{level, round_trip};

/// Runs a stream in pieces of up to `most` bytes, and returns its output and how it ended.
fn in_pieces(
    input: &[u8],
    most: usize,
    mut step: impl FnMut(&[u8], &mut [u8], bool) -> Result<Step>,
) -> (Vec<u8>, Result<()>) {
    let (mut random, mut rest) = (Random(most as u64), input);
    let (mut output, mut buffer) = (Vec::new(), vec![0; most]);
    loop {
        let piece = &rest[..rest.len().min(random.below(most + 1))];
        match step(piece, &mut buffer[..random.below(most + 1)], piece.len() == rest.len()) {
            Err(error) => return (output, Err(error)),
            Ok(Step { read, written, done, .. }) => {
                rest = &rest[read..];
                output.extend(&buffer[..written]);
                if done && rest.is_empty() {
                    return (output, Ok(()));
                }
            }
        }
    }
}

pub fn decode_in_pieces(file: &[u8], most: usize, settings: &Settings) -> (Vec<u8>, Result<()>) {
    let mut decoder = Decoder::new(settings).unwrap();
    in_pieces(file, most, |input, output, last| decoder.decode(input, output, last))
}

#[test]
fn streaming_gives_the_bytes_of_one_call() {
    let archive = Random(1).archive(40_000);
    // The history slides under the small window, and the last length ends exactly on a block.
    for (window, len) in
        [(64 << 10, archive.len()), (1 << 30, archive.len()), (64 << 10, 128 << 10), (1 << 20, 0)]
    {
        let (plain, settings) = (&archive[..len], level(3).window(window));
        let packed = round_trip(plain, &settings);
        for most in [1, 100, 300_000] {
            let mut encoder = Encoder::new(&settings).unwrap();
            assert!(
                in_pieces(plain, most, |i, o, last| encoder.encode(i, o, last))
                    == (packed.clone(), Ok(()))
            );
            assert!(decode_in_pieces(&packed, most, &settings) == (plain.to_vec(), Ok(())));
        }
    }
}

#[test]
fn the_thread_count_changes_no_byte() {
    let archive = Random(2).archive(150_000);
    for settings in
        [level(1), level(6), level(6).window(256 << 10), level(4).memory_limit(40 << 20)]
    {
        let packed = round_trip(&archive, &settings);
        for threads in [0, 2, 7] {
            assert!(round_trip(&archive, &settings.threads(threads)) == packed);
        }
    }
}

#[test]
fn the_adapters_write_and_read_joined_frames() {
    let (text, settings) = (Random(3).versions(50_000, 4), level(2).window(64 << 10));
    let mut file = Vec::new();
    for part in [&text[..], b"", b"end"] {
        let mut writer = Writer::new(file, &settings).unwrap();
        part.chunks(777).for_each(|piece| writer.write_all(piece).unwrap());
        file = writer.finish().unwrap();
    }
    assert!(file.starts_with(&round_trip(&text, &settings)));
    let read = |file: &[u8]| {
        let mut out = Vec::new();
        Reader::new(BufReader::with_capacity(13, file), &settings)
            .unwrap()
            .read_to_end(&mut out)
            .map(|_| out)
    };
    assert!(read(&file).unwrap() == [&text[..], b"end"].concat());
    assert_eq!(read(&file[..file.len() - 1]).unwrap_err().kind(), ErrorKind::UnexpectedEof);

    let summary = lzlfs::inspect(&file[..]).unwrap();
    assert_eq!((summary.frames, summary.blocks, summary.window), (3, 6, 64 << 10));
    assert_eq!(
        (summary.compressed, summary.decompressed),
        (file.len() as u64, text.len() as u64 + 3)
    );
    assert_eq!(Ok(summary.memory), lzlfs::decompress_memory(&file));
}

#[test]
fn a_decoder_stops_at_the_end_of_a_frame() {
    let frame = round_trip(b"first", &level(1));
    let (mut decoder, mut out) = (Decoder::new(&level(1)).unwrap(), [0; 100]);
    let step = decoder.decode(&[&frame[..], b"other data"].concat(), &mut out, false).unwrap();
    assert_eq!((step.read, &out[..step.written], step.done), (frame.len(), &b"first"[..], true));
    for _ in 0..2 {
        assert_eq!(decoder.decode(b"other data", &mut out, false), Err(Error::TrailingData));
    }
}

#[test]
fn an_encoder_takes_nothing_after_its_end() {
    let mut encoder = Encoder::new(&level(1)).unwrap();
    assert!(encoder.encode(b"all", &mut [0; 100], true).unwrap().done);
    assert!(matches!(encoder.encode(b"more", &mut [0; 100], true), Err(Error::BadArgument(_))));
}

#[test]
fn a_flush_makes_all_so_far_decodable_and_keeps_the_history() {
    let (line, mut random) = (Random(4).noise(3000), Random(5));
    let genome = crate::samples::fasta(&random.genomes(2000), &[60], "\n");
    for settings in [level(1), level(6), level(6).seekable(true), level(1).window(64 << 10)] {
        let (mut encoder, mut decoder) =
            (Encoder::new(&settings).unwrap(), Decoder::new(&settings).unwrap());
        let (mut file, mut plain, mut buffer) = (Vec::new(), Vec::new(), vec![0; 20_000]);
        for round in 0..20 {
            let piece = [&line[..], b"", b"x", &genome, &line[round..]][round % 5];
            let (start, mut rest) = (file.len(), piece);
            loop {
                let step = encoder.flush(rest, &mut buffer[..1 + random.below(500)]).unwrap();
                file.extend(&buffer[..step.written]);
                rest = &rest[step.read..];
                if step.done {
                    break;
                }
            }
            let step = decoder.decode(&file[start..], &mut buffer, false).unwrap();
            assert!(buffer[..step.written] == *piece && (round < 4 || file.len() - start < 200));
            plain.extend(piece);
        }
        assert!(decode_in_pieces(&file, 999, &settings) == (plain.clone(), Err(Error::Truncated)));
        let step = encoder.encode(b"", &mut buffer, true).unwrap();
        file.extend(&buffer[..step.written]);
        assert!(step.done && lzlfs::decompress(&file, &settings).unwrap() == plain);
    }
}

#[test]
fn a_writer_flushes_through() {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, &level(6)).unwrap();
    writer.write_all(b"so far").and_then(|()| writer.flush()).unwrap();
    drop(writer);
    assert_eq!(decode_in_pieces(&file, 9, &level(6)), (b"so far".to_vec(), Err(Error::Truncated)));
}

#[test]
fn an_error_has_the_offset_of_its_block() {
    let first = round_trip(&Random(6).prose(3000), &level(1));
    let mut file = first.repeat(2);
    let offset = |file: &[u8]| {
        let mut reader = Reader::new(BufReader::with_capacity(5, file), &level(1)).unwrap();
        assert!(reader.read_to_end(&mut Vec::new()).is_err());
        reader.error_offset() as usize
    };
    assert_eq!(offset(&file[..file.len() - 9]), file.len() - 9);
    assert_eq!(offset(&[&file[..], b"junk"].concat()), file.len());
    file[first.len() + 200] ^= 1;
    assert_eq!(offset(&file), first.len());
}
