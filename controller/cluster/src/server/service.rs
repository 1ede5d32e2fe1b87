//! `ClusterService`: each method converts, calls the queue or the run, and maps the error.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use formicary_proto::v1::change_node_request::Change;
use formicary_proto::v1::cluster_service_server::ClusterService;
use formicary_proto::v1::run::State;
use formicary_proto::v1::submit_run_request::Part;
use formicary_proto::{status_with, v1};
use formicary_routing::Registry;
use formicary_scenario::{ChangeKind, Files, SCENARIO_FILE, Scenario, Source};
use formicary_types::{Point, Span};
use tokio::sync::{Semaphore, oneshot};
use tokio_stream::Stream;
use tokio_stream::wrappers::WatchStream;
use tonic::{Code, Request, Response, Status, Streaming};

use super::Limits;
use super::commands::{CommandReply, RunCommand};
use super::queue::{RunLookup, RunQueue, storage_failure, wrong_state};
use super::queued_run::{QueuedRun, Stage};
use super::workers::Workers;
use crate::files;
use crate::remote::{Pool, is_label};
use crate::run_state::has_ended;

/// Submissions are held in memory while they are checked, so only this many are taken at once.
const UPLOADS: usize = 4;
/// How long a submission may stall while it holds one of those places.
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(30);
/// What each chunk counts for beside its bytes, so that empty ones reach the limit too.
const CHUNK_OVERHEAD: usize = 64;
/// A cancelled run that has not stopped by then counts as ended, and stops when it can.
const CANCEL_WAIT: Duration = Duration::from_secs(2);
const ROUTES_PER_MESSAGE: usize = 1024;

type Answer<T> = Result<Response<T>, Status>;
type Items<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

fn items<T>(all: impl Iterator<Item = Result<T, Status>> + Send + 'static) -> Answer<Items<T>> {
    Ok(Response::new(Box::pin(tokio_stream::iter(all))))
}

pub struct Service {
    queue: Arc<RunQueue>,
    pool: Pool,
    workers: Workers,
    registry: Arc<Registry>,
    limits: Limits,
    uploads: Arc<Semaphore>,
}

impl Service {
    pub fn new(
        queue: Arc<RunQueue>,
        pool: Pool,
        workers: Workers,
        registry: Arc<Registry>,
        limits: Limits,
    ) -> Self {
        Self { queue, pool, workers, registry, limits, uploads: Arc::new(Semaphore::new(UPLOADS)) }
    }

    async fn receive(
        &self,
        mut parts: Streaming<v1::SubmitRunRequest>,
    ) -> Result<(v1::RunOptions, Files), Status> {
        let (mut files, mut bytes) = (Files::new(), 0);
        let stalled = |_| Status::deadline_exceeded("the submission stalled");
        while let Some(request) =
            tokio::time::timeout(UPLOAD_TIMEOUT, parts.message()).await.map_err(stalled)??
        {
            bytes += CHUNK_OVERHEAD + prost::Message::encoded_len(&request);
            if bytes > self.limits.scenario_bytes {
                return Err(Status::resource_exhausted(format!(
                    "the scenario and its files exceed {} MiB; raise --max-scenario-mib on the \
                     controller",
                    self.limits.scenario_bytes >> 20
                )));
            }
            match request.part {
                Some(Part::Options(options)) => return Ok((options, files)),
                Some(Part::File(chunk)) => files.entry(chunk.path).or_default().extend(chunk.data),
                None => {}
            }
        }
        Err(Status::invalid_argument("the submission ended before its options"))
    }

    /// Has the run in progress carry out `command`.
    async fn steer(
        &self,
        id: u64,
        command: RunCommand,
    ) -> Result<(Arc<QueuedRun>, CommandReply), Status> {
        let queued = self.queue.queued(id)?;
        // It may be about to start, and a script need not poll for that.
        let is_next = self.queue.is_first(&queued) && !queued.suits_a_worker();
        once(&queued, |run| run.state() != State::Queued || (!is_next && run.waits_for.is_some()))
            .await?;
        if queued.stage() == Stage::OnWorker {
            let message = format!("a worker plays run {}, so it can only be cancelled", queued.id);
            return Err(Status::failed_precondition(message));
        }
        if !matches!(queued.run().state(), State::Running | State::Paused) {
            return Err(wrong_state(&queued.run()));
        }
        let outcome = queued.commands.push(command)?.await;
        let outcome = outcome.map_err(|_| wrong_state(&queued.run()))??;
        Ok((queued, outcome))
    }

