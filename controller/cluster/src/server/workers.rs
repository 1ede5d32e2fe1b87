//! The workers that are attached, and a run's course in one of their slots.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_proto::v1::assignment::Part;
use formicary_proto::v1::worker_message::Message;
use formicary_proto::v1::worker_service_server::WorkerService;
use formicary_proto::{API_VERSION, v1};
use formicary_scenario::Files;
use formicary_types::Diagnostic;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::lock;
use super::queued_run::QueuedRun;
use crate::files;
use crate::remote::is_label;

const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
/// How often a run that waits for its worker looks for a reason to stop.
const POLL: Duration = Duration::from_millis(100);
const MAX_SLOTS: usize = 65_536;

type Outgoing = Result<v1::Assignment, Status>;

/// The attached workers' slots. Clones share them.
#[derive(Clone, Default)]
pub struct Workers(Arc<Mutex<Slots>>);

#[derive(Default)]
struct Slots {
    /// Those in a run too.
    all: Vec<Weak<Offer>>,
    idle: Vec<Slot>,
}

struct Offer {
    hello: v1::Hello,
    outbox: UnboundedSender<Outgoing>,
}

impl Offer {
    fn can_play(&self, protocol: &str) -> bool {
        self.hello.protocols.iter().any(|name| name == protocol)
    }
}

/// A worker's offer to play one run at a time. Dropping it stops that run, and the worker then
/// offers the slot again.
pub struct Slot {
    offer: Arc<Offer>,
    inbox: mpsc::Receiver<Message>,
}

impl Workers {
    /// Every attached worker, by name.
    pub fn describe(&self) -> Vec<v1::Worker> {
        let (slots, mut workers) = (self.slots(), BTreeMap::new());
        for offer in slots.all.iter().filter_map(Weak::upgrade) {
            let v1::Hello { name, version, .. } = offer.hello.clone();
            let new = v1::Worker { name: name.clone(), version, slots: 0, busy: 0 };
            let worker = workers.entry(name).or_insert(new);
            worker.slots += 1;
            worker.busy += 1;
        }
        for slot in &slots.idle {
            workers.entry(slot.worker().to_owned()).and_modify(|worker| worker.busy -= 1);
        }
        workers.into_values().collect()
    }

    /// Whether any slot, idle or not, has `protocol`.
    pub fn can_play(&self, protocol: &str) -> bool {
        lock(&self.0)
            .all
            .iter()
            .filter_map(Weak::upgrade)
            .any(|offer| !offer.outbox.is_closed() && offer.can_play(protocol))
    }

    /// The slot of `protocol` that has been idle longest.
    pub fn take(&self, protocol: &str) -> Option<Slot> {
        self.slots().idle.extract_if(.., |slot| slot.offer.can_play(protocol)).next()
    }

    pub fn put(&self, slot: Slot) {
        lock(&self.0).idle.push(slot);
    }

    /// The slots, without those whose workers have left.
    fn slots(&self) -> MutexGuard<'_, Slots> {
        let mut slots = lock(&self.0);
        slots.all.retain(|offer| offer.upgrade().is_some_and(|offer| !offer.outbox.is_closed()));
        slots.idle.retain(|slot| !slot.offer.outbox.is_closed());
        slots
    }
}

/// How a run ended in a slot.
pub enum SlotOutcome {
    /// With this result.json.
    Done(Vec<u8>),
    Failed(Diagnostic),
    /// The worker is gone, or has broken a rule of the API.
    Lost,
}

impl Slot {
    pub fn worker(&self) -> &str {
        &self.offer.hello.name
    }

    /// Has the worker play the scenario in `files`. It is an error if the run is stopped.
    pub fn play(&self, queued: &QueuedRun, files: Files) -> Result<SlotOutcome, Error> {
        let start = v1::Start { run: queued.id, name: queued.run().name };
        for part in files::packed_chunks(files).map(Part::File).chain([Part::Start(start)]) {
            // If the stream has ended, the inbox says so.
            let _ = self.offer.outbox.send(Ok(v1::Assignment { part: Some(part) }));
        }
        loop {
            queued.check_cancelled()?;
            match self.inbox.recv_timeout(POLL) {
                Ok(Message::TimeNs(now)) => {
                    queued.update(|run| std::mem::replace(&mut run.time_ns, now) != now);
                }
                Ok(Message::ResultJson(json)) => return Ok(SlotOutcome::Done(json)),
                Ok(Message::Failure(why)) => return Ok(SlotOutcome::Failed((&why).into())),
                Err(RecvTimeoutError::Timeout) => {}
                Ok(Message::Hello(_)) | Err(RecvTimeoutError::Disconnected) => {
                    return Ok(SlotOutcome::Lost);
                }
            }
        }
    }
}

#[tonic::async_trait]
impl WorkerService for Workers {
    type WorkStream = UnboundedReceiverStream<Outgoing>;

    async fn work(
        &self,
        request: Request<Streaming<v1::WorkerMessage>>,
    ) -> Result<Response<Self::WorkStream>, Status> {
        let mut messages = request.into_inner();
        let hello = read_hello(&mut messages).await?;
        let mut slots = self.slots();
        if slots.all.len() >= MAX_SLOTS {
            return Err(Status::resource_exhausted(format!("{MAX_SLOTS} slots are attached")));
        }
        tracing::info!(worker = %hello.name, "a worker offers a slot");
        let ((outbox, outgoing), (sender, inbox)) = (unbounded_channel(), mpsc::channel());
        tokio::spawn(async move {
            while let Ok(Some(v1::WorkerMessage { message })) = messages.message().await {
                if message.is_some_and(|message| sender.send(message).is_err()) {
                    break;
                }
            }
        });
        let offer = Arc::new(Offer { hello, outbox });
        slots.all.push(Arc::downgrade(&offer));
        slots.idle.push(Slot { offer, inbox });
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}

async fn read_hello(messages: &mut Streaming<v1::WorkerMessage>) -> Result<v1::Hello, Status> {
    let first = tokio::time::timeout(HELLO_TIMEOUT, messages.message()).await;
    let first = first.map_err(|_| Status::deadline_exceeded("no Hello came"))??;
    match first.and_then(|first| first.message) {
        Some(Message::Hello(hello))
            if hello.api_version == API_VERSION
                && !hello.name.is_empty()
                && is_label(&hello.name)
                && is_label(&hello.version) =>
        {
            Ok(hello)
        }
        _ => Err(Status::failed_precondition(format!(
            "a worker must begin with a Hello of version {API_VERSION}, whose name has 1 to 128 \
             bytes and no control characters"
        ))),
    }
}
