//! `formicary check`: finds a scenario's mistakes without running it.

use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_engine::metrics::word;
use formicary_routing::Registry;
use formicary_scenario::Scenario;
use formicary_scenario::traffic::Flow;

use crate::scenario_args::ScenarioArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// Print every setting as TOML, with the defaults filled in and quantities in SI units
    #[arg(long)]
    resolved: bool,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let scenario = self.scenario.load(registry)?;
        scenario.forecast(registry).iter().for_each(terminal::warn);
        terminal::print(if self.resolved { scenario.resolved() } else { summary_line(&scenario) })
    }
}

fn summary_line(scenario: &Scenario) -> String {
    let (world, settings) = (scenario.world(), &scenario.settings);
    let packets = world.flows.iter().map(Flow::expected_packets).sum::<f64>() as usize;
    let counted = |n: usize, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
    format!(
        "{} is valid: {} on {} for {}, with {} of about {} in all; {} MAC, {} propagation\n",
        scenario.name,
        settings.protocol.name,
        counted(world.names.len(), "node"),
        settings.duration,
        counted(world.flows.len(), "flow"),
        counted(packets, "packet"),
        word(settings.radio.mac),
        word(settings.radio.propagation),
    )
}
