//! The paper's two parsers on a suffix tree, which is built once and updated after every step.
//!
//! A deepest inner node spells a longest repeat, and its children are leaves: the occurrences. The
//! parsers differ only in which deepest node they take and which of its leaves they replace.
//!
//! A step adds no node at its own depth, and no leaf to one. So the left-greedy parser can list the
//! leaves under the deepest nodes once, from left to right: the first that is still at that depth is
//! the leftmost occurrence of any longest repeat, which is the rule for ties.

mod buckets;
mod build;
mod shape;
#[cfg(test)]
mod tests;
mod update;

use self::shape::{END, Node, Shape, Symbol};
use self::update::Tree;
use super::ledger::Ledger;
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// The longest input. It must hold a block and the half a block of history that compression adds.
/// Its tree takes 26 GiB; the exact parser gives the same factors in a quarter.
pub const MAX_INPUT: usize = 1 << 29;

/// Bytes of memory for each input byte, at worst, beside the ledger: a cell, a bucket head, and a
/// place in each of two lists of leaves.
pub const MEMORY_PER_BYTE: u64 = Shape::CELL_SIZE + 12;

/// How a step chooses among occurrences that overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// From left to right, which takes sorting.
    LeftGreedy,
    /// Any maximal set.
    Maximal,
}

/// Replaces the repeats of `min_length` or more.
pub fn parse(
    text: &[u8],
    min_length: u32,
    selection: Selection,
    ledger: &mut Ledger,
) -> Result<()> {
    let mut steps = Steps::new(text, min_length, selection)?;
    while steps.advance(ledger)? {}
    Ok(())
}

struct Steps<'a> {
    tree: Tree<'a>,
    selection: Selection,
    /// The marker of the last step.
    marker: Symbol,
    /// The leaves under the deepest nodes that have not had their turn, the leftmost last.
    waiting: Vec<u32>,
    /// The depth of those nodes.
    waiting_depth: u32,
    occurrences: Vec<u32>,
}

impl<'a> Steps<'a> {
    fn new(text: &'a [u8], min_length: u32, selection: Selection) -> Result<Self> {
        Ok(Self {
            tree: Tree::new(text, min_length)?,
            selection,
            marker: END,
            waiting: memory::with_capacity(text.len())?,
            waiting_depth: 0,
            occurrences: memory::with_capacity(text.len())?,
        })
    }

    /// Makes one step, unless no repeat is left.
    fn advance(&mut self, ledger: &mut Ledger) -> Result<bool> {
        let Some(mut node) = self.tree.buckets.deepest() else { return Ok(false) };
        let length = self.tree.shape.node(node).depth;
        if self.selection == Selection::LeftGreedy {
            node = self.leftmost_node(length)?.unwrap_or(node);
        }
        self.occurrences.clear();
        append_leaves(&self.tree.shape, node, &mut self.occurrences)?;

        let first = ledger.len();
        if self.selection == Selection::LeftGreedy {
            self.occurrences.sort_unstable();
            let later = self.occurrences[1..].iter().copied();
            ledger.replace_greedily(self.occurrences[0], length, later, 0)?;
        } else {
            ledger.replace_maximal(&self.occurrences, length)?;
        }
        self.marker += 1;
        for position in ledger.positions_from(first) {
            self.tree.replace(position, length, self.marker);
        }
        Ok(true)
    }

    /// Of the nodes at the greatest depth, the one with the leftmost leaf.
    fn leftmost_node(&mut self, depth: u32) -> Result<Option<Node>> {
        let shape = &self.tree.shape;
        if self.waiting_depth != depth {
            self.waiting_depth = depth;
            self.waiting.clear();
            for node in self.tree.buckets.list(shape, depth) {
                append_leaves(shape, node, &mut self.waiting)?;
            }
            self.waiting.sort_unstable_by(|left, right| right.cmp(left));
        }
        let leaves = std::iter::from_fn(|| self.waiting.pop());
        let mut parents = leaves.filter_map(|leaf| shape.leaf_parent(leaf));
        Ok(parents.find(|&parent| shape.node(parent).depth == depth))
    }
}

/// Appends the positions of a deepest node's children.
fn append_leaves(shape: &Shape, node: Node, leaves: &mut Vec<u32>) -> Result<()> {
    shape.for_each_child(node, &mut |leaf| leaves.try_push(leaf.cell()))
}
