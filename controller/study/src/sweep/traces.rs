//! Where the traces of a sweep's runs go.

use std::fs;
use std::path::{Path, PathBuf};

use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;

use crate::output::{EVENT_TRACE, PACKET_TRACE, TRACE_INFO};
use crate::trace::{TraceFilter, is_traced};

/// The traces that a sweep is to have.
pub struct SweepTraces {
    folder: PathBuf,
    filter: TraceFilter,
}

/// The trace that one run is to have.
pub struct TraceRequest<'a> {
    /// Which rows.
    pub filter: &'a TraceFilter,
    folder: PathBuf,
}

impl SweepTraces {
    /// Those of the sweep in `folder`.
    pub fn new(folder: &Path, filter: TraceFilter) -> Self {
        Self { folder: folder.join("traces"), filter }
    }

    pub(super) fn of_run(&self, case: usize, seed: u64) -> TraceRequest<'_> {
        let folder = self.folder.join(format!("case-{case}-seed-{seed}"));
        TraceRequest { filter: &self.filter, folder }
    }
}

impl TraceRequest<'_> {
    pub(super) fn is_met(&self) -> bool {
        is_traced(&self.folder, self.filter)
    }

    /// Lets `run` write the trace to a draft folder, and keeps it if the run succeeds.
    pub(super) fn meet(
        &self,
        run: impl FnOnce(&Path) -> Result<RunResult, Error>,
    ) -> Result<RunResult, Error> {
        let unwritten = |error| Error::writing(&self.folder, error);
        fs::create_dir_all(&self.folder).map_err(unwritten)?;
        let draft = tempfile::tempdir_in(&self.folder).map_err(unwritten)?;
        let result = run(draft.path())?;
        // An earlier trace must not look whole while its tables are replaced.
        let _ = fs::remove_file(self.folder.join(TRACE_INFO));
        for name in [PACKET_TRACE, EVENT_TRACE, TRACE_INFO] {
            fs::rename(draft.path().join(name), self.folder.join(name)).map_err(unwritten)?;
        }
        Ok(result)
    }
}
