//! The state folder, which is all that a controller needs to take up where it was killed.
//!
//! ```text
//! format                  the layout's version; locked while a controller uses the folder
//! last-run                the highest number given out, so that a deleted run's is not used again
//! runs/N/run.pb           a `RunRecord`; a run has been accepted once this exists
//! runs/N/scenario.toml    until the run is done: its scenario, with the interventions so far
//! runs/N/inputs.pb        until the run is done: the files that the scenario names
//! runs/N/result/          once it is done: the folder that a local run writes; from a worker, the
//!                         scenario, its files and result.json
//! ```
//!
//! No name here comes from a client. Each file is replaced whole, and synced first.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_engine::metrics::RESULT_FILE;
use formicary_proto::v1;
use formicary_scenario::emulation::RECORD;
use formicary_scenario::{Files, SCENARIO_FILE, Scenario, Source};
use formicary_types::Diagnostic;
use prost::Message;

const FORMAT: &str = "formicary state 1";
const RECORD_FILE: &str = "run.pb";
const LAST_RUN_FILE: &str = "last-run";
const INPUTS_FILE: &str = "inputs.pb";

#[derive(Clone, PartialEq, Message)]
pub struct RunRecord {
    #[prost(message, required, tag = "1")]
    pub run: v1::Run,
    #[prost(message, required, tag = "2")]
    pub options: v1::RunOptions,
    /// How often a controller has died while it was busy with this run.
    #[prost(uint32, tag = "3")]
    pub crashes: u32,
    #[prost(bool, tag = "4")]
    pub has_devices: bool,
    /// Where the latest `pause`, `step` or `resume` had the clock stop.
    #[prost(uint64, optional, tag = "5")]
    pub pause_at_ns: Option<u64>,
}

#[derive(Clone, PartialEq, Message)]
struct Inputs {
    #[prost(btree_map = "string, bytes", tag = "1")]
    files: BTreeMap<String, Vec<u8>>,
}

pub struct StateStore {
    root: PathBuf,
    _lock: File,
}

impl StateStore {
    /// Opens the folder, or makes it, and keeps other controllers out of it.
    pub fn open(root: &Path) -> Result<Self, Error> {
        let failed = |cause| Error::writing(root, cause);
        let refuse =
            |problem: &str, help| Diagnostic::new(problem, help).within(root.display().to_string());
        fs::create_dir_all(root).map_err(failed)?;
        let mut options = OpenOptions::new();
        let options = options.create(true).append(true).read(true);
        let mut marker = options.open(root.join("format")).map_err(failed)?;
        match marker.try_lock() {
            Ok(()) => {}
            Err(TryLockError::Error(cause)) => return Err(failed(cause)),
            Err(TryLockError::WouldBlock) => {
                let help = "stop it, or name another folder with --state";
                return Err(refuse("another controller is using this folder", help).into());
            }
        }
        let mut format = Vec::new();
        marker.read_to_end(&mut format).map_err(failed)?;
        if format.is_empty() {
            writeln!(marker, "{FORMAT}").and_then(|()| marker.sync_all()).map_err(failed)?;
        } else if format.trim_ascii() != FORMAT.as_bytes() {
            let help = "use the version of Formicary that wrote it, or name another with --state";
            return Err(refuse("this folder is not in a format that is known here", help).into());
        }
        fs::create_dir_all(root.join("runs")).map_err(failed)?;
        Ok(Self { root: root.to_owned(), _lock: marker })
    }

    pub fn folder(&self, id: u64) -> PathBuf {
        self.root.join(format!("runs/{id}"))
    }

    pub fn result(&self, id: u64) -> PathBuf {
        self.folder(id).join("result")
    }

    /// The numbers that have been given out and whose folders are still there, rising.
    pub fn ids(&self) -> io::Result<Vec<u64>> {
        let mut ids = Vec::new();
        for entry in fs::read_dir(self.root.join("runs"))? {
            ids.extend(entry?.file_name().to_str().and_then(|name| name.parse::<u64>().ok()));
        }
        ids.sort_unstable();
        Ok(ids)
    }

    /// The highest number that has been given out.
    pub fn last_id(&self) -> io::Result<u64> {
        let noted = fs::read_to_string(self.root.join(LAST_RUN_FILE)).unwrap_or_default();
        Ok(self.ids()?.into_iter().chain(noted.trim().parse()).max().unwrap_or(0))
    }

