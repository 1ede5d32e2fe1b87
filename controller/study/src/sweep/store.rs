//! A sweep's folder.
//!
//! Each run is appended to a journal as it ends, and everything else is made from the journals.
//! Every shard has a journal of its own, so shards can share a folder or be merged later.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;
use formicary_scenario::SCENARIO_FILE;
use formicary_scenario::config::file_stem;
use formicary_types::Diagnostic;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::layout::FORMAT;
use super::report::sweep_report;
use super::{Definition, Layout, Plan, Results, SweepShard, tables};
use crate::output::{remove_other_plots, replace_file, replace_files, unwritable};
use crate::report::REPORT;

const LAYOUT: &str = "sweep.json";
const JOURNALS: &str = "journal";
const CASES: &str = "cases";

/// One line of a journal.
#[derive(Serialize, Deserialize)]
struct JournalEntry {
    /// Of the sweep, so that a journal copied into the wrong folder is noticed.
    fingerprint: String,
    case: usize,
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<RunResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

/// A sweep's folder, open for one shard's runs.
pub struct SweepStore {
    path: PathBuf,
    layout: Layout,
    journal: File,
}

impl SweepStore {
    /// Makes the folder as the work of `build`, or opens it again if it holds the same sweep.
    pub fn open(path: &Path, plan: &Plan, shard: SweepShard, build: &str) -> Result<Self, Error> {
        if !is_sweep(path) {
            claim(path, &Layout { build: build.to_owned(), ..Self::layout_for(path, plan)? })?;
        }
        let stored = Self::layout_for(path, plan)?;
        let journal = open_journal(path, shard)?;
        write_layout(path, &stored)?;
        write_cases(path, plan)?;
        let layout = Layout { seeds: plan.layout.seeds.clone(), ..stored };
        Ok(Self { path: path.to_owned(), layout, journal })
    }

    /// Refuses a folder that [`open`](Self::open) would refuse, and writes nothing.
    pub fn check(path: &Path, plan: &Plan) -> Result<(), Diagnostic> {
        Self::layout_for(path, plan).map(drop)
    }

    /// Whether `path` is the folder of this sweep.
    pub fn holds(path: &Path, plan: &Plan) -> bool {
        is_sweep(path) && Self::check(path, plan).is_ok()
    }

    /// The runs at `path`, with the seeds that `plan` leaves out. It writes nothing.
    pub(super) fn read(path: &Path, plan: &Plan) -> Result<Results, Diagnostic> {
        let mut results = Results::new(Self::layout_for(path, plan)?);
        if path.join(JOURNALS).exists() && is_sweep(path) {
            read_journals(path, &mut results)?;
        }
        Ok(results)
    }

    fn layout_for(path: &Path, plan: &Plan) -> Result<Layout, Diagnostic> {
        let mut layout = plan.layout.clone();
        // In this order, since another shard may be filling the folder, `sweep.json` first.
        let is_free = check_free(path);
        if !is_sweep(path) {
            return is_free.map(|()| layout);
        }
        let stored = read_layout(path)?;
        if plan.is_stored_as(&stored, |case| case_folder(path, case)) {
            let Layout { version, build, fingerprint, .. } = stored;
            layout = Layout { version, build, fingerprint, ..layout };
        }
        add_seeds(&mut layout, path).map(|()| layout)
    }

    /// The runs that have ended, in any shard.
    pub fn results(&self) -> Result<Results, Diagnostic> {
        let mut results = Results::new(self.layout.clone());
        read_journals(&self.path, &mut results)?;
        Ok(results)
    }

