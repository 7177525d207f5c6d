//! PAQ's `squash` and `stretch`: the logistic function and its inverse, in integers.
//!
//! Log-odds are in units of 1/256 and lie within ±[`MAX_LOG_ODDS`]. The tables are built from one
//! integer recurrence, so they are the same on every machine.
//!
//! Frozen: every number and rule here.

/// About ±12, where a 16-bit probability runs out.
pub const MAX_LOG_ODDS: i32 = 3071;

/// e^(-1/256) in units of 2^-32.
const DECAY: u64 = 4_278_222_805;

const SQUASH_LEN: usize = 2 * MAX_LOG_ODDS as usize + 1;

const SQUASH_TABLE: [u16; SQUASH_LEN] = {
    let mut table = [0; SQUASH_LEN];
    let mut odds_against: u64 = 1 << 32;
    let mut x = 0;
    while x <= MAX_LOG_ODDS as usize {
        let one = (1 << 48) / ((1 << 32) + odds_against);
        table[MAX_LOG_ODDS as usize + x] = one as u16;
        table[MAX_LOG_ODDS as usize - x] = (65536 - one) as u16;
        odds_against = (odds_against * DECAY) >> 32;
        x += 1;
    }
    table
};

static SQUASH: [u16; SQUASH_LEN] = SQUASH_TABLE;

/// For each of 4096 steps of probability, the least log-odds that reach the middle of the step.
static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let (mut step, mut at) = (0, 0);
    while step < 4096 {
        while (SQUASH_TABLE[at] as usize) < step * 16 + 8 {
            at += 1;
        }
        table[step] = (at as i32 - MAX_LOG_ODDS) as i16;
        step += 1;
    }
    table
};

/// The probability, from 1 to 65535, that has these log-odds. Larger log-odds are clamped.
#[inline(always)]
pub fn squash(log_odds: i32) -> u32 {
    SQUASH[(log_odds.clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS) + MAX_LOG_ODDS) as usize].into()
}

/// The log-odds of a 16-bit probability.
#[inline(always)]
pub fn stretch(one: u16) -> i32 {
    STRETCH[usize::from(one >> 4)].into()
}
