//! A blocking client of a controller, for the command line and for sweeps.

use std::io::ErrorKind::PermissionDenied;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::metrics::{RESULT_FILE, RunResult};
use formicary_proto::v1::cluster_service_client::ClusterServiceClient;
use formicary_proto::v1::run::State;
use formicary_proto::v1::submit_run_request::Part;
use formicary_proto::{diagnostics_in, v1};
use formicary_scenario::{SCENARIO_FILE, Scenario};
use formicary_transport::dial::{Connection, Credentials, DialError, Dialer, root_cause};
use formicary_transport::token::TokenError;
use formicary_types::Diagnostic;
use tokio::runtime::Runtime;
use tonic::{Code, Response, Status, Streaming};

use crate::files;
use crate::run_state::{QUEUE_IS_FULL, failure_of, has_ended, is_same_run};

/// How long a client tries to reach a controller that has gone, as it may be restarting.
const MAX_WAIT: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(100);
/// How long an interrupted client may take to learn its run's number, and again to cancel it.
const WITHDRAWAL: Duration = Duration::from_millis(1900);
/// The status lists every agent, so it may outgrow gRPC's usual limit.
const MAX_ANSWER_BYTES: usize = 64 << 20;

/// The generated client, with the token.
pub type Api = ClusterServiceClient<Connection>;

/// Threads may share a client. Every call ends promptly once [`interrupt::check`] fails.
pub struct Client {
    dialer: Dialer,
    runtime: Runtime,
}

enum CallFailure {
    /// The controller is out of reach, perhaps not for long.
    Unreachable(Error),
    QueueFull(Error),
    Final(Error),
}

impl From<CallFailure> for Error {
    fn from(failure: CallFailure) -> Self {
        use CallFailure::{Final, QueueFull, Unreachable};
        let (Unreachable(error) | QueueFull(error) | Final(error)) = failure;
        error
    }
}

