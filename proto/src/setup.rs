//! The opening of a run: a setup, and the manifest that answers it.

use formicary_types::{Manifest, Needs, NodeId, NodeSetup, Setup};

use crate::{ITEM_BYTES, Invalid, PART_BYTES, narrow, v1};

/// The messages, of about `limit` bytes at most, that ask an agent to host `setup` as `shard`.
pub fn setup_parts(shard: u32, setup: &Setup, traceparent: &str, limit: usize) -> Vec<v1::Setup> {
    let text = |node: &NodeSetup| node.name.len() + node.params.as_deref().map_or(0, str::len);
    let longest = setup.nodes.iter().map(text).max().unwrap_or(0);
    let per_part = (limit / (ITEM_BYTES + longest)).max(1);
    let count = setup.nodes.len().div_ceil(per_part).max(1);
    let mut nodes = setup.nodes.iter().map(|node| v1::NodeSetup {
        id: node.id.0,
        name: node.name.clone(),
        is_sink: node.is_sink,
        params_json: node.params.as_deref().map(str::to_owned),
    });
    let (mut parts, mut params) = (Vec::new(), setup.params.as_str());
    while params.len() > PART_BYTES {
        let (piece, rest) = params.split_at(params.floor_char_boundary(PART_BYTES));
        parts.push(v1::Setup {
            shard,
            params_json: piece.into(),
            more: true,
            ..Default::default()
        });
        params = rest;
    }
    let part = |number| v1::Setup {
        shard,
        protocol: setup.protocol.clone(),
        params_json: params.to_owned(),
        seed: setup.seed,
        network_size: setup.network_size,
        nodes: nodes.by_ref().take(per_part).collect(),
        more: number < count,
        traceparent: traceparent.to_owned(),
        takes_notices: true,
    };
    parts.extend((1..=count).map(part));
    parts
}

/// Takes a message that holds the nodes of all the setup's parts.
impl TryFrom<v1::Setup> for Setup {
    type Error = Invalid;

    fn try_from(wire: v1::Setup) -> Result<Self, Invalid> {
        let rising = wire.nodes.is_sorted_by(|a, b| a.id < b.id);
        if !rising || wire.nodes.last().is_some_and(|node| node.id >= wire.network_size) {
            return Err(Invalid::OutOfRange("NodeSetup.id"));
        }
        let node = |v1::NodeSetup { id, name, is_sink, params_json }| NodeSetup {
            id: NodeId(id),
            name,
            is_sink,
            params: params_json.map(Into::into),
        };
        Ok(Self {
            protocol: wire.protocol,
            params: wire.params_json,
            seed: wire.seed,
            network_size: wire.network_size,
            nodes: wire.nodes.into_iter().map(node).collect(),
        })
    }
}

impl From<Manifest> for v1::Manifest {
    fn from(manifest: Manifest) -> Self {
        Self {
            kinds: manifest.kinds,
            needs_radio: manifest.needs.radio,
            needs_positions: manifest.needs.positions,
            needs_true_graph: manifest.needs.true_graph,
            needs_overhearing: manifest.needs.overhearing,
            needs_signal: manifest.needs.signal,
            port: manifest.port.into(),
        }
    }
}

impl TryFrom<v1::Manifest> for Manifest {
    type Error = Invalid;

    fn try_from(wire: v1::Manifest) -> Result<Self, Invalid> {
        if wire.kinds.len() > usize::from(u8::MAX) + 1 {
            return Err(Invalid::OutOfRange("Manifest.kinds"));
        }
        let mut needs = Needs::NOTHING;
        needs.radio = wire.needs_radio;
        needs.positions = wire.needs_positions;
        needs.true_graph = wire.needs_true_graph;
        needs.overhearing = wire.needs_overhearing;
        needs.signal = wire.needs_signal;
        Ok(Self { kinds: wire.kinds, needs, port: narrow(wire.port, "Manifest.port")? })
    }
}
