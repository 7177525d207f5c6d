//! The inner nodes by string depth: the paper's array B of doubly linked lists.
//!
//! Nodes too shallow to be replaced are in no list. Unused cells are chained for reuse.

use super::shape::{NO_NODE, Node, ROOT, Shape};
use crate::error::Result;
use crate::memory;

/// The heads of the lists. The links are in the nodes.
pub struct Buckets {
    heads: Vec<Node>,
    min_depth: u32,
    unused: Node,
}

impl Buckets {
    /// Lists the nodes of `min_depth` or more in the first `cells` cells.
    pub fn new(shape: &mut Shape, cells: u32, min_depth: u32) -> Result<Self> {
        let deepest = (0..cells).map(|node| shape.node(node).depth).max().unwrap_or(0);
        let heads = memory::filled(NO_NODE, deepest as usize + 1)?;
        let mut buckets = Self { heads, min_depth, unused: NO_NODE };
        for node in (ROOT + 1..cells).rev() {
            if shape.node(node).depth == 0 {
                buckets.release(shape, node);
            } else {
                buckets.insert(shape, node);
            }
        }
        Ok(buckets)
    }

    /// The first of the deepest nodes. No node is ever made deeper than the deepest, so the search
    /// goes on from where it last stopped.
    pub fn deepest(&mut self) -> Option<Node> {
        while self.heads.pop_if(|head| *head == NO_NODE).is_some() {}
        self.heads.last().copied()
    }

    /// The nodes of one depth.
    pub fn list<'a>(&self, shape: &'a Shape, depth: u32) -> impl Iterator<Item = Node> + use<'a> {
        let present = |node: Node| (node != NO_NODE).then_some(node);
        let head = self.heads.get(depth as usize).copied().and_then(present);
        std::iter::successors(head, move |&node| present(shape.node(node).next))
    }

    /// An unused cell. A tree has no more inner nodes than leaves, and there is a cell to spare.
    #[inline]
    pub fn allocate(&mut self, shape: &Shape) -> Node {
        let node = self.unused;
        self.unused = shape.node(node).next;
        node
    }

    /// Lists a new node.
    #[inline]
    pub fn insert(&mut self, shape: &mut Shape, node: Node) {
        let inner = shape.node_mut(node);
        if inner.depth >= self.min_depth {
            let next = std::mem::replace(&mut self.heads[inner.depth as usize], node);
            (inner.previous, inner.next) = (NO_NODE, next);
            if next != NO_NODE {
                shape.node_mut(next).previous = node;
            }
        }
    }

    /// Forgets a node that has left the tree.
    #[inline]
    pub fn remove(&mut self, shape: &mut Shape, node: Node) {
        let inner = *shape.node(node);
        if inner.depth >= self.min_depth {
            match inner.previous {
                NO_NODE => self.heads[inner.depth as usize] = inner.next,
                previous => shape.node_mut(previous).next = inner.next,
            }
            if inner.next != NO_NODE {
                shape.node_mut(inner.next).previous = inner.previous;
            }
        }
        self.release(shape, node);
    }

    #[inline]
    fn release(&mut self, shape: &mut Shape, node: Node) {
        shape.node_mut(node).next = std::mem::replace(&mut self.unused, node);
    }
}
