//! Finding nodes by the names that users know them by.

use formicary_types::NodeId;
use rustc_hash::FxHashMap;

use crate::input::whole_id;

/// The nodes of a run, by name.
pub(super) struct NodeNames<'a> {
    names: &'a [String],
    exact: FxHashMap<&'a str, NodeId>,
    /// By lower-case name; `None` where two names differ in their letter case alone.
    caseless: FxHashMap<String, Option<NodeId>>,
}

impl<'a> NodeNames<'a> {
    pub(super) fn new(names: &'a [String]) -> Self {
        let mut node_names =
            Self { names, exact: FxHashMap::default(), caseless: FxHashMap::default() };
        for (node, name) in NodeId::all(names.len()).zip(names) {
            if node_names.numbered(name) != Some(node) {
                node_names.exact.insert(name, node);
                let entry = node_names.caseless.entry(name.to_lowercase());
                entry.and_modify(|known| *known = None).or_insert(Some(node));
            }
        }
        node_names
    }

    /// `7` and `7.0` stand for each other, unless there are both.
    pub(super) fn find(&self, name: &str) -> Option<NodeId> {
        let whole = whole_id(name);
        let with_zeros = |zeros| self.spelled(&format!("{}{zeros}", whole.parse::<u64>().ok()?));
        let as_float = || [".0", ".00"].into_iter().find_map(with_zeros);
        self.spelled(name).or_else(|| self.spelled(whole)).or_else(as_float)
    }

    fn spelled(&self, name: &str) -> Option<NodeId> {
        let exact = self.numbered(name).or_else(|| self.exact.get(name).copied());
        exact.or_else(|| *self.caseless.get(&name.to_lowercase())?)
    }

    /// The node's own name, in its own letter case.
    pub(super) fn spelling(&self, name: &str) -> Option<&'a str> {
        Some(&self.names[self.find(name)?.index()])
    }

    /// Most nodes are named by their number, and need no entry in a map.
    fn numbered(&self, name: &str) -> Option<NodeId> {
        let node = NodeId(name.parse().ok()?);
        (self.names.get(node.index())? == name).then_some(node)
    }

    /// Which names there are.
    pub(super) fn describe(&self) -> String {
        let count = self.names.len();
        match self.names {
            [first, .., last] if self.exact.is_empty() => {
                format!("the {count} nodes are numbered from {first} to {last}")
            }
            [first, second, third, _, .., last] => {
                format!("the {count} nodes are named {first}, {second}, {third}, ... {last}")
            }
            names => format!("the only nodes are {}", names.join(", ")),
        }
    }
}