    async fn steered(&self, id: u64, command: RunCommand) -> Answer<v1::Run> {
        Ok(Response::new(self.steer(id, command).await?.1.run))
    }
}

fn check(options: &v1::RunOptions) -> Result<(), Status> {
    let problem = if !is_label(&options.name) {
        "`name` is too long, or has control characters"
    } else if options.speed.is_some_and(|speed| !(speed.is_finite() && speed > 0.0)) {
        "`speed` must be above 0"
    } else if options.max_lag_s.is_some_and(|lag| lag.is_nan() || lag <= 0.0) {
        "`max_lag_s` must be above 0"
    } else if options.agent_wait_s.is_some_and(|wait| Duration::try_from_secs_f64(wait).is_err()) {
        "`agent_wait_s` must be a length of time"
    } else {
        return Ok(());
    };
    Err(Status::invalid_argument(problem))
}

fn load(mut files: Files, name: &str, registry: &Registry) -> Result<Scenario, Status> {
    let toml = files.remove(SCENARIO_FILE).and_then(|bytes| String::from_utf8(bytes).ok());
    let toml = toml.ok_or_else(|| {
        Status::invalid_argument(format!("the submission has no {SCENARIO_FILE} in UTF-8"))
    })?;
    let mut scenario = Scenario::load(&Source::packed(toml, files), &[], registry)
        .map_err(|problems| status_with(Code::InvalidArgument, &problems))?;
    if !name.is_empty() {
        name.clone_into(&mut scenario.name);
    }
    Ok(scenario)
}

async fn once(queued: &QueuedRun, is_reached: impl FnMut(&v1::Run) -> bool) -> Answer<v1::Run> {
    let mut status = queued.status.subscribe();
    let run = status.wait_for(is_reached).await.map(|run| run.clone());
    run.map(Response::new).map_err(|_| Status::unavailable("the controller is stopping"))
}

#[tonic::async_trait]
impl ClusterService for Service {
    type ListRunsStream = Items<v1::Run>;
    type WatchRunStream = Items<v1::Run>;
    type FetchResultStream = Items<v1::FileChunk>;
    type GetScenarioStream = Items<v1::FileChunk>;
    type GetRoutesStream = Items<v1::NodeRoutes>;

    async fn submit_run(
        &self,
        request: Request<Streaming<v1::SubmitRunRequest>>,
    ) -> Answer<v1::Run> {
        self.queue.check_room()?;
        let place = self.uploads.clone().acquire_owned().await;
        let (options, files) = self.receive(request.into_inner()).await?;
        check(&options)?;
        let (queue, registry) = (self.queue.clone(), self.registry.clone());
        let (verdict, awaited) = oneshot::channel();
        // Reading a large trace takes seconds, and this thread may be the engine's.
        std::thread::Builder::new().spawn(move || {
            let scenario = load(files, &options.name, &registry);
            let _ = verdict.send(scenario.and_then(|scenario| queue.accept(&scenario, options)));
            drop(place);
        })?;
        let run =
            awaited.await.map_err(|_| Status::internal("checking the scenario panicked"))??;
        tracing::info!(run = run.id, scenario = %run.name, protocol = %run.protocol, "accepted");
        Ok(Response::new(run))
    }

    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Answer<v1::ClusterStatus> {
        Ok(Response::new(v1::ClusterStatus {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            agents: self.pool.agents(),
            runs: self.queue.unfinished(),
            workers: self.workers.describe(),
        }))
    }

    async fn list_runs(&self, _: Request<v1::ListRunsRequest>) -> Answer<Items<v1::Run>> {
        let (ids, queue) = (self.queue.store.ids().map_err(storage_failure)?, self.queue.clone());
        let runs = ids.into_iter().filter(|&id| id > 0).map(move |id| queue.find(id));
        // A submission that is being written, or a damaged record, must hide no other run.
        items(runs.flatten().map(RunLookup::run).map(Ok))
    }

