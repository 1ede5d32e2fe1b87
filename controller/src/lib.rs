//! A testbed for routing in mobile ad hoc networks.
//!
//! To put a protocol of your own beside the built-in ones, implement [`routing::Protocol`], add
//! it to a [`routing::Registry`] and hand that to [`main`].

// Each command is a module with an `Args` that can `execute`.
mod agent;
mod agent_args;
mod check;
mod cluster_commands;
mod cluster_view;
mod compare;
mod completions;
mod destination;
mod export;
mod external;
mod follow;
mod hosting;
mod init;
mod inspect;
mod pace_args;
mod progress;
mod protocols;
mod provenance;
mod relay;
mod report;
mod reproduce;
mod run;
mod scenario_args;
mod scenarios;
mod schema;
mod serve;
mod summary;
mod sweep;
mod sweep_summary;
mod topology;
mod trace_args;
mod ui_args;
mod usage;
mod view;
mod worker;

use std::process::ExitCode;
use std::sync::Arc;

use clap::{Parser, Subcommand};
use formicary_driver::error::Error;
use formicary_driver::terminal;
pub use formicary_routing as routing;
use formicary_routing::Registry;
use formicary_telemetry::log::{LogArgs, Program};

/// A testbed for routing in mobile ad hoc networks
#[derive(Parser)]
#[command(name = "formicary", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    external: external::ExternalArgs,

    #[command(flatten)]
    log: LogArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario and write its result
    Run(Box<run::Args>),
    /// Compare protocols on the same worlds, with confidence intervals
    Compare(compare::Args),
    /// Run a grid of settings, protocols and seeds; run it again to resume
    Sweep(sweep::Args),
    /// Run a paper's experiments, redraw its figures and judge its claims
    Reproduce(reproduce::Args),
    /// Merge the shards of a sweep, or write a sweep's or a run's report again
    Report(report::Args),
    /// Open a result's folder or a scenario in the live map, and write nothing
    View(view::Args),
    /// Look inside a run: routing tables and packets' paths, as CSV
    Inspect(inspect::Args),
    /// Find a scenario's mistakes without running it
    Check(check::Args),
    /// Print each node's position and neighbours at one instant, as CSV
    Topology(topology::Args),
    /// Write a scenario's movement and flows for another simulator
    Export(export::Args),
    /// Write a commented scenario or sweep to start from, or a paper's sweeps
    Init(init::Args),
    /// List the protocols, with their parameters
    Protocols(protocols::Args),
    /// List the built-in scenarios
    Scenarios(scenarios::Args),
    /// Print the JSON Schema of scenario files, for editors
    Schema(schema::Args),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Args),
    /// Host nodes for a controller, run after run
    Agent(agent::Args),
    /// Play whole runs of a cluster's sweeps, on all of this machine's cores
    Worker(worker::Args),
    /// Play the runs that the parent process sends
    #[command(hide = true)]
    Play,
    /// Connect this machine's agents to a controller, over one connection
    Relay(relay::Args),
    /// Keep a controller that agents attach to and runs are sent to
    Serve(serve::Args),
    #[command(flatten)]
    Cluster(cluster_commands::ClusterCommand),
}

impl Command {
    fn program(&self) -> Program {
        match self {
            Self::Agent(args) => args.program(),
            Self::Serve(_) | Self::Worker(_) | Self::Relay(_) => Program::Service,
            _ => Program::Command,
        }
    }

    fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        match self {
            Self::Run(args) => args.execute(registry),
            Self::Compare(args) => args.execute(registry),
            Self::Sweep(args) => args.execute(registry),
            Self::Reproduce(args) => args.execute(registry),
            Self::Report(args) => args.execute(registry),
            Self::View(args) => args.execute(registry),
            Self::Inspect(args) => args.execute(registry),
            Self::Check(args) => args.execute(registry),
            Self::Topology(args) => args.execute(registry),
            Self::Export(args) => args.execute(registry),
            Self::Init(args) => args.execute(registry),
            Self::Protocols(args) => args.execute(registry),
            Self::Scenarios(args) => args.execute(),
            Self::Schema(args) => args.execute(registry),
            Self::Completions(args) => args.execute(registry),
            Self::Serve(args) => args.execute(registry),
            Self::Worker(args) => args.execute(registry),
            Self::Play => formicary_cluster::worker::play_jobs(registry, provenance::BUILD),
            Self::Relay(args) => args.execute(),
            Self::Cluster(command) => command.execute(),
            Self::Agent(args) => args.execute(registry).map_err(agent::failure),
        }
    }
}

/// Runs the whole `formicary` command line with these protocols.
pub fn main(registry: Registry) -> ExitCode {
    let execute = |cli: Cli| {
        cli.log.start(cli.command.program());
        cli.command.execute(&Arc::new(cli.external.extend(registry.clone())?))
    };
    match Cli::try_parse().map(execute) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            terminal::report(&error);
            ExitCode::from(error.exit_status())
        }
        Err(usage) => usage::explain(usage, &registry),
    }
}
