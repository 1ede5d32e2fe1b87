//! Devices that agents hold, and the service through which they are offered.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use formicary_driver::error::Error;
use formicary_proto::v1::device_message::Message as Order;
use formicary_proto::v1::port_message::Message;
use formicary_proto::v1::port_service_server::PortService;
use formicary_proto::{API_VERSION, v1};
use formicary_types::Diagnostic;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::{BACKLOG, DeviceSpec, PortHandle};
use crate::remote::{Supervisor, is_label};

const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(20);
const MAX_WAITING: usize = 65_536;
/// Enough for any device's packet, and little enough that a backlog of them fits in memory.
pub const MAX_READING_BYTES: usize = 1 << 17;

type Outgoing = Result<v1::DeviceMessage, Status>;

/// The ports that wait for a run, by their nodes' names. Clones share them.
#[derive(Clone, Default)]
pub struct Ports(Arc<Mutex<BTreeMap<String, Offer>>>);

struct Offer {
    orders: mpsc::UnboundedSender<Outgoing>,
    readings: mpsc::Receiver<v1::Reading>,
    shared: Arc<PortState>,
}

#[derive(Default)]
struct PortState {
    engine: OnceLock<Thread>,
    failure: OnceLock<Diagnostic>,
}

impl Ports {
    /// Waits, for no longer than `max_wait`, until each node's port has made its device.
    pub fn claim(
        &self,
        devices: &DeviceSpec,
        max_wait: Duration,
        supervisor: &mut dyn Supervisor,
    ) -> Result<Vec<PortHandle>, Error> {
        let (began, names) = (Instant::now(), devices.nodes.iter().map(|(_, name)| name));
        let mut wait_for = |name: &str, missing| {
            supervisor.waiting(missing)?;
            supervisor.check_cancelled()?;
            thread::sleep(POLL);
            (began.elapsed() < max_wait).then_some(()).ok_or_else(|| timeout_error(name, max_wait))
        };
        let offers = loop {
            let mut waiting = self.waiting();
            let absent = Vec::from_iter(names.clone().filter(|&name| !waiting.contains_key(name)));
            let Some(first) = absent.first() else {
                break Vec::from_iter(names.clone().filter_map(|name| waiting.remove(name)));
            };
            drop(waiting);
            wait_for(first, absent.len())?;
        };
        let mut ports = Vec::new();
        for ((node, name), Offer { orders, readings, shared }) in devices.nodes.iter().zip(offers) {
            shared.engine.get_or_init(thread::current);
            // A send fails only once the stream has ended, and the readings then end too.
            let order =
                move |order| drop(orders.send(Ok(v1::DeviceMessage { message: Some(order) })));
            let clock = Instant::now();
            order(Order::Device(devices.device(*node)));
            while readings.is_empty() {
                if readings.is_closed() {
                    let gone = || Diagnostic::plain("its agent is gone");
                    let cause = shared.failure.get().cloned().unwrap_or_else(gone);
                    return Err(Error::caused_by(format!("node {name}"), cause));
                }
                wait_for(name, devices.nodes.len() - ports.len())?;
            }
            let write = Box::new(move |packet: &[u8]| order(Order::Packet(packet.to_vec())));
            ports.push(PortHandle { readings, write, clock });
        }
        supervisor.waiting(0).map(|()| ports)
    }

    /// The offers, without those whose agents have left.
    fn waiting(&self) -> MutexGuard<'_, BTreeMap<String, Offer>> {
        let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.retain(|_, offer| !offer.readings.is_closed());
        waiting
    }
}

fn timeout_error(node: &str, max_wait: Duration) -> Error {
    Error::failed_with_help(
        format!("the device of node {node} did not connect within {} s", max_wait.as_secs_f64()),
        format!("start an agent with `--device {node}`, or allow more time with --agent-wait"),
    )
}

#[tonic::async_trait]
impl PortService for Ports {
    type PlugStream = UnboundedReceiverStream<Outgoing>;

    async fn plug(
        &self,
        request: Request<Streaming<v1::PortMessage>>,
    ) -> Result<Response<Self::PlugStream>, Status> {
        let mut inbox = request.into_inner();
        let node = read_hello(&mut inbox).await?;
        let mut waiting = self.waiting();
        if waiting.contains_key(&node) {
            return Err(Status::already_exists("another agent holds it"));
        }
        if waiting.len() >= MAX_WAITING {
            return Err(Status::resource_exhausted(format!("{MAX_WAITING} ports are waiting")));
        }
        tracing::info!(%node, "an agent offers a device");
        let ((orders, outgoing), (sender, readings)) =
            (mpsc::unbounded_channel(), mpsc::channel(BACKLOG));
        let shared = Arc::<PortState>::default();
        tokio::spawn(pump(inbox, sender, shared.clone()));
        waiting.insert(node, Offer { orders, readings, shared });
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}

/// The name of the port's node.
async fn read_hello(inbox: &mut Streaming<v1::PortMessage>) -> Result<String, Status> {
    let first = tokio::time::timeout(HELLO_TIMEOUT, inbox.message()).await;
    match first.map_err(|_| Status::deadline_exceeded("no PortHello came"))?? {
        Some(v1::PortMessage { message: Some(Message::Hello(hello)), .. })
            if hello.api_version == API_VERSION && is_label(&hello.node) =>
        {
            Ok(hello.node)
        }
        _ => Err(Status::failed_precondition(format!(
            "a port must begin with a PortHello of version {API_VERSION} that names a node"
        ))),
    }
}

async fn pump(
    mut inbox: Streaming<v1::PortMessage>,
    readings: mpsc::Sender<v1::Reading>,
    shared: Arc<PortState>,
) {
    while let Ok(Some(v1::PortMessage { message, diagnostic })) = inbox.message().await {
        match (message, shared.engine.get()) {
            (Some(Message::Reading(reading)), Some(engine)) => {
                if readings.send(reading).await.is_err() {
                    return;
                }
                engine.unpark();
            }
            (Some(Message::Failure(message)), _) => {
                let sent = diagnostic.unwrap_or(v1::Diagnostic { message, ..Default::default() });
                shared.failure.get_or_init(|| (&sent).into());
                return;
            }
            _ => {}
        }
    }
}
