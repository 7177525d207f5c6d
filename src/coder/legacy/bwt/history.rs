//! What the model knows of the runs so far. Time is counted in runs.
//!
//! Frozen: every number and rule here.

/// How many recent symbols are offered before one is spelled out.
pub const CANDIDATES: usize = 31;

/// The windows in which each symbol's runs are counted: near, middle and, for the thorough model, far.
/// A candidate's count against that of the symbols not yet refused gives its odds directly.
const WINDOWS: [u16; 3] = [NEAR as u16, 96, 512];
pub const NEAR: usize = 15;
const RING_LEN: usize = 512;

/// Text stays below this mean rank, and random bytes or Base64 above it.
const SCATTERED_RANK: u32 = 18;

/// The number of length classes: 1 to 4 have one each, then there is one for each power of two.
pub const CLASSES: usize = 16;

/// The number of values of [`level`].
pub const LEVELS: usize = 19;

/// A count of at most 512 in half octaves, exact below 4.
#[inline(always)]
pub fn level(count: usize) -> usize {
    static TABLE: [u8; 2 * RING_LEN] = {
        let mut table = [0; 2 * RING_LEN];
        let mut count = 1;
        while count <= RING_LEN {
            let octave = count.ilog2();
            table[count] = (2 * octave as usize + (count >> octave.saturating_sub(1) & 1)) as u8;
            count += 1;
        }
        table
    };
    TABLE[count % TABLE.len()].into()
}

/// The past of one symbol.
#[derive(Clone, Copy, Default)]
pub struct ParsedHistory {
    /// Its runs in each window.
    pub counts: [u16; 3],
    /// A moving average of its length classes, in 1/256.
    pub habit: u16,
    /// When its last run was.
    time: u32,
    /// Its last two length classes, three bits each, the latest lowest.
    pub classes: u8,
    /// The level of its age at its last run.
    pub last_age: u8,
}

/// The past of the column. It starts as if the windows were full of symbol 0.
pub struct RunHistory {
    /// Distinct symbols, the latest first. A symbol's place is its rank.
    pub recent: [u8; CANDIDATES + 1],
    pub symbols: [ParsedHistory; 256],
    /// The last two length classes, three bits each, the latest lowest.
    pub classes: u8,
    /// The last three rank kinds, two bits each, the latest lowest.
    pub ranks: u8,
    /// Multiplies every learning rate, in 1/16. It starts high, so that short columns learn fast.
    pub gain: i32,
    /// A moving average of the ranks, in 1/256.
    mean_rank: u32,
    time: u32,
    ring: [u8; RING_LEN],
}

impl RunHistory {
    pub fn new() -> Self {
        let mut symbols = [ParsedHistory::default(); 256];
        symbols[0].counts = WINDOWS;
        Self {
            recent: std::array::from_fn(|rank| rank as u8),
            symbols,
            classes: 0,
            ranks: 0,
            gain: gain_at(0),
            mean_rank: (CANDIDATES as u32) << 8,
            time: 0,
            ring: [0; RING_LEN],
        }
    }

    /// Whether recent symbols have been poor guesses, so that offering them all would waste time
    /// and bits.
    #[inline(always)]
    pub fn is_scattered(&self) -> bool {
        self.mean_rank > SCATTERED_RANK << 8
    }

    /// The runs in each window that are not of the latest symbol, which cannot come next.
    #[inline(always)]
    pub fn rivals(&self) -> [usize; 3] {
        let counts = self.symbols[usize::from(self.recent[0])].counts;
        std::array::from_fn(|window| (WINDOWS[window] - counts[window]).into())
    }

    /// The level of the time since a symbol's last run.
    #[inline(always)]
    pub fn age(&self, past: &ParsedHistory) -> usize {
        level(RING_LEN.min((self.time - past.time) as usize))
    }

    /// The rank of any symbol. One that is not recent has the last, whose symbol it will push out.
    pub fn rank(&self, symbol: u8) -> usize {
        self.recent.iter().position(|&recent| recent == symbol).unwrap_or(CANDIDATES)
    }

    /// Shifts the symbols before a rank over it, sixteen at a time and with no branch.
    #[inline(always)]
    fn move_to_front(&mut self, symbol: u8, rank: usize) {
        static MOVED: [u128; 17] = {
            let mut masks = [0; 17];
            let mut count = 1;
            while count <= 16 {
                masks[count] = masks[count - 1] << 8 | 255;
                count += 1;
            }
            masks
        };
        let (mut entering, mut moved) = (u128::from(symbol), rank + 1);
        for half in self.recent.as_chunks_mut().0 {
            let old = u128::from_le_bytes(*half);
            *half = (old ^ (old ^ (old << 8 | entering)) & MOVED[moved.min(16)]).to_le_bytes();
            (entering, moved) = (old >> 120, moved.saturating_sub(16));
        }
    }

    /// Takes in a run.
    #[inline(always)]
    pub fn record<const THOROUGH: bool>(&mut self, symbol: u8, rank: usize, class: usize) {
        self.move_to_front(symbol, rank);
        for (window, &len) in WINDOWS.iter().enumerate().take(if THOROUGH { 3 } else { 2 }) {
            let leaving = self.ring[self.time.wrapping_sub(len.into()) as usize % RING_LEN];
            self.symbols[usize::from(leaving)].counts[window] -= 1;
            self.symbols[usize::from(symbol)].counts[window] += 1;
        }
        self.ring[self.time as usize % RING_LEN] = symbol;

        let short_class = class.min(7) as u8;
        let age = self.age(&self.symbols[usize::from(symbol)]);
        let past = &mut self.symbols[usize::from(symbol)];
        past.habit = (3 * past.habit + 256 * class as u16) / 4;
        past.time = self.time;
        if THOROUGH {
            past.classes = past.classes << 3 | short_class;
            past.last_age = age as u8;
            self.ranks = self.ranks << 2 | rank_kind(rank) as u8;
        }
        self.classes = self.classes << 3 | short_class;
        self.mean_rank = (15 * self.mean_rank + 256 * rank as u32) / 16;
        self.time += 1;
        if self.time.is_multiple_of(256) {
            self.gain = gain_at(self.time);
        }
    }
}

/// The number of values of [`rank_kind`].
pub const RANK_KINDS: usize = 4;

/// Ranks 1, 2, 3 and the rest.
#[inline(always)]
pub fn rank_kind(rank: usize) -> usize {
    rank.wrapping_sub(1).min(RANK_KINDS - 1)
}

/// Starts at four times its final value, and has lost half of the excess after 10,000 runs.
fn gain_at(time: u32) -> i32 {
    13 + (400_000 / (time + 10_000)) as i32
}
