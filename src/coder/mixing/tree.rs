//! The binary decomposition of a byte: an alphabetic prefix code, fitted to the chunk.
//!
//! The cost of mixing is per decision, so each chunk has its own search tree over the byte values,
//! with the frequent ones near the root: text takes about five decisions a byte instead of eight.
//! The leaves are in a fixed order, numeric or with like characters together, so that a decision
//! separates kinds of bytes. A node is named by its split: the first rank of its right side.

use std::cmp::Reverse;
use std::iter::successors;

use crate::coder::arithmetic::BitCoder;

/// Frozen: the levels of the tree that form a group, whose histories are stored together.
pub const GROUP_DEPTH: usize = 4;

/// Frozen: from this depth on a subtree is halved evenly, which bounds the work for one byte.
const MAX_SHAPED_DEPTH: u32 = 12;

/// Frozen: the ranks from 32 to 126 in the order for text.
const PRINTABLE: &[u8; 95] =
    b" ,.;:!?)]}([{\"'`<>=+-*/\\&|%^~#@$_0123456789AEIOUYHWRLNMSZCKGQXJTDPBFVaeiouyhwrlnmszckgqxjtdpbfv";

/// The ranks at which space, punctuation, digits, capitals, vowels, consonants and the rest start.
const CLASS_STARTS: [usize; 7] = [32, 33, 65, 75, 101, 107, 127];

/// A subtree with fewer bytes than this is not worth the bits that would describe its shape.
const MIN_SHAPED_COUNT: u32 = 600;

pub struct Tree {
    for_text: bool,
    /// The rank of each byte among the leaves.
    pub rank: [u8; 256],
    /// The byte at each leaf.
    pub byte: [u8; 256],
    pub root: u8,
    /// The left and right child of each node; 0 stands for a leaf.
    pub children: [[u8; 2]; 256],
    /// For each byte, the number of groups on its path, then the first node of each.
    groups: [[u8; 8]; 256],
}

impl Tree {
    /// Codes the tree. The encoder fits it to `chunk`; the decoder passes no bytes.
    pub fn code(coder: &mut impl BitCoder, chunk: &[u8]) -> Self {
        let mut counts = [0; 256];
        for &byte in chunk {
            counts[usize::from(byte)] += 1;
        }
        let letters: u32 = counts[usize::from(b'a')..=usize::from(b'z')].iter().sum();
        let mut byte = std::array::from_fn(|rank| rank as u8);
        let for_text = coder.raw(u32::from(letters as usize > chunk.len() / 4), 1) == 1;
        if for_text {
            byte[32..127].copy_from_slice(PRINTABLE);
        }
        let mut tree = Self {
            for_text,
            rank: [0; 256],
            byte,
            root: 0,
            children: [[0; 2]; 256],
            groups: [[0; 8]; 256],
        };
        let mut below = [0; 257];
        for (rank, byte) in byte.into_iter().enumerate() {
            tree.rank[usize::from(byte)] = rank as u8;
            below[rank + 1] = below[rank] + counts[usize::from(byte)];
        }
        tree.root = tree.code_subtree(coder, &below, 0, 256, 0);
        for (groups, rank) in tree.groups.iter_mut().zip(tree.rank) {
            let child = |&node: &u8| tree.children[usize::from(node)][usize::from(rank >= node)];
            let path = successors(Some(tree.root), |node| Some(child(node)).filter(|&at| at != 0));
            for node in path.step_by(GROUP_DEPTH) {
                groups[0] += 1;
                groups[usize::from(groups[0])] = node;
            }
        }
        tree
    }

    /// The nodes that start a group on the path to `byte`.
    #[inline(always)]
    pub fn groups(&self, byte: u8) -> &[u8] {
        let groups = &self.groups[usize::from(byte)];
        &groups[1..=usize::from(groups[0])]
    }

    /// Codes the subtree over the ranks `low..high`, given the bytes `below` each rank.
    fn code_subtree(
        &mut self,
        coder: &mut impl BitCoder,
        below: &[u32; 257],
        low: usize,
        high: usize,
        mut depth: u32,
    ) -> u8 {
        if high - low == 1 {
            return 0;
        }
        let mut split = (low + high) / 2;
        if high - low > 2 && depth < MAX_SHAPED_DEPTH {
            if coder.raw(u32::from(below[high] - below[low] >= MIN_SHAPED_COUNT), 1) == 1 {
                let last = high - low - 2;
                let wanted = self.balanced_split(below, low, high) - low - 1;
                split = low + 1 + last.min(coder.raw(wanted as u32, last.ilog2() + 1) as usize);
            } else {
                depth = MAX_SHAPED_DEPTH;
            }
        }
        self.children[split] = [(low, split), (split, high)]
            .map(|(low, high)| self.code_subtree(coder, below, low, high, depth + 1));
        split as u8
    }

    /// The split that best halves the bytes with ranks from `low` to `high`. One between classes of
    /// characters is far easier to predict, so it may be as uneven as two to one. Ranks that never
    /// occur go to the rarer neighbour, because each gap costs its neighbour a decision.
    fn balanced_split(&self, below: &[u32; 257], low: usize, high: usize) -> usize {
        let total = below[high] - below[low];
        let cost = |&split: &usize| {
            let imbalance = (2 * below[split]).abs_diff(below[low] + below[high]);
            let classes = self.for_text && imbalance < total && CLASS_STARTS.contains(&split);
            let neighbours = below[split + 1] - below[split - 1];
            (imbalance + if classes { 0 } else { total / 3 }, Reverse(neighbours))
        };
        (low + 1..high).min_by_key(cost).unwrap_or(low + 1)
    }
}
