//! Imports go one way. Cargo sees to that between crates, and this test between sibling modules.
//!
//! A module stands for all below it, and a re-export for the module that defines the item. A
//! parent and its children may use each other.

mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use source::{Modules, Segments, read_crate};

/// The longest chain of re-exports that is followed. `use name;` would go on for ever.
const REEXPORT_LIMIT: u32 = 8;

/// For each module, the siblings that it uses.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// The module that defines what `path` means in `from`. For another crate's item, that is `from`.
fn resolve(modules: &Modules, from: &[String], path: &[String], limit: u32) -> Segments {
    let mut at = from.to_vec();
    for segment in path {
        let (module, child) = (&modules[&at], [&at[..], std::slice::from_ref(segment)].concat());
        match segment.as_str() {
            "crate" => at.clear(),
            "super" => _ = at.pop(),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            _ if limit == 0 => break,
            _ => {
                let follow = |path: &Segments| resolve(modules, &at, path, limit - 1);
                if let Some(import) = module.imports.get(segment) {
                    return follow(import);
                }
                let mut globs = module.globs.iter().map(follow);
                return globs
                    .find(|glob| modules[glob].items.contains(segment))
                    .unwrap_or(at.clone());
            }
        }
    }
    at
}

fn sibling_graph(modules: &Modules) -> Graph {
    let mut graph = Graph::new();
    for (from, module) in modules {
        for path in &module.paths {
            let to = resolve(modules, from, path, REEXPORT_LIMIT);
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                graph.entry(from[..=fork].join("::")).or_default().insert(to[..=fork].join("::"));
            }
        }
    }
    graph
}

/// A shortest cycle through `start`, by breadth-first search.
fn cycle_through<'a>(graph: &'a Graph, start: &'a str) -> Option<Vec<&'a str>> {
    let mut seen = BTreeSet::new();
    let mut paths = std::collections::VecDeque::from([vec![start]]);
    while let Some(path) = paths.pop_front() {
        for next in graph.get(path[path.len() - 1]).into_iter().flatten() {
            let longer = [&path[..], &[next]].concat();
            if next == start {
                return Some(longer);
            } else if seen.insert(next) {
                paths.push_back(longer);
            }
        }
    }
    None
}

fn cycles(root: &Path) -> Vec<String> {
    let graph = sibling_graph(&read_crate(root));
    graph.keys().filter_map(|start| Some(cycle_through(&graph, start)?.join(" -> "))).collect()
}

#[test]
fn no_crate_has_an_import_cycle() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let manifest = fs::read_to_string(workspace.join("Cargo.toml")).unwrap();
    let members = manifest.split_once("\nmembers = [").unwrap().1.split_once(']').unwrap().0;
    let mut found = Vec::new();
    for member in members.split('"').skip(1).step_by(2) {
        let roots = ["src/lib.rs", "src/main.rs"].map(|root| workspace.join(member).join(root));
        let roots: Vec<_> = roots.iter().filter(|root| root.exists()).collect();
        assert!(!roots.is_empty(), "{member} has neither src/lib.rs nor src/main.rs");
        let cycles = roots.into_iter().flat_map(|root| cycles(root));
        found.extend(cycles.map(|cycle| format!("{member}: {cycle}")));
    }
    assert!(found.is_empty(), "these modules import each other:\n{}", found.join("\n"));
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("lib.rs");
    let library = "mod a; pub use b::B as Renamed; pub use c::*;
        mod b { pub struct B; pub mod inner { pub fn f() {} } use crate::a::A; }
        mod c { pub struct C(super::b::B); }";
    fs::write(&root, library).unwrap();
    for (module_a, expected) in [
        ("use crate::b::B;", Some("a -> b -> a")),
        ("use crate::{b::{self, inner}};", Some("a -> b -> a")),
        ("use crate::Renamed;", Some("a -> b -> a")),
        ("fn f() { super::b::inner::f() }", Some("a -> b -> a")),
        ("mod deep { use super::super::b::*; }", Some("a -> b -> a")),
        ("use crate::C;", Some("a -> c -> b -> a")),
        ("mod x { use super::y::Y; } mod y { use super::x::X; }", Some("a::x -> a::y -> a::x")),
        ("#[cfg(test)] mod tests { use crate::b::B; }", None),
        ("/// [`crate::b::B`]\nconst A: &str = \"crate::b::B\";", None),
    ] {
        fs::write(folder.path().join("a.rs"), module_a).unwrap();
        assert_eq!(cycles(&root).first().map(String::as_str), expected, "{module_a}");
    }
}
