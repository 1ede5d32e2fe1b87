//! Whatever is sent arrives the same, however it is split, and no bytes cause a panic.

use formicary_types::*;
use proptest::collection::vec;
use proptest::option::of as maybe;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use prost::Message;

use crate::*;

const FRAMES: u32 = 5;

fn node() -> impl Strategy<Value = NodeId> {
    any::<u32>().prop_map(NodeId)
}

fn time() -> impl Strategy<Value = SimTime> {
    any::<u64>().prop_map(SimTime::from_nanos)
}

fn position() -> impl Strategy<Value = Point> {
    (-1e9..1e9, -1e9..1e9, -1e9..1e9).prop_map(|(x, y, z)| Point::new(x, y, z))
}

fn packet() -> impl Strategy<Value = Packet> {
    (any::<(u64, u32, u32)>(), node(), node()).prop_map(
        |((id, hops, size), source, destination)| Packet {
            id: PacketId(id),
            source,
            destination,
            hops,
            size,
        },
    )
}

fn any_frame() -> impl Strategy<Value = Frame> {
    let fields = any::<(Option<u32>, u8, u8, u16, Option<u8>)>();
    let priority = select(vec![Priority::High, Priority::Low]);
    (fields, priority, vec(any::<u8>(), 0..40), maybe(packet())).prop_map(
        |((to, kind, ttl, padding, ip_protocol), priority, bytes, packet)| {
            let mut frame = Frame::control(frame::recipient(to), MessageKind(kind), bytes.into());
            (frame.padding, frame.ip_protocol, frame.packet) = (padding, ip_protocol, packet);
            frame.with_ttl(ttl).with_priority(priority)
        },
    )
}

fn input() -> impl Strategy<Value = Input> {
    let failure = select(vec![Failure::Unacknowledged, Failure::Recalled]);
    prop_oneof![
        select(vec![Input::Start, Input::Stop, Input::Audit]),
        packet().prop_map(Input::Packet),
        (node(), 0..FRAMES).prop_map(|(from, frame)| Input::Frame { from, frame }),
        (node(), 0..FRAMES).prop_map(|(from, frame)| Input::Overheard { from, frame }),
        (0..FRAMES, failure).prop_map(|(frame, failure)| Input::Failed { frame, failure }),
        any::<(Option<u32>, Option<u64>)>().prop_map(|(to, nanos)| Input::Departed(Departure {
            to: frame::recipient(to),
            service_time: nanos.map(Span::from_nanos),
        })),
        (time(), time(), position(), position()).prop_map(|(start, end, origin, speed)| {
            let velocity = Velocity { x: speed.x, y: speed.y };
            Input::Moved(Box::new(Leg {
                velocity,
                climb: speed.z,
                ..Leg::still(start, end, origin)
            }))
        }),
        position().prop_map(|at| Input::Hint(Hint::DestinationAt(at))),
        (0.0..100.0).prop_map(|margin| Input::Hint(Hint::SignalMargin(margin))),
        maybe(node()).prop_map(|hop| Input::Hint(Hint::NextHop(hop))),
        maybe(node()).prop_map(Input::Inspect),
    ]
}

fn any_step() -> impl Strategy<Value = Step> {
    let event = (time(), node(), input()).prop_map(|(at, node, input)| Event { at, node, input });
    (vec(any_frame(), FRAMES as usize), vec(event, 0..40)).prop_map(|(frames, mut events)| {
        events.sort_by_key(|event| event.at);
        Step {
            due: events.last().map_or(SimTime::ZERO, |last| last.at),
            until: SimTime::NEVER,
            frames,
            events,
        }
    })
}

fn effect() -> impl Strategy<Value = Effect> {
    let id = || any::<u64>().prop_map(PacketId);
    let entry = (node(), node(), 0.0..1.0, maybe(0.0..9.0), any::<Option<u32>>()).prop_map(
        |(destination, via, probability, value, hops)| RouteEntry {
            destination,
            via,
            probability,
            value,
            hops,
        },
    );
    prop_oneof![
        any_frame().prop_map(Effect::Send),
        node().prop_map(Effect::Recall),
        id().prop_map(Effect::Deliver),
        (id(), select(DropReason::ALL)).prop_map(|(id, reason)| Effect::Drop(id, reason)),
        Just(Effect::Malformed),
        id().prop_map(Effect::Copy),
        (node(), node(), any::<u8>().prop_map(MessageKind))
            .prop_map(|(destination, via, cause)| Effect::RouteAdded { destination, via, cause }),
        (node(), node()).prop_map(|(destination, via)| Effect::RouteRemoved { destination, via }),
        vec(entry, 0..60).prop_map(Effect::Routes),
        id().prop_map(Effect::Buffered),
    ]
}

fn any_reply() -> impl Strategy<Value = Reply> {
    let action =
        (time(), node(), effect()).prop_map(|(at, node, effect)| Action { at, node, effect });
    (vec(action, 0..30), maybe(time()), vec((node(), any_notice()), 0..10))
        .prop_map(|(actions, next_wake, notices)| Reply { actions, next_wake, notices })
}

fn any_notice() -> impl Strategy<Value = Notice> {
    let pattern = || {
        let all = [FramePattern::broadcasts(), FramePattern::unicasts(), FramePattern::overheard()];
        (select(all.to_vec()), maybe(node()), 0..20usize, any::<[u8; 4]>()).prop_map(
            |(all, sender, offset, bytes)| {
                sender.map_or(all, |sender| all.sent_by(sender)).with_bytes(offset, &bytes)
            },
        )
    };
    let plan = |(at, mut frame): (SimTime, Frame)| {
        frame.packet = None;
        Notice::Plan { at, frame }
    };
    prop_oneof![
        (pattern(), time()).prop_map(|(frames, until)| Notice::Promise { frames, until }),
        pattern().prop_map(Notice::Withdrawal),
        (time(), any_frame()).prop_map(plan),
        Just(Notice::Reset),
    ]
}

