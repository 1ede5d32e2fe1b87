//! What a run leaves behind.

mod folder;
pub mod sheet;
mod tables;

pub use folder::{
    EVENT_TRACE, Folder, PACKET_TRACE, TRACE_INFO, remove_other_plots, replace_file, replace_files,
    unwritable,
};
use formicary_engine::metrics::{Outcome, RESULT_FILE, RunResult};
use formicary_scenario::{Files, SCENARIO_FILE, Scenario};
pub use tables::{ROUTES_HEADER, route_row};

/// The files of a run's folder.
pub fn run_files(scenario: &Scenario, outcome: &Outcome, result: &RunResult) -> Files {
    let (settings, mut files) = scenario.pack();
    files.extend(
        [
            (SCENARIO_FILE, settings.into_bytes()),
            ("flows.csv", tables::flows(outcome)),
            ("nodes.csv", tables::nodes(outcome)),
            ("timeline.csv", tables::timeline(outcome)),
            (RESULT_FILE, result.to_json().into_bytes()),
        ]
        .map(|(name, bytes)| (name.to_owned(), bytes)),
    );
    files
}
