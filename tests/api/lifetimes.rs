//! What programs rely on in the public types that no signature states: variance, what a drop may
//! touch, and the auto traits. A private field can take any of these away.

use std::fs::File;
use std::io::{self, Read, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};

use lzlfs::{
    Appender, CostRule, Decoder, Encoder, Entry, Error, Factor, FactorKind, LocatedError, Pair,
    Parser, Reader, Recovered, Reference, SeekReader, Settings, Step, Summary, Triple, Writer,
};

type Borrowers<'a> = (
    Settings<'a>,
    Encoder<'a>,
    Decoder<'a>,
    Writer<'a, io::Sink>,
    Reader<'a, &'a [u8]>,
    SeekReader<'a, File>,
    Reference<'a>,
    Appender<'a>,
    Recovered<'a>,
);

/// Each of them is covariant.
const _: for<'short> fn(Borrowers<'static>, &'short ()) -> Borrowers<'short> = |all, _| all;

const _: () = {
    const fn moves_freely<T: Send + Sync + Unpin>() {}
    const fn survives_a_panic<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    moves_freely::<Borrowers>();
    survives_a_panic::<(CostRule, Error, Factor, FactorKind, Pair, Parser, Step, Summary, Triple)>(
    );
    survives_a_panic::<(Entry, LocatedError, Recovered)>();
};

type LaterBorrower<'a> = lzlfs::Factorizer<'a>;

const _: for<'short> fn(LaterBorrower<'static>, &'short ()) -> LaterBorrower<'short> = |it, _| it;

/// This compiles only while no coder has a destructor that could look at what it borrows.
#[test]
fn a_reference_can_be_freed_before_the_coders_that_used_it() {
    let old = b"one version of a text, ".repeat(9);
    let settings = Settings::new().reference(&old);
    let (mut patch, mut text) = (vec![0; 200], vec![0; old.len()]);

    let mut encoder = Encoder::new(&settings).unwrap();
    let len = encoder.encode(&old, &mut patch, true).unwrap().written;
    let mut writer = Writer::new(io::sink(), &settings).unwrap();
    writer.write_all(&old).unwrap();
    let mut decoder = Decoder::new(&settings).unwrap();
    assert!(decoder.decode(&patch[..len], &mut text, true).unwrap().done);
    let mut reader = Reader::new(&patch[..len], &settings).unwrap();
    reader.read_exact(&mut text).unwrap();

    assert_eq!(text, old);
    drop(old);
}
