//! Optimal parsing with forward arrivals: chooses tokens by the cheapest path through a stretch of
//! text.
//!
//! Positions are visited in order. Each holds the cheapest arrivals found so far, and offers every
//! token that starts there to the positions ahead. The price of a token depends on the path before
//! it, through the recent distances above all, so a single arrival is only nearly optimal; with
//! `SLOTS` of them, paths with different latest distances survive side by side. A stretch ends
//! where no token crosses, so that nothing is lost, and the model learns between stretches.
//!
//! Taking each long match at once would be quick, but loses a tenth on logs and sequencing reads, where
//! a slightly shorter match at a recent distance is often better. Instead a position inside a match is
//! skipped wherever reaching it already costs about as much as reaching the match's end.

use std::ops::Range;

use super::arrival::Arrival;
use super::context::{Context, HIGH};
use super::finder::{Finder, MAX_FOUND, Match, Matches};
use super::model::{IS_MATCH, IS_OLDER, IS_REPEAT, IS_ROLZ};
use super::prices::{BIT, Prices};
use super::rolz::{DEPTH, ORDER, RolzEncoder};
use super::token::{MAX_LEN, MIN_LEN, REPEATS, State, Token, TokenKind, bytes_before};
use super::weights::{Odds, Weights};
use crate::error::Result;
use crate::hash::hash32;
use crate::kernel::Isa;
use crate::memory;

/// The bounds of a stretch. A short one pays for its setup too often; in a long one prices go stale,
/// and a path of the costliest literals, at 144 bits each, must fit the price of an [`Arrival`].
const MIN_STRETCH: usize = 32;
const MAX_STRETCH: usize = 1536;
const MAX_STEPS: usize = MAX_STRETCH + MAX_FOUND + 1;

/// A match this long is taken as soon as it is found.
const LONG_MATCH: u32 = MAX_FOUND as u32;

/// Added to the price of a new distance. A literal trains the model for the next ones, and without this
/// the parse can settle on short chance matches, which keep literals expensive.
const NEW_DISTANCE_BIAS: u32 = 5 * BIT / 8;
/// Added to the price of a rep match, for the same reason.
const REPEAT_BIAS: u32 = 3 * BIT / 16;

/// An arrival that costs this much more than its position's cheapest is dropped.
const MAX_LAG: u32 = 8 * BIT;

/// How many recent positions have their matches cached.
const MEMOS: usize = 4;

/// What the parser reads of the encoder.
#[derive(Clone, Copy)]
pub struct Costs<'a, M> {
    pub weights: &'a Weights<M>,
    pub prices: &'a Prices,
    pub rolz: &'a RolzEncoder,
}

/// The best ways, over a position's slots, to start a match there.
struct Openings {
    /// The price so far and the slot, for an explicit match and for a ROLZ one.
    new: [(u32, usize); 2],
    longest: Token,
}

pub struct Parser<'a, const SLOTS: usize> {
    text: &'a [u8],
    finder: Finder<'a, SLOTS>,
    /// The matches of the last few positions, since ROLZ matches are those found two earlier.
    found: [(usize, Matches); MEMOS],
    /// Where the stretch starts; `arrivals` and `states` count steps from there.
    start: usize,
    /// The furthest step that has an arrival.
    reach: usize,
    /// The price of the cheapest match that ends at `reach`.
    reach_price: u32,
    arrivals: Vec<[Arrival; SLOTS]>,
    states: Vec<[State; SLOTS]>,
    path: Vec<Token>,
}

impl<'a, const SLOTS: usize> Parser<'a, SLOTS> {
    // A parser with one slot is the fast one, and takes these short cuts too.
    /// The minimum stretch grows to this as the model settles, since its prices then go stale more slowly.
    const SETTLED_STRETCH: usize = if SLOTS == 1 { 256 } else { MIN_STRETCH };
    /// A position is passed over if the next costs at most this much more. It is then inside a
    /// good match, as a third of all positions are.
    const SKIP_MARGIN: i32 = if SLOTS == 1 { 40 } else { -100 };
    /// A literal is not priced unless it could cost this much and still be the best.
    const LITERAL_MARGIN: u32 = if SLOTS == 1 { 2 * BIT } else { 0 };
    /// A match is not offered more than this much shorter than it is.
    const MAX_CUT: usize = if SLOTS == 1 { 7 } else { 12 };
    /// A position over `MAX_CUT` before the furthest arrival is skipped unless it is this much cheaper.
    const LEAD: i32 = if SLOTS == 1 { 4 } else { -8 } * BIT as i32;
    /// An explicit or a ROLZ match is not priced unless its length and offset could cost this much
    /// and still be the best.
    const LEAST_PRICES: [u32; 2] =
        if SLOTS == 1 { [14 * BIT, 7 * BIT] } else { [10 * BIT, 4 * BIT] };

