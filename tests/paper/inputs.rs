//! Texts to parse, the same on every run.

/// The example in the paper's definition.
pub const FIRST_EXAMPLE: &[u8] = b"abcabcaabcdabcacabc$";

/// The example in the paper's appendix.
pub const SECOND_EXAMPLE: &[u8] = b"abbaaccabccbaabcb$";

/// A seeded source of numbers.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.below(256) as u8).collect()
    }

    /// Letters of a small alphabet, mixed with copies of up to `longest` earlier bytes. Some copies
    /// overlap their source. The alphabet starts with the bytes that could be taken for a marker.
    pub fn text(&mut self, len: usize, longest: usize) -> Vec<u8> {
        let alphabet = &b"\0#$\xffabcdefgh"[..[1, 2, 2, 3, 3, 4, 4, 12][self.below(8)]];
        let mut text = Vec::new();
        while text.len() < len {
            for _ in 0..=self.below(12) {
                text.push(alphabet[self.below(alphabet.len())]);
            }
            let reach = if self.below(3) == 0 { text.len().min(6) } else { text.len() };
            let source = text.len() - 1 - self.below(reach);
            let scale = 1 + self.below(longest);
            for at in source..source + self.below(scale) {
                text.push(text[at]);
            }
        }
        text.truncate(len);
        text
    }
}

/// Every string of `a` and `b` up to `max_len`, the empty one too.
pub fn binary_strings(max_len: u32) -> impl Iterator<Item = Vec<u8>> {
    (1u32..2 << max_len)
        .map(|bits| (0..bits.ilog2()).map(|at| b'a' + (bits >> at & 1) as u8).collect())
}

/// `count` texts that are short enough for the naive parse.
pub fn short_texts(seed: u64, count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = Random(seed);
    (0..count).map(move |_| {
        let len = random.below(120);
        random.text(len, 30)
    })
}

/// Texts with the deepest trees, the longest repeats and the most ties.
pub fn extremes(len: usize) -> [Vec<u8>; 6] {
    let zeros = vec![0; len];
    let period = (0..len).map(|at| (at % 7) as u8).collect();
    let thue_morse = (0..len).map(|at| (at.count_ones() % 2) as u8).collect();
    let growing_runs = (1..).flat_map(|run| (0..run).map(|at| u8::from(at == 0))).take(len);
    [zeros, period, fibonacci(len), thue_morse, growing_runs.collect(), Random(1).bytes(len)]
}

/// The first `len` letters of the Fibonacci word.
pub fn fibonacci(len: usize) -> Vec<u8> {
    let mut word = Vec::with_capacity(len);
    word.extend(b"ab".iter().take(len));
    let mut previous = 1;
    while word.len() < len {
        let current = word.len();
        word.extend_from_within(..previous.min(len - current));
        previous = current;
    }
    word
}