impl Client {
    /// Checks the settings. Nothing is dialled yet.
    pub fn new(url: &str, credentials: &Credentials) -> Result<Self, Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let dialer = Dialer::new(url, credentials).map_err(dial_failure)?.with_pings();
        Ok(Self { dialer, runtime: runtime.map_err(Error::failed)? })
    }

    /// The controller's URL.
    pub fn url(&self) -> &str {
        self.dialer.url()
    }

    /// Queues a run of `scenario`, under the scenario's name. A demo that the controller has no
    /// need of gets the number 0.
    pub fn submit(&self, scenario: &Scenario, options: v1::RunOptions) -> Result<v1::Run, Error> {
        Ok(self.try_submit(scenario, options)?)
    }

    /// The same, but it waits for room in the queue, and for a controller that is restarting.
    pub fn submit_when_possible(
        &self,
        scenario: &Scenario,
        options: &v1::RunOptions,
    ) -> Result<v1::Run, Error> {
        patiently(|_| self.try_submit(scenario, options.clone()))
    }

    fn try_submit(
        &self,
        scenario: &Scenario,
        options: v1::RunOptions,
    ) -> Result<v1::Run, CallFailure> {
        let (toml, mut files) = scenario.pack();
        files.insert(SCENARIO_FILE.to_owned(), toml.into_bytes());
        let name = scenario.name.chars().filter(|c| !c.is_control()).collect::<String>();
        let name = name[..name.floor_char_boundary(128)].to_owned();
        let parts = files::packed_chunks(files)
            .map(Part::File)
            .chain([Part::Options(v1::RunOptions { name, ..options })])
            .map(|part| v1::SubmitRunRequest { part: Some(part) });
        // A run that is queued just as a signal comes can be cancelled only if its number is known.
        interrupt::check().map_err(CallFailure::Final)?;
        self.attempt_with_grace(WITHDRAWAL, async |api| {
            match api.submit_run(tokio_stream::iter(parts)).await {
                Err(status) if status.code() == Code::AlreadyExists => Ok(v1::Run::default()),
                answer => Ok(answer?.into_inner()),
            }
        })
    }

    /// The run that has this number now; for 0, the one in progress, or else the latest.
    pub fn find(&self, id: u64) -> Result<v1::Run, Error> {
        Ok(self.attempt(async |api| {
            next_update(&mut api.watch_run(v1::RunRequest { run: id }).await?.into_inner()).await
        })?)
    }

    /// As [`Client::follow`], for whichever run has this number now.
    pub fn wait(&self, id: u64, observe: impl FnMut(&v1::Run)) -> Result<v1::Run, Error> {
        self.follow(&self.find(id)?, observe)
    }

    /// Shows `observe` the run as it changes, until it is done. Any other end is an error.
    pub fn follow(
        &self,
        run: &v1::Run,
        mut observe: impl FnMut(&v1::Run),
    ) -> Result<v1::Run, Error> {
        let last = patiently(|was_answered| {
            self.attempt(async |api| {
                let mut updates = match api.watch_run(v1::RunRequest { run: run.id }).await {
                    Err(status) if status.code() == Code::NotFound => return Ok(None),
                    updates => updates?.into_inner(),
                };
                loop {
                    let update = next_update(&mut updates).await?;
                    *was_answered = true;
                    if !is_same_run(run, &update) {
                        return Ok(None);
                    }
                    observe(&update);
                    if has_ended(&update) {
                        return Ok(Some(update));
                    }
                }
            })
        });
        let last = last?.ok_or_else(|| self.gone(run))?;
        match last.state() {
            State::Done => Ok(last),
            State::Cancelled => Err(Error::failed(format!("run {} was cancelled", run.id))),
            _ => Err(Error::failed(failure_of(&last))),
        }
    }

    /// Cancels `run` if that can be done at once, even after a signal.
    pub fn withdraw(&self, run: &v1::Run) {
        let cancel = async {
            let mut api = Api::new(self.dialer.connect().await.ok()?);
            status_of(&mut api, run.id).await.ok()?.filter(|now| is_same_run(run, now))?;
            api.cancel_run(v1::RunRequest { run: run.id }).await.ok()
        };
        let _ = self.runtime.block_on(async { tokio::time::timeout(WITHDRAWAL, cancel).await });
    }

    /// Writes the files of a run that is done into `draft`, and gives its result as text and read.
    pub fn download(&self, run: &v1::Run, draft: &Path) -> Result<(Vec<u8>, RunResult), Error> {
        let failed = |cause| Error::writing(draft.parent().unwrap_or(draft), cause);
        self.fetch(run, |chunk, is_first| files::append(draft, chunk, is_first).map_err(failed))?;
        let json = std::fs::read(draft.join(RESULT_FILE)).map_err(failed)?;
        let result = parse_result(run.id, &json)?;
        Ok((json, result))
    }

    /// The figures of a run that is done, without its other files.
    pub fn result(&self, run: &v1::Run) -> Result<RunResult, Error> {
        let mut json = Vec::new();
        self.fetch(run, |chunk, is_first| {
            if chunk.path == RESULT_FILE {
                json.truncate(if is_first { 0 } else { json.len() });
                json.extend_from_slice(&chunk.data);
            }
            Ok(())
        })?;
        parse_result(run.id, &json)
    }

    /// Gives `take` each chunk of the result, and whether it begins its file. After a lost
    /// connection the files begin again.
    fn fetch(
        &self,
        run: &v1::Run,
        mut take: impl FnMut(&v1::FileChunk, bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        patiently(|_| {
            self.attempt(async |api| {
                let request = v1::RunRequest { run: run.id };
                let (mut chunks, mut path) = (api.fetch_result(request).await?.into_inner(), None);
                while let Some(chunk) = chunks.message().await? {
                    if let Err(error) = take(&chunk, path.as_ref() != Some(&chunk.path)) {
                        return Ok(Err(error));
                    }
                    path = Some(chunk.path);
                }
                // Asked last, so that no controller can have taken the place of the one that sent.
                let now = status_of(api, run.id).await?.filter(|now| is_same_run(run, now));
                Ok(now.map(drop).ok_or_else(|| self.gone(run)))
            })
        })?
    }

    fn gone(&self, run: &v1::Run) -> Error {
        Error::failed_with_help(
            format!("the controller at {} no longer has this run {}", self.url(), run.id),
            "it was deleted, or the controller has another state folder now; submit it again",
        )
    }

    /// Makes a call that has one answer.
    pub fn call<T>(
        &self,
        call: impl AsyncFnOnce(&mut Api) -> Result<Response<T>, Status>,
    ) -> Result<T, Error> {
        Ok(self.attempt(call)?.into_inner())
    }

    /// Makes a call that answers with a stream, and passes each item to `take`.
    pub fn each<T>(
        &self,
        call: impl AsyncFnOnce(&mut Api) -> Result<Response<Streaming<T>>, Status>,
        mut take: impl FnMut(T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.call(async |api| {
            let mut items = call(api).await?.into_inner();
            while let Some(item) = items.message().await? {
                if let Err(error) = take(item) {
                    return Ok(Response::new(Err(error)));
                }
            }
            Ok(Response::new(Ok(())))
        })?
    }

    fn attempt<T>(
        &self,
        call: impl AsyncFnOnce(&mut Api) -> Result<T, Status>,
    ) -> Result<T, CallFailure> {
        self.attempt_with_grace(Duration::ZERO, call)
    }

    /// Makes a call, which may go on for `grace` after a signal. Each has a connection of its own:
    /// between calls nothing would answer its pings.
    fn attempt_with_grace<T>(
        &self,
        grace: Duration,
        call: impl AsyncFnOnce(&mut Api) -> Result<T, Status>,
    ) -> Result<T, CallFailure> {
        let work = async {
            let connection = self.dialer.connect().await.map_err(|error| match error {
                DialError::Unreachable { .. } => CallFailure::Unreachable(dial_failure(error)),
                _ => CallFailure::Final(dial_failure(error)),
            })?;
            let mut api = Api::new(connection).max_decoding_message_size(MAX_ANSWER_BYTES);
            call(&mut api).await.map_err(|status| self.explain(&status))
        };
        let interruption = async {
            while interrupt::check().is_ok() {
                tokio::time::sleep(POLL).await;
            }
            if !grace.is_zero() {
                tokio::time::sleep(grace).await;
            }
            Err(CallFailure::Final(Error::Interrupted))
        };
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                interrupted = interruption => interrupted,
                outcome = work => outcome,
            }
        })
    }

    fn explain(&self, status: &Status) -> CallFailure {
        let (url, message) = (self.url(), status.message());
        if std::error::Error::source(status).is_some() || status.code() == Code::Unavailable {
            let cause = root_cause(status);
            return CallFailure::Unreachable(Error::caused_by(
                format!("lost the controller at {url}"),
                cause,
            ));
        }
        let mut diagnostics = diagnostics_in(status);
        if diagnostics.is_empty() {
            diagnostics.push(from_text(status));
        }
        let refused = || Error::failed(format!("the controller at {url} refused: {message}"));
        if message.starts_with(QUEUE_IS_FULL) {
            return CallFailure::QueueFull(refused());
        }
        CallFailure::Final(match status.code() {
            Code::InvalidArgument | Code::NotFound => Error::BadInput(diagnostics),
            Code::FailedPrecondition => Error::failed(diagnostics.swap_remove(0)),
            _ => refused(),
        })
    }
}