    async fn watch_run(&self, request: Request<v1::RunRequest>) -> Answer<Items<v1::Run>> {
        match self.queue.find(request.get_ref().run)? {
            RunLookup::Ended(run) => items(std::iter::once(Ok(*run))),
            // The stream ends with the queued run, which is dropped once its run has ended.
            RunLookup::Unfinished(queued) => {
                let updates = WatchStream::new(queued.status.subscribe());
                Ok(Response::new(Box::pin(tokio_stream::StreamExt::map(updates, Ok))))
            }
        }
    }

    async fn fetch_result(&self, request: Request<v1::RunRequest>) -> Answer<Items<v1::FileChunk>> {
        let run = self.queue.find(request.get_ref().run)?.run();
        if run.state() != State::Done {
            return Err(wrong_state(&run));
        }
        let chunks = files::folder_chunks(&self.queue.store.result(run.id));
        items(chunks.map_err(storage_failure)?.map(|chunk| chunk.map_err(storage_failure)))
    }

    async fn cancel_run(&self, request: Request<v1::RunRequest>) -> Answer<v1::Run> {
        let queued = self.queue.queued(request.get_ref().run)?;
        self.queue.cancel(&queued);
        if tokio::time::timeout(CANCEL_WAIT, once(&queued, has_ended)).await.is_err() {
            self.queue.end(&queued, |run| run.set_state(State::Cancelled));
        }
        Ok(Response::new(queued.run()))
    }

    async fn pause_run(&self, request: Request<v1::RunRequest>) -> Answer<v1::Run> {
        self.steered(request.get_ref().run, RunCommand::Pause).await
    }

    async fn step_run(&self, request: Request<v1::StepRunRequest>) -> Answer<v1::Run> {
        let v1::StepRunRequest { run, span_ns } = request.into_inner();
        let (queued, _) = self.steer(run, RunCommand::Step(Span::from_nanos(span_ns))).await?;
        once(&queued, |run| run.state() == State::Paused || has_ended(run)).await
    }

    async fn resume_run(&self, request: Request<v1::RunRequest>) -> Answer<v1::Run> {
        self.steered(request.get_ref().run, RunCommand::Resume).await
    }

    async fn change_node(&self, request: Request<v1::ChangeNodeRequest>) -> Answer<v1::Run> {
        let v1::ChangeNodeRequest { run, node, change } = request.into_inner();
        let action = match change.ok_or_else(|| Status::invalid_argument("`change` is missing"))? {
            Change::Down(_) => ChangeKind::Down,
            Change::Up(_) => ChangeKind::Up,
            Change::MoveTo(point) => ChangeKind::Move(Point::from(point).position()),
        };
        self.steered(run, RunCommand::Change { node, action }).await
    }

    async fn start_flow(&self, request: Request<v1::StartFlowRequest>) -> Answer<v1::Run> {
        let v1::StartFlowRequest { run, source, destination } = request.into_inner();
        self.steered(run, RunCommand::Flow { source, destination }).await
    }

    async fn set_speed(&self, request: Request<v1::SetSpeedRequest>) -> Answer<v1::Run> {
        let v1::SetSpeedRequest { run, speed } = request.into_inner();
        check(&v1::RunOptions { speed, ..Default::default() })?;
        self.steered(run, RunCommand::Speed(speed)).await
    }

    async fn get_scenario(&self, request: Request<v1::RunRequest>) -> Answer<Items<v1::FileChunk>> {
        let id = self.queue.find(request.get_ref().run)?.run().id;
        let files = self.queue.store.scenario_files(id).map_err(storage_failure)?;
        items(files::packed_chunks(files).map(Ok))
    }

    async fn get_routes(
        &self,
        request: Request<v1::GetRoutesRequest>,
    ) -> Answer<Items<v1::NodeRoutes>> {
        let v1::GetRoutesRequest { run, node, destination } = request.into_inner();
        let (_, CommandReply { run, routes }) =
            self.steer(run, RunCommand::Routes { node, destination }).await?;
        let count = routes.len().div_ceil(ROUTES_PER_MESSAGE).max(1);
        let mut routes = routes.into_iter();
        items((0..count).map(move |_| {
            let routes = routes.by_ref().take(ROUTES_PER_MESSAGE).collect();
            Ok(v1::NodeRoutes { time_ns: run.time_ns, routes })
        }))
    }
}
