//! A result folder that is either whole or plainly not a result.
//!
//! Files are written to a hidden draft inside the folder and then moved up, `result.json` last.
//! Renaming the folder itself would fail where it is a mounted volume or the current directory.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use formicary_driver::error::Error;
use formicary_engine::metrics::RESULT_FILE;
use formicary_scenario::config::file_stem;
use formicary_scenario::{Files, SCENARIO_FILE};
use formicary_types::Diagnostic;
use tempfile::TempDir;

use crate::capture::CAPTURE;

const DRAFT: &str = ".unfinished-";
/// A trace's table of packets.
pub const PACKET_TRACE: &str = "packets.csv.gz";
/// A trace's table of events.
pub const EVENT_TRACE: &str = "events.csv.gz";
/// A trace's format and filter.
pub const TRACE_INFO: &str = "trace.json";

/// What a run may write. `result.json` is first, so that a folder ceases to look whole before
/// anything else in it is replaced.
const OURS: &[&str] = &[
    RESULT_FILE,
    SCENARIO_FILE,
    "flows.csv",
    "nodes.csv",
    "timeline.csv",
    "report.html",
    CAPTURE,
    PACKET_TRACE,
    EVENT_TRACE,
    TRACE_INFO,
    formicary_scenario::emulation::RECORD,
];
/// Its folders, each with the file that lists what the run put there. Users keep files of their
/// own in folders of these names.
const SUBFOLDERS: [(&str, &str); 2] = [("inputs", SCENARIO_FILE), ("plots", "report.html")];

/// A folder that is known to be writable, and that is left as it was unless it is committed.
pub struct Folder {
    path: PathBuf,
    draft: Option<TempDir>,
    made_by_us: bool,
    replace: bool,
}

impl Folder {
    /// The folder at `path`. It may hold a result only if `replace` is set.
    pub fn at(path: &Path, replace: bool) -> Result<Self, Diagnostic> {
        let made_by_us = !path.exists();
        let is_result = path.join(RESULT_FILE).exists();
        let replace = replace && is_result;
        if !replace && let Some(name) = first_taken(path) {
            let help = match is_result {
                true => "name another folder with --out, or add --force to replace the result",
                false => "name another folder with --out; only a result is ever replaced",
            };
            return Err(Diagnostic::new(format!("{} already holds {name}", path.display()), help));
        }
        fs::create_dir_all(path).map_err(|error| unwritable(path, &error))?;
        Self::open(path.to_owned(), made_by_us, replace)
    }

    /// A new folder in `parent` called `stem`, with a number after it if that name is taken.
    pub fn fresh(parent: &Path, stem: &str) -> Result<Self, Diagnostic> {
        fs::create_dir_all(parent).map_err(|error| unwritable(parent, &error))?;
        let stem = file_stem(stem);
        let (mut path, mut number) = (parent.join(&stem), 1);
        while let Err(error) = fs::create_dir(&path) {
            if error.kind() != ErrorKind::AlreadyExists {
                return Err(unwritable(parent, &error));
            }
            number += 1;
            path = parent.join(format!("{stem}-{number}"));
        }
        Self::open(path, true, false)
    }

    fn open(path: PathBuf, made_by_us: bool, replace: bool) -> Result<Self, Diagnostic> {
        let draft = tempfile::Builder::new().prefix(DRAFT).tempdir_in(&path);
        let draft = Some(draft.map_err(|error| unwritable(&path, &error))?);
        Ok(Self { path, draft, made_by_us, replace })
    }

    /// Where the result will be.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where to stream a file during the run, so that it becomes part of the result.
    pub fn draft(&self, name: &str) -> PathBuf {
        self.draft.as_ref().map_or(self.path.as_path(), TempDir::path).join(name)
    }

    /// Writes `files` and makes the folder a result.
    pub fn commit(mut self, files: &Files) -> Result<PathBuf, Error> {
        for (name, bytes) in files {
            if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(Error::failed(format!("`{name}` is not a path inside a result")));
            }
            let written = write_through(&self.draft(name), bytes);
            written.map_err(|error| Error::writing(&self.path.join(name), error))?;
        }
        if !self.replace
            && let Some(name) = first_taken(&self.path)
        {
            let kept = self.draft.take().map(TempDir::keep).unwrap_or_default();
            return Err(Error::failed(format!(
                "{name} appeared in {} during the run, so this result is in {}",
                self.path.display(),
                kept.display()
            )));
        }
        self.move_up().map_err(|error| Error::writing(&self.path, error))?;
        Ok(self.path.clone())
    }

    fn move_up(&self) -> io::Result<()> {
        if self.replace {
            let files = OURS.iter().map(|name| self.path.join(name));
            let old: Vec<_> = files.chain(listed_files(&self.path)).collect();
            old.iter().try_for_each(|path| remove(path))?;
        }
        move_contents(&self.draft(""), &self.path)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.draft = None;
        if self.made_by_us {
            // This fails, as it should, unless the folder is empty.
            let _ = fs::remove_dir(&self.path);
        }
    }
}

