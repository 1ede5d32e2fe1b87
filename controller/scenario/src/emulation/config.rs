//! The `[emulation]` table.

use formicary_types::Diagnostic;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Each takes two file descriptors, and fifty or more wake-ups a second.
const MAX_DEVICES: usize = 1024;

/// Nodes that real programs can use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EmulationConfig {
    /// The nodes that get a TUN device. The protocol routes the IP packets written to it.
    #[schemars(length(max = MAX_DEVICES))]
    pub tun: Vec<String>,
    /// The nodes that get a TAP device. Each Ethernet frame makes one hop, and no node runs a
    /// protocol: routing is left to the programs on them.
    #[schemars(length(max = MAX_DEVICES))]
    pub tap: Vec<String>,
    /// The longest IP packet that a device takes. IPv6 needs 1280 or more.
    #[schemars(range(min = 68, max = 9000), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "tun is set or tap is set"))]
    pub mtu: u32,
    /// The `outside.csv` of an earlier run. Its packets are sent again, and no device is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replay: Option<String>,
}

impl Default for EmulationConfig {
    fn default() -> Self {
        Self { tun: Vec::new(), tap: Vec::new(), mtu: 1500, replay: None }
    }
}

impl EmulationConfig {
    /// Whether the nodes are bridges, with no protocol.
    pub fn is_tap(&self) -> bool {
        !self.tap.is_empty()
    }

    /// Whether a run needs devices, and so the wall clock.
    pub fn is_live(&self) -> bool {
        self.replay.is_none() && !self.nodes().1.is_empty()
    }

    /// The key that lists the nodes with a device, and their names.
    pub fn nodes(&self) -> (&'static str, &[String]) {
        if self.is_tap() { ("tap", &self.tap) } else { ("tun", &self.tun) }
    }

    /// After a live run: makes this the table of its folder, which replays it.
    pub fn name_record(&mut self) {
        if self.is_live() {
            self.replay = Some(super::RECORD.to_owned());
        }
    }

    pub(crate) fn is_unused(&self) -> bool {
        *self == Self::default()
    }

    /// Keys that contradict each other.
    pub fn mistakes(&self) -> Vec<Diagnostic> {
        let problem = "TUN nodes need a protocol, and none runs beside TAP nodes";
        let is_mixed = self.is_tap() && !self.tun.is_empty();
        Vec::from_iter(
            is_mixed.then(|| Diagnostic::for_key("tap", problem, "keep either `tun` or `tap`")),
        )
    }
}
