//! Names this build in `FORMICARY_BUILD`: the version, a `+`, and one of
//!
//! - `git.COMMIT`, for the sources of that commit;
//! - `git.COMMIT.src.HASH`, for that commit with changes;
//! - `src.HASH`, where no commit is known, as in a container.
//!
//! Only this crate has such a script, so a commit or an edit rebuilds no crate below it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use xxhash_rust::xxh3::Xxh3Default;

/// What the program is built from, by its path in the workspace.
const SOURCES: [&str; 5] = ["Cargo.lock", "Cargo.toml", "controller", "node-agent", "proto"];
const SOURCE_ENDINGS: [&str; 7] = ["css", "html", "js", "lock", "proto", "rs", "toml"];
/// Folders beside a manifest that are no part of the program.
const NOT_SOURCES: [&str; 5] = ["benches", "formicary-state", "results", "target", "tests"];
const COMMIT_DIGITS: usize = 12;

fn main() -> io::Result<()> {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("Cargo sets it"));
    let workspace = package.parent().filter(|root| {
        package.ends_with("controller") && root.join("node-agent/Cargo.toml").is_file()
    });
    let origin = match workspace {
        Some(root) => of_workspace(root)?,
        None => of_package(&package)?,
    };
    println!("cargo::rustc-env=FORMICARY_BUILD={}+{origin}", env!("CARGO_PKG_VERSION"));
    Ok(())
}

fn of_workspace(root: &Path) -> io::Result<String> {
    let mut files = Vec::new();
    SOURCES.iter().try_for_each(|name| list(&root.join(name), &mut files))?;
    let hash = hash(root, &files)?;
    Ok(name(checked_out(root, &files), hash))
}

/// A package has only this crate's sources, and a lock file with the other crates' checksums.
fn of_package(package: &Path) -> io::Result<String> {
    let mut files = Vec::new();
    list(package, &mut files)?;
    let record = fs::read_to_string(package.join(".cargo_vcs_info.json")).unwrap_or_default();
    let commit = record.split_once("\"sha1\": \"").and_then(|(_, rest)| rest.get(..COMMIT_DIGITS));
    let is_changed = record.contains("\"dirty\": true");
    Ok(name(commit.map(|commit| (commit.to_owned(), is_changed)), hash(package, &files)?))
}

fn name(commit: Option<(String, bool)>, hash: u64) -> String {
    match commit {
        Some((commit, false)) => format!("git.{commit}"),
        Some((commit, true)) => format!("git.{commit}.src.{hash:016x}"),
        None => format!("src.{hash:016x}"),
    }
}

/// The commit of the repository at `root`, and whether any of `files` differs from it. A
/// repository further up is someone else's.
fn checked_out(root: &Path, files: &[PathBuf]) -> Option<(String, bool)> {
    let git = |args: &[&str]| {
        let mut command = Command::new("git");
        command.args(["--git-dir=.git", "--no-optional-locks"]).args(args).current_dir(root);
        let output = command.output().ok().filter(|output| output.status.success())?;
        Some(String::from_utf8_lossy(&output.stdout).into_owned())
    };
    let commit = git(&["rev-parse", "HEAD"])?.get(..COMMIT_DIGITS)?.to_owned();
    // The log of HEAD grows with each commit, even when the branch has no file of its own.
    let branch = git(&["rev-parse", "--symbolic-full-name", "HEAD"])?;
    for name in ["HEAD", "logs/HEAD", branch.trim()] {
        let path = root.join(git(&["rev-parse", "--git-path", name])?.trim());
        if path.is_file() {
            println!("cargo::rerun-if-changed={}", path.display());
        }
    }
    let status = git(&[&["status", "--porcelain", "-z", "-uall", "--"], &SOURCES[..]].concat())?;
    let mut changed = status.split('\0').filter_map(|entry| entry.get(3..));
    Some((commit, changed.any(|path| files.contains(&root.join(path)))))
}

/// Adds the source files at `path`, in order of name.
fn list(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        let is_source = SOURCE_ENDINGS.iter().any(|&it| path.extension() == Some(it.as_ref()));
        files.extend((is_source && path.is_file()).then(|| path.to_owned()));
        return Ok(());
    }
    let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
    let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
    if path.join("Cargo.toml").is_file() {
        entries.retain(|entry| !NOT_SOURCES.iter().any(|name| entry.ends_with(name)));
    }
    entries.sort();
    entries.iter().try_for_each(|entry| list(entry, files))
}

/// Hashes the files with their paths below `root`, and has Cargo watch them.
fn hash(root: &Path, files: &[PathBuf]) -> io::Result<u64> {
    let mut hasher = Xxh3Default::new();
    for file in files {
        println!("cargo::rerun-if-changed={}", file.display());
        let (name, content) = (file.strip_prefix(root).unwrap_or(file), fs::read(file)?);
        hasher.update(format!("{} {}\n", name.display(), content.len()).as_bytes());
        hasher.update(&content);
    }
    Ok(hasher.digest())
}
