//! Seeded inputs of each kind that the compressor tells apart, and the frozen frames.

#![allow(dead_code, reason = "each test program takes some of them")]

mod frozen;

pub use frozen::Frozen;

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn letters(&mut self, len: usize, alphabet: &[u8]) -> Vec<u8> {
        (0..len).map(|_| self.pick(alphabet)).collect()
    }

    pub fn noise(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| (self.below(1 << 24) >> 16) as u8).collect()
    }

    /// Words from a vocabulary, the first far more often than the last.
    pub fn prose(&mut self, len: usize) -> Vec<u8> {
        let words: Vec<_> =
            (0..512).map(|n| self.letters(2 + n % 7, b"etaoinshrdlucmfw")).collect();
        let mut text = Vec::new();
        while text.len() < len {
            let common = 2 << self.below(9);
            text.extend(&words[self.below(common)]);
            text.push(self.pick(b"      ,\n"));
        }
        text.truncate(len);
        text
    }

    /// A table of records, each with a rising address, a fixed field and a small number.
    pub fn records(&mut self, len: usize) -> Vec<u8> {
        let mut address = 0x40_0000;
        let record = |_| {
            address += 8 * self.below(4) as u64;
            [address, 0x0102_0304_0506, self.below(50) as u64]
        };
        (0..len).flat_map(record).flat_map(u64::to_le_bytes).take(len).collect()
    }

    /// Instructions that call a few functions which lie `shift` bytes further on.
    pub fn machine_code(&mut self, len: usize, shift: i32) -> Vec<u8> {
        let mut code = Vec::new();
        while code.len() < len {
            code.extend([
                0x48,
                0x8B,
                self.below(64) as u8 + 0x40,
                self.below(16) as u8 * 8,
                0x31,
                0xC0,
                0xE8,
            ]);
            let target = self.below(40) as i32 * 4099 + shift;
            code.extend((target - code.len() as i32 - 4).to_le_bytes());
        }
        code.truncate(len);
        code
    }

    /// `text` with a few letters changed, put in or left out about every `spacing` bytes.
    pub fn edited(&mut self, text: &[u8], spacing: usize, alphabet: &[u8]) -> Vec<u8> {
        let (mut edited, mut at) = (Vec::new(), 0);
        while at < text.len() {
            let end = text.len().min(at + 1 + self.below(2 * spacing));
            let (removed, added) = self.pick(&[(1, 1), (1, 1), (2, 2), (0, 3), (4, 0)]);
            edited.extend(&text[at..end]);
            edited.extend(self.letters(added, alphabet));
            at = end + removed;
        }
        edited
    }

    /// `count` successive versions of a text of about `len` bytes.
    pub fn versions(&mut self, len: usize, count: usize) -> Vec<u8> {
        let first = self.prose(len);
        let later =
            std::iter::successors(Some(first), |text| Some(self.edited(text, 500, b"abcdef")));
        later.take(count).flatten().collect()
    }

    /// `count` revisions of `text`, each with a few words put in place of a few bytes.
    pub fn revisions(&mut self, mut text: Vec<u8>, count: usize, edits: usize) -> Vec<Vec<u8>> {
        let revision = |_| {
            let before = text.clone();
            for _ in 0..edits {
                let (at, [removed, added]) =
                    (self.below(text.len() - 12), [0; 2].map(|_| 3 + self.below(9)));
                text.splice(at..at + removed, self.letters(added, b"etaoinshrdlu"));
            }
            before
        };
        (0..count).map(revision).collect()
    }

    /// `count` rows of twelve fields, each the last one with a field changed, so that they form one long chain.
    pub fn rows(&mut self, count: usize) -> Vec<u8> {
        let mut row = self.prose(12 * 25);
        let next = |_| {
            let at = 25 * self.below(12) + 20;
            row.splice(at..at + 4, self.letters(4, b"0123456789"));
            row.clone()
        };
        (0..count).flat_map(next).collect()
    }

    /// Four relatives of one genome; the third has a part on the other strand.
    pub fn genomes(&mut self, len: usize) -> Vec<Vec<u8>> {
        let ancestor = self.letters(len, b"ACGT");
        let mut genomes: Vec<_> = (0..4).map(|_| self.edited(&ancestor, 300, b"ACGT")).collect();
        let part = &mut genomes[2][len / 4..len * 3 / 4];
        part.reverse();
        for base in part {
            *base = b"TGCA"[b"ACGT".iter().position(|other| other == base).unwrap()];
        }
        genomes
    }

    /// Every kind of content, in `unit` bytes or a few times that each.
    pub fn archive(&mut self, unit: usize) -> Vec<u8> {
        let builds = [0, 64].map(|shift| Random(9).machine_code(unit, shift)).concat();
        let genomes = fasta(&self.genomes(unit), &[60], "\n");
        [self.versions(unit, 3), builds, self.noise(unit), genomes, vec![0; unit]].concat()
    }
}

/// The sequences as records, each wrapped at the next of `widths`.
pub fn fasta(sequences: &[Vec<u8>], widths: &[usize], ending: &str) -> Vec<u8> {
    let mut file = Vec::new();
    for (index, (sequence, &width)) in sequences.iter().zip(widths.iter().cycle()).enumerate() {
        file.extend(format!(">sample {index}, complete genome{ending}").bytes());
        for line in sequence.chunks(width) {
            file.extend(line.iter().chain(ending.as_bytes()));
        }
    }
    file
}

pub fn fibonacci(len: usize) -> Vec<u8> {
    let (mut word, mut before) = (b"ab".to_vec(), 1);
    while word.len() < len {
        let whole = word.len();
        word.extend_from_within(..before);
        before = whole;
    }
    word.truncate(len);
    word
}

pub fn thue_morse(len: usize) -> Vec<u8> {
    (0..len).map(|at| b'a' + (at.count_ones() % 2) as u8).collect()
}

/// Compares a table of sizes with the committed file of this name, which `make sizes` rewrites.
pub fn assert_table(name: &str, table: &str) {
    let path = format!("{}/tests/{name}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("LZLFS_WRITE_SIZES").is_some() {
        std::fs::write(&path, table).unwrap();
    }
    let committed = std::fs::read_to_string(path).unwrap();
    assert!(table == committed, "if this is meant, run `make sizes`. The sizes now are\n{table}");
}
