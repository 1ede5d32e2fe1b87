//! Ways to feed arbitrary bytes to everything that parses. A finding is a panic, a hang or
//! runaway memory.

use std::sync::LazyLock;

use formicary_proto::{append_reply, v1};
use formicary_routing::Registry;
use formicary_scenario::emulation::read_record;
use formicary_scenario::input::{read_buildings, read_flows, read_graph, read_movement};
use formicary_scenario::{Scenario, Source};
use formicary_study::sweep::Definition;
use formicary_types::{
    Event, Frame, Input, Leg, Manifest, MessageKind, NodeId, NodeSetup, Packet, PacketId, Position,
    Recipient, Reply, Setup, SimTime, Span, Step,
};
use prost::Message;

static REGISTRY: LazyLock<Registry> = LazyLock::new(Registry::builtin);

/// The target of this name.
pub fn target(name: &str) -> Option<fn(&[u8])> {
    match name {
        "files" => Some(files),
        "settings" => Some(settings),
        "frames" => Some(frames),
        "grpc" => Some(grpc),
        _ => None,
    }
}

/// Movement files, traffic files and records of outside packets, in every format and encoding.
fn files(bytes: &[u8]) {
    let _ = read_movement("file", bytes, &Default::default());
    let _ = read_flows("file", bytes);
    let _ = read_graph("file", bytes);
    let _ = read_buildings("file", bytes, Some([0.0; 2]));
    let _ = read_record("file", bytes);
}

/// Scenario and sweep files, with their units. What loads must load again from its packed form.
fn settings(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let load =
        |toml: String| Scenario::load(&Source::packed(toml, Default::default()), &[], &REGISTRY);
    if let Ok(scenario) = load(text.to_string()) {
        load(scenario.pack().0).expect("a packed scenario loads");
    }
    // The table keeps the fuzzer from naming a scenario file to open.
    let _ = Definition::parse("sweep.toml".as_ref(), &format!("{text}\n[scenario]"), &REGISTRY);
}

fn grpc(bytes: &[u8]) {
    let _ = v1::Step::decode(bytes).map(|step| step.read_into(&mut Step::default()));
    let _ = v1::Setup::decode(bytes).map(Setup::try_from);
    let _ = v1::Manifest::decode(bytes).map(Manifest::try_from);
    let _ = v1::Reply::decode(bytes).map(|reply| append_reply(reply, &mut Reply::default()));
}

/// The first byte picks a protocol. Then one node receives frames, each a byte of flags, a
/// length and that many bytes.
fn frames(bytes: &[u8]) {
    const NODE: NodeId = NodeId(0);
    let Some((&choice, mut rest)) = bytes.split_first() else { return };
    let setup = Setup {
        protocol: REGISTRY.entries()[usize::from(choice) % REGISTRY.entries().len()].name.into(),
        params: "{}".into(),
        seed: 1,
        network_size: 8,
        nodes: vec![NodeSetup { id: NODE, name: "0".into(), is_sink: true, params: None }],
    };
    let still = Leg::still(SimTime::ZERO, SimTime::NEVER, Position::default());
    let start = [Input::Moved(Box::new(still)), Input::Start];
    let mut step = Step::default();
    step.events.extend(start.map(|input| Event { at: SimTime::ZERO, node: NODE, input }));

    while let [flags, length, tail @ ..] = rest {
        let (message, tail) = tail.split_at(tail.len().min((*length).into()));
        let field = |shift: u8, bits: u8| u32::from(flags >> shift) & ((1 << bits) - 1);
        let (from, place) = (NodeId(1 + field(0, 2)), step.frames.len() as u32);
        let to = if field(2, 1) == 0 { Recipient::Broadcast } else { NODE.into() };
        let mut frame =
            Frame::control(to, MessageKind(0), message.into()).with_ttl(field(3, 2) as u8);
        frame.packet = (field(5, 1) == 1).then(|| Packet {
            id: PacketId(place.into()),
            source: from,
            destination: NodeId(7 * field(6, 1)),
            hops: 1,
            size: 64,
        });
        step.until += Span::from_millis(1 + 700 * u64::from(field(7, 1)));
        step.frames.push(frame);
        step.events.push(Event {
            at: step.until,
            node: NODE,
            input: Input::Frame { from, frame: place },
        });
        rest = tail;
    }
    step.events.push(Event { at: step.until, node: NODE, input: Input::Inspect(None) });
    let (mut host, _) = REGISTRY.host(&setup).expect("the defaults are valid");
    host.step(&step, &mut Reply::default()).expect("no frame makes a protocol panic");
}
