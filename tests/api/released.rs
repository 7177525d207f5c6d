//! The names and signatures of the first release. A later one may add to them, and changes none.

use std::fmt::Debug;
use std::io::{self, BufRead, Write};
use std::ops::ControlFlow;

use lzlfs::{
    CostRule, Decoder, Encoder, Error, Factor, FactorKind, Pair, Parser, Reader, Result, Settings,
    Step, Summary, Triple, Writer,
};

type Transform = fn(&[u8], &Settings) -> Result<Vec<u8>>;
type TransformInto = fn(&[u8], &mut [u8], &Settings) -> Result<usize>;
type Measure = fn(&[u8]) -> Result<u64>;
type Advance<C> = fn(&mut C, &[u8], &mut [u8], bool) -> Result<Step>;
type Restore = fn(&[Factor], &[u8], usize) -> Result<Vec<u8>>;

const _: [Transform; 2] = [lzlfs::compress, lzlfs::decompress];
const _: [TransformInto; 2] = [lzlfs::compress_into, lzlfs::decompress_into];
const _: [Measure; 2] = [lzlfs::decompressed_size, lzlfs::decompress_memory];
const _: usize = lzlfs::compress_bound(0);
const _: fn(&Settings) -> Result<u64> = lzlfs::compress_memory;
const _: fn(io::Empty) -> io::Result<Summary> = lzlfs::inspect;

