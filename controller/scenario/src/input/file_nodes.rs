//! The nodes that a file names, and what it has said of each so far.

use formicary_medium::MAX_NODES;
use formicary_types::Diagnostic;
use rustc_hash::FxHashMap;

use crate::config::excerpt;
use crate::input::MAX_POSITIONS;

const LONGEST_NAME: usize = 256;

#[derive(Default)]
pub(super) struct FileNodes<T> {
    places: FxHashMap<String, usize>,
    /// In the order that the file first names them.
    pub nodes: Vec<Named<T>>,
    entries: usize,
}

pub(super) struct Named<T> {
    pub name: String,
    /// Where the file first names it.
    pub line: usize,
    pub history: T,
}

impl<T: Default> FileNodes<T> {
    /// The history of the node `name`, which the caller is about to add to.
    pub fn entry(&mut self, name: &str, line: usize) -> Result<&mut T, Diagnostic> {
        let place = self.place(name, line)?;
        Ok(&mut self.nodes[place].history)
    }

    /// Where the node `name` is in `nodes`, for something that the caller is about to keep.
    pub fn place(&mut self, name: &str, line: usize) -> Result<usize, Diagnostic> {
        self.entries += 1;
        if self.entries > MAX_POSITIONS {
            let message = format!("the file has more than the limit of {MAX_POSITIONS} positions");
            return Err(Diagnostic::new(message, "sample it less often, or cut it shorter"));
        }
        self.places.get(name).copied().map_or_else(|| self.admit(name, line), Ok)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    /// Gives each node the name that `shorten` makes of its own. Nodes that then share one `merge`.
    pub fn rename(&mut self, shorten: impl Fn(&str) -> &str, merge: impl Fn(&mut T, T)) {
        self.places.clear();
        for node in std::mem::take(&mut self.nodes) {
            let name = shorten(&node.name).to_owned();
            match *self.places.entry(name.clone()).or_insert(self.nodes.len()) {
                known if known < self.nodes.len() => {
                    merge(&mut self.nodes[known].history, node.history)
                }
                _ => self.nodes.push(Named { name, ..node }),
            }
        }
    }

    fn admit(&mut self, name: &str, line: usize) -> Result<usize, Diagnostic> {
        if self.nodes.len() == MAX_NODES {
            let message = format!("the file has more than the limit of {MAX_NODES} nodes");
            return Err(Diagnostic::new(
                message,
                "cut it down to a smaller area or a shorter time",
            ));
        }
        if name.is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
            let message = format!("{:?} cannot be the name of a node", excerpt(name));
            return Err(Diagnostic::new(
                message,
                format!("use 1 to {LONGEST_NAME} printable characters, in UTF-8"),
            ));
        }
        self.places.insert(name.to_owned(), self.nodes.len());
        self.nodes.push(Named { name: name.to_owned(), line, history: T::default() });
        Ok(self.nodes.len() - 1)
    }
}

/// Puts 2 before 10 and `car2` before `Car10`, so that ids do not depend on the order of lines.
/// Names with the same first two parts differ only in letter case, spaces or leading zeros.
pub(super) fn natural_order(name: &str) -> (String, Option<u128>, String) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let (stem, number) = name[stem.len()..].parse().map_or((name, None), |n| (stem, Some(n)));
    (stem.split_whitespace().collect::<String>().to_lowercase(), number, name.to_owned())
}
