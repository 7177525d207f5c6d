//! Codes a byte as its path through the tree, given its cue.
//!
//! At each decision every lane has a state: `H` lanes the bit history of a context, and `M` lanes
//! the vote of a match. Together they fill `V` vectors.
//!
//! Frozen: every number and rule here.

use super::contexts::Cue;
use super::history::NEXT;
use super::mixer::Mixer;
use super::segment::SegmentType;
use super::slots::HistoryTable;
use super::tree::{GROUP_DEPTH, Tree};
use crate::coder::arithmetic::BitCoder;
use crate::error::Result;
use crate::kernel::MixerMath;

/// Which of this many first lanes have seen the decision before selects a set of weights.
const WATCHED_LANES: usize = 6;

pub struct Model<const H: usize, const M: usize, const V: usize> {
    tree: Tree,
    histories: HistoryTable,
    /// Each segment type has its own mixer, made when it is first needed.
    mixer: Mixer<V>,
    kind: usize,
    idle: [Option<Mixer<V>>; SegmentType::KINDS],
}

impl<const H: usize, const M: usize, const V: usize> Model<H, M, V> {
    pub fn new(tree: Tree, len: usize) -> Result<Self> {
        const { assert!(H + M == 8 * V) };
        let (histories, mixer) = (HistoryTable::new(H, len)?, Mixer::new(H)?);
        Ok(Self {
            tree,
            histories,
            mixer,
            kind: SegmentType::Text.kind(),
            idle: Default::default(),
        })
    }

    /// Prepares for a segment.
    pub fn enter(&mut self, segment_type: SegmentType) -> Result<()> {
        if segment_type.kind() != self.kind {
            let mixer = self.idle[segment_type.kind()].take().map_or_else(|| Mixer::new(H), Ok)?;
            self.idle[self.kind] = Some(std::mem::replace(&mut self.mixer, mixer));
            self.kind = segment_type.kind();
        }
        Ok(())
    }

    /// Starts loading all the slots that coding `byte` will need.
    #[inline(always)]
    pub fn prefetch_path(&self, keys: &[u32; H], byte: u8) {
        for &group in self.tree.groups(byte) {
            self.histories.prefetch(keys, group);
        }
    }

    /// Starts loading the slots that coding any byte will need.
    #[inline(always)]
    pub fn prefetch_root(&self, keys: &[u32; H]) {
        self.histories.prefetch(keys, self.tree.root);
    }

    #[inline(always)]
    pub fn code<C: BitCoder>(
        &mut self,
        math: impl MixerMath,
        coder: &mut C,
        cue: &Cue<H, M>,
        byte: u8,
    ) -> u8 {
        let Self { tree, histories, mixer, .. } = self;
        let rank = tree.rank[usize::from(byte)];
        let expected = cue.expected.map(|byte| tree.rank[usize::from(byte)]);
        let mut strengths = cue.strengths;
        let (mut node, mut depth) = (tree.root, 0);
        loop {
            let group = histories.find(&cue.keys, node);
            let mut place = 1;
            while place < 1 << GROUP_DEPTH {
                let votes: [u8; M] =
                    std::array::from_fn(|m| 2 * strengths[m] + u8::from(expected[m] >= node));
                let mut states = [[0; 8]; V];
                let lanes = states.as_flattened_mut();
                for (state, slot) in lanes.iter_mut().zip(group) {
                    *state = slot.history(place).get();
                }
                lanes[H..].copy_from_slice(&votes);

                let stage = 64 * [0, 1, 2, 2, 3][depth.min(4)];
                let watched = lanes[..WATCHED_LANES].iter();
                let seen = watched.fold(0, |seen, &state| 2 * seen + u8::from(state != 0));
                let [shape, last, before] = cue.selectors;
                let selectors = [node, stage + seen, stage + shape, trust(votes), last, before];
                let bit = mixer.code(math, coder, &states, selectors, rank >= node);

                let next = &NEXT[usize::from(bit)];
                for (slot, &state) in group.iter().zip(states.as_flattened()) {
                    slot.history(place).set(next[usize::from(state)]);
                }
                for (strength, vote) in strengths.iter_mut().zip(votes) {
                    *strength *= u8::from(vote % 2 == u8::from(bit));
                }
                match tree.children[usize::from(node)][usize::from(bit)] {
                    0 => return tree.byte[usize::from(node - 1 + u8::from(bit))],
                    child => node = child,
                }
                (place, depth) = (2 * place + usize::from(bit), depth + 1);
            }
            if C::DECODES {
                histories.prefetch(&cue.keys, node);
            }
        }
    }
}

/// How far the matches can be trusted: their strengths, coarser if there are two, and whether they agree.
#[inline(always)]
fn trust<const M: usize>(votes: [u8; M]) -> u8 {
    match votes[..] {
        [long, short] => {
            16 * (long / 2).div_ceil(8) + 2 * (short / 2).div_ceil(16) + (long ^ short) % 2
        }
        _ => votes[0] / 2,
    }
}