    pub fn new(text: &'a [u8]) -> Result<Self> {
        let steps = MAX_STEPS.min(text.len() + 1);
        Ok(Self {
            text,
            finder: Finder::new(text)?,
            found: [(usize::MAX, Matches::default()); _],
            start: 0,
            reach: 0,
            reach_price: 0,
            arrivals: memory::filled([Arrival::NONE; SLOTS], steps)?,
            states: memory::filled([State::START; SLOTS], steps)?,
            path: memory::with_capacity(steps)?,
        })
    }

    pub fn memory(len: usize) -> u64 {
        let step = SLOTS * (size_of::<Arrival>() + size_of::<State>()) + size_of::<Token>();
        Finder::<SLOTS>::memory(len) + (MAX_STEPS.min(len + 1) * step) as u64
    }

    /// The tokens of the stretch that begins at `start`, the last first. There is at least one.
    #[inline(always)]
    pub fn parse(&mut self, start: usize, state: State, costs: Costs<impl Isa>) -> &[Token] {
        self.arrivals[..=self.reach].fill([Arrival::NONE; SLOTS]);
        (self.start, self.reach) = (start, 0);
        (self.arrivals[0][0], self.states[0][0]) = (Arrival::START, state);
        // The path has room for a token at every step, so no push allocates.
        self.path.clear();
        let end = (self.text.len() - start).min(MAX_STRETCH);
        let mut step = 0;
        let least = (MIN_STRETCH + start / 2048).min(Self::SETTLED_STRETCH).min(end);
        while step < self.reach.max(least) {
            if step >= end {
                step = self.reach;
                break;
            }
            if let Some(long) = self.visit(step, costs) {
                self.path.push(long);
                break;
            }
            step += 1;
        }
        let mut slot = self.cheapest(step);
        while step > 0 {
            let arrival = self.arrivals[step][slot];
            self.path.push(arrival.token());
            (step, slot) = (step - arrival.token().len as usize, arrival.slot());
        }
        &self.path
    }

    #[inline(always)]
    fn cheapest(&self, step: usize) -> usize {
        let arrivals = &self.arrivals[step];
        (1..SLOTS).fold(0, |best, slot| if arrivals[slot] < arrivals[best] { slot } else { best })
    }

    /// The slot of the arrivals whose latest distance is this.
    #[inline(always)]
    fn slot_of(distance: u32) -> usize {
        (hash32(distance) >> 29) as usize % SLOTS
    }

