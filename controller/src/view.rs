//! `formicary view`.

use std::sync::Arc;

use formicary_cluster::remote;
use formicary_driver::drive::drive;
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_routing::Registry;
use formicary_viewer::FinishedRun;

use crate::provenance::BUILD;
use crate::scenario_args::ScenarioArgs;
use crate::ui_args::{self, UiArgs};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    #[command(flatten)]
    ui: UiArgs,
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let scenario = self.scenario.load(registry)?;
        interrupt::catch();
        self.ui.open(Arc::new(FinishedRun::new(scenario.clone())), registry)?;
        terminal::note("Ctrl-C closes it");
        if let Some(stored) = self.scenario.stored_run() {
            let agents = &mut *remote::hosts(registry, scenario.protocol())?;
            match drive(&scenario, agents, Vec::new(), &mut []) {
                Err(Error::Interrupted) => {}
                played => stored.compare(&played?.1.digest, BUILD),
            }
        }
        ui_args::wait_until(|| false);
        Ok(())
    }
}
