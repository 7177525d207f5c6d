//! The nodes and edges of the suffix tree.
//!
//! Cell `p` holds the leaf of the suffix at `p`, and room for one inner node. Construction puts a
//! node in the cell of the suffix that made it, so the leaves and nodes along a repeat are
//! neighbours in memory, and removing the repeat walks through them in order.
//!
//! An edge stores only its first symbol, its *key*. The rest of a label is implied by the depths at
//! its two ends, so no label can go stale when the text under it is replaced.
//!
//! The children whose keys are bytes form a digital search tree on the key's bits: at most nine
//! hops. Those whose keys are markers are all leaves and are never searched for. There can be any
//! number of them, so they form a doubly linked list. A node points to the head of that list, whose
//! spare back link points to the search tree; with no list it points straight to the search tree.

use std::ops::Range;

use crate::error::Result;
use crate::kernel::prefetch;
use crate::memory;

/// An inner node: the number of its cell.
pub type Node = u32;

/// The first suffix makes no node, which leaves its cell for the root.
pub const ROOT: Node = 0;

/// No node.
pub const NO_NODE: Node = u32::MAX;

/// A byte, [`END`], or above that the marker of a step.
pub type Symbol = u32;

/// The symbol that follows the text.
pub const END: Symbol = 256;

/// A leaf or an inner node, and with it the edge from its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Child(u32);

impl Child {
    const NONE: Self = Self(u32::MAX);

    pub fn leaf(position: u32) -> Self {
        Self(2 * position)
    }

    pub fn inner(node: Node) -> Self {
        Self(2 * node + 1)
    }

    /// The leaf's position, or the inner node.
    pub fn cell(self) -> u32 {
        self.0 / 2
    }

    pub fn is_leaf(self) -> bool {
        self.0.is_multiple_of(2)
    }
}

/// The edge above a leaf or an inner node.
#[derive(Clone, Copy)]
pub struct Edge {
    /// [`NO_NODE`] while the edge is not in the tree.
    pub parent: Node,
    pub key: Symbol,
    /// The two branches in the search tree, or the previous and next in the list.
    siblings: [Child; 2],
}

impl Edge {
    const DETACHED: Self = Self { parent: NO_NODE, key: 0, siblings: [Child::NONE; 2] };
}

/// What an inner node has that a leaf has not.
#[derive(Clone, Copy)]
pub struct Inner {
    /// The length of its string: 0 for the root and for an unused cell.
    pub depth: u32,
    /// The node of its string less the first byte.
    pub link: Node,
    /// Its neighbours among the nodes of its depth.
    pub previous: Node,
    pub next: Node,
    children: Child,
}

#[derive(Clone, Copy)]
struct Cell {
    edges: [Edge; 2],
    inner: Inner,
}

/// A place that points to a child.
#[derive(Clone, Copy)]
enum Slot {
    Children(Node),
    Sibling(Child, usize),
}

/// Where a string ends in the tree.
pub enum Locus {
    Explicit(Node),
    /// Inside the edge above this child.
    Implicit(Child),
}

/// The tree, without its depth buckets.
pub struct Shape {
    cells: Vec<Cell>,
}

impl Shape {
    /// Memory for each suffix.
    pub const CELL_SIZE: u64 = size_of::<Cell>() as u64;

    /// A root with no children, and `cells` cells.
    pub fn new(cells: usize) -> Result<Self> {
        let inner =
            Inner { depth: 0, link: ROOT, previous: NO_NODE, next: NO_NODE, children: Child::NONE };
        let cell = Cell { edges: [Edge::DETACHED; 2], inner };
        Ok(Self { cells: memory::filled(cell, cells)? })
    }

    #[inline(always)]
    pub fn edge(&self, child: Child) -> &Edge {
        &self.cells[child.cell() as usize].edges[child.0 as usize % 2]
    }

    #[inline(always)]
    fn edge_mut(&mut self, child: Child) -> &mut Edge {
        &mut self.cells[child.cell() as usize].edges[child.0 as usize % 2]
    }

    #[inline(always)]
    pub fn node(&self, node: Node) -> &Inner {
        &self.cells[node as usize].inner
    }

