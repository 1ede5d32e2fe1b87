//! From a run in progress, here or on a cluster, to its folder.

use std::path::{Path, PathBuf};

use formicary_cluster::Client;
use formicary_driver::drive::{Recorder, RunHook};
use formicary_driver::error::Error;
use formicary_engine::Observer;
use formicary_engine::metrics::{Outcome, RESULT_FILE, RunResult};
use formicary_proto::v1;
use formicary_scenario::{Files, Scenario};

use crate::capture::{CAPTURE, Capture};
use crate::output::{Folder, run_files};
use crate::report::{Replay, run_report};
use crate::trace::{Trace, TraceFilter};

/// A result folder in the making: the samples for its report, its capture and its trace.
pub struct Recording {
    folder: Folder,
    replay: Replay,
    /// Two handles of one capture, the observer and the hook.
    capture: Option<[Capture; 2]>,
    trace: Option<Trace>,
}

impl Recording {
    /// Prepares to record a run of `scenario`, with every transmission if `captures` is set.
    pub fn begin(scenario: &Scenario, folder: Folder, captures: bool) -> Result<Self, Error> {
        let capture = captures.then(|| Capture::create(&folder.draft(CAPTURE))).transpose()?;
        let capture = capture.map(|capture| [capture.clone(), capture]);
        Ok(Self { folder, replay: Replay::new(scenario), capture, trace: None })
    }

    /// Also traces the run, if there is a `filter`.
    pub fn traced(
        mut self,
        filter: Option<&TraceFilter>,
        scenario: &Scenario,
    ) -> Result<Self, Error> {
        let create = |filter| Trace::create(&self.folder.draft(""), filter, scenario);
        self.trace = filter.map(create).transpose()?;
        Ok(self)
    }

    /// The same for a server, which gives each run a new folder at `path`.
    pub fn for_server(
        scenario: &Scenario,
        path: &Path,
        options: &v1::RunOptions,
    ) -> Result<Box<dyn Recorder>, Error> {
        let recording = Self::begin(scenario, Folder::at(path, false)?, options.pcap)?;
        let filter = options.trace.as_ref().map(TraceFilter::from);
        Ok(Box::new(recording.traced(filter.as_ref(), scenario)?))
    }
}

impl Recorder for Recording {
    fn draft(&self, name: &str) -> PathBuf {
        self.folder.draft(name)
    }

    fn watchers(&mut self) -> (Vec<&mut dyn Observer>, Vec<&mut dyn RunHook>) {
        let mut observers: Vec<&mut dyn Observer> = vec![&mut self.replay.packet_paths];
        let mut hooks: Vec<&mut dyn RunHook> = vec![&mut self.replay.snapshots];
        if let Some([observer, hook]) = &mut self.capture {
            observers.push(observer);
            hooks.push(hook);
        }
        if let Some((observer, hook)) = self.trace.as_mut().map(Trace::watchers) {
            observers.push(observer);
            hooks.push(hook);
        }
        (observers, hooks)
    }

    fn commit(
        self: Box<Self>,
        scenario: &Scenario,
        outcome: &Outcome,
        result: &RunResult,
    ) -> Result<PathBuf, Error> {
        if let Some([capture, hook]) = self.capture {
            drop(hook);
            capture.finish()?;
        }
        self.trace.map_or(Ok(()), Trace::finish)?;
        let mut files = run_report(&scenario.name, outcome, result, self.replay);
        files.extend(run_files(scenario, outcome, result));
        self.folder.commit(&files)
    }
}

/// Makes `folder` the result of a cluster's run that is done, and gives its path and its figures.
pub fn fetch(
    client: &Client,
    run: &v1::Run,
    folder: Folder,
) -> Result<(PathBuf, RunResult), Error> {
    let (json, result) = client.download(run, &folder.draft(""))?;
    Ok((folder.commit(&Files::from([(RESULT_FILE.to_owned(), json)]))?, result))
}
