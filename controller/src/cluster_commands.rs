//! The commands that look at a cluster's runs, or steer the one in progress.

use formicary_cluster::{Api, Client};
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_proto::v1;
use formicary_proto::v1::change_node_request::Change;
use formicary_study::output::ROUTES_HEADER;
use formicary_study::output::sheet::Sheet;
use formicary_study::{cells, recording};
use formicary_transport::dial::{Credentials, DEFAULT_URL};
use formicary_types::{SimTime, Span};

use crate::destination::OutputArgs;
use crate::{cluster_view as view, follow};

#[derive(clap::Args)]
pub struct Target {
    /// The controller that `formicary serve` keeps
    #[arg(long, value_name = "URL", env = "FORMICARY_CONTROLLER", default_value = DEFAULT_URL)]
    controller: String,

    #[command(flatten)]
    credentials: Credentials,
}

impl Target {
    fn client(&self) -> Result<Client, Error> {
        Client::new(&self.controller, &self.credentials)
    }
}

#[derive(clap::Args)]
pub struct Overview {
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct WhichRun {
    /// The run's number [default: the run in progress, or else the latest]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    run: Option<u64>,

    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct InRun {
    /// The run's number [default: the run in progress]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    run: Option<u64>,

    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
pub struct WhichNode {
    /// The node's number, or its id in the trace
    node: String,

    #[command(flatten)]
    place: InRun,
}

#[derive(clap::Subcommand)]
pub enum ClusterCommand {
    /// Show a cluster's agents, workers and unfinished runs
    Status(Overview),
    /// List a cluster's runs
    List(Overview),
    /// Copy a run's result from a cluster, once the run is done
    Fetch {
        #[command(flatten)]
        which: WhichRun,
        #[command(flatten)]
        destination: OutputArgs,
    },
    /// End a cluster's run, queued or in progress
    Cancel(WhichRun),
    /// Stop the clock of a cluster's run
    Pause(WhichRun),
    /// Let a cluster's run go on for a while, and pause it
    Step {
        /// How much virtual time, in seconds or with a unit, as in 50ms
        #[arg(default_value = "1s", value_parser = super::scenario_args::time)]
        time: Span,
        #[command(flatten)]
        place: InRun,
    },
    /// Let a cluster's paused run go on
    Resume(WhichRun),
    /// Take a node of a cluster's run down
    Down(WhichNode),
    /// Bring a node of a cluster's run up
    Up(WhichNode),
    /// Put a node of a cluster's run somewhere else
    #[command(allow_negative_numbers = true)]
    Move {
        #[command(flatten)]
        which: WhichNode,
        /// Metres east
        x: f64,
        /// Metres north
        y: f64,
    },
    /// Print the routing table of a node of a cluster's run, as CSV
    Routes {
        #[command(flatten)]
        which: WhichNode,
        /// Only the entries for this destination
        #[arg(long, value_name = "NODE")]
        destination: Option<String>,
    },
}

impl ClusterCommand {
    pub fn execute(self) -> Result<(), Error> {
        interrupt::catch();
        match self {
            Self::Status(overview) => overview.status(),
            Self::List(overview) => overview.list(),
            Self::Fetch { which, destination } => which.fetch(&destination),
            Self::Cancel(which) => which.steer(async |api, run| api.cancel_run(run).await),
            Self::Pause(which) => which.steer(async |api, run| api.pause_run(run).await),
            Self::Resume(which) => which.steer(async |api, run| api.resume_run(run).await),
            Self::Step { time, place: InRun { run, target } } => {
                WhichRun { run, target }.steer(async |api, v1::RunRequest { run }| {
                    api.step_run(v1::StepRunRequest { run, span_ns: time.as_nanos() }).await
                })
            }
            Self::Down(which) => which.change(Change::Down(v1::Nothing {}), "goes down"),
            Self::Up(which) => which.change(Change::Up(v1::Nothing {}), "comes up"),
            Self::Move { which, x, y } => which.change(
                Change::MoveTo(v1::Vector { x, y, z: 0.0 }),
                &format!("moves to ({x}, {y})"),
            ),
            Self::Routes { which, destination } => which.routes(destination),
        }
    }
}

impl Overview {
    fn status(self) -> Result<(), Error> {
        let client = self.target.client()?;
        let status = client.call(async |api| api.get_status(v1::GetStatusRequest {}).await)?;
        terminal::print(match self.json {
            true => format!("{:#}\n", view::status_json(&status)),
            false => view::status(client.url(), &status),
        })
    }

    fn list(self) -> Result<(), Error> {
        let mut runs = Vec::new();
        let call = async |api: &mut Api| api.list_runs(v1::ListRunsRequest {}).await;
        self.target.client()?.each(call, |run| {
            runs.push(run);
            Ok(())
        })?;
        terminal::print(match self.json {
            true => format!("{:#}\n", view::runs_json(&runs)),
            false => view::runs(&runs),
        })
    }
}

impl WhichRun {
    fn steer(
        self,
        call: impl AsyncFnOnce(
            &mut Api,
            v1::RunRequest,
        ) -> Result<tonic::Response<v1::Run>, tonic::Status>,
    ) -> Result<(), Error> {
        let request = v1::RunRequest { run: self.run.unwrap_or(0) };
        let run = self.target.client()?.call(async |api| call(api, request).await)?;
        terminal::print(format!("run {}: {}\n", run.id, view::progress(&run)))
    }

    fn fetch(self, destination: &OutputArgs) -> Result<(), Error> {
        let client = self.target.client()?;
        let run = follow::until_done(&client, client.find(self.run.unwrap_or(0))?)?;
        let folder = destination.folder(&run.name, &run.protocol, run.seed)?;
        let (path, result) = recording::fetch(&client, &run, folder)?;
        result.warnings.iter().for_each(terminal::warn);
        destination.present(&run.name, &result, &path)
    }
}

impl WhichNode {
    fn change(self, change: Change, description: &str) -> Result<(), Error> {
        let Self { node, place: InRun { run, target } } = self;
        let (run, change) = (run.unwrap_or(0), Some(change));
        let request = v1::ChangeNodeRequest { run, node: node.clone(), change };
        let run = target.client()?.call(async |api| api.change_node(request).await)?;
        let at = Span::from_nanos(run.time_ns);
        terminal::print(format!("run {}: node {node} {description} at {at}\n", run.id))
    }

    fn routes(self, destination: Option<String>) -> Result<(), Error> {
        let Self { node, place: InRun { run, target } } = self;
        let request =
            v1::GetRoutesRequest { run: run.unwrap_or(0), node: node.clone(), destination };
        let mut sheet = Sheet::new(ROUTES_HEADER);
        let call = async |api: &mut Api| api.get_routes(request).await;
        target.client()?.each(call, |part| {
            let at = SimTime::from_nanos(part.time_ns);
            for v1::NamedRoute { destination, via, probability, value, hops } in part.routes {
                sheet.row(cells![at, node, destination, via, probability, value, hops]);
            }
            Ok(())
        })?;
        terminal::print(sheet.finish())
    }
}