    #[inline(always)]
    pub fn node_mut(&mut self, node: Node) -> &mut Inner {
        &mut self.cells[node as usize].inner
    }

    /// Starts loading a cell, which can lie across two cache lines. Any number is allowed.
    #[inline(always)]
    pub fn prefetch(&self, cell: u32) {
        prefetch(&self.cells, cell as usize);
        prefetch(&self.cells, (cell as usize).wrapping_add(1));
    }

    /// Starts loading what it takes to remove the leaves at these positions. Each leaf needs a chain
    /// of cells, one known from the other; a pass for each link lets the leaves' misses overlap.
    pub fn prefetch_removals(&self, positions: Range<u32>) {
        let parents = positions.filter_map(|position| self.leaf_parent(position));
        parents.clone().for_each(|parent| self.prefetch(parent));
        let grandparent = |parent| self.edge(Child::inner(parent)).parent;
        for parent in parents.clone() {
            self.prefetch(grandparent(parent));
            self.prefetch(self.node(parent).children.cell());
        }
        for grandparent in parents.filter(|&parent| parent != ROOT).map(grandparent) {
            self.prefetch(self.node(grandparent).children.cell());
        }
    }

    /// The parent of the leaf at `position`, unless the leaf is removed.
    #[inline(always)]
    pub fn leaf_parent(&self, position: u32) -> Option<Node> {
        Some(self.edge(Child::leaf(position)).parent).filter(|&parent| parent != NO_NODE)
    }

    /// The child of `node` whose edge starts with `byte`.
    #[inline]
    pub fn child(&self, node: Node, byte: u8) -> Option<Child> {
        Some(self.search(node, byte.into()).1).filter(|&child| child != Child::NONE)
    }

    /// Calls `visit` on each child of `node`.
    pub fn for_each_child(
        &self,
        node: Node,
        visit: &mut impl FnMut(Child) -> Result<()>,
    ) -> Result<()> {
        let mut marked = self.first_marked(node).unwrap_or(Child::NONE);
        while marked != Child::NONE {
            visit(marked)?;
            marked = self.edge(marked).siblings[1];
        }
        self.for_each_below(self.search_root(node).1, visit)
    }

    /// Recurses no deeper than the search tree's nine levels.
    fn for_each_below(
        &self,
        top: Child,
        visit: &mut impl FnMut(Child) -> Result<()>,
    ) -> Result<()> {
        if top != Child::NONE {
            visit(top)?;
            for side in self.edge(top).siblings {
                self.for_each_below(side, visit)?;
            }
        }
        Ok(())
    }

    /// The locus of `string`, which is in the tree below `node`. Reads one byte for each edge.
    #[inline]
    pub fn locate(&self, mut node: Node, string: &[u8]) -> Locus {
        while let Some(&byte) = string.get(self.node(node).depth as usize) {
            // The next suffix will come through here, a byte shorter.
            self.prefetch(self.node(node).link);
            let child = self.search(node, byte.into()).1;
            if child.is_leaf() || self.node(child.cell()).depth as usize > string.len() {
                return Locus::Implicit(child);
            }
            node = child.cell();
        }
        Locus::Explicit(node)
    }

    /// The deepest node above the leaf at `position` that is no deeper than `depth`.
    #[inline]
    pub fn ancestor(&self, position: u32, depth: u32) -> Node {
        let mut node = self.edge(Child::leaf(position)).parent;
        while self.node(node).depth > depth {
            node = self.edge(Child::inner(node)).parent;
        }
        node
    }

    /// The deepest node known to be above the target of `node`'s suffix link, while that is unset.
    #[inline]
    pub fn parent_link(&self, node: Node) -> Node {
        self.node(self.edge(Child::inner(node)).parent).link
    }

