//! Holding one node's device for a controller, run after run.

use std::time::{Duration, Instant};

use formicary_proto::v1::device_message::Message as Order;
use formicary_proto::v1::port_message::Message;
use formicary_proto::v1::port_service_client::PortServiceClient;
use formicary_proto::{API_VERSION, v1};
use formicary_transport::dial::{Dialer, root_cause};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{StreamExt, once};
use tonic::{Status, Streaming};

use crate::device::{Device, NAME};

const RETRY: Duration = Duration::from_millis(500);
/// Readings on their way to the connection. Any more wait in the kernel.
const BACKLOG: usize = 256;

/// A port that is ready to dial.
pub struct Port {
    pub dialer: Dialer,
    /// The name of the node.
    pub node: String,
    /// Where the device goes, if not in this process's network namespace.
    pub namespace: Option<String>,
}

impl Port {
    /// Never returns. What cannot be fixed by dialling again ends the agent beside it.
    pub async fn serve_forever(&self) {
        let mut reported = String::new();
        loop {
            let failure = self.serve_one_run().await.err().unwrap_or_default();
            if !failure.is_empty() && failure != reported {
                tracing::warn!(node = %self.node, cause = %failure, "cannot hold the device");
            }
            reported = failure;
            tokio::time::sleep(RETRY).await;
        }
    }

    async fn serve_one_run(&self) -> Result<(), String> {
        let ((readings, read), (failure, failed)) = (mpsc::channel(BACKLOG), mpsc::channel(1));
        let hello = v1::PortHello { api_version: API_VERSION, node: self.node.clone() };
        let rest = ReceiverStream::new(read)
            .map(|reading| wrap(Message::Reading(reading)))
            .merge(ReceiverStream::new(failed));
        let outgoing = once(wrap(Message::Hello(hello))).chain(rest);

        let connection = self.dialer.connect().await.map_err(|error| error.to_string())?;
        let plugged = PortServiceClient::new(connection).plug(outgoing).await;
        let mut orders = plugged.map_err(cause)?.into_inner();
        let Some(Order::Device(wanted)) = next(&mut orders).await? else {
            return Ok(());
        };
        let since = Instant::now();
        let device = match Device::create(&wanted, self.namespace.as_deref()) {
            Ok(device) => device,
            Err(error) => {
                let (text, diagnostic) =
                    (Message::Failure(error.to_string()), Some((&error).into()));
                let _ = failure.try_send(v1::PortMessage { diagnostic, ..wrap(text) });
                // The controller hangs up once it has read that.
                let _ = next(&mut orders).await;
                return Err(error.to_string());
            }
        };
        tracing::info!(node = %self.node, device = %NAME, "made the device");
        tokio::select! {
            read = device.watch(since, readings, || ()) => read.map_err(|error| error.to_string()),
            written = write_all(&mut orders, &device) => written,
        }
    }
}

fn wrap(message: Message) -> v1::PortMessage {
    v1::PortMessage { message: Some(message), diagnostic: None }
}

async fn write_all(orders: &mut Streaming<v1::DeviceMessage>, to: &Device) -> Result<(), String> {
    while let Some(order) = next(orders).await? {
        if let Order::Packet(packet) = order {
            to.write(&packet);
        }
    }
    Ok(())
}

/// The next order that this version knows, or `None` when the run is over.
async fn next(orders: &mut Streaming<v1::DeviceMessage>) -> Result<Option<Order>, String> {
    loop {
        match orders.message().await.map_err(cause)? {
            Some(v1::DeviceMessage { message: None }) => {}
            known => return Ok(known.and_then(|known| known.message)),
        }
    }
}

fn cause(status: Status) -> String {
    root_cause(&status)
}
