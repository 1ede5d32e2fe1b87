//! Real programs on the emulated network.
//!
//! A packet from a node's device comes through a [`PortHandle`], is stamped with a virtual time and
//! is recorded. From there it is a data packet like any other: the nodes route its length, and the
//! ledger keeps its bytes until it is delivered or lost. A replay needs the record alone.

mod headers;
mod local;
mod outside;
mod record;
mod remote;

use std::time::Instant;

use formicary_proto::v1;
use formicary_scenario::Scenario;
use formicary_types::NodeId;
pub use headers::checksum;
pub use local::LocalDevices;
pub use outside::OutsideTraffic;
pub use remote::{MAX_READING_BYTES, Ports};
use tokio::sync::mpsc;

/// Readings that wait for a run that lags. Any more wait in the kernel.
const BACKLOG: usize = 16_384;

/// Writes a packet to a device.
type PacketWriter = Box<dyn Fn(&[u8])>;

/// The way to one node's device, wherever that is. A reading unparks the run's thread.
pub struct PortHandle {
    readings: mpsc::Receiver<v1::Reading>,
    write: PacketWriter,
    /// The moment of the last reading, by the sum of the times between them.
    clock: Instant,
}

/// The devices that a scenario asks for.
pub struct DeviceSpec {
    tap: bool,
    mtu: u32,
    network_size: usize,
    /// Each node that has one, with its name, by rising id.
    nodes: Vec<(NodeId, String)>,
}

impl DeviceSpec {
    /// `None` if there are none, or if a record stands in for them.
    pub fn of(scenario: &Scenario) -> Option<Self> {
        let config = &scenario.settings.emulation;
        config.is_live().then(|| {
            let names = scenario.world().names;
            let named = |node: NodeId| (node, names[node.index()].clone());
            let nodes = scenario.device_nodes(&names).into_iter().map(named).collect();
            Self { tap: config.is_tap(), mtu: config.mtu, network_size: names.len(), nodes }
        })
    }

    fn device(&self, node: NodeId) -> v1::Device {
        v1::Device { tap: self.tap, node: node.0, mtu: self.mtu }
    }
}