    /// Hangs `child` under `parent` by an edge that starts with `key`.
    #[inline]
    pub fn attach(&mut self, parent: Node, child: Child, key: Symbol) {
        let mut siblings = [Child::NONE; 2];
        let slot = if key < END {
            self.search(parent, key).0
        } else {
            siblings[0] = self.search_root(parent).1;
            if let Some(head) = self.first_marked(parent) {
                self.edge_mut(head).siblings[0] = child;
                siblings[1] = head;
            }
            Slot::Children(parent)
        };
        self.set(slot, child);
        *self.edge_mut(child) = Edge { parent, key, siblings };
    }

    /// Takes `child` from its parent.
    #[inline]
    pub fn detach(&mut self, child: Child) {
        let Edge { parent, key, siblings: [before, after] } = *self.edge(child);
        if key < END {
            let slot = self.search(parent, key).0;
            let heir = self.pluck_below(child);
            self.set(slot, heir);
            if heir != Child::NONE {
                self.edge_mut(heir).siblings = self.edge(child).siblings;
            }
        } else {
            if after != Child::NONE {
                self.edge_mut(after).siblings[0] = before;
            }
            if self.node(parent).children == child {
                self.node_mut(parent).children = if after == Child::NONE { before } else { after };
            } else {
                self.edge_mut(before).siblings[1] = after;
            }
        }
        self.edge_mut(child).parent = NO_NODE;
    }

    /// Makes the unused `node` an inner node at `depth` on the edge above `child`, whose shortened
    /// edge then starts with `key`.
    #[inline]
    pub fn split(&mut self, child: Child, node: Node, depth: u32, key: u8) {
        self.take_place(child, Child::inner(node));
        *self.edge_mut(child) = Edge { parent: node, key: key.into(), ..Edge::DETACHED };
        let inner = self.node_mut(node);
        (inner.depth, inner.children) = (depth, child);
    }

    /// Takes `node` out of the tree if it has stopped branching, and says whether it did.
    #[inline]
    pub fn merge_if_unary(&mut self, node: Node) -> bool {
        let child = self.node(node).children;
        let unary = node != ROOT && self.edge(child).siblings == [Child::NONE; 2];
        if unary {
            self.take_place(Child::inner(node), child);
        }
        unary
    }

    /// Gives `new` the edge of `old`, whose key is a byte.
    #[inline]
    fn take_place(&mut self, old: Child, new: Child) {
        let edge = *self.edge(old);
        self.set(self.search(edge.parent, edge.key).0, new);
        *self.edge_mut(new) = edge;
    }

    /// Unlinks a child from the bottom of the search tree under `top`. It agrees with `top` in the
    /// bits that lead there, so it can stand in for it.
    #[inline]
    fn pluck_below(&mut self, top: Child) -> Child {
        let (mut child, mut slot) = (top, None);
        while let Some(side) = self.edge(child).siblings.iter().position(|&c| c != Child::NONE) {
            slot = Some(Slot::Sibling(child, side));
            child = self.edge(child).siblings[side];
        }
        let Some(slot) = slot else { return Child::NONE };
        self.set(slot, Child::NONE);
        child
    }

    /// The slot in which the child with this byte is or would be, and what it holds.
    #[inline(always)]
    fn search(&self, node: Node, key: Symbol) -> (Slot, Child) {
        let (mut slot, mut child) = self.search_root(node);
        let mut bits = key as usize;
        while child != Child::NONE && self.edge(child).key != key {
            slot = Slot::Sibling(child, bits % 2);
            child = self.edge(child).siblings[bits % 2];
            bits /= 2;
        }
        (slot, child)
    }

    #[inline(always)]
    fn search_root(&self, node: Node) -> (Slot, Child) {
        match self.first_marked(node) {
            Some(head) => (Slot::Sibling(head, 0), self.edge(head).siblings[0]),
            None => (Slot::Children(node), self.node(node).children),
        }
    }

    #[inline(always)]
    fn first_marked(&self, node: Node) -> Option<Child> {
        let first = self.node(node).children;
        (first != Child::NONE && self.edge(first).key >= END).then_some(first)
    }

    #[inline(always)]
    fn set(&mut self, slot: Slot, child: Child) {
        match slot {
            Slot::Children(node) => self.node_mut(node).children = child,
            Slot::Sibling(owner, side) => self.edge_mut(owner).siblings[side] = child,
        }
    }
}