    /// Keeps a run.
    pub fn append(
        &mut self,
        case: usize,
        seed: u64,
        outcome: &Result<RunResult, String>,
    ) -> Result<(), Error> {
        let written = self.journal.write_all(&line(&self.layout, case, seed, outcome));
        written.map_err(|error| Error::writing(&self.path.join(JOURNALS), error))
    }
}

/// Whether `path` is a sweep's folder.
pub fn is_sweep(path: &Path) -> bool {
    path.join(LAYOUT).is_file()
}

/// `results/NAME-HASH`, unless only a folder of that name with another hash `holds` the work.
pub fn default_folder(name: &str, hash: &str, holds: impl Fn(&Path) -> bool) -> PathBuf {
    let (parent, prefix) = (Path::new("results"), format!("{}-", file_stem(name)));
    let usual = parent.join(format!("{prefix}{hash}"));
    if usual.exists() {
        return usual;
    }
    let is_hash = |text: &str| text.len() == hash.len() && u64::from_str_radix(text, 16).is_ok();
    let names = fs::read_dir(parent).into_iter().flatten().flatten().map(|it| it.file_name());
    let similar =
        names.filter(|name| name.to_string_lossy().strip_prefix(&prefix).is_some_and(is_hash));
    similar.map(|name| parent.join(name)).filter(|folder| holds(folder)).min().unwrap_or(usual)
}

/// Reads the folders of one sweep. With `into`, also makes that a folder of all their runs.
pub fn merge(folders: &[PathBuf], into: Option<&Path>) -> Result<Results, Error> {
    let earlier = into.filter(|path| is_sweep(path));
    let folders: Vec<&Path> = folders.iter().map(PathBuf::as_path).chain(earlier).collect();
    let mut layout = read_layout(folders[0])?;
    folders[1..].iter().try_for_each(|folder| add_seeds(&mut layout, folder))?;
    into.filter(|_| earlier.is_none()).map_or(Ok(()), check_free)?;
    let mut results = Results::new(layout);
    folders.iter().try_for_each(|folder| read_journals(folder, &mut results))?;
    results.check_builds()?;

    if let Some(path) = into {
        let lines = results
            .runs
            .iter()
            .flat_map(|(&(case, seed), run)| line(&results.layout, case, seed, run));
        let repeats =
            results.repeats.iter().flat_map(|(run, all)| all.iter().map(move |it| (run, it)));
        let repeats = repeats
            .flat_map(|(&(case, seed), run)| line(&results.layout, case, seed, &Ok(run.clone())));
        let journal: Vec<_> = lines.chain(repeats).collect();
        replace_file(&path.join(JOURNALS).join("merged.jsonl"), &journal)?;
        write_layout(path, &results.layout)?;
        let cases = folders.iter().map(|folder| folder.join(CASES)).find(|cases| cases.is_dir());
        if let Some(cases) = cases.filter(|_| !path.join(CASES).exists()) {
            copy_tree(&cases, &path.join(CASES)).map_err(|e| Error::writing(path, e))?;
        }
    }
    Ok(results)
}

/// Writes the tables and the report.
pub fn publish(path: &Path, results: &Results) -> Result<(), Error> {
    replace_file(&path.join("runs.csv"), &tables::runs(results))?;
    replace_file(&path.join("summary.csv"), &tables::summary(results))?;
    let report = sweep_report(results);
    remove_other_plots(path, &report)?;
    replace_files(path, &report)
}

/// Gives the sweep at `path` the title and the plots of `definition`, from now on.
pub fn restyle(path: &Path, layout: &mut Layout, definition: &Definition) -> Result<(), Error> {
    layout.title = definition.title.clone().unwrap_or_else(|| layout.title.clone());
    layout.plots = definition.plots.clone();
    write_layout(path, layout)
}

/// Refuses a folder in which a report would replace someone's work.
pub fn check_free(folder: &Path) -> Result<(), Diagnostic> {
    let names = ["runs.csv", "summary.csv", REPORT, "plots", CASES];
    names.iter().find(|name| folder.join(name).exists()).map_or(Ok(()), |name| {
        let message = format!("{} already holds {name}", folder.display());
        Err(Diagnostic::new(message, "name another folder with --out"))
    })
}

/// Adds the seeds of the same sweep in `folder`.
fn add_seeds(layout: &mut Layout, folder: &Path) -> Result<(), Diagnostic> {
    let other = read_layout(folder)?;
    check_same(layout, &other, folder)?;
    layout.seeds.extend(other.seeds);
    layout.seeds.sort_unstable();
    layout.seeds.dedup();
    Ok(())
}

fn read_layout(folder: &Path) -> Result<Layout, Diagnostic> {
    let path = folder.join(LAYOUT);
    let refuse = |message: String, help: &str| {
        Diagnostic::new(message, help).within(path.display().to_string())
    };
    let damaged = |cause: &dyn std::fmt::Display| {
        refuse(format!("cannot read it: {cause}"), "name a folder that `sweep` or `compare` wrote")
    };
    let tree: serde_json::Value =
        serde_json::from_slice(&fs::read(&path).map_err(|e| damaged(&e))?)
            .map_err(|e| damaged(&e))?;
    if let Some(format) = tree["format"].as_u64().filter(|&format| format > FORMAT.into()) {
        let message = format!("it is in format {format}, and the newest known is {FORMAT}");
        return Err(refuse(message, "install a newer formicary"));
    }
    let layout: Layout = serde_json::from_value(tree).map_err(|e| damaged(&e))?;
    if layout.baseline >= layout.protocols.len()
        || layout.points() == 0
        || !layout.seeds.is_sorted()
    {
        return Err(damaged(&"its lists do not fit together"));
    }
    Ok(layout)
}

fn write_layout(folder: &Path, layout: &Layout) -> Result<(), Error> {
    replace_file(&folder.join(LAYOUT), layout_text(layout).as_bytes())
}

/// Makes `folder` that of this sweep, unless another has got there first.
fn claim(folder: &Path, layout: &Layout) -> Result<(), Diagnostic> {
    let write = || {
        fs::create_dir_all(folder.join(JOURNALS))?;
        let mut draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        draft.write_all(layout_text(layout).as_bytes())?;
        draft.as_file().sync_data()?;
        draft.persist_noclobber(folder.join(LAYOUT)).map(drop).map_err(io::Error::from)
    };
    write().or_else(|error| if is_sweep(folder) { Ok(()) } else { Err(unwritable(folder, &error)) })
}

fn layout_text(layout: &Layout) -> String {
    serde_json::to_string_pretty(layout).expect("every key is a string") + "\n"
}

fn check_same(ours: &Layout, theirs: &Layout, folder: &Path) -> Result<(), Diagnostic> {
    if ours.fingerprint == theirs.fingerprint {
        return Ok(());
    }
    let message = format!(
        "{} holds a sweep with other settings, protocols or input files, and results are never mixed",
        folder.display()
    );
    Err(Diagnostic::new(message, "keep each sweep in a folder of its own"))
}

fn open_journal(folder: &Path, shard: SweepShard) -> Result<File, Error> {
    let path = folder.join(JOURNALS).join(format!("{}.jsonl", shard.name()));
    let opened = fs::create_dir_all(folder.join(JOURNALS))
        .and_then(|()| File::options().append(true).create(true).open(&path));
    let mut journal = opened.map_err(|error| unwritable(folder, &error))?;
    // Some network file systems have no locks, which is no reason to stop.
    if let Err(TryLockError::WouldBlock) = journal.try_lock() {
        let message = format!("another process is running this sweep in {}", folder.display());
        return Err(Diagnostic::new(message, "wait for it, or give each its own --shard").into());
    }
    // A kill may have cut the last line short, and the next must not be joined to it.
    if fs::read(&path).is_ok_and(|text| text.last().is_some_and(|&byte| byte != b'\n')) {
        journal.write_all(b"\n").map_err(|error| Error::writing(&path, error))?;
    }
    Ok(journal)
}

fn line(layout: &Layout, case: usize, seed: u64, outcome: &Result<RunResult, String>) -> Vec<u8> {
    let (result, error) = (outcome.clone().ok(), outcome.clone().err());
    let entry = JournalEntry { fingerprint: layout.fingerprint.clone(), case, seed, result, error };
    (serde_json::to_string(&entry).expect("every key is a string") + "\n").into_bytes()
}

fn read_journals(folder: &Path, results: &mut Results) -> Result<(), Diagnostic> {
    let unreadable = |error: io::Error| {
        let message = format!("cannot read its journals: {error}");
        Diagnostic::new(message, "copy the whole folder of the sweep")
            .within(folder.display().to_string())
    };
    let listing = fs::read_dir(folder.join(JOURNALS)).map_err(unreadable)?;
    let mut paths: Vec<_> =
        listing.map(|entry| Ok(entry?.path())).collect::<Result<_, _>>().map_err(unreadable)?;
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "jsonl"));
    paths.sort();
    for path in paths {
        let text = fs::read(&path).map_err(unreadable)?;
        // A line that does not parse was cut short, and its run counts as not done.
        let entries =
            text.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        for JournalEntry { fingerprint, case, seed, result, error } in entries {
            if fingerprint != results.layout.fingerprint {
                let problem =
                    Diagnostic::new("these runs are of another sweep", "move the file away");
                return Err(problem.within(path.display().to_string()));
            }
            results.add(case, seed, result.ok_or(error.unwrap_or_default()));
        }
    }
    Ok(())
}

fn case_folder(folder: &Path, case: usize) -> PathBuf {
    folder.join(CASES).join(case.to_string())
}

/// Gives each case a folder that `formicary run` takes. Equal input files are stored once.
fn write_cases(folder: &Path, plan: &Plan) -> Result<(), Error> {
    let mut stored = BTreeMap::new();
    for (number, case) in plan.cases.iter().enumerate() {
        let home = case_folder(folder, number);
        if home.join(SCENARIO_FILE).exists() {
            continue;
        }
        let (settings, inputs) = case.pack();
        for (name, bytes) in inputs {
            let path = home.join(name);
            let first = stored.entry(xxh3_128(&bytes)).or_insert_with(|| path.clone());
            let linked = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::hard_link(first, &path));
            linked.or_else(|_| replace_file(&path, &bytes))?;
        }
        replace_file(&home.join(SCENARIO_FILE), settings.as_bytes())?;
    }
    Ok(())
}

fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop));
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy_tree(&from.join(&name), &to.join(&name))
    })
}