fn first_taken(folder: &Path) -> Option<&'static str> {
    let mut names = OURS.iter().copied().chain(SUBFOLDERS.map(|(name, _)| name));
    names.find(|name| folder.join(name).symlink_metadata().is_ok())
}

/// The inputs and plots that the result in `folder` names as its own.
fn listed_files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    SUBFOLDERS.into_iter().flat_map(move |(subfolder, list)| {
        let list = fs::read_to_string(folder.join(list)).unwrap_or_default();
        let entries = fs::read_dir(folder.join(subfolder)).into_iter().flatten().flatten();
        let quoted =
            move |entry: &fs::DirEntry| format!("\"{subfolder}/{}\"", entry.file_name().display());
        entries.filter(move |entry| list.contains(&quoted(entry))).map(|entry| entry.path())
    })
}

/// Removes the plots of the report in `folder` that are not among the `files` of the next one.
pub fn remove_other_plots(folder: &Path, files: &Files) -> Result<(), Error> {
    let is_kept = |path: &PathBuf| files.keys().any(|name| path.ends_with(name));
    listed_files(folder)
        .filter(|path| path.starts_with(folder.join("plots")) && !is_kept(path))
        .try_for_each(|path| remove(&path).map_err(|error| Error::writing(&path, error)))
}

/// Writes a file so that a reader sees either all of it or what was there before.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let replace = || {
        fs::create_dir_all(folder)?;
        let draft = tempfile::Builder::new()
            .prefix(DRAFT)
            .make_in(folder, |path| File::create_new(path))?;
        draft.as_file().write_all(bytes)?;
        draft.as_file().sync_data()?;
        draft.persist(path).map(drop).map_err(io::Error::from)
    };
    replace().map_err(|error| Error::writing(path, error))
}

/// The same for several files in `folder`.
pub fn replace_files(folder: &Path, files: &Files) -> Result<(), Error> {
    files.iter().try_for_each(|(name, bytes)| replace_file(&folder.join(name), bytes))
}

/// The problem of an output folder that cannot be written to.
pub fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    let message = format!("cannot write to {}: {error}", path.display());
    Diagnostic::new(message, "name a folder that you can write to with --out")
}

/// Some file systems report a full disk only when the data is flushed.
fn write_through(path: &Path, bytes: &[u8]) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut file = File::create(path)?;
    file.write_all(bytes)?;
    file.sync_data()
}

fn move_contents(from: &Path, to: &Path) -> io::Result<()> {
    let mut entries = fs::read_dir(from)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(|entry| entry.file_name() == RESULT_FILE);
    for entry in entries {
        let target = to.join(entry.file_name());
        if target.is_dir() && entry.file_type()?.is_dir() {
            move_contents(&entry.path(), &target)?;
        } else {
            fs::rename(entry.path(), target)?;
        }
    }
    Ok(())
}

fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
        .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(names: &[&str]) -> Files {
        names.iter().map(|&name| (name.to_owned(), name.into())).collect()
    }

    fn listing(folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[test]
    fn an_abandoned_folder_leaves_nothing() {
        let root = tempfile::tempdir().unwrap();
        let folder = Folder::fresh(root.path(), "run").unwrap();
        fs::write(folder.draft("capture.pcap"), "half").unwrap();
        drop(folder);
        assert!(listing(root.path()).is_empty());
    }

    #[test]
    fn replacing_a_result_removes_all_of_it_and_nothing_else() {
        let root = tempfile::tempdir().unwrap();
        let mut old = files(&[RESULT_FILE, "capture.pcap", "inputs/moves.ns2"]);
        old.insert(SCENARIO_FILE.to_owned(), "file = \"inputs/moves.ns2\"".into());
        Folder::at(root.path(), false).unwrap().commit(&old).unwrap();
        fs::write(root.path().join("inputs/mine.ns2"), "mine").unwrap();
        assert!(Folder::at(root.path(), false).is_err());
        Folder::at(root.path(), true).unwrap().commit(&files(&[RESULT_FILE])).unwrap();
        assert_eq!(listing(root.path()), ["inputs", RESULT_FILE]);
        assert_eq!(listing(&root.path().join("inputs")), ["mine.ns2"]);
    }

    #[test]
    fn a_users_own_files_are_never_replaced() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("flows.csv"), "mine").unwrap();
        assert!(Folder::at(root.path(), true).is_err());
    }

    #[test]
    fn two_runs_into_one_folder_both_keep_their_results() {
        let root = tempfile::tempdir().unwrap();
        let [first, second] = [(); 2].map(|()| Folder::at(root.path(), false).unwrap());
        let spare = second.draft(RESULT_FILE);
        first.commit(&files(&[RESULT_FILE])).unwrap();
        assert!(second.commit(&files(&[RESULT_FILE])).is_err());
        assert!(spare.exists() && root.path().join(RESULT_FILE).exists());
    }

    #[test]
    fn a_file_cannot_leave_the_folder() {
        let root = tempfile::tempdir().unwrap();
        let folder = Folder::fresh(root.path(), "run").unwrap();
        assert!(folder.commit(&files(&["../../escaped", RESULT_FILE])).is_err());
        assert!(listing(root.path()).is_empty());
    }
}
