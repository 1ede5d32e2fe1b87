//! `formicary compare`: a sweep over protocols and seeds that needs no file.

use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_routing::Registry;
use formicary_scenario::Source;
use formicary_study::sweep::{Assignment, Definition, PlotStyle, ProtocolVariant, SweepShard};
use formicary_types::{Diagnostic, Place};

use crate::scenario_args::split;
use crate::sweep::BatchArgs;
use crate::trace_args::TraceArgs;

#[derive(clap::Args)]
pub struct Args {
    /// A scenario file or a built-in's name; with none, the demo
    scenario: Option<String>,

    /// The protocols; the first is the baseline
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', required = true)]
    protocols: Vec<String>,

    /// How many seeds, counted up from the scenario's
    #[arg(long, value_name = "N", default_value_t = Definition::DEFAULT_SEEDS, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,

    /// Override scenario keys, as in radio.range=300
    #[arg(long, value_name = "KEY=VALUE", num_args = 1..)]
    set: Vec<String>,

    #[command(flatten)]
    batch: BatchArgs,

    #[command(flatten)]
    trace: TraceArgs,
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let (scenario, set) = split(self.scenario.as_deref(), &self.set);
        let source = Source::open(scenario)?;
        let protocol_variant = |name: &String| {
            ProtocolVariant::plain(name.trim(), Place { origin: "--protocols".into(), line: None })
        };
        let definition = Definition {
            name: source.name().to_owned(),
            title: None,
            source,
            set: set.iter().map(|text| assignment(text)).collect::<Result<_, _>>()?,
            vary: Vec::new(),
            protocol_variants: self.protocols.iter().map(protocol_variant).collect(),
            baseline: 0,
            seeds: self.seeds,
            plots: PlotStyle::default(),
            warnings: Vec::new(),
        };
        self.batch.run_and_print(&definition, SweepShard::WHOLE, self.trace.filter(), registry)
    }
}

fn assignment(text: &str) -> Result<Assignment, Diagnostic> {
    let (place, help) = (
        Place { origin: format!("--set {text}"), line: None },
        "write KEY=VALUE, such as radio.range=300",
    );
    match text.split_once('=') {
        Some((key, value)) => Ok(Assignment { key: key.trim().into(), value: value.into(), place }),
        None => Err(Diagnostic::new("there is no `=`", help).placed(place)),
    }
}
