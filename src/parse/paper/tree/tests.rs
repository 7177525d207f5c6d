//! After every step, the updated tree must be the suffix tree of the current string.

use std::collections::{BTreeMap, BTreeSet};

use super::shape::{Child, END, Node, ROOT, Symbol};
use super::update::Tree;
use super::{Ledger, Selection, Steps};

/// Each inner node's string, with the strings of its children. A leaf's string is its whole suffix.
type Outline = BTreeMap<Vec<Symbol>, BTreeSet<Vec<Symbol>>>;

/// The current string, with `None` for the padding after each marker.
struct Current(Vec<Option<Symbol>>);

impl Current {
    fn suffix(&self, position: usize) -> Vec<Symbol> {
        self.0[position..].iter().flatten().copied().chain([END]).collect()
    }

    /// The suffix tree, made by grouping the suffixes that start with a byte.
    fn fresh_outline(&self) -> Outline {
        let starts = (0..self.0.len()).filter(|&at| self.0[at].is_some_and(|symbol| symbol < END));
        let mut outline = Outline::new();
        let mut pending = vec![(Vec::new(), starts.map(|at| self.suffix(at)).collect::<Vec<_>>())];
        while let Some((string, mut suffixes)) = pending.pop() {
            suffixes.sort();
            let depth = string.len();
            let children = outline.entry(string).or_default();
            for group in suffixes.chunk_by(|left, right| left[depth] == right[depth]) {
                let pairs = group[0].iter().zip(&group[group.len() - 1]);
                let shared: Vec<_> = pairs.take_while(|(a, b)| a == b).map(|(&a, _)| a).collect();
                children.insert(shared.clone());
                if group.len() > 1 {
                    pending.push((shared, group.to_vec()));
                }
            }
        }
        outline
    }
}

fn children(tree: &Tree, node: Node) -> Vec<Child> {
    let mut children = Vec::new();
    let mut note = |child| {
        children.push(child);
        Ok(())
    };
    tree.shape.for_each_child(node, &mut note).unwrap();
    children
}

fn string_of(tree: &Tree, current: &Current, child: Child) -> Vec<Symbol> {
    if child.is_leaf() {
        return current.suffix(child.cell() as usize);
    }
    let mut string = string_of(tree, current, children(tree, child.cell())[0]);
    string.truncate(tree.shape.node(child.cell()).depth as usize);
    string
}

fn assert_is_tree_of(tree: &Tree, current: &Current) {
    let mut outline = Outline::new();
    let mut nodes = BTreeMap::new();
    let mut pending = vec![(ROOT, Vec::new())];
    while let Some((node, string)) = pending.pop() {
        let mut below = BTreeSet::new();
        for child in children(tree, node) {
            let (edge, child_string) = (tree.shape.edge(child), string_of(tree, current, child));
            assert_eq!((edge.parent, edge.key), (node, child_string[string.len()]));
            if let Ok(byte) = u8::try_from(edge.key) {
                assert_eq!(tree.shape.child(node, byte), Some(child));
            }
            assert!(below.insert(child_string.clone()));
            if !child.is_leaf() {
                pending.push((child.cell(), child_string));
            }
        }
        nodes.insert(string.clone(), node);
        assert!(outline.insert(string, below).is_none());
    }
    assert_eq!(outline, current.fresh_outline());

    for (string, &node) in nodes.iter().filter(|(string, _)| !string.is_empty()) {
        assert_eq!(tree.shape.node(node).link, nodes[&string[1..]], "the link of {string:?}");
    }
    for depth in 2..current.0.len() {
        let listed: BTreeSet<_> = tree.buckets.list(&tree.shape, depth as u32).collect();
        let at_depth = nodes.iter().filter(|(string, _)| string.len() == depth);
        assert_eq!(listed, at_depth.map(|(_, &node)| node).collect());
    }
}

fn check_every_step(text: &[u8]) {
    for selection in [Selection::LeftGreedy, Selection::Maximal] {
        let mut current = Current(text.iter().map(|&byte| Some(byte.into())).collect());
        let mut ledger = Ledger::new(text.len(), 2).unwrap();
        let mut steps = Steps::new(text, 2, selection).unwrap();
        loop {
            assert_is_tree_of(&steps.tree, &current);
            let first = ledger.len();
            let Some(deepest) = steps.tree.buckets.deepest() else { break };
            let length = steps.tree.shape.node(deepest).depth as usize;
            assert!(steps.advance(&mut ledger).unwrap());
            for position in ledger.positions_from(first) {
                current.0[position as usize..][..length].fill(None);
                current.0[position as usize] = Some(steps.marker);
            }
        }
    }
}

#[test]
fn the_papers_examples() {
    check_every_step(b"abcabcaabcdabcacabc");
    check_every_step(b"abbaaccabccbaabcb");
}

#[test]
fn every_binary_string_to_length_11() {
    for bits in 1u32..1 << 12 {
        let text: Vec<u8> = (0..bits.ilog2()).map(|at| (bits >> at & 1) as u8).collect();
        check_every_step(&text);
    }
}

#[test]
fn random_texts_with_planted_repeats() {
    let mut state = 1u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    for _ in 0..600 {
        let (len, alphabet) = (10 + below(50), [2, 3, 4, 20][below(4)]);
        let mut text = vec![0];
        while text.len() < len {
            text.push((below(alphabet) * 12) as u8);
            let source = below(text.len());
            for at in source..source + below(3) * below(6) {
                text.push(text[at]);
            }
        }
        check_every_step(&text);
    }
}