/// Tries again while the queue is full, and for a while if the controller is out of reach.
/// An attempt that has had an answer says so, which starts that while anew.
fn patiently<T>(mut attempt: impl FnMut(&mut bool) -> Result<T, CallFailure>) -> Result<T, Error> {
    let mut last_answer = Instant::now();
    loop {
        let mut was_answered = false;
        let outcome = attempt(&mut was_answered);
        if was_answered || matches!(outcome, Err(CallFailure::QueueFull(_))) {
            last_answer = Instant::now();
        }
        match outcome {
            Err(CallFailure::Unreachable(_)) if last_answer.elapsed() < MAX_WAIT => sleep(POLL),
            Err(CallFailure::QueueFull(_)) => sleep(5 * POLL),
            outcome => return Ok(outcome?),
        }
    }
}

/// The status of run `id`, if the controller has such a run.
async fn status_of(api: &mut Api, id: u64) -> Result<Option<v1::Run>, Status> {
    match api.watch_run(v1::RunRequest { run: id }).await {
        Err(status) if status.code() == Code::NotFound => Ok(None),
        updates => Ok(Some(next_update(&mut updates?.into_inner()).await?)),
    }
}

async fn next_update(updates: &mut Streaming<v1::Run>) -> Result<v1::Run, Status> {
    updates.message().await?.ok_or(Status::unavailable("it is stopping"))
}

/// A failure to reach a controller, with what to do about it.
pub fn dial_failure(error: DialError) -> Error {
    match error {
        DialError::Settings(diagnostic) => diagnostic.into(),
        DialError::Token(error) => {
            let help = match &error {
                TokenError::Unreadable { cause, .. } if cause.kind() == PermissionDenied => {
                    "only the controller's user may read it; root in a container needs the \
                     capability DAC_OVERRIDE for that"
                }
                TokenError::Unreadable { .. } => "name the file that `formicary serve` was given",
                TokenError::Malformed(_) => "copy the controller's token there, and nothing else",
            };
            Diagnostic::from_error(error).with_help(help).into()
        }
        DialError::Unreachable { .. } => {
            let help = "start one with `formicary serve`, or name another with --controller";
            Error::failed(Diagnostic::from_error(error).with_help(help))
        }
    }
}

/// What a status without details says. A text of several lines brings its own help.
fn from_text(status: &Status) -> Diagnostic {
    let help = match status.code() {
        _ if status.message().contains('\n') => "",
        Code::InvalidArgument => "see docs/cluster.md",
        Code::NotFound => "`formicary list` shows the runs",
        _ => "",
    };
    Diagnostic::new(status.message(), help)
}

fn parse_result(id: u64, json: &[u8]) -> Result<RunResult, Error> {
    let unreadable =
        |cause| Error::caused_by(format!("cannot read the {RESULT_FILE} of run {id}"), cause);
    serde_json::from_slice(json).map_err(unreadable)
}