    pub fn accept(&self, record: &RunRecord, scenario: &Scenario) -> io::Result<()> {
        let (folder, (toml, files)) = (self.folder(record.run.id), scenario.pack());
        let last_run = format!("{}\n", record.run.id);
        fs::create_dir_all(&folder)?;
        let written = replace(&folder, INPUTS_FILE, &Inputs { files }.encode_to_vec())
            .and_then(|()| replace(&folder, SCENARIO_FILE, toml.as_bytes()))
            .and_then(|()| replace(&self.root, LAST_RUN_FILE, last_run.as_bytes()))
            .and_then(|()| self.save(record))
            .and_then(|()| File::open(self.root.join("runs"))?.sync_all());
        written.inspect_err(|_| drop(fs::remove_dir_all(&folder)))
    }

    pub fn save(&self, record: &RunRecord) -> io::Result<()> {
        replace(&self.folder(record.run.id), RECORD_FILE, &record.encode_to_vec())
    }

    pub fn record(&self, id: u64) -> io::Result<Option<RunRecord>> {
        match fs::read(self.folder(id).join(RECORD_FILE)) {
            Ok(bytes) => Ok(Some(RunRecord::decode(&*bytes)?)),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(cause),
        }
    }

    /// Keeps the interventions that `scenario` has gained.
    pub fn amend(&self, id: u64, scenario: &Scenario) -> io::Result<()> {
        replace(&self.folder(id), SCENARIO_FILE, scenario.pack().0.as_bytes())
    }

    pub fn source(&self, id: u64) -> io::Result<Source> {
        let toml = fs::read_to_string(self.folder(id).join(SCENARIO_FILE))?;
        Ok(Source::packed(toml, self.inputs(id)?))
    }

    /// The run's scenario and the files that it names.
    pub fn submission(&self, id: u64) -> io::Result<Files> {
        let mut files = self.inputs(id)?;
        files.insert(SCENARIO_FILE.to_owned(), fs::read(self.folder(id).join(SCENARIO_FILE))?);
        Ok(files)
    }

    /// The same, from the run's result once that is all there is.
    pub fn scenario_files(&self, id: u64) -> io::Result<Files> {
        match self.submission(id) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            submission => return submission,
        }
        let folder = self.result(id);
        let inputs = fs::read_dir(folder.join("inputs")).into_iter().flatten().flatten();
        let inputs = inputs.map(|entry| format!("inputs/{}", entry.file_name().display()));
        let record = Some(RECORD.to_owned()).filter(|name| folder.join(name).exists());
        let names = inputs.chain(record).chain([SCENARIO_FILE.to_owned()]);
        names.map(|name| Ok((name.clone(), fs::read(folder.join(name))?))).collect()
    }

    fn inputs(&self, id: u64) -> io::Result<Files> {
        Ok(Inputs::decode(&*fs::read(self.folder(id).join(INPUTS_FILE))?)?.files)
    }

    /// Writes the result of a run that a worker has played: its submission and its figures.
    pub fn keep_figures(&self, id: u64, json: &[u8]) -> io::Result<()> {
        let folder = self.result(id);
        for (name, bytes) in self.submission(id)? {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(&folder))?;
            fs::write(path, bytes)?;
        }
        replace(&folder, RESULT_FILE, json)
    }

    /// Removes whatever an earlier attempt at the run left half written.
    pub fn clear_attempt(&self, id: u64) -> io::Result<()> {
        for entry in fs::read_dir(self.folder(id))? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                fs::remove_dir_all(entry.path())?;
            }
        }
        Ok(())
    }

    /// Removes the submission of a run that is done. Its result has copies.
    pub fn clear_submission(&self, id: u64) -> io::Result<()> {
        let remove = |name| fs::remove_file(self.folder(id).join(name));
        remove(INPUTS_FILE).and_then(|()| remove(SCENARIO_FILE))
    }
}

fn replace(folder: &Path, name: &str, bytes: &[u8]) -> io::Result<()> {
    let draft = folder.join(format!("{name}.new"));
    let mut file = File::create(&draft)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    fs::rename(draft, folder.join(name))?;
    File::open(folder)?.sync_all()
}
