//! Cases of each property, nearly all valid, from which the tests and the fuzzers set out.

use super::archive::archive_of;
use super::coders::FACTOR_CODERS;
use super::frames::REFERENCE;
use crate::block::{BlockFactor, Diagonal, DiffKind, DiffRule, Factored, complement};
use crate::coder::{FactorCoder, Method};
use crate::filter::layout::Layout;
use crate::parallel::Team;
use crate::samples::{self, Frozen, Random};
use crate::{Settings, Triple};

fn two_bytes(number: usize) -> [u8; 2] {
    u16::try_from(number).unwrap().to_le_bytes()
}

/// A short input of each kind.
fn inputs() -> [Vec<u8>; 5] {
    let mut random = Random(1);
    let genomes = samples::fasta(&random.genomes(300), &[60], "\r\n");
    let code = [0, 8].map(|shift| Random(2).machine_code(400, shift)).concat();
    let bases = [random.letters(700, b"ACGT"), vec![b'N'; 90], random.letters(50, b"ACGTR")];
    [
        random.versions(400, 3),
        genomes.to_ascii_lowercase(),
        code,
        random.records(700),
        bases.concat(),
    ]
}

pub fn files() -> Vec<Vec<u8>> {
    let level = |level| Settings::new().level(level);
    let compress = |input: &[u8], settings| crate::compress(input, &settings).unwrap();
    let mut files = Vec::new();
    for settings in [
        level(1),
        level(1).raw(true),
        level(6),
        level(7),
        level(8),
        level(9),
        level(1).raw(true).seekable(true),
        level(6).seekable(true),
    ] {
        files.extend(inputs().map(|input| compress(&input, settings)));
        files.push(compress(&Random(3).prose(2500), settings));
    }
    let other_strand: Vec<u8> = REFERENCE.iter().rev().map(|&byte| complement(byte)).collect();
    let patch = [&REFERENCE[50..], &other_strand, b"more", REFERENCE].concat();
    for settings in [level(1).raw(true), level(6)] {
        files.push(compress(&patch, settings.reference(REFERENCE)));
        files.push(compress(&patch, settings.reference(REFERENCE).seekable(true)));
        files.push(compress(&inputs()[0].repeat(120), settings.window(64 << 10)));
        files.push(compress(
            &inputs()[0].repeat(120),
            settings.reference(REFERENCE).memory_limit(21 << 20),
        ));
        files.push(compress(&[&inputs()[1][..], &[0; 9000], b"end"].concat(), settings));
        files.extend(
            inputs().map(|input| archive_of(input.chunks(input.len() / 3), 0b010, &settings)),
        );
    }
    let chain = Random(6).rows(600);
    files.push(compress(&chain, Settings { scale_down: 10, ..level(1).raw(true) }));
    files.extend(["good", "bad"].into_iter().flat_map(Frozen::quick).map(|frame| frame.bytes));
    files
}

pub fn streams() -> Vec<Vec<u8>> {
    let sizes = |index: usize| [[1, 1, 1, 1], [3, 0, 0, 9], [200; 4]][index % 3];
    files().iter().enumerate().map(|(index, file)| [&sizes(index)[..], file].concat()).collect()
}

pub fn chunks(methods: &[Method]) -> Vec<Vec<u8>> {
    let mut cases = Vec::new();
    for (index, method) in (0..).zip(methods) {
        for chunk in inputs() {
            let len = two_bytes(chunk.len() - 1);
            cases.push([&[3, index], &len, &chunk[..]].concat());
            if let Some((_, coded)) = method.encode(&chunk, &Team::ALONE, &|_| Ok(())).unwrap() {
                cases.extend([0, 2].map(|mode| [&[mode, index], &len, &coded[..]].concat()));
            }
        }
    }
    cases
}

pub fn factors() -> Vec<Vec<u8>> {
    let (mut random, mut cases) = (Random(4), Vec::new());
    for (index, count) in
        (0..FACTOR_CODERS.len()).flat_map(|index| [1, 4, 60].map(|count| (index, count)))
    {
        let rule = DiffRule { kind: DiffKind::Numbers, longest: 4 };
        let mut factored = Factored { factors: Vec::new(), rule, diffs: Vec::new() };
        for _ in 0..count {
            let last = factored.factors.last().copied();
            let start = last.map_or(0, BlockFactor::end) + 1 + random.below(6);
            let source = start as i64 - 1 - random.below(start + 400) as i64;
            let fresh = Diagonal::through(start, source, random.below(4) == 0);
            let stays = last.filter(|last| !last.diagonal.is_reverse() && random.below(2) == 0);
            let diagonal = stays.map_or(fresh, |last| last.diagonal);
            let factor = BlockFactor::new(start, start + 1 + random.below(50), diagonal);
            if let Some(last) = last.filter(|&last| rule.applies(last, factor)) {
                factored.diffs.extend(random.noise(start - last.end()));
            }
            factored.factors.push(factor);
        }
        let len = factored.factors[count - 1].end() + 100;
        let sizes = [len - 1, count - 1, factored.diffs.len()].map(two_bytes);
        // The legacy coder has no encoder, and the mixed one has the same fields.
        let coder = match FACTOR_CODERS[index] {
            FactorCoder::Legacy => FactorCoder::Mixed,
            coder => coder,
        };
        let coded = coder.encode(&factored, len).unwrap();
        cases.push([&[index as u8, 0, rule.longest], sizes.as_flattened(), &coded].concat());
    }
    cases
}

pub fn triples() -> Vec<Vec<u8>> {
    let mut cases = Vec::new();
    for seed in 0..10 {
        let text = Random(seed).letters(40, b"aab");
        let factors = crate::factorize(&text, &Settings::new()).unwrap();
        let Triple { symbols, pairs, types } = Triple::new(&text, &factors).unwrap();
        let numbers = factors.iter().flat_map(|f| [f.position, f.length, f.source]);
        let plain = [0, factors.len()].into_iter().chain(numbers).map(|number| number as u8);
        cases.push(plain.chain(crate::residual(&text, &factors).unwrap()).collect());
        let numbers = pairs.iter().flat_map(|pair| [pair.reference, pair.length]);
        let numbers = [1, pairs.len()].into_iter().chain(numbers).chain([types.len()]).chain(types);
        let symbols = symbols.into_iter().map(|symbol| symbol.try_into().unwrap_or(b'#'));
        cases.push(numbers.map(|number| number as u8).chain(symbols).collect());
    }
    cases
}

pub fn fasta() -> Vec<Vec<u8>> {
    let genomes = Random(5).genomes(200);
    let upper = samples::fasta(&genomes, &[60, 33], "\n");
    let lower = samples::fasta(&genomes, &[70], "\r\n").to_ascii_lowercase();
    let mut cases = Vec::new();
    for raw in [upper, lower] {
        let (mut layout, len) = (Layout::default(), two_bytes(raw.len()));
        let (text, layout) =
            (layout.filter(&raw, 0, &[]).unwrap().unwrap(), layout.to_bytes().unwrap());
        cases.push([&[0][..], &two_bytes(raw.len() / 3), &len, &raw].concat());
        cases.push([&[1][..], &two_bytes(layout.len()), &len, &layout, &text].concat());
    }
    cases
}

pub fn round_trips() -> Vec<Vec<u8>> {
    (0..60).map(|seed| Random(seed).noise(80)).collect()
}