const _: fn(&Settings<'static>) -> Result<Encoder<'static>> = Encoder::new;
const _: fn(&Settings<'static>) -> Result<Decoder<'static>> = Decoder::new;
const _: (Advance<Encoder>, Advance<Decoder>) = (Encoder::encode, Decoder::decode);
const _: fn(io::Sink, &Settings<'static>) -> Result<Writer<'static, io::Sink>> = Writer::new;
const _: fn(io::Empty, &Settings<'static>) -> Result<Reader<'static, io::Empty>> = Reader::new;
const _: fn(Writer<'static, io::Sink>) -> io::Result<io::Sink> = Writer::finish;
const _: fn(Reader<'static, io::Empty>) -> io::Empty = Reader::into_inner;

const _: fn(&[u8], &Settings) -> Result<Vec<Factor>> = lzlfs::factorize;
const _: fn(&[u8], &[Factor]) -> Result<Vec<u8>> = lzlfs::residual;
const _: Restore = lzlfs::restore;
const _: fn(&[u8], &[Factor]) -> Result<Triple> = Triple::new;
const _: fn(&Triple, usize) -> Result<Vec<u8>> = Triple::decode;
const _: fn(Parser) -> usize = Parser::max_input;

const _: Factor = Factor { position: 1_usize, length: 1, source: 0, kind: FactorKind::Single };
const _: fn(Vec<u16>, Vec<usize>) -> Triple =
    |symbols, types| Triple { symbols, pairs: vec![Pair { reference: 1_usize, length: 1 }], types };
const _: fn(Step) -> (usize, usize, bool) = |step| (step.read, step.written, step.done);
const _: fn(Summary) -> ([u64; 6], Option<u64>) =
    |s| ([s.frames, s.blocks, s.compressed, s.decompressed, s.window, s.memory], s.reference);

const _: [Parser; 5] =
    [Parser::Auto, Parser::Exact, Parser::SuffixTree, Parser::Simplified, Parser::Sampled];

const _: Settings = Settings::new()
    .level(Settings::DEFAULT_LEVEL)
    .parser(Parser::Exact)
    .min_length(2_usize)
    .cost_rule(CostRule { alpha: 0_u32, beta: 0_u32 })
    .window(0_u64)
    .memory_limit(0_u64)
    .threads(0_usize)
    .raw(false)
    .reference(&[])
    .progress(&|_: u64| ControlFlow::Continue(()));

const _: [Error; 15] = [
    Error::BadArgument(""),
    Error::OutputTooSmall { needed: 0_u64 },
    Error::NotLzlfs,
    Error::Unsupported { what: "", number: 0_u64 },
    Error::Truncated,
    Error::Corrupt(""),
    Error::TrailingData,
    Error::MissingReference { length: 0_u64 },
    Error::WrongReference { length: 0_u64 },
    Error::MemoryLimit { needed: 0_u64 },
    Error::WindowLimit { needed: 0_u64 },
    Error::InputTooLong { parser: "", limit: 0_u64 },
    Error::OutOfMemory,
    Error::Cancelled,
    Error::Internal(""),
];

const _: () = {
    const fn is_value<T: Copy + Debug + Send + Sync>() {}
    const fn is_shareable<T: Send + Sync>() {}
    const fn are_adapters<W: Write + Send, R: BufRead + Send>() {}
    const fn is_error<E: std::error::Error + Eq + Into<io::Error>>() {}
    is_value::<(Settings, Error, Step, Summary, Factor, Pair, Parser, CostRule)>();
    is_shareable::<(Encoder, Decoder, Triple)>();
    are_adapters::<Writer<io::Sink>, Reader<io::Empty>>();
    is_error::<Error>();
};

#[test]
fn the_numbers_are_those_of_the_release() {
    let kinds = [FactorKind::Overlapping, FactorKind::Single, FactorKind::Shared];
    assert_eq!(kinds.map(|kind| kind as u8), [1, 2, 3]);
    assert_eq!(Triple::MARKER, 256);
}

/// What the second release added.
mod second {
    use std::fs::File;
    use std::io::{self, Read, Seek, Write};

    use lzlfs::{Appender, Decoder, Encoder, Entry, Error, Reader, Recovered, Reference, Result};
    use lzlfs::{LocatedError, SeekReader, Settings, Source, Step, Storage, Summary, Writer};

    type Seeker = SeekReader<'static, File>;
    type Each = fn(Recovered) -> io::Result<()>;
    type Begin = fn(
        &'static dyn Storage,
        &[u8],
        &Settings<'static>,
    ) -> Result<Appender<'static>, LocatedError>;

    const _: fn(&'static Reference) -> Settings<'static> =
        |old| Settings::new().seekable(true).patch_from(old);
    const _: fn(&'static [u8]) -> Reference<'static> = Reference::new;
    const _: fn(&'static dyn Source) -> Result<Reference<'static>> = Reference::from_source;

    const _: fn(&mut Encoder<'static>, &[u8], &mut [u8]) -> Result<Step> = Encoder::flush;
    const _: fn(&Writer<'static, File>) -> u64 = Writer::restarts;
    const _: fn(&Decoder, &Reader<io::Empty>, &Seeker) -> [u64; 3] =
        |a, b, c| [a.error_offset(), b.error_offset(), c.error_offset()];
    const _: fn(&mut Writer<'static, File>, File) -> io::Result<()> = Writer::finish_from;
    const _: fn(&mut Reader<'static, io::Empty>, &mut File) -> io::Result<()> = Reader::write_to;
    const _: fn(io::Empty, &mut Summary) -> io::Result<()> = lzlfs::inspect_into;
    const _: fn(Summary) -> [u64; 2] = |summary| [summary.seekable, summary.entries];

    const _: fn(File, &Settings<'static>) -> Result<Seeker, LocatedError> = SeekReader::new;
    const _: fn(LocatedError) -> (Error, Option<u64>) = |it| (it.error, it.offset);
    const _: fn(Error, u64) -> LocatedError = Error::at;
    const _: fn(&mut Seeker, u64, &mut [u8]) -> Result<usize> = SeekReader::read_at;
    const _: fn(&Seeker) -> (Result<u64>, u64) = |reader| (reader.size(), reader.complete_len());
    const _: fn(&Seeker) -> (&[Entry], Result<&Entry>) =
        |reader| (reader.entries(), reader.entry(b""));
    const _: fn(Seeker) -> File = SeekReader::into_inner;
    const _: fn(Entry) -> (Vec<u8>, u64, u64, u32) = |e| (e.name, e.offset, e.size, e.level);

    const _: Begin = Appender::new;
    const _: fn(&mut Appender<'static>, &[u8]) -> Result<()> = Appender::push;
    const _: fn(Appender<'static>) -> Result<u64> = Appender::finish;
    const _: fn(Appender<'static>) -> Result<()> = Appender::abort;
    const _: () = assert!(Appender::MAX_NAME >= 4096);

    const _: fn(&dyn Source, &Settings, Each) -> io::Result<()> = lzlfs::recover;
    const _: [Recovered; 3] = [
        Recovered::Bytes(&[]),
        Recovered::Lost { len: 0_u64 },
        Recovered::Unknown { offset: 0_u64 },
    ];

    const _: fn(Error) -> bool = Error::is_damage;
    const _: [Error; 5] = [
        Error::ArchiveTooLarge { needed: 0_u64 },
        Error::NotArchive,
        Error::NoSuchEntry,
        Error::ReferenceChanged,
        Error::Io { action: "", kind: io::ErrorKind::Other, code: Some(0_i32) },
    ];

    const _: () = {
        const fn are_adapters<R: Read + Seek + Send, W: Write, S: Storage>() {}
        are_adapters::<Seeker, Appender, File>();
    };
}

/// What the third release added.
mod third {
    use std::fs::File;
    use std::io;
    use std::ops::Range;

    use lzlfs::{Appender, Entry, Factor, Factorizer, Recovered, Result, SeekReader, Settings};
    use lzlfs::{Source, Workspace};

    type Each = fn(Recovered) -> io::Result<()>;

    const _: fn(&Settings<'static>) -> Result<Factorizer<'static>> = Factorizer::new;
    const _: fn(&mut Factorizer<'static>, &[u8]) -> Result<Vec<Factor>> = Factorizer::parse_next;

    const _: [fn() -> Workspace; 2] = [Workspace::new, Workspace::default];
    const _: fn(Settings<'static>, &'static Workspace) -> Settings<'static> = Settings::workspace;

    const _: fn(&mut Appender<'static>, &[u8]) -> Result<()> = Appender::next_entry;
    const _: fn(&mut Appender<'static>) -> Result<()> = Appender::discard_entry;
    const _: fn(&mut Appender<'static>, File) -> io::Result<()> = Appender::push_from;
    const _: fn(&mut SeekReader<'static, File>, &mut File) -> io::Result<()> = SeekReader::write_to;
    const _: fn(Entry) -> (u64, Option<u64>, bool) = |e| (e.stored, e.batch_end, e.is_placeholder);
    const _: fn(&dyn Source, Range<u64>, &Settings, Each) -> io::Result<()> = lzlfs::recover_range;

    const _: () = {
        const fn are_shareable<W: Send + Sync + std::fmt::Debug, F: Send>() {}
        are_shareable::<Workspace, Factorizer>();
    };
}
