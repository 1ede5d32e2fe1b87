//! A blocking client of a controller, for the command line and for sweeps.

use std::io::Cursor;
use std::path::Path;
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
use formicary_types::Diagnostic;
use tokio::runtime::Runtime;
use tonic::{Code, Response, Status, Streaming};

use crate::files;
use crate::run_state::{failure_of, has_ended};

/// How long [`Client::wait`] tries to reach a controller that has gone, as it may be restarting.
const MAX_WAIT: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(100);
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
    Final(Error),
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

    /// Queues a run of `scenario`, under the scenario's name.
    pub fn submit(&self, scenario: &Scenario, options: v1::RunOptions) -> Result<v1::Run, Error> {
        let (toml, mut files) = scenario.pack();
        files.insert(SCENARIO_FILE.to_owned(), toml.into_bytes());
        let name = scenario.name.chars().filter(|c| !c.is_control()).collect::<String>();
        let name = name[..name.floor_char_boundary(128)].to_owned();
        let chunks = files
            .into_iter()
            .flat_map(|(path, bytes)| files::chunks(path, Ok(Cursor::new(bytes))).flatten());
        let parts = chunks
            .map(Part::File)
            .chain([Part::Options(v1::RunOptions { name, ..options })])
            .map(|part| v1::SubmitRunRequest { part: Some(part) });
        self.call(async |api| api.submit_run(tokio_stream::iter(parts)).await)
    }

    /// Shows `observe` the run as it changes, until it is done. Any other end is an error.
    pub fn wait(&self, id: u64, mut observe: impl FnMut(&v1::Run)) -> Result<v1::Run, Error> {
        let (mut run, mut last_contact) = (v1::Run { id, ..Default::default() }, None);
        while !has_ended(&run) {
            let outcome = self.attempt(async |api| {
                let mut updates = api.watch_run(v1::RunRequest { run: run.id }).await?.into_inner();
                while !has_ended(&run) {
                    run = updates.message().await?.ok_or(Status::unavailable("it is stopping"))?;
                    last_contact = None;
                    observe(&run);
                }
                Ok(())
            });
            match outcome {
                Ok(()) => {}
                Err(CallFailure::Unreachable(_))
                    if run.state() != State::Unspecified
                        && last_contact.get_or_insert_with(Instant::now).elapsed() < MAX_WAIT =>
                {
                    std::thread::sleep(POLL);
                }
                Err(CallFailure::Unreachable(error) | CallFailure::Final(error)) => {
                    return Err(error);
                }
            }
        }
        match run.state() {
            State::Done => Ok(run),
            State::Cancelled => Err(Error::failed(format!("run {} was cancelled", run.id))),
            _ => Err(Error::failed(failure_of(&run))),
        }
    }

    /// Writes the files of a run that is done into `draft`, and gives its result as text and read.
    pub fn download(&self, id: u64, draft: &Path) -> Result<(Vec<u8>, RunResult), Error> {
        let failed = |cause| Error::writing(draft.parent().unwrap_or(draft), cause);
        self.each(
            async |api| api.fetch_result(v1::RunRequest { run: id }).await,
            |chunk| files::append(draft, &chunk).map_err(failed),
        )?;
        let json = std::fs::read(draft.join(RESULT_FILE)).map_err(failed)?;
        let result = parse_result(id, &json)?;
        Ok((json, result))
    }

    /// The figures of a run that is done, without its other files.
    pub fn result(&self, id: u64) -> Result<RunResult, Error> {
        let mut json = Vec::new();
        let keep = |chunk: v1::FileChunk| {
            if chunk.path == RESULT_FILE {
                json.extend_from_slice(&chunk.data);
            }
            Ok(())
        };
        self.each(async |api| api.fetch_result(v1::RunRequest { run: id }).await, keep)?;
        parse_result(id, &json)
    }

    /// Makes a call that has one answer.
    pub fn call<T>(
        &self,
        call: impl AsyncFnOnce(&mut Api) -> Result<Response<T>, Status>,
    ) -> Result<T, Error> {
        match self.attempt(call) {
            Ok(answer) => Ok(answer.into_inner()),
            Err(CallFailure::Unreachable(error) | CallFailure::Final(error)) => Err(error),
        }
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

    /// Each call has a connection of its own: between calls nothing would answer its pings.
    fn attempt<T>(
        &self,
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
        CallFailure::Final(match status.code() {
            Code::InvalidArgument | Code::NotFound => Error::BadInput(diagnostics),
            Code::FailedPrecondition => Error::failed(diagnostics.swap_remove(0)),
            _ => Error::failed(format!("the controller at {url} refused: {message}")),
        })
    }
}

/// A failure to reach a controller, with what to do about it.
pub fn dial_failure(error: DialError) -> Error {
    match error {
        DialError::Settings(diagnostic) => diagnostic.into(),
        DialError::Token(error) => {
            let help = "put the controller's token in FORMICARY_TOKEN, or give --token-file";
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
