//! The suffix tree of the current string, kept up to date as occurrences are replaced.
//!
//! Replacing an occurrence changes two kinds of leaf. Those in the *affected zone*, just left of it,
//! now meet a marker where they met the repeat, and move up to that point. Those in the *dead zone*,
//! the occurrence itself, go. A suffix that starts with a marker can be in no repeat, and is left out.
//!
//! The affected zone comes first, from its longest suffix. In that order the target of every suffix
//! link stays in the tree for as long as the link's owner does, so links can be followed throughout.

use super::buckets::Buckets;
use super::build::build;
use super::shape::{Child, Locus, Node, ROOT, Shape, Symbol};
use crate::error::Result;

/// Leaves to prefetch for, before an occurrence and within it. Affected zones are mostly this short,
/// and a long dead zone is a few sequential streams, which the processor follows by itself.
const PREFETCH_BEFORE: u32 = 3;
const PREFETCH_WITHIN: u32 = 24;

/// A suffix tree with its depth buckets.
pub struct Tree<'a> {
    text: &'a [u8],
    pub shape: Shape,
    pub buckets: Buckets,
}

impl<'a> Tree<'a> {
    /// The tree of `text`, in which repeats of `min_length` or more are to be replaced.
    pub fn new(text: &'a [u8], min_length: u32) -> Result<Self> {
        let mut shape = build(text)?;
        let buckets = Buckets::new(&mut shape, text.len() as u32 + 1, min_length)?;
        Ok(Self { text, shape, buckets })
    }

    /// Puts `marker` in place of the occurrence of a longest repeat at `position`.
    pub fn replace(&mut self, position: u32, length: u32, marker: Symbol) {
        let near = position.saturating_sub(PREFETCH_BEFORE)..position + length.min(PREFETCH_WITHIN);
        self.shape.prefetch_removals(near);
        self.redirect_affected_zone(position, marker);
        for dead in position..position + length {
            let parent = self.detach_leaf(dead);
            self.tidy(parent);
        }
    }

    fn redirect_affected_zone(&mut self, cut: u32, marker: Symbol) {
        // A leaf is affected if its path still branches at the cut or beyond. Then so does that of
        // the next leaf, so the zone is unbroken; and an earlier marker, having no leaf, ends it.
        let is_affected = |&start: &u32| {
            self.shape.leaf_parent(start).is_some_and(|at| self.shape.node(at).depth >= cut - start)
        };
        let Some(first) = (0..cut).rev().take_while(is_affected).last() else { return };

        // Climbing from the leaf finds the same locus as descending from the root, with no searches.
        let mut above = self.shape.ancestor(first, cut - first);
        let mut unlinked = None;
        for start in first..cut {
            let context = &self.text[start as usize..cut as usize];
            let (node, is_new) = match self.shape.locate(above, context) {
                Locus::Explicit(node) => (node, false),
                Locus::Implicit(child) => {
                    let node = self.buckets.allocate(&self.shape);
                    self.shape.split(child, node, cut - start, self.text[cut as usize]);
                    self.buckets.insert(&mut self.shape, node);
                    (node, true)
                }
            };
            if let Some(longer) = unlinked {
                self.shape.node_mut(longer).link = node;
            }
            let parent = self.detach_leaf(start);
            self.shape.attach(node, Child::leaf(start), marker);
            self.tidy(parent);

            unlinked = is_new.then_some(node);
            above = if is_new { self.shape.parent_link(node) } else { self.shape.node(node).link };
        }
        if let Some(single_byte) = unlinked {
            self.shape.node_mut(single_byte).link = ROOT;
        }
    }

    /// Takes a leaf out, and returns the parent that it had.
    #[inline]
    fn detach_leaf(&mut self, position: u32) -> Node {
        let leaf = Child::leaf(position);
        let parent = self.shape.edge(leaf).parent;
        self.shape.detach(leaf);
        parent
    }

    /// Removes a node that has lost a child, if it has only one left.
    #[inline]
    fn tidy(&mut self, node: Node) {
        if self.shape.merge_if_unary(node) {
            self.buckets.remove(&mut self.shape, node);
        }
    }
}