fn over_the_wire<M: Message + Default>(message: &M) -> M {
    M::decode(&*message.encode_to_vec()).unwrap()
}

/// Each event with its frame in place of the frame's number.
fn resolved(step: &Step) -> Vec<(Event, Option<Frame>)> {
    let resolve = |mut event: Event| {
        let frame = match &mut event.input {
            Input::Frame { frame, .. }
            | Input::Overheard { frame, .. }
            | Input::Failed { frame, .. } => {
                Some(step.frames[std::mem::take(frame) as usize].clone())
            }
            _ => None,
        };
        (event, frame)
    };
    step.events.iter().cloned().map(resolve).collect()
}

fn read_anything(bytes: &[u8]) {
    if let Ok(step) = v1::Step::decode(bytes) {
        let _ = step.read_into(&mut Step::default());
    }
    if let Ok(reply) = v1::Reply::decode(bytes) {
        let _ = append_reply(reply, &mut Reply::default());
    }
    let _ = v1::Setup::decode(bytes).map(Setup::try_from);
    let _ = v1::Manifest::decode(bytes).map(Manifest::try_from);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_step_arrives_whole_however_it_is_split(step in any_step(), limit in 1..6000usize) {
        let mut parts = Vec::new();
        step_parts(7, &step, limit, |part| parts.push(over_the_wire(&part)));
        let (mut seen, mut read) = (Vec::new(), Step::default());
        for part in parts {
            prop_assert_eq!(part.shard, 7);
            let hints = part.events.iter().rev().skip(1).take_while(|event| matches!(
                Event::try_from(**event).unwrap().input, Input::Hint(_)
            ));
            prop_assert!(part.encoded_len() <= limit + (3 + hints.count()) * ITEM_BYTES);
            let start = read.until;
            part.read_into(&mut read).unwrap();
            prop_assert!(read.events.iter().all(|event| (start..=read.until).contains(&event.at)));
            prop_assert_eq!(read.due, step.due);
            seen.extend(resolved(&read));
        }
        prop_assert_eq!(read.until, step.until);
        prop_assert_eq!(seen, resolved(&step));
    }

    #[test]
    fn a_reply_arrives_whole_however_it_is_split(reply in any_reply(), limit in 1..6000usize) {
        let mut parts = Vec::new();
        reply_parts(&reply, limit, |part| parts.push(over_the_wire(&part)));
        let (count, mut read) = (parts.len(), Reply::default());
        for (number, part) in (1..).zip(parts) {
            prop_assert_eq!(part.more, number < count);
            prop_assert!(part.encoded_len() <= 2 * limit + 3 * ITEM_BYTES);
            append_reply(part, &mut read).unwrap();
        }
        prop_assert_eq!(read, reply);
    }

    #[test]
    fn a_setup_arrives_whole_however_it_is_split(count in 0..50u32, limit in 1..3000usize) {
        let node = |id| NodeSetup { id: NodeId(id), name: format!("n{id}"), is_sink: id % 3 == 0, params: (id % 2 == 0).then(|| "{}".into()) };
        let (protocol, params) = ("aodv".to_owned(), "{}".to_owned());
        let nodes = (0..count).map(node).collect();
        let setup = Setup { protocol, params, seed: 9, network_size: 50, nodes };
        let parts = setup_parts(1, &setup, "", limit);
        prop_assert_eq!(parts.iter().position(|part| !part.more), Some(parts.len() - 1));
        let nodes = parts.iter().flat_map(|part| over_the_wire(part).nodes).collect();
        prop_assert_eq!(Setup::try_from(v1::Setup { nodes, ..parts[0].clone() }), Ok(setup));
    }

    #[test]
    fn arbitrary_bytes_cause_no_panic(bytes in vec(any::<u8>(), 0..64)) {
        read_anything(&bytes);
    }

    #[test]
    fn damaged_messages_cause_no_panic(
        step in any_step(), reply in any_reply(), damage in vec(any::<(usize, u8)>(), 1..4),
    ) {
        let mut messages = Vec::new();
        step_parts(1, &step, PART_BYTES, |part| messages.push(part.encode_to_vec()));
        reply_parts(&reply, PART_BYTES, |part| messages.push(part.encode_to_vec()));
        for mut bytes in messages.into_iter().filter(|bytes| !bytes.is_empty()) {
            for &(place, value) in &damage {
                let place = place % bytes.len();
                bytes[place] = value;
            }
            read_anything(&bytes);
        }
    }
}

#[test]
fn the_api_names_every_drop_reason_as_results_do() {
    for &reason in DropReason::ALL {
        let wire = v1::DropReason::try_from(reason as i32 + 1).expect("add it to agent.proto");
        assert_eq!(wire.as_str_name(), format!("DROP_REASON_{}", reason.name().to_uppercase()));
    }
}

#[test]
fn a_value_too_wide_for_its_field_is_named() {
    let frame = v1::Frame { ttl: 256, ..Default::default() };
    assert_eq!(Frame::try_from(frame), Err(Invalid::OutOfRange("Frame.ttl")));
    let drop = v1::action::Effect::Drop(v1::Dropped::default());
    assert_eq!(Effect::try_from(drop), Err(Invalid::OutOfRange("Dropped.reason")));
}
