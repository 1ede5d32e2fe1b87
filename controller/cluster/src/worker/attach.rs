//! A worker's side of `WorkerService`: a stream for each slot, opened again whenever it ends.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::v1::assignment::Part;
use formicary_proto::v1::worker_message::Message;
use formicary_proto::v1::worker_service_client::WorkerServiceClient;
use formicary_proto::{API_VERSION, v1};
use formicary_routing::Registry;
use formicary_scenario::Files;
use formicary_transport::dial::{DialError, Dialer, root_cause};
use formicary_transport::token::TokenError;
use tokio::sync::mpsc::{self, UnboundedSender, WeakUnboundedSender};
use tokio::task::{self, JoinSet};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Code;

use super::channel::Job;
use super::child::failure;
use super::players::Players;
use crate::client::dial_failure;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(100);

/// Plays whole runs for a controller.
pub struct Worker {
    dialer: Dialer,
    hello: v1::Hello,
    players: Players,
}

/// Why a slot has no stream, and whether it had one.
struct Detached {
    cause: String,
    was_attached: bool,
}

impl Worker {
    /// A worker called `name`, with this program's protocols.
    pub fn new(dialer: Dialer, name: String, registry: &Registry) -> Self {
        let playable = registry.entries().iter().filter(|it| it.command.as_deref() != Some(""));
        let hello = v1::Hello {
            api_version: API_VERSION,
            name,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocols: playable.map(|entry| entry.name.to_owned()).collect(),
        };
        Self { dialer: dialer.with_pings(), hello, players: Players::new(registry) }
    }

    /// Plays up to `slots` runs at once, until a signal comes or the controller refuses it.
    pub fn serve(self, slots: NonZeroUsize) -> Result<(), Error> {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_all().max_blocking_threads(2 * slots.get() + 1).build();
        let worker = Arc::new(self);
        runtime.map_err(Error::failed)?.block_on(async {
            let mut tasks = JoinSet::new();
            for slot in 0..slots.get() {
                tasks.spawn(worker.clone().keep_slot(slot == 0));
            }
            while interrupt::check().is_ok() {
                if let Ok(Some(refusal)) = tokio::time::timeout(POLL, tasks.join_next()).await {
                    return Err(refusal.unwrap_or_else(Error::failed));
                }
            }
            Ok(())
        })
    }

    /// Gives the refusal that ends it. One slot warns of a lost controller for all.
    async fn keep_slot(self: Arc<Self>, warns: bool) -> Error {
        let (mut pause, mut reported) = (FIRST_RETRY, String::new());
        loop {
            let Detached { cause, was_attached } = match self.attach().await {
                Ok(detached) => detached,
                Err(refusal) => return refusal,
            };
            if was_attached {
                tracing::debug!(%cause, "a slot's stream ended");
                (pause, reported) = (FIRST_RETRY, String::new());
            } else if warns && cause != reported {
                tracing::warn!(%cause, "no controller; trying again");
                reported = cause;
            }
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(LAST_RETRY);
        }
    }

    async fn attach(self: &Arc<Self>) -> Result<Detached, Error> {
        let unreached = |cause| Ok(Detached { cause, was_attached: false });
        let connection = match self.dialer.connect().await {
            Ok(connection) => connection,
            Err(
                error @ (DialError::Unreachable { .. }
                | DialError::Token(TokenError::Unreadable { .. })),
            ) => return unreached(error.to_string()),
            Err(error) => return Err(dial_failure(error)),
        };
        let (outbox, outgoing) = mpsc::unbounded_channel();
        tell(&outbox, Message::Hello(self.hello.clone()));
        let mut client = WorkerServiceClient::new(connection);
        let mut incoming = match client.work(UnboundedReceiverStream::new(outgoing)).await {
            Ok(response) => response.into_inner(),
            Err(status) if is_refusal(status.code()) => {
                return Err(Error::caused_by(
                    "the controller rejected this worker",
                    status.message(),
                ));
            }
            Err(status) => return unreached(root_cause(&status)),
        };
        tracing::info!(controller = %self.dialer.url(), worker = %self.hello.name, "offered a slot");
        let mut files = Files::new();
        let cause = loop {
            match incoming.message().await.map(|next| next.map(|next| next.part)) {
                Ok(Some(Some(Part::File(chunk)))) => {
                    files.entry(chunk.path).or_default().extend(chunk.data);
                }
                Ok(Some(Some(Part::Start(v1::Start { run: id, name })))) => {
                    let job = Job { id, name, files: std::mem::take(&mut files), ..Job::default() };
                    let (worker, outbox) = (self.clone(), outbox.downgrade());
                    task::spawn_blocking(move || worker.play(&job, &outbox));
                }
                Ok(Some(None)) => {}
                Ok(None) => break "the controller ended the stream".to_owned(),
                Err(status) => break root_cause(&status),
            }
        };
        Ok(Detached { cause, was_attached: true })
    }

    /// The run stops once its stream, and so its `outbox`, is gone.
    fn play(&self, job: &Job, outbox: &WeakUnboundedSender<v1::WorkerMessage>) {
        tracing::info!(run = job.id, scenario = %job.name, "playing");
        let report =
            |message| outbox.upgrade().map(|to| tell(&to, message)).ok_or(Error::Interrupted);
        let outcome = self.players.play(job, &mut |now| report(Message::TimeNs(now)));
        // The controller gives a run that is not reported to another slot.
        let _ = match outcome {
            Ok(json) => report(Message::ResultJson(json)),
            Err(Error::Interrupted) => return,
            Err(error) => report(failure(&error)),
        };
    }
}

fn is_refusal(code: Code) -> bool {
    matches!(code, Code::Unauthenticated | Code::FailedPrecondition | Code::Unimplemented)
}

/// This fails only once the stream has ended, and the next read reports that.
fn tell(outbox: &UnboundedSender<v1::WorkerMessage>, message: Message) {
    let _ = outbox.send(v1::WorkerMessage { message: Some(message) });
}