    /// Offers every token that starts at `step`, and leaves an arrival further on. Returns a
    /// match so long that it ends the stretch.
    #[inline(always)]
    fn visit(&mut self, step: usize, costs: Costs<impl Isa>) -> Option<Token> {
        let Costs { weights, prices, .. } = costs;
        let at = self.start + step;
        let best = self.cheapest(step);
        let least = self.arrivals[step][best].price();
        let is_behind = least as i32 + Self::LEAD > self.reach_price as i32;
        if least == Arrival::NONE.price() || (step + Self::MAX_CUT < self.reach && is_behind) {
            return None;
        }
        let next = self.arrivals[step + 1][self.cheapest(step + 1)].price();
        if next as i32 <= least as i32 + Self::SKIP_MARGIN {
            return None;
        }
        // Every path goes through a position that no token crosses. If no match starts there either,
        // all paths take its literal, whose price then decides nothing.
        let is_passed_by_all = SLOTS == 1 && self.reach <= step;
        self.reach = self.reach.max(step + 1);
        if let Some(origin) = at.checked_sub(ORDER) {
            self.find(origin, costs);
        }
        self.find(at, costs);
        let mut literal = LiteralPricer { byte: self.text[at].into(), by_text: None };
        let mut openings = Openings { new: [(u32::MAX, 0); 2], longest: Token::LITERAL };
        for slot in 0..SLOTS {
            let arrival = self.arrivals[step][slot];
            if arrival.price() > least + MAX_LAG {
                continue;
            }
            let token = arrival.token();
            let before = &self.states[step - token.len as usize][arrival.slot() % SLOTS];
            let state = if step > 0 { before.after(token) } else { *before };
            self.states[step][slot] = state;
            let repeats = self.repeats(at, &state);
            if is_passed_by_all & (repeats == 0) & self.found(at).is_empty() {
                self.arrivals[step + 1][0] =
                    Arrival::new(least, 0, TokenKind::LITERAL, 0).with_len(1, 0);
                return None;
            }
            let context = Context::new(self.text, at, bytes_before(self.text, at), &state);
            let kinds = weights.add(Odds::default(), context.kind());

            let price = arrival.price() + prices.bit(&kinds, IS_MATCH, false);
            let target = &mut self.arrivals[step + 1][Self::slot_of(state.distances[0])];
            if price + Self::LITERAL_MARGIN <= target.price().min(next + MAX_LAG) {
                let arrival = Arrival::new(price, slot, TokenKind::LITERAL, 0);
                *target = arrival.with_len(1, literal.price(&context, costs)).min(*target);
            }

            let price = arrival.price() + prices.bit(&kinds, IS_MATCH, true);
            let new = price + prices.bit(&kinds, IS_REPEAT, false) + NEW_DISTANCE_BIAS;
            for (is_rolz, opening) in [false, true].into_iter().zip(&mut openings.new) {
                *opening = (new + prices.bit(&kinds, IS_ROLZ, is_rolz), slot).min(*opening);
            }
            let price = price + prices.bit(&kinds, IS_REPEAT, true) + REPEAT_BIAS;
            let longest = self.offer_repeats(step, slot, repeats, price, &kinds, costs);
            if slot == best {
                openings.longest = longest;
            }
        }
        let shortest = openings.longest.len as usize + 1;
        self.offer_found(step, TokenKind::ROLZ, shortest, &mut openings, costs);
        self.offer_found(step, TokenKind::EXPLICIT, shortest, &mut openings, costs);
        let longest = openings.longest;
        (longest.len >= LONG_MATCH).then(|| {
            let len =
                self.finder.match_len(weights.math, at, at - longest.distance as usize, MAX_LEN);
            Token { len: len as u32, ..longest }
        })
    }

    /// Finds the matches at a position, unless they are still cached.
    #[inline(always)]
    fn find(&mut self, at: usize, costs: Costs<impl Isa>) {
        let (position, matches) = &mut self.found[at % MEMOS];
        if std::mem::replace(position, at) != at {
            self.finder.find(costs.weights.math, at, matches);
            for found in matches.as_slice() {
                costs.rolz.prefetch(at + ORDER - found.distance as usize);
            }
        }
    }

    #[inline(always)]
    fn found(&self, at: usize) -> &[Match] {
        self.found[at % MEMOS].1.as_slice()
    }

    /// A bit for each recent distance at which a match starts.
    #[inline(always)]
    fn repeats(&self, at: usize, state: &State) -> u32 {
        let Some(known) = self.text.get(..at + MIN_LEN as usize).filter(|_| at > 0) else {
            return 0;
        };
        let pair = |at: usize| known[at..].first_chunk::<2>();
        let mut repeats = 0;
        for place in 0..REPEATS {
            repeats |= u32::from(pair(at - state.distances[place] as usize) == pair(at)) << place;
        }
        repeats
    }

    /// Offers a slot's `repeats`, and returns the longest if it beats a literal.
    #[inline(always)]
    fn offer_repeats(
        &mut self,
        step: usize,
        slot: usize,
        mut repeats: u32,
        price: u32,
        kinds: &Odds,
        costs: Costs<impl Isa>,
    ) -> Token {
        let Costs { weights, prices, .. } = costs;
        let (at, mut longest) = (self.start + step, Token::LITERAL);
        if repeats == 0 {
            return longest;
        }
        let mut by_place = [price; REPEATS];
        for place in 0..REPEATS - 1 {
            by_place[place + 1] = by_place[place] + prices.bit(kinds, IS_OLDER + place, true);
            by_place[place] += prices.bit(kinds, IS_OLDER + place, false);
        }
        while repeats != 0 {
            let place = repeats.trailing_zeros() as usize % REPEATS;
            repeats &= repeats - 1;
            let (kind, distance) =
                (TokenKind::repeat(place), self.states[step][slot].distances[place]);
            let len = self.finder.match_len(weights.math, at, at - distance as usize, MAX_FOUND);
            let arrival = Arrival::new(by_place[place], slot, kind, distance);
            self.offer(step, arrival, MIN_LEN as usize..len + 1, prices, |_| 0);
            if len as u32 > longest.len {
                longest = Token { kind, len: len as u32, distance };
            }
        }
        longest
    }

