//! What a release gave its users still works: its digests, its stored folders and its names.
//! docs/testing.md says how the pinned files are made, and when one may change.

mod compare;
mod digests;
mod folders;
mod names;
mod rust_api;
mod server;
#[allow(dead_code, reason = "the e2e target uses the rest")]
#[path = "../e2e/support.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use support::Workspace;

/// A path in this folder.
fn pinned(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

#[track_caller]
fn read_pinned(name: &str) -> String {
    fs::read_to_string(pinned(name)).unwrap()
}

/// A workspace with a copy of the scenarios, and of the folders that the release wrote.
fn workspace() -> Workspace {
    let space = Workspace::new();
    copy_tree(&pinned("scenarios"), &space.path(""));
    copy_tree(&pinned("0.1.0"), &space.path(""));
    space
}

fn copy_tree(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).unwrap();
        return;
    }
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let name = entry.unwrap().file_name();
        copy_tree(&from.join(&name), &to.join(&name));
    }
}
