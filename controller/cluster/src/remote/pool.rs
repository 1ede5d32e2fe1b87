//! The agents that are attached, and the service through which they attach.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use formicary_proto::v1::agent_message::Message;
use formicary_proto::v1::agent_service_server::AgentService;
use formicary_proto::{API_VERSION, v1};
use tokio::sync::{Notify, mpsc};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::channel::{self, Inbox, Outbox, Outgoing};
use super::link::Link;
use super::member::Member;

const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_LABEL_BYTES: usize = 128;
const MAX_AGENTS: usize = 65_536;

/// The attached agents. Clones share them.
#[derive(Clone, Default)]
pub struct Pool {
    state: Arc<Mutex<PoolState>>,
    pub(super) arrival: Arc<Notify>,
}

#[derive(Default)]
struct PoolState {
    /// Those in a run too.
    members: Vec<std::sync::Weak<Member>>,
    idle: Vec<Link>,
    losses: u64,
}

impl Pool {
    /// Every attached agent, idle or in a run, by name.
    pub fn agents(&self) -> Vec<v1::Agent> {
        let state = self.state();
        let members = state.members.iter().filter_map(|member| member.upgrade());
        let attached = members.filter(|member| !member.outbox.is_closed());
        let mut agents: Vec<_> = attached.map(|member| member.describe()).collect();
        agents.sort_by(|a, b| (a.name.len(), &a.name).cmp(&(b.name.len(), &b.name)));
        agents
    }

    /// How many agents runs have given up on, ever.
    pub(crate) fn losses(&self) -> u64 {
        self.state().losses
    }

    pub(super) fn count_loss(&self) {
        self.state().losses += 1;
    }

    /// How many idle agents have `protocol`, and how many lack it.
    pub(crate) fn count_idle(&self, protocol: &str) -> (usize, usize) {
        let state = self.state();
        let able = state.idle.iter().filter(|link| link.hosts(protocol)).count();
        (able, state.idle.len() - able)
    }

    /// Takes up to `most` idle agents that have `protocol`.
    pub(super) fn take(&self, protocol: &str, most: usize) -> Vec<Link> {
        self.state().idle.extract_if(.., |link| link.hosts(protocol)).take(most).collect()
    }

    /// Makes agents available to the next run.
    pub(super) fn put(&self, links: impl IntoIterator<Item = Link>) {
        self.state().idle.extend(links);
        self.arrival.notify_one();
    }

    /// Lets in an agent that came by a socket or a relay, or else tells it why not.
    pub(super) fn admit_encoded(
        &self,
        first: &[u8],
        address: String,
        outbox: Outbox,
        messages: mpsc::UnboundedReceiver<Vec<u8>>,
    ) {
        match self.vet(channel::decode(first), &address) {
            Ok(hello) => self.admit(hello, address, outbox, Inbox::Encoded(messages)),
            Err(refusal) => outbox.send_status(refusal),
        }
    }

    /// An agent's Hello, if its `first` message is a good one and there is room for it.
    fn vet(
        &self,
        first: Result<v1::AgentMessage, Status>,
        address: &str,
    ) -> Result<v1::Hello, Status> {
        let hello = first.and_then(read_hello).inspect_err(|refusal| {
            tracing::warn!(%address, cause = %refusal.message(), "rejected an agent");
        })?;
        if self.state().members.len() >= MAX_AGENTS {
            return Err(Status::resource_exhausted(format!("{MAX_AGENTS} agents are attached")));
        }
        Ok(hello)
    }

    fn admit(&self, hello: v1::Hello, address: String, outbox: Outbox, inbox: Inbox) {
        tracing::info!(agent = %hello.name, %address, "an agent attached");
        let (nodes, steps, busy_ns, awaited_ns) = Default::default();
        let member = Arc::new(Member { hello, address, outbox, nodes, steps, busy_ns, awaited_ns });
        self.state().members.push(Arc::downgrade(&member));
        self.put([Link::new(member, inbox)]);
    }

    /// The state, without the agents that have left.
    fn state(&self) -> MutexGuard<'_, PoolState> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.idle.retain(Link::is_open);
        state.members.retain(|member| member.strong_count() > 0);
        state
    }
}

#[tonic::async_trait]
impl AgentService for Pool {
    type AttachStream = UnboundedReceiverStream<Outgoing>;

    async fn attach(
        &self,
        request: Request<Streaming<v1::AgentMessage>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let address = request.remote_addr().map(|peer| peer.to_string()).unwrap_or_default();
        let mut inbox = request.into_inner();
        let first = tokio::time::timeout(HELLO_TIMEOUT, inbox.message()).await;
        let first = first.unwrap_or_else(|_| Err(Status::deadline_exceeded("no Hello came")));
        let hello = self.vet(first.map(Option::unwrap_or_default), &address)?;
        let (outbox, outgoing) = mpsc::unbounded_channel();
        self.admit(hello, address, Outbox::Grpc(outbox), Inbox::Grpc(Box::new(inbox)));
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}

fn read_hello(first: v1::AgentMessage) -> Result<v1::Hello, Status> {
    let Some(Message::Hello(hello)) = first.message else {
        return Err(Status::failed_precondition("the first message must be a Hello"));
    };
    if hello.api_version != API_VERSION {
        return Err(Status::failed_precondition(format!(
            "the agent speaks version {} of the API, and the controller version {API_VERSION}",
            hello.api_version
        )));
    }
    if hello.name.is_empty() || !is_label(&hello.name) || !is_label(&hello.version) {
        return Err(Status::failed_precondition(format!(
            "an agent needs a name; that and its version may each have {MAX_LABEL_BYTES} bytes, \
             and no control characters"
        )));
    }
    Ok(hello)
}

/// Whether a peer's text is fit to show in a log, a table or a metric.
pub fn is_label(text: &str) -> bool {
    text.len() <= MAX_LABEL_BYTES && !text.contains(char::is_control)
}
