//! McCreight's construction of the suffix tree.
//!
//! Suffixes go in from the longest. A suffix's *head* is the node that its leaf hangs from. Each head
//! less its first byte is a prefix of the next suffix, and is reached by a suffix link and one
//! comparison for each edge; only the bytes beyond it are compared one by one.
//!
//! While the tree is built, the string of the node or leaf in cell `p` occurs at position `p`.

use super::shape::{Child, END, Locus, Node, ROOT, Shape};
use crate::error::Result;

/// The tree of the non-empty suffixes of `text`, with one cell to spare.
pub fn build(text: &[u8]) -> Result<Shape> {
    let mut shape = Shape::new(text.len() + 1)?;
    let mut head = ROOT;
    for position in 0..text.len() as u32 {
        let suffix = &text[position as usize..];
        let was_made_last = head != ROOT && head == position - 1;
        head = if was_made_last {
            let depth = shape.node(head).depth - 1;
            match shape.locate(shape.parent_link(head), &suffix[..depth as usize]) {
                Locus::Explicit(node) => {
                    shape.node_mut(head).link = node;
                    scan(&mut shape, text, position, node)
                }
                Locus::Implicit(child) => {
                    shape.node_mut(head).link = position;
                    shape.split(child, position, depth, text[(child.cell() + depth) as usize]);
                    position
                }
            }
        } else {
            let link = shape.node(head).link;
            scan(&mut shape, text, position, link)
        };
        let key = suffix.get(shape.node(head).depth as usize).map_or(END, |&byte| byte.into());
        shape.attach(head, Child::leaf(position), key);
    }
    Ok(shape)
}

/// Follows the suffix at `position` down from `node` until it leaves the tree, and returns the node
/// at that point, which it makes if there is none.
#[inline]
fn scan(shape: &mut Shape, text: &[u8], position: u32, mut node: Node) -> Node {
    let suffix = &text[position as usize..];
    loop {
        let depth = shape.node(node).depth as usize;
        shape.prefetch(shape.node(node).link);
        let Some(child) = suffix.get(depth).and_then(|&byte| shape.child(node, byte)) else {
            return node;
        };
        // A leaf's string is longer than any later suffix, so the scan never gets to its end.
        let mut string = &text[child.cell() as usize..];
        if !child.is_leaf() {
            string = &string[..shape.node(child.cell()).depth as usize];
        }
        let rest = string[depth + 1..].iter().zip(&suffix[depth + 1..]);
        let depth = depth + 1 + rest.take_while(|(old, new)| old == new).count();
        if let Some(&key) = string.get(depth) {
            shape.split(child, position, depth as u32, key);
            return position;
        }
        node = child.cell();
    }
}