    /// Offers the finder's matches of one kind, each at the lengths that no nearer one reaches.
    #[inline(always)]
    fn offer_found(
        &mut self,
        step: usize,
        kind: TokenKind,
        mut shortest: usize,
        openings: &mut Openings,
        costs: Costs<impl Isa>,
    ) {
        let Costs { prices, rolz, .. } = costs;
        let (at, is_rolz) = (self.start + step, kind == TokenKind::ROLZ);
        let Some(origin) = at.checked_sub(if is_rolz { ORDER } else { 0 }) else { return };
        let (price, slot) = openings.new[usize::from(is_rolz)];
        for index in 0..self.found(origin).len() {
            let found = self.found(origin)[index];
            let (len, distance) = (found.len as usize - (at - origin), found.distance);
            if len < shortest {
                continue;
            }
            let shortest = std::mem::replace(&mut shortest, len + 1);
            let rival = self.arrivals[step + len][Self::slot_of(distance)].price();
            if rival < price + Self::LEAST_PRICES[usize::from(is_rolz)] {
                continue;
            }
            let offset = rolz.offset(kind, at, distance);
            if is_rolz && offset >= DEPTH {
                break;
            }
            let arrival = Arrival::new(price, slot, kind, distance);
            self.offer(step, arrival, shortest..len + 1, prices, prices.offset(kind, offset));
            // The kinds that were tried before are cheaper by about two bytes' worth.
            if len as u32 > openings.longest.len + 2 {
                openings.longest = Token { kind, len: len as u32, distance };
            }
        }
    }

    /// Offers a match at each of some lengths.
    #[inline(always)]
    fn offer(
        &mut self,
        step: usize,
        arrival: Arrival,
        lengths: Range<usize>,
        prices: &Prices,
        offset_price: impl Fn(usize) -> u32,
    ) {
        let token = arrival.token();
        let (slot, length_prices) = (Self::slot_of(token.distance), prices.lengths(token.kind));
        let price = |len: usize| u32::from(length_prices[len % 256]) + offset_price(len);
        let longest = lengths.end - 1;
        // A match that is beaten at its full length is nearly always beaten at the others too.
        if self.arrivals[step + longest][slot].price() + BIT <= arrival.price() + price(longest) {
            return;
        }
        let shortest = lengths.start.max(longest.saturating_sub(Self::MAX_CUT));
        for (len, end) in (shortest..).zip(&mut self.arrivals[step + shortest..step + lengths.end])
        {
            end[slot] = end[slot].min(arrival.with_len(len, price(len)));
        }
        if step + longest >= self.reach {
            self.reach = step + longest;
            self.reach_price = self.arrivals[self.reach][self.cheapest(self.reach)].price();
        }
    }
}

/// Prices one byte as a literal. The rows that all slots share are summed only once.
struct LiteralPricer {
    byte: u32,
    by_text: Option<[Odds; 2]>,
}

impl LiteralPricer {
    #[inline(always)]
    fn price(&mut self, context: &Context, Costs { weights, prices, .. }: Costs<impl Isa>) -> u32 {
        let (high, low) = (self.byte >> 4, self.byte & 15);
        let [by_high, by_low] = match self.by_text {
            Some(odds) => odds,
            None => *self.by_text.insert([
                weights.add(Odds::default(), context.literal_by_text(HIGH)),
                weights.add(Odds::default(), context.literal_by_text(high)),
            ]),
        };
        prices.nibble(&weights.add(by_high, [context.literal_by_state(HIGH)]), high)
            + prices.nibble(&weights.add(by_low, [context.literal_by_state(high)]), low)
    }
}
